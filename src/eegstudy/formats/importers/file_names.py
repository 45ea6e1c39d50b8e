"""Guess from the files' names who was recorded, and in which session, run and task."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

_SUBJECT = r"(?:subject|subj|sub|sbj|participant|patient|pp|vp|id|s|p)"
_NUMBERED = {"session": r"(?:session|sess|ses|visit|day)", "run": r"(?:run|block|r)"}
_KEYS = "|".join([_SUBJECT, *_NUMBERED.values()])
_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_ENDING = re.compile(r"([-_](raw|epo|ave|eeg|meg))?(\.[A-Za-z][A-Za-z0-9]{0,4})+$")
SESSIONS = "baseline pre pretest before mid post posttest after retest followup".split()  # in order of time
# Words for kinds of people. `control` can also be a condition of everyone, so it counts only beside one of these.
_PEOPLE = (
    r"pat|pt|patients?|hc|healthy|cases?|pd|ad|mci|sz|scz|mdd|adhd|asd|ocd|"
    r"young(?:er)?|old(?:er)?|child(?:ren)?|adults?"
)
_GROUP = re.compile(rf"(?i)(?<![a-z])({_PEOPLE}|ctl|ctr|ctrl|con|cont|controls?|td)(?![a-z])([-_ ]?\d+(?![^\W_]))?")


def read_names(files: Sequence[PurePosixPath]) -> list[tuple[str, dict[str, str]]]:
    """Each file's subject and variables."""
    found = [_GROUP.search(str(file.with_suffix(""))) for file in files]
    groups = [match[1].casefold() for match in found if match]
    if len(groups) < len(files) or len(set(groups)) < 2 or not any(re.fullmatch(_PEOPLE, group) for group in groups):
        return _read_names(files)
    # Each group may number its people from 1. A group's word after the subject, as in s01_old, is rather a condition.
    if any(match and re.search(r"\d", match.string[: match.start()].rpartition("/")[2]) for match in found):
        return _read_names(files)
    named = _read_names([PurePosixPath(_without_group(file)) for file in files], groups)
    is_shared = len({subject for subject, _ in named}) < len(
        {(subject, group) for (subject, _), group in zip(named, groups, strict=True)}
    )
    if not is_shared:
        return [
            (subject, row | {"group": group}) for (subject, row), group in zip(_read_names(files), groups, strict=True)
        ]
    return [
        (_own_name(subject, file) or f"{group}_{subject}", row | {"group": group})
        for (subject, row), group, file in zip(named, groups, files, strict=True)
    ]


def _without_group(file: PurePosixPath) -> str:
    return _GROUP.sub(lambda match: f"_{match[2] or ''}", str(file.with_suffix(""))) + file.suffix


def _own_name(subject: str, file: PurePosixPath) -> str:
    """`ctl_01`, where the subject's number follows their group."""
    return next(
        (match[0] for match in _GROUP.finditer(str(file)) if match[2] and match[2].lstrip("-_ ") == subject), ""
    )


def _read_names(files: Sequence[PurePosixPath], groups: Sequence[str] = ()) -> list[tuple[str, dict[str, str]]]:
    words = [_words(file) for file in files]
    rows = [_take_numbered(own) for own in words]
    _take_sessions(words, rows)
    subjects = _subjects(words, files)
    words = [[] if "_".join(own) == each else own for own, each in zip(words, subjects, strict=True)]
    rest = [
        [word for word in own if word.casefold() != each.casefold()] for own, each in zip(words, subjects, strict=True)
    ]
    common = set.intersection(*map(set, rest))
    labels = ["_".join(dict.fromkeys(word for word in own if word not in common)) for own in rest]
    if name := _meaning(labels, subjects, rows):
        for row, label in zip(rows, labels, strict=True):
            row[name] = label
    people = zip(subjects, groups or subjects, rows, strict=True)
    keys = [(subject, group, *sorted(row.items())) for subject, group, row in people]
    if len(set(keys)) < len(keys) and not any("run" in row for row in rows):
        seen: Counter[object] = Counter()
        for key, row in zip(keys, rows, strict=True):
            seen[key] += 1
            row["run"] = str(seen[key])
    return list(zip(subjects, rows, strict=True))


