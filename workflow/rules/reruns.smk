"""What keeps reruns exact, on any executor. It acts on all the rules above, so it is included last."""

from eegstudy.reruns.engine import Reruns

RERUNS = Reruns(workflow)


report: "../report/workflow.rst"
