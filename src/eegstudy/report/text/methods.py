"""The methods text, from the sentences that the steps left in their records."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from eegstudy.config.designs import Range
from eegstudy.config.spaces import CHANNELS
from eegstudy.plan.jobs.report import ListedDesign, MethodsJob
from eegstudy.plan.paths import below_root, epoch_set_of
from eegstudy.provenance.chain import Chain
from eegstudy.report.participants import CellCounts, Subject, exclusions, read_counts, read_subjects
from eegstudy.report.wording import counted, in_words

NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)(?![\w])")
EXTENT_CAUTION = "The extent of a cluster is given as a description; the test does not establish its limits."
MAX_VARIANTS = 3  # of one sentence over subjects; more are given as ranges
PACKAGES = {"mne": "MNE-Python", "numpy": "NumPy", "scipy": "SciPy", "sklearn": "scikit-learn", "python": "Python"}
PREPROCESSING, SPACES, MEASURES = "Preprocessing", "Spatial transforms", "Measures"
FOLDER_TITLES = {"analyses": "Analysis", "clusterings": "Clustering", "decompositions": "Decomposition"}


@dataclass
class Statement:
    text: str
    citations: list[dict[str, Any]] = field(default_factory=list)
    subjects: set[str] = field(default_factory=set)
    for_author: bool = False


Methods = dict[str, list[list[Statement]]]  # title: paragraphs


def assemble(settings: MethodsJob, records: Chain) -> Methods:
    subjects, counts = read_subjects(settings), read_counts(settings.counted)
    steps = step_statements(records, [subject.id for subject in subjects])
    methods = {"Participants and recordings": [list(_participants(settings, subjects, counts))]}
    methods[PREPROCESSING] = [steps.pop(PREPROCESSING, []), list(_trials_kept(subjects, counts))]
    methods |= {title: [steps.pop(title)] for title in (SPACES, MEASURES) if title in steps}
    if settings.designs:
        methods["Designs"] = [[_design(name, design) for name, design in settings.designs.items()]]
    methods |= {
        title: [statements]
        for title, statements in sorted(steps.items(), key=lambda item: (item[0].startswith("Analysis"), item[0]))
    }
    for name, analysis in settings.analyses.items():
        if analysis.job.analysis.declared_correction.joins_neighbours and f"Analysis: {name}" in methods:
            methods[f"Analysis: {name}"][-1].append(Statement(EXTENT_CAUTION))
    if settings.analyses:
        note = (
            "say how the channels, times and frequencies of each analysis were chosen, whether before seeing the data"
        )
        methods["Planning"] = [[_for_author(f"{note}, and where the study was preregistered.")]]
    methods["Software"] = [[_software(records), _for_author("say where data, config and results can be had.")]]
    return {title: [own for own in paragraphs if own] for title, paragraphs in methods.items()}


def step_statements(records: Chain, subjects: list[str]) -> dict[str, list[Statement]]:
    """Each section's sentences in the order in which their steps ran, equal ones merged over subjects."""
    sections: dict[str, list[Statement]] = {}
    ran: dict[str, set[str]] = {}
    for path, record in records.items():
        title, subject = _section_of(PurePosixPath(path)), record["settings"].get("subject")
        if not record["methods"]:
            continue
        statements = sections.setdefault(title, [])
        known = {statement.text: statement for statement in statements}
        place = len(statements)
        for entry in reversed(record["methods"]):  # a new sentence goes before the known one that followed it
            if entry["text"] in known:
                place = statements.index(known[entry["text"]])
            else:
                known[entry["text"]] = Statement(entry["text"], entry["citations"])
                statements.insert(place, known[entry["text"]])
            known[entry["text"]].subjects |= {subject} - {None}
        ran.setdefault(title, set()).update({subject} - {None})
    prepared = {statement.text for statement in sections.get(PREPROCESSING, [])}
    # Components and epoch sets clean the same signal again, which must not read as done twice.
    for title in (title for title in sections if title == SPACES or title.startswith("Epoch set")):
        sections[title] = [statement for statement in sections[title] if statement.text not in prepared]
    return {
        title: list(_merged(own, [name for name in subjects if name in ran[title]])) for title, own in sections.items()
    }


