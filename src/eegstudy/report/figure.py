"""The one style of all figures, and the one way to save them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from eegstudy.storage.job import Job

# Okabe and Ito's palette, which readers with any common colour blindness tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 10,
        "font.size": 9,
        "legend.frameon": False,
        "savefig.dpi": 130,
        "svg.fonttype": "none",  # text stays text: editable, and in any script that the reader's fonts have
        "svg.hashsalt": "eegstudy",
        "text.parse_math": False,  # a level may hold a dollar sign
    }
)


@dataclass(frozen=True)
class Picture:
    name: str  # of its files; never a user's text
    figure: Figure
    caption: str


def new_figure(width: float, height: float, *, constrained: bool = True) -> Figure:
    """In inches. Constrained layout is slow with many axes; those figures place their own."""
    return Figure((width, height), layout="constrained" if constrained else "none")


def colour_limits(values: ArrayLike, centred: bool = True) -> tuple[float, float]:
    """The ends of a scale that holds all finite values, and has a length even if they are equal or absent."""
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if centred:
        reach = max(-low, high) or 1.0
        return -reach, reach
    return (low, high) if high > low else (low, low + 1)


def save_pictures(job: Job, pictures: Iterable[Picture], folder: str) -> None:
    """Write each picture as PNG and SVG, and list them with their captions in pictures.json."""
    with job.file(folder) as partial:
        partial.mkdir()
        listed = []
        for picture in pictures:
            picture.figure.savefig(partial / f"{picture.name}.png")
            picture.figure.set_layout_engine("none")
            picture.figure.savefig(partial / f"{picture.name}.svg", metadata={"Date": None})
            listed.append({"name": picture.name, "caption": picture.caption})
        (partial / "pictures.json").write_text(json.dumps(listed, indent=1), encoding="utf-8")
