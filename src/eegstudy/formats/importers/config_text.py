"""The short, commented config that fits what an importer found."""

import math
import re
import textwrap
from collections import Counter

import numpy as np

from eegstudy.config.channels import Channels
from eegstudy.config.names import channel_key, natural_order
from eegstudy.errors import listing
from eegstudy.formats.channels import montage_positions
from eegstudy.formats.events.markers import short_name
from eegstudy.formats.importers.proposal import Proposal, flow, line, printable
from eegstudy.formats.importers.survey import WINDOW

MOST_CONDITIONS = 16
MOST_LISTED = 40
MOST_REMARKS = 12
PIECE_SECONDS = 2.0
TRIAL_TABLES = "config/trials/{dataset}.tsv"
NUMBERED_MONTAGES = "biosemi128 biosemi160 biosemi256".split() + [
    f"GSN-HydroCel-{size}" for size in "32 64_1.0 65_1.0 128 129 256 257".split()
]


def config_text(proposal: Proposal) -> str:
    """May rename a column of the proposal, where the config needs its name."""
    epochs, conditions = _epochs(proposal)
    in_pieces = any(text.startswith("  length") for text in epochs)
    sections = [
        _reading(proposal),
        _channels(proposal),
        _renamed_fields(proposal, conditions),
        _preprocess(proposal),
        epochs,
        _measures(proposal, in_pieces),
        _designs(proposal, conditions),
        _example_analysis(proposal, in_pieces),
    ]
    remarks = proposal.remarks[:MOST_REMARKS] + (["(and more)"] if len(proposal.remarks) > MOST_REMARKS else [])
    head = [f"Proposed from {proposal.origin}. README.md explains every key.", *remarks]
    comments = [f"# {part}" for text in head for part in textwrap.wrap(printable(text), 116)]
    tables = ["recordings: config/recordings.tsv"] + (
        ["subjects: config/subjects.tsv"] if proposal.subject_columns else []
    )
    return (
        "\n\n".join("\n".join(lines) for lines in [comments + tables, *map(_idle_as_comment, sections)] if lines) + "\n"
    )


def _idle_as_comment(lines: list[str]) -> list[str]:
    """A section without a setting is shown as a comment, which works once its first `# ` is taken off each line."""
    if not lines or lines[0].startswith("#") or any(not text.lstrip().startswith("#") for text in lines[1:]):
        return lines
    return [f"# {lines[0]}", *(re.sub(r"^( +)# ", r"# \1", text) for text in lines[1:])]


def _reading(proposal: Proposal) -> list[str]:
    short = [entry.path.name for entry in proposal.entries if entry.survey and entry.survey.shortfall]
    if not short:
        return []
    proposal.remark(f"{listing(short, 5)} holds less than its header promises, and is refused until you allow it.")
    return [line("# reading: {allow_truncated: true}", "use what cut-off files hold")]


def _channels(proposal: Proposal) -> list[str]:
    sets = [found.channels for found in proposal.surveys]
    if not sets:
        return [line("# channels: {montage: standard_1005}", "where the files have no positions")]
    spelling = {channel_key(name): name.strip(" .") for channels in sets for name in channels.names}
    shared = set.intersection(*({*map(channel_key, channels.names)} for channels in sets))
    lines = []
    if lacking := [name for key, name in spelling.items() if key not in shared]:
        if 2 * len(shared) > len(spelling):
            proposal.remark(f"Not every recording has {listing(lacking, 10)}, so they are ignored in all.")
            lines.append(line(f"  ignore: {flow(lacking)}", "not in every recording"))
        else:
            proposal.remark("The recordings have quite different channels. Use channels.rename, or split the study.")
    scalp = {
        (channel_key(name), bool(np.isfinite(position).all()))
        for channels in sets
        for name, kind, position in zip(channels.names, channels.types, channels.positions, strict=True)
        if kind == "eeg" and channel_key(name) in shared
    }
    keys, unplaced = {key for key, _ in scalp}, {key for key, placed in scalp if not placed}
    if 2 * len(unplaced) > len(keys):
        montage, unplaced = _fitting_montage(keys)
        hint = "fits the names; the files have no positions" if montage else "maps need positions; the files have none"
        lines.insert(0, line(f"  montage: {montage}" if montage else "  # montage: positions.sfp", hint))
    if unplaced:
        others = [name for key, name in spelling.items() if key in unplaced]
        lines.append(line(f"  other: {flow(others)}", "have no position; move eye channels to `eog`"))
    return ["channels:", *lines] if lines else []