def _section_of(path: PurePosixPath) -> str:
    if name := epoch_set_of(str(path)):
        return f"Epoch set: {name}"
    parts = below_root(str(path))
    if len(parts) > 1 and parts[0] in FOLDER_TITLES:
        return f"{FOLDER_TITLES[parts[0]]}: {parts[1].removesuffix('.zarr') if len(parts) == 2 else parts[1]}"
    if parts[:1] == ("group",) or (parts[:1] == ("subjects",) and len(parts) > 3 and path.name != "epochs.zarr"):
        return MEASURES
    return SPACES if path.name == "epochs.zarr" and parts[2] != CHANNELS.name else PREPROCESSING


def _merged(statements: list[Statement], subjects: list[str]) -> Iterator[Statement]:
    """Say for whom a sentence holds, unless for all. Many that differ only in their numbers become one with ranges."""
    alike: dict[str, list[Statement]] = {}
    for statement in statements:
        partial = 0 < len(statement.subjects) < len(subjects)
        alike.setdefault(NUMBER.sub("#", statement.text) if partial else statement.text, []).append(statement)
    for variants in alike.values():
        if len(variants) > MAX_VARIANTS:
            everyone = set().union(*(variant.subjects for variant in variants))
            variants = [
                Statement(_with_ranges([variant.text for variant in variants]), variants[0].citations, everyone)
            ]
        for variant in variants:
            own = [name for name in subjects if name in variant.subjects]
            if 0 < len(own) < len(subjects):
                who = f"{'subject' if len(own) == 1 else 'subjects'} {in_words(own)}"
                who = who if len(own) <= 4 else f"{len(own)} of {len(subjects)} subjects"
                variant = Statement(f"{variant.text.removesuffix('.')} ({who}).", variant.citations)
            yield variant


def _with_ranges(texts: list[str]) -> str:
    pieces = []
    for same_place in zip(*map(NUMBER.split, texts), strict=True):
        distinct = set(same_place)
        pieces.append(
            distinct.pop() if len(distinct) == 1 else f"[{min(distinct, key=float)} to {max(distinct, key=float)}]"
        )
    return f"{''.join(pieces).removesuffix('.')} (brackets give the range over subjects)."


def _for_author(request: str) -> Statement:
    return Statement(f"AUTHOR: {request}", for_author=True)


def _participants(settings: MethodsJob, subjects: list[Subject], counts: list[CellCounts]) -> Iterator[Statement]:
    excluded = exclusions(settings.dropped, counts)
    n_all = len(subjects) + len(settings.dropped)
    yield Statement(f"The study had {counted(n_all, 'simulated subject' if settings.simulated else 'subject')}.")
    if excluded:
        named = "; ".join(f"{subject}: {why.removesuffix('.')}" for subject, why in excluded.items())
        verb = "was" if len(excluded) == 1 else "were"
        yield Statement(f"Of these, {len(excluded)} {verb} excluded ({named}), which left {n_all - len(excluded)}.")
    if not settings.simulated:
        yield _for_author("describe the participants, how their number was chosen, consent and ethical approval.")
        yield _for_author(
            "describe the task, the stimuli and their timing; the amplifier and its bandwidth, the cap, the ground "
            "and recording reference, and the impedances."
        )


def _trials_kept(subjects: list[Subject], counts: list[CellCounts]) -> Iterator[Statement]:
    if any(design.averaged for design in counts):
        yield _for_author("the files held averages; say how those were made, and of how many trials.")
        return
    excluded = exclusions({}, counts)
    included = [subject for subject in subjects if subject.id not in excluded]
    kept, candidates = (sum(getattr(subject, name) for subject in included) for name in ("n_kept", "n_candidates"))
    yield Statement(f"Of {counted(candidates, 'trial')}, {kept:,} were kept ({100 * kept / max(candidates, 1):.1f}%).")
    for design in counts:
        if len(design.cells) <= 12:
            cells = "; ".join(
                f"{cell}, {_spread(own)}" for cell, own in zip(design.cells, design.counts.T, strict=True)
            )
        else:
            cells = f"{_spread(design.counts.ravel())} in each of {len(design.cells)} cells"
        yield Statement(f"Trials per subject in the design {design.design}: {cells}.")


