"""Arrays as text for a browser; assets/cubes.js unpacks them."""

import base64
import math
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.values import Json

BASE64 = 4 / 3


def pack(values: Reals, bits: int) -> dict[str, Json]:
    """Floats, or integers between each line's ends; the largest integer stands for NaN."""

    def text(array: Reals, dtype: str) -> str:
        return base64.b64encode(array.astype(dtype).tobytes()).decode()

    if bits == 32:
        return {"shape": values.shape, "bits": bits, "values": text(values, "<f4")}
    finite, top = np.isfinite(values), 2**bits - 1
    low = np.where(finite, values, np.inf).min(axis=-1, keepdims=True)
    high = np.where(finite, values, -np.inf).max(axis=-1, keepdims=True)
    low, high = (np.where(np.isfinite(end), end, 0) for end in (low, high))
    step = np.where(high > low, (high - low) / (top - 1), 1)
    codes = np.where(finite, np.round((values - low) / step), top)
    return {
        "shape": values.shape,
        "bits": bits,
        "values": text(codes, f"<u{bits // 8}"),
        "low": text(low, "<f4"),
        "step": text(step, "<f4"),
    }


def packed_bytes(shape: Sequence[int], bits: int) -> float:
    return BASE64 * math.prod(shape[:-1]) * (shape[-1] * bits / 8 + (8 if bits < 32 else 0))


def plotly_script() -> bytes:
    plotly = find_spec("plotly")  # importing it is slow, and only its file is needed
    assert plotly and plotly.origin
    return (Path(plotly.origin).parent / "package_data/plotly.min.js").read_bytes()
