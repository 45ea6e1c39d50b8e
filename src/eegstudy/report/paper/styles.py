"""Each series' words, colour and line."""

from collections.abc import Mapping
from dataclasses import dataclass

from eegstudy.config.figures import EVERY_SERIES, JOINED, Look
from eegstudy.report.drawing.curves import colour
from eegstudy.report.paper.series import PanelData, Series

LINE_STYLES = ["solid", "dashed", "dotted", "dashdot"]


@dataclass(frozen=True)
class Style:
    label: str
    colour: str
    line: str


def varying_factors(data: PanelData) -> dict[str, list[str]]:
    """Those whose levels differ between the series, with the levels in the order in which they are shown."""
    found = {name: list(dict.fromkeys(series.levels[name] for series in data.series)) for name in data.series[0].levels}
    return {name: levels for name, levels in found.items() if len(levels) > 1}


def chosen(by_level: Mapping[str, str], levels: list[str]) -> str | None:
    """The entry that names most of these levels, and no other."""
    fitting = [key for key in by_level if key in levels or set(key.split(JOINED)) <= set(levels)]
    return by_level[max(fitting, key=lambda key: key.count(JOINED))] if fitting else by_level.get(EVERY_SERIES)


def words(look: Look, levels: list[str]) -> str:
    whole = next((text for key, text in look.labels.items() if sorted(key.split(JOINED)) == sorted(levels)), None)
    return whole or ", ".join(look.labels.get(level, level) for level in levels)


def style_of(data: PanelData, series: Series) -> Style:
    """By default the first factor has the colours, and the others have the line styles."""
    look, factors = data.settings.look, varying_factors(data)
    levels = [series.levels[name] for name in factors]
    first, *others = [own.index(series.levels[name]) for name, own in factors.items()] or [0]
    dash = 0
    for index, own in zip(others, list(factors.values())[1:], strict=True):
        dash = dash * len(own) + index
    if dash >= len(LINE_STYLES):  # they would repeat
        first += dash // len(LINE_STYLES) * len(next(iter(factors.values())))
    difference = ", ".join(" − ".join(words(look, [level]) for level in own) for own in data.settings.differences)
    own_levels = list(series.levels.values())
    return Style(
        words(look, levels or own_levels) or look.labels.get(EVERY_SERIES, difference),
        chosen(look.colours, own_levels) or (colour(first) if factors else "black"),
        chosen(look.line_styles, own_levels) or LINE_STYLES[dash % len(LINE_STYLES)],
    )
