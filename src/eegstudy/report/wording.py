"""How figures and pages name quantities and print numbers."""

from collections.abc import Iterable
from typing import Any

from eegstudy.study.settings.analyses import SELECTORS

UNITS = {"time": "s", "freq": "Hz", "phase_freq": "Hz"}
NAMES = {
    "time": "Time",
    "freq": "Frequency",
    "phase_freq": "Frequency for phase",
    "row": "Row",
    "channel": "Channel",
    "pair": "Pair",
    "window": "Window",
    "erp": "ERP",
    "sem": "Standard error",
    "spectrum": "Power density",
    "power": "Power",
    "ersp": "ERSP",
    "itc": "ITC",
    "itlc": "ITLC",
    "erpimage": "ERP image",
    "electrode_values": "Amplitude",
    "topography": "Topography",
}


def quantity(name: str, units: str | None = None) -> str:
    """An axis's label."""
    units = UNITS.get(name) if units is None else units
    title = NAMES.get(name, name.replace("_", " "))
    return f"{title} ({units})" if units and units != "1" else title


def point(dim: str, value: object) -> str:
    """A place on an axis: `0.25 s`, `Cz`."""
    if isinstance(value, str):
        return value
    return f"{value:.4g} {UNITS[dim]}" if dim in UNITS else f"{dim} {value:.4g}"


def extent(dim: str, low: float, high: float) -> str:
    return point(dim, low) if low == high else f"{low:.4g} to {high:.4g} {UNITS.get(dim, '')}".rstrip()


def in_words(items: Iterable[object], most: int = 12) -> str:
    """`a, b and c`."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1} more"]
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else "".join(texts)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def selection_words(analysis: dict[str, Any]) -> str:
    """What an analysis's settings select: `erp in channels; design conditions; channels Pz; 0.3 to 0.4 s`."""
    parts = [f"{analysis['measure']} in {analysis['space']}", f"design {analysis['design']}"]
    for dim, key in (SELECTORS | {"cluster": "cluster"}).items():
        if wanted := analysis.get(key):
            named = wanted if isinstance(wanted, dict) else {"": wanted}
            texts = {name: extent(dim, *own) if dim in UNITS else in_words(own, 8) for name, own in named.items()}
            parts.append(f"{key} {', '.join(f'{name} ({text})' if name else text for name, text in texts.items())}")
    return "; ".join(parts)
