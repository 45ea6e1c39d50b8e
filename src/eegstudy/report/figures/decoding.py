"""What a classifier reads from the scalp."""

from collections.abc import Iterator

from eegstudy.config.axes import CHANNEL, TIME
from eegstudy.config.variables import amplitude
from eegstudy.plan.jobs.report import MeasureFiguresJob
from eegstudy.report.drawing.figure import Picture
from eegstudy.report.figures.measure import measure_pictures
from eegstudy.storage.store import Store

CAPTION = (
    "The activation pattern: where the first class exceeds the others, as the classifier sees it. A pattern at the "
    "eyes means that gaze is decoded."
)


def pattern_pictures(group: Store, settings: MeasureFiguresJob) -> Iterator[Picture]:
    """As scalp maps; without positions, as every channel's curve."""
    pattern = {"variable": amplitude("pattern", (CHANNEL, TIME), "Pattern"), "channels": [], "scalp_series": True}
    drawn = {picture.name: picture for picture in measure_pictures(group, settings.model_copy(update=pattern))}
    if picture := drawn.get("scalp_series") or drawn.get("butterfly"):
        yield Picture("pattern", picture.figure, f"{CAPTION} {picture.caption}")