def _words(file: PurePosixPath) -> list[str]:
    text = re.sub(r"\.at(\d+)(\.ar)?$", r"_at\1.at", str(file))  # EMEGS counts conditions in the ending
    text = _ENDING.sub("", text)
    text = re.sub(r"(?<!\d)(\d{4})-(\d\d)-(\d\d)(?!\d)", r"\1\2\3", text)
    text = re.sub(rf"(?i)(?<![a-z\d])({_SUBJECT}[-_ ]?\d+)(?=[a-z])", r"\1/", text)  # S001R03
    text = re.sub(rf"(?i)(?<=\d)(?=(?:{'|'.join(_NUMBERED.values())})\d+(?![a-z\d]))", "/", text)
    text = re.sub(r"(?i)(?<![a-z\d])task-", "", text)
    return re.findall(rf"(?i)(?:sub|ses)-[^\W_]+|(?:{_KEYS})[-_ ]\d+(?![^\W_])|[^\W_]+", text)


def _take_numbered(words: list[str]) -> dict[str, str]:
    row = {}
    for name, key in _NUMBERED.items():
        for word in list(words):
            found = re.fullmatch(rf"(?i){key}[-_ ]?(\d+)", word)
            found = found or (re.fullmatch(r"ses-(\w+)", word) if name == "session" else None)
            if found and len(words) > 1:
                row[name] = str(int(found[1])) if found[1].isdecimal() else found[1]
                words.remove(word)
    return row


def _take_sessions(words: list[list[str]], rows: list[dict[str, str]]) -> None:
    found = [next((word for word in own if word.casefold() in SESSIONS), "") for own in words]
    if all(found) and len({*map(str.casefold, found)}) > 1 and not any("session" in row for row in rows):
        for own, row, session in zip(words, rows, found, strict=True):
            row["session"] = session.casefold()
            own[:] = [word for word in own if word != session] or ["subject"]


def _subjects(words: list[list[str]], files: Sequence[PurePosixPath]) -> list[str]:
    named = [
        next((word for word in own if re.fullmatch(rf"(?i)sub-\w+|{_SUBJECT}[-_ ]?\d+", word)), "") for own in words
    ]
    if all(named):
        return named
    shortest = min(map(len, words))
    columns = [[own[i] for own in words] for i in [*range(shortest), *range(-shortest, 0)]]
    varying = [column for column in columns if len(set(column)) > 1]
    varying.sort(key=lambda column: all(map(_DATE.fullmatch, column)))
    numbered = [
        column for column in varying if all(re.search(r"\d", word) and not _DATE.fullmatch(word) for word in column)
    ]
    # Names such as anna_1 and ben_2 count runs, not people, with their number.
    first = next(iter(varying), [])
    if numbered and not (all(len(word) == 1 for word in numbered[0]) and len(set(first)) >= len(set(numbered[0]))):
        return numbered[0]
    return first or ["_".join(own) or file.stem for own, file in zip(words, files, strict=True)]


def _meaning(labels: list[str], subjects: list[str], rows: list[dict[str, str]]) -> str | None:
    """What the rest of the names stands for; None if for nothing that subjects share, such as a date."""
    pairs = set(zip(subjects, labels, strict=True))
    n_subjects = len(set(subjects))
    if len(set(labels)) < 2 or (n_subjects > 1 and len(set(labels)) == len(pairs)):
        return None
    if len(pairs) == n_subjects:
        return None if any(map(str.isdecimal, labels)) else "group"
    is_run = all(map(str.isdecimal, labels)) and not any("run" in row for row in rows)
    return "run" if is_run else "task"
