# The study and its plan. The name keeps clear of those in a Snakefile that includes this one.

from eegstudy.checking import before_run as eegstudy_checks
from eegstudy.engine import loading as eegstudy_loading

EEGSTUDY = eegstudy_loading.load_rules(workflow, config, eegstudy_checks.problems)


report: "../report/workflow.rst"