def _spread(counts: Any) -> str:
    if counts.min() == counts.max():
        return str(counts.min())
    return f"M = {np.mean(counts):.1f} (SD = {np.std(counts, ddof=1):.1f}, range {counts.min()} to {counts.max()})"


def _design(name: str, design: ListedDesign) -> Statement:
    def levels(listed: Iterable[tuple[str, list[str]]]) -> str:
        return ", ".join(level if values == [level] else f"{level} = {' or '.join(values)}" for level, values in listed)

    parts = [
        f"the {kind}-subject factor {factor} ({levels(listed)})"
        for kind, factors in (("within", design.within), ("between", design.between))
        for factor, listed in factors.items()
    ] + [f"the covariate {covariate}" for covariate in design.settings.covariates]
    limits = []
    for variable, wanted in design.settings.where.items():
        if isinstance(wanted, Range):
            ends = (("at least", wanted.min), ("at most", wanted.max))
            wanted = [" and ".join(f"{word} {end:g}" for word, end in ends if end is not None)]
        limits.append(f"{variable} was {' or '.join(wanted)}")
    has = (
        f"had {in_words(parts, 99)}"
        if parts
        else "had the recordings' own conditions"
        if name == "conditions"
        else "had no factors"
    )
    return Statement(f"The design {name} {has}{f', and kept only data whose {in_words(limits)}' if limits else ''}.")


def _software(records: Chain) -> Statement:
    versions: dict[str, set[str]] = {}
    for record in records.values():
        for package, version in record["versions"].items():
            versions.setdefault(package, set()).add(version)
    named = {
        package: f"{PACKAGES.get(package, package)} {' and '.join(sorted(own))}" for package, own in versions.items()
    }
    own = named.pop("eegstudy", "eegstudy")
    return Statement(
        f"The data were processed by {own}, a Snakemake workflow, with "
        f"{in_words(sorted(named.values(), key=str.casefold), 99)}."
    )


def citations(methods: Methods) -> list[dict[str, Any]]:
    statements = (statement for paragraphs in methods.values() for paragraph in paragraphs for statement in paragraph)
    by_key = {citation["key"]: citation for statement in statements for citation in statement.citations}
    return sorted(by_key.values(), key=lambda citation: (citation["author"], citation["year"], citation["key"]))


def author_year(citation: dict[str, Any]) -> str:
    names = [author.split(",")[0].strip("{} ") for author in citation["author"].split(" and ")]
    return f"{f'{names[0]} et al.' if len(names) > 2 or 'others' in names else ' & '.join(names)}, {citation['year']}"


def reference(citation: dict[str, Any]) -> str:
    link = f" https://doi.org/{citation['doi']}" if citation["doi"] else ""
    authors = citation["author"].replace(" and others", " et al.").replace(" and ", ", ")
    return f"{authors} ({citation['year']}). {citation['title'].removesuffix('.')}. {citation['journal']}.{link}"


def _plain(text: str) -> str:
    """Escape what Markdown would read as markup; an underscore inside a word is none."""
    return re.sub(r"([\\`*\[\]<>$@~^&#|]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def as_markdown(methods: Methods) -> str:
    def sentence(statement: Statement) -> str:
        text = _plain(statement.text)
        if statement.for_author:
            return f"**[{text}]**"
        keys = "; ".join(f"@{citation['key']}" for citation in statement.citations)
        return f"{text.removesuffix('.')} [{keys}]." if keys else text

    blocks = ["---\nbibliography: methods.bib\n---", "# Methods"]
    for title, paragraphs in methods.items():
        blocks += [f"## {_plain(title)}", *("\n".join(map(sentence, paragraph)) for paragraph in paragraphs)]
    return "\n\n".join(blocks) + "\n"


def as_bibtex(methods: Methods) -> str:
    entries = []
    for citation in citations(methods):
        fields = {
            name: re.sub(r"(?<!\\)([&%#])", r"\\\1", str(citation[name]))
            for name in ("author", "title", "journal", "year")
        }
        fields |= {"title": f"{{{fields['title']}}}"} | ({"doi": citation["doi"]} if citation["doi"] else {})
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        entries.append(f"@article{{{citation['key']},\n{lines}}}\n")
    return "\n".join(entries)
