# What keeps reruns exact, on any executor. It acts on all the rules above, so it is included last.

from eegstudy.reruns.engine import Reruns
from eegstudy.reruns.paths import resume_path_variables

RERUNS = Reruns(workflow)
resume_path_variables(workflow)


report: "../report/workflow.rst"