def _fitting_montage(keys: set[str]) -> tuple[str | None, set[str]]:
    """A montage that has most of the names, and the names that it lacks."""
    for name in ["standard_1005", *NUMBERED_MONTAGES]:
        known = {*map(channel_key, montage_positions(Channels(montage=name)))}
        # Numbered names say nothing of the place, so they must be the whole cap.
        if len(keys & known) >= 0.75 * len(keys) and (name == "standard_1005" or known <= keys):
            if name.startswith("GSN") and any(re.fullmatch(r"e\d+|cz", key) for key in keys - known):
                continue
            return name, keys - known
    return None, set()


def _renamed_fields(proposal: Proposal, conditions: list[str]) -> list[str]:
    columns = {*proposal.recording_columns, *proposal.subject_columns, *(["condition"] if conditions else [])}
    twice = sorted(columns & {name for found in proposal.surveys for name in found.fields})
    renamed = flow({name: f"event_{name}" for name in twice})
    return ["events:", line(f"  rename_fields: {renamed}", "these names are taken")] if twice else []


def _preprocess(proposal: Proposal) -> list[str]:
    rates = sorted({found.sfreq for found in proposal.surveys})
    kinds = {found.kind for found in proposal.surveys} or {"continuous"}
    lines = [line("preprocess:", "nothing is done unless asked for")]
    if kinds == {"continuous"}:
        lines.append(line("  # highpass: 0.1", "Hz"))
    lines.append("  # lowpass: 40")
    if len(rates) > 1:
        lines.append(line(f"  resample: {flow(rates[0])}", f"the recordings have {listing(map(flow, rates))} Hz"))
    if any(found.unreferenced for found in proposal.surveys):
        lines.append(line("  reference: average", "BioSemi stores its channels without a reference"))
    else:
        lines.append("  # reference: average")
    if "averaged" not in kinds:
        lines.append("# artifacts: {method: statistical}")
    if proposal.surveys and all(found.has_ica for found in proposal.surveys):
        lines.append(line("# ica: {method: imported}", "every file has a decomposition"))
    return lines


def _epochs(proposal: Proposal) -> tuple[list[str], list[str]]:
    """The section, and the conditions that it defines."""
    surveys = proposal.surveys
    counts = sum((found.events for found in surveys), Counter(proposal.event_counts))
    if surveys and all(found.kind != "continuous" for found in surveys):
        has_condition = "condition" in proposal.recording_columns or any("condition" in each.fields for each in surveys)
        usable = 1 < len(counts) <= MOST_CONDITIONS and not has_condition and not proposal.designs
        # Conditions must leave no stored trial out.
        chosen = list(counts) if usable and all(each.events.total() == len(each.trials) for each in surveys) else []
        timing = _stored_timing(proposal)
    else:
        chosen = _events_of_designs(proposal, counts) or _usual_events(proposal, counts)
        shortest = min((found.times[1] for found in surveys), default=PIECE_SECONDS)
        pieces = [line(f"  length: {flow(min(PIECE_SECONDS, shortest))}", "no event fits: pieces of this many seconds")]
        around = [line(f"  window: {flow(WINDOW)}", "seconds around each event"), f"  baseline: {flow([WINDOW[0], 0])}"]
        timing = around if chosen else pieces
    has_tasks = len({entry.variables.get("task") for entry in proposal.entries}) > 1
    has_field = any("condition" in found.fields for found in surveys)
    if chosen and "condition" in proposal.recording_columns:
        proposal.rename_column("condition", "file_condition")
    elif has_tasks and not (chosen or has_field or proposal.designs or "condition" in proposal.recording_columns):
        proposal.rename_column("task", "condition")
    if any(entry.trial_table for entry in proposal.entries):
        timing.append(line(f"  behaviour: {flow(TRIAL_TABLES)}", "the STUDY's trial variables that the events lack"))
    names = _condition_names(counts)
    if chosen and _events_of_designs(proposal, counts):
        names = {name: name for name in counts}
        proposal.rename_column("type", "condition")
    listed = sorted({*chosen, *(name for name, _ in counts.most_common(MOST_LISTED))}, key=natural_order)
    events = [
        line(f"    {'' if name in chosen else '# '}{flow(names[name])}: {flow(name)}", f"{counts[name]} in all")
        for name in listed
    ]
    events += (
        [f"    # and {len(counts) - len(listed)} more: see `eegstudy inspect`"] if len(counts) > len(listed) else []
    )
    title = line("  events:" if chosen else "  # events:", "condition: its events. Rename, pool as [a, b], or remove")
    events = (
        events if chosen else [text.replace("    # ", "  #   ", 1).replace("#   and", "#   # and") for text in events]
    )
    conditions = [names[name] for name in listed if name in chosen]
    return ["epochs:", *([title, *events] if events else []), *timing], conditions


