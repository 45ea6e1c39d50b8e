"""A doubt about a p. It stands in the row's `note`, from there in the sentence, and among the warnings."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from eegstudy.errors import listing
from eegstudy.notes import warn
from eegstudy.values import Row

MARK = "Caution: "  # cautions are the end of a note, from here on
NO_P = "so there is no p"  # ends the reason of a test that is withheld
MOST_REASONS = 3  # that one warning spells out


@dataclass(frozen=True)
class Caution:
    kind: str  # those of one kind make one warning
    reason: str  # a clause that can follow "Caution:", without a full stop
    remedy: str = ""  # whole sentences, for the warning alone
    effects: Collection[str] | None = None  # those it concerns; None for all

    def concerns(self, effect: str) -> bool:
        return self.effects is None or effect in self.effects


def add_cautions(rows: Iterable[Row], cautions: Iterable[Caution]) -> None:
    """Put each caution into the rows of effects.tsv that it concerns, and warn once of each kind."""
    cautions = list(cautions)
    found: dict[str, dict[str, Caution]] = {}
    for row in rows:
        effect = str(row["effect"])
        for caution in (caution for caution in cautions if caution.concerns(effect)):
            if found.setdefault(caution.kind, {}).setdefault(effect, caution) is caution:
                row["note"] = with_caution(str(row.get("note") or ""), caution.reason)
                if row.get("exact"):  # a permutation test that is in doubt is not
                    row["exact"] = False
    for by_effect in found.values():
        warn(_merged(by_effect))


def _merged(by_effect: Mapping[str, Caution]) -> str:
    """Each reason stays with the effects that it is true of."""
    effects: dict[str, list[str]] = {}
    for effect, caution in by_effect.items():
        effects.setdefault(caution.reason, []).append(effect)
    parts = [f"{listing(names, 8)}: {reason}" for reason, names in effects.items()][:MOST_REASONS]
    if others := [name for names in list(effects.values())[MOST_REASONS:] for name in names]:
        parts.append(f"{listing(others, 8)}: see `note` in effects.tsv")
    remedies = dict.fromkeys(caution.remedy for caution in by_effect.values())
    return f"{'; '.join(parts)}. {' '.join(remedies)}".strip()


def with_caution(note: str, reason: str) -> str:
    if MARK not in note:
        return f"{note}. {MARK}{reason}" if note else f"{MARK}{reason}"
    return note if reason in note else f"{note}; {reason}"


def cautions_in(row: Mapping[str, object]) -> str:
    """The reasons in a row's note; empty if it has none."""
    return str(row.get("note") or "").partition(MARK)[2]
