"""ERP scores, each with its standardised measurement error (Luck et al., 2021)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Floats, Reals
from eegstudy.axes import SLACK, nearest_sample, span
from eegstudy.config.measures.scores import SCORES, Scores
from eegstudy.config.names import natural_order
from eegstudy.errors import StudyError, listing
from eegstudy.measures.cells import Cells
from eegstudy.measures.per_cell import Output, cell_dataset, per_cell
from eegstudy.measures.regions import region_masks
from eegstudy.notes import Citation, describe, warn
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.trials import Trials

VALUES_PER_BLOCK = 2**19
SME = Citation(
    "luck2021",
    "Luck, S. J. and Stewart, A. X. and Simmons, A. M. and Rhemtulla, M.",
    2021,
    "Standardized measurement error: a universal metric of data quality for averaged event-related potentials",
    "Psychophysiology",
    "10.1111/psyp.13793",
)


@dataclass(frozen=True)
class Window:
    times: Floats  # of the waveforms
    samples: slice
    sign: int = 1
    flank: int = 1  # samples on each side of a local peak, which may lie outside the window
    fraction: float = 0.5

    def cropped(self, waves: Reals) -> tuple[Reals, "Window"]:
        """Only the samples that the scores depend on."""
        start, stop = max(0, self.samples.start - self.flank), self.samples.stop + self.flank
        inside = slice(self.samples.start - start, self.samples.stop - start)
        return waves[..., start:stop], Window(self.times[start:stop], inside, self.sign, self.flank, self.fraction)


def score_waves(waves: Floats, window: Window) -> dict[str, Floats]:
    """(..., time) -> (...). Where a window holds no local peak, its extreme stands in."""
    signed, times = window.sign * waves, window.times[window.samples]
    inside, is_local = signed[..., window.samples], _local_peaks(signed, window.flank)[..., window.samples]
    found = np.asarray(is_local.any(axis=-1))
    peak = np.where(is_local | ~found[..., None], inside, -np.inf).argmax(axis=-1)
    area, area_latency = _area(np.maximum(inside, 0), times, window.fraction)
    return {
        "mean_amplitude": window.sign * inside.mean(axis=-1),
        "peak_amplitude": window.sign * np.take_along_axis(inside, peak[..., None], axis=-1)[..., 0],
        "peak_latency": np.where(np.ptp(inside, axis=-1) > 0, times[peak], np.nan),
        "area": area,
        "area_latency": area_latency,
        "is_local_peak": found.astype(float),
    }


def _local_peaks(waves: Floats, flank: int) -> NDArray[np.bool_]:
    """Above the sample before, not below the next, and above the mean of `flank` samples on each side."""
    is_peak, n = np.zeros(waves.shape, bool), waves.shape[-1]
    if n > 2 * flank:
        sums = np.cumsum(waves, axis=-1)
        means = sums[..., flank - 1 :].copy()
        means[..., 1:] -= sums[..., :-flank]
        means /= flank
        middle = waves[..., flank : n - flank]
        is_peak[..., flank : n - flank] = (
            (middle > waves[..., flank - 1 : n - flank - 1])
            & (middle >= waves[..., flank + 1 : n - flank + 1])
            & (middle > means[..., : n - 2 * flank])
            & (middle > means[..., flank + 1 :])
        )
    return is_peak


def _area(heights: Floats, times: Floats, fraction: float) -> tuple[Floats, Floats]:
    """By the trapezoid rule; the latency is interpolated between samples, and NaN without any area."""
    step = times[1] - times[0]
    running = np.zeros_like(heights)
    np.cumsum((heights[..., 1:] + heights[..., :-1]) * (step / 2), axis=-1, out=running[..., 1:])
    target = fraction * running[..., -1:]
    after = np.maximum((running < target).sum(axis=-1, keepdims=True), 1)
    low, high = (np.take_along_axis(running, index, axis=-1) for index in (after - 1, after))
    with np.errstate(invalid="ignore"):
        return running[..., -1], (times[after - 1] + step * (target - low) / (high - low))[..., 0]


def scores_with_errors(signal: Reals, window: Window, resamples: Floats) -> dict[str, Floats]:
    """Score the mean of (trial, channel, time). `resamples` (bootstrap, trial) are weights that each sum to 1.

    The mean amplitude's error is analytic. The others are the standard deviation of the score over the resamples.
    """
    signal, window = window.cropped(signal)
    signal = signal.astype(np.float64)
    result = score_waves(signal.mean(axis=0), window)
    result |= {f"{score}_sme": np.full(signal.shape[1], np.nan) for score in SCORES}
    if len(signal) == 1:
        return result
    result["mean_amplitude_sme"] = signal[..., window.samples].mean(axis=-1).std(axis=0, ddof=1) / np.sqrt(len(signal))
    step = max(1, VALUES_PER_BLOCK // signal.shape[2])
    for channel in range(signal.shape[1]):
        parts = [
            score_waves(resamples[start : start + step] @ signal[:, channel], window)
            for start in range(0, len(resamples), step)
        ]
        for score in SCORES[1:]:
            values = np.concatenate([part[score] for part in parts])
            if np.isfinite(values).sum() > 1:
                result[f"{score}_sme"][channel] = np.nanstd(values, ddof=1)
    return result


def scores(trials: Trials, cells: Cells, settings: Scores) -> Dataset:
    windows = dict(_windows(trials, settings))

    def reduce(signal: Reals, members: NDArray[np.intp]) -> dict[str, Reals]:
        n, rng = len(members), np.random.default_rng([settings.seed or 0, int(members[0])])
        resamples = rng.multinomial(n, np.full(n, 1 / n), settings.bootstraps) / n
        found = [scores_with_errors(signal, window, resamples) for window in windows.values()]
        return {name: np.stack([of_window[name] for of_window in found], axis=1) for name in settings.variables()}

    units = {name: _units(name, trials.units) for name in settings.variables()}
    if settings.regions or trials.n_orientations > 1:
        result = _of_waveforms(trials, cells, settings, reduce, units, len(windows))
    else:
        outputs = {name: Output({"window": len(windows)}, unit, "mean") for name, unit in units.items()}
        result = per_cell(trials, cells, reduce, outputs)
    result.coords["window"] = axis("window", list(windows))
    _explain(result, windows, settings)
    return result


def _units(name: str, of_signal: str) -> str:
    return "s" if "latency" in name else f"{of_signal}·s" if "area" in name else of_signal if "amp" in name else "1"


def _windows(trials: Trials, settings: Scores) -> Iterator[tuple[str, Window]]:
    times, flank = trials.times, max(1, nearest_sample(settings.peak_width * trials.sfreq))
    if not settings.windows:
        first = min(int((times < -SLACK).sum()), len(times) - 2)
        yield "epoch", Window(times, slice(first, len(times)), 1, flank, settings.fraction)
    for name in sorted(settings.windows, key=natural_order):
        key, window = f"measures.scores.windows.{name}", settings.windows[name]
        samples = span(times, window.times, key, "s")
        if samples.stop - samples.start < 2:
            raise StudyError(f"{key}: holds one sample, which has no peak and no area. Widen it.")
        yield name, Window(times, samples, 1 if window.polarity == "positive" else -1, flank, settings.fraction)


def _of_waveforms(
    trials: Trials, cells: Cells, settings: Scores, reduce: Any, units: dict[str, str], n_windows: int
) -> Dataset:
    """A peak needs one waveform: a region's mean, or a source along its strongest orientation."""
    regions, blocks = dict(sorted(settings.regions.items())), trials.blocks()
    if regions:
        masks = region_masks(trials, regions, "measures.scores.regions")
        weights = masks / masks.sum(axis=1, keepdims=True)
        waves = np.zeros((trials.sizes["trial"], len(regions), len(trials.times)))
        for channels, block in blocks:
            used = masks[:, channels].any(axis=0)
            waves += weights[:, channels][:, used] @ block[:, used]
        blocks = iter([(slice(None), waves)])
    shape = (len(regions) or trials.sizes["channel"], n_windows)
    results = {name: np.full((len(cells.members), *shape), np.nan) for name in units}
    for rows, block in blocks:
        for cell, members in enumerate(cells.members):
            for name, values in reduce(block[members], members).items() if members.size else []:
                results[name][cell, rows] = values
    variables = {
        name: Array((*cells.dims, *variable.dims), results[name].reshape(cells.shape + shape), {"units": units[name]})
        for name, variable in settings.variables().items()
    }
    result = cell_dataset(trials, cells, variables)
    if regions:
        result.coords["region"] = axis("region", list(regions))
    return result


def _explain(result: Dataset, windows: dict[str, Window], settings: Scores) -> None:
    is_local = result.variables["is_local_peak"].values
    if n_extremes := int((is_local == 0).sum()):
        warn(
            f"{n_extremes} of {np.isfinite(is_local).sum()} scored waveforms have no local peak in their window, so "
            "its extreme was taken; `is_local_peak` is 0 there."
        )
    spans = listing(
        f"{name}: {w.times[w.samples][0]:.4g} to {w.times[w.samples][-1]:.4g} s, "
        f"{'positive' if w.sign > 0 else 'negative'}"
        for name, w in windows.items()
    )
    describe(
        f"ERPs of each {'region' if settings.regions else 'channel'} were scored ({spans}) by mean amplitude, local "
        f"peak amplitude and latency (above {next(iter(windows.values())).flank} samples on each side), the area of "
        f"that polarity, and its {settings.fraction:.0%} latency. Standardised measurement errors were analytic for "
        f"the mean amplitude, and otherwise from {settings.bootstraps} resamples of the trials (seed {settings.seed}).",
        SME,
    )