def _events_of_designs(proposal: Proposal, counts: Counter[str]) -> list[str]:
    """A STUDY's designs know an event's name as `type`."""
    used = [part["type"] for design in proposal.designs.values() for part in design.values() if "type" in part]
    pools = [pool for levels in used for pool in (levels.values() if isinstance(levels, dict) else [levels])]
    return [name for name in counts if any(name in pool for pool in pools)]


def _usual_events(proposal: Proposal, counts: Counter[str]) -> list[str]:
    """Those that recur, and around which a trial can be cut in most subjects."""
    fitting: dict[str, set[str]] = {}
    for entry in proposal.entries:
        if entry.survey:
            fitting.setdefault(entry.subject, set()).update(entry.survey.fitting)
    n_subjects = Counter(name for names in fitting.values() for name in names)
    usual = [name for name, _ in counts.most_common() if 2 * n_subjects[name] >= len(fitting) and name.isprintable()]
    chosen = [name for name in usual if counts[name] > len(proposal.entries)][:MOST_CONDITIONS]
    if chosen and (lacking := [subject for subject, names in fitting.items() if not names & set(chosen)]):
        proposal.remark(f"{listing(lacking, 10)} has none of the usual events. Name theirs, or remove their rows.")
    return chosen


def _condition_names(counts: Counter[str]) -> dict[str, str]:
    short = {name: short_name(name) if re.match("(Stimulus|Response|Comment)/.", name) else name for name in counts}
    uses = Counter(short.values())
    return {name: own if uses[own] == 1 else name for name, own in short.items()}


def _stored_timing(proposal: Proposal) -> list[str]:
    spans = {tuple(round(limit, 9) for limit in found.times) for found in proposal.surveys}
    start, end = max(start for start, _ in spans), min(end for _, end in spans)
    lines = [line(f"  window: {flow([start, end])}", "the times that all files have")] if len(spans) > 1 else []
    if start < 0 < end:
        baseline = [max(WINDOW[0], math.ceil(start * 1000) / 1000), 0]
        return [*lines, line(f"  # baseline: {flow(baseline)}", f"the files run from {start:.4g} to {end:.4g} s")]
    return lines or [line(f"  # window: {flow([start, end])}", "all that the files hold")]


def _measures(proposal: Proposal, in_pieces: bool) -> list[str]:
    if in_pieces:
        return ["measures:", "  spectrum: {}"]
    of_trials = ["  # spectrum: {}", line("  # timef: {}", "needs a longer window than an ERP")]
    return ["measures:", "  erp: {}", *([] if any(each.kind == "averaged" for each in proposal.surveys) else of_trials)]


def _designs(proposal: Proposal, conditions: list[str]) -> list[str]:
    designs = proposal.designs
    groups = {proposal.subjects.get(entry.subject, {}).get("group", "") for entry in proposal.entries}
    if not designs and 1 < len(groups) <= MOST_CONDITIONS and "" not in groups:
        within = {"within": {"condition": conditions}} if len(conditions) > 1 else {}
        designs["groups"] = within | {"between": {"group": sorted(groups, key=natural_order)}}
    lines = ["designs:"] if designs else []
    for name, design in designs.items():
        lines += [f"  {flow(name)}:", *(f"    {key}: {flow(value)}" for key, value in design.items())]
    if fields := sorted({name for found in proposal.surveys for name in found.fields}):
        lines.append(printable(f"# Designs can also use the events' fields: {listing(fields, 12)}."))
    return lines


def _example_analysis(proposal: Proposal, in_pieces: bool) -> list[str]:
    design = flow(next(iter(proposal.designs), "conditions"))
    what = "spectrum, freqs: [8, 13], average: [freq]" if in_pieces else "erp, times: [0.3, 0.5], average: [time]"
    return ["# analyses:", f"#   first: {{design: {design}, measure: {what}, correction: max}}"]
