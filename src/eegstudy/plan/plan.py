"""The plan of a study: all its steps, and what each named target builds."""

from eegstudy.plan.graph import Graph
from eegstudy.plan.paths import PATHS, Paths
from eegstudy.plan.results import named_apart, result_topic
from eegstudy.plan.step import joined
from eegstudy.plan.steps import report, variants
from eegstudy.plan.variant_plans import VariantPlans
from eegstudy.study.study import Study


class Plan(Graph):
    """Opens no recording and writes nothing."""

    def __init__(self, study: Study, paths: Paths = PATHS) -> None:
        self.variants = VariantPlans(study, paths)
        of_variants = variants.topic(study, paths, self.variants)
        results = joined([result_topic(study, paths), of_variants])
        whole = joined([results, report.topic(study, paths, results)])
        super().__init__(study, paths, named_apart(whole.steps, study.config.plugins.measures))
        self.targets = {
            "measures": list(whole.measures),
            "analyses": list(whole.analyses),
            "figures": list(whole.figures),
            "report": list(whole.report),
        }
        self.targets["all"] = [*whole.measures, *whole.analyses, *whole.report, *whole.figures]
        if study.variants:
            self.targets["variants"] = list(of_variants.report)
