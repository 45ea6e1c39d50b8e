"""The kinds of array that the numerical code passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Reals = NDArray[np.floating]  # in single or double precision
Numbers = NDArray[np.inexact]  # real or complex
Samples = NDArray[np.integer | np.floating]  # as a recording file has them
Counts = NDArray[np.integer]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Texts = NDArray[np.str_]

# What a store gives for a name, and what is handed on unopened: only the name says whether it is text, numbers or
# booleans. A function that computes with such an array names one of the types above.
Stored = NDArray[Any]
