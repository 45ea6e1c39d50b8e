"""Each effect of an analysis in one line, for the report's first screen and the console."""

from dataclasses import dataclass

from eegstudy.plan.jobs.report import ListedAnalysis
from eegstudy.report.text import apa
from eegstudy.storage.tsv import read_rows


@dataclass(frozen=True)
class Verdict:
    sentence: apa.Sentence
    word: str

    @property
    def effect(self) -> str:
        return self.sentence.effect.replace(":", " × ")

    @property
    def numbers(self) -> list[str]:
        """The sentence from its statistic on; every second part is italic."""
        lead, *rest = self.sentence.parts
        return [lead.rpartition(", ")[2], *rest] if rest else [lead]


def verdicts(listed: ListedAnalysis) -> list[Verdict]:
    files, analysis = listed.files, listed.job.analysis
    clusters = read_rows(files["clusters.tsv"]) if "maps.zarr" in files and "clusters.tsv" in files else None
    is_uncontrolled = clusters is not None and not analysis.declared_correction.controls_error

    def word(sentence: apa.Sentence) -> str:
        if len(sentence.parts) == 1:
            return "not tested"
        if not sentence.significant:
            return "not significant"
        return "only uncorrected" if is_uncontrolled else "significant"

    return [Verdict(own, word(own)) for own in apa.sentences(read_rows(files["effects.tsv"]), clusters, analysis)]
