"""The warnings of a run, merged by kind."""

import re
from dataclasses import dataclass, field

from eegstudy.provenance.chain import Chain
from eegstudy.provenance.records import subject_of
from eegstudy.report.analysed import is_accounted_for

_PLACE = re.compile(r"^(\S*[./]\S* |\S+: )+")  # a file, an analysis or an effect
_PARTICULARS = re.compile(r"'[^']*'|\([^)]*\)|[-+]?\d+(\.\d+)?")


@dataclass
class Kind:
    variants: dict[str, list[str]] = field(default_factory=dict)  # each wording, with the subjects whose jobs gave it

    @property
    def example(self) -> str:
        return next(iter(self.variants))

    @property
    def subjects(self) -> list[str]:
        return sorted({subject for subjects in self.variants.values() for subject in subjects})


def by_wording(records: Chain) -> dict[str, list[str]]:
    """Each distinct warning, with the subjects whose jobs gave it."""
    found: dict[str, dict[str, None]] = {}
    for record in records.values():
        for text in (text for text in record["warnings"] if not is_accounted_for(text)):
            subject, name = subject_of(record), str(record["settings"].get("name") or "")
            subjects = found.setdefault(f"{name}: {text}" if name and not subject and name not in text else text, {})
            if subject:
                subjects[subject] = None
    return {text: list(subjects) for text, subjects in found.items()}


def by_kind(warnings: dict[str, list[str]], excluded: dict[str, str]) -> list[Kind]:
    """What concerns only excluded subjects stays on their own pages."""
    kinds: dict[str, Kind] = {}
    for text, subjects in warnings.items():
        included = [subject for subject in subjects if subject not in excluded]
        if included or not subjects:
            kinds.setdefault(_kind(text), Kind()).variants[text] = included
    return list(kinds.values())


def _kind(text: str) -> str:
    """Warnings of one kind differ in their files, names and numbers, and in the findings after a colon."""
    bare = _PARTICULARS.sub("#", _PLACE.sub("", text))
    finding, _, advice = bare.partition(". ")
    topic, colon, _ = finding.partition(": ")
    return f"{topic}|{advice[-40:]}" if colon and " " in topic else bare
