"""Each trial's influence on one time-frequency point, by leaving it out and by bootstrap (Mørup et al., 2007)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Floats, Numbers, Reals
from eegstudy.citations import ERPWAVELAB
from eegstudy.config.measures.timef import Timef
from eegstudy.config.tracking import Influence
from eegstudy.measures.baselines import against_baseline, baseline_span, scaled_trials
from eegstudy.measures.capacity import require_memory
from eegstudy.measures.cells import Cells
from eegstudy.measures.decibels import ratio
from eegstudy.measures.named_signals import Row, cell_table, channel_index, locate, read_channel
from eegstudy.measures.phases import unit_vectors, without_erp
from eegstudy.notes import describe, warn
from eegstudy.storage.trials import Trials

IDENTITY = ("trial", "file", "onset")
COLUMNS = [*IDENTITY, *"value without influence z bootstrap_influence bootstrap_low bootstrap_high".split()]
FEWEST_TRIALS = 3


def weighted_measure(name: str, weights: Floats, own: Numbers, partner: Numbers | None = None) -> Reals:
    """A measure of (trial, taper) coefficients for each row of `weights`, which say how often a trial counts."""

    def mean(values: Numbers) -> Numbers:
        return np.asarray((weights / weights.sum(axis=1, keepdims=True)) @ values)

    def locking(values: Numbers) -> Reals:
        return ratio(np.abs(mean(unit_vectors(values))), mean(values != 0))

    power, avwt = mean((np.abs(own) ** 2).sum(axis=1)), np.linalg.norm(mean(own), axis=1)
    if partner is not None:
        cross, partner_power = (own * partner.conj()).sum(axis=1), mean((np.abs(partner) ** 2).sum(axis=1))
        return (
            locking(cross) if name == "phase_coherence" else ratio(np.abs(mean(cross)), np.sqrt(power * partner_power))
        )
    wtav = mean(np.linalg.norm(own, axis=1))
    measures = {"power": power, "wtav": wtav, "avwt": avwt, "induced": wtav - avwt}
    return np.asarray((measures | {"itc": locking(own).mean(axis=1), "itlc": ratio(avwt, np.sqrt(power))})[name])


def weigh_trials(measure: Callable[[Floats], Reals], n_trials: int, bootstraps: int, seed: int) -> dict[str, Any]:
    """The table's numbers: one for each trial, or one for all."""
    value, without = measure(np.ones((1, n_trials)))[0], measure(1 - np.eye(n_trials))
    counts = np.random.default_rng(seed).multinomial(n_trials, np.full(n_trials, 1 / n_trials), bootstraps)
    drawn = measure(counts.astype(float))
    inside, outside = (ratio(drawn @ mask, mask.sum(axis=0)) for mask in (counts > 0, counts == 0))
    low, high = np.percentile(drawn, [2.5, 97.5])
    return {
        "value": value,
        "without": without,
        "influence": value - without,
        "z": ratio(without.mean() - without, without.std(ddof=1)),
        "bootstrap_influence": inside - outside,
        "bootstrap_low": low,
        "bootstrap_high": high,
    }


def influence(
    trials: Trials, cells: Cells, settings: Influence, timef: Timef, seed: int, key: str
) -> tuple[list[str], list[Row]]:
    """A row for each trial of each cell. `timef` gives the baseline, and whether the ERP is subtracted."""
    channel, freq, time = locate(trials, settings, key)
    names, freqs = trials.coords["channel"].values.tolist(), trials.coords["freq"].values[freq : freq + 1]
    channels = [channel, *([channel_index(names, settings.partner, f"{key}.partner")] if settings.partner else [])]
    signals = np.array([read_channel(trials, i)[..., freq, :] for i in channels], complex)
    signals = signals.reshape(*signals.shape[:2], trials.sizes.get("taper", 1), len(trials.times))
    cells = cells.keeping(np.isfinite(signals).all(axis=(0, 2, 3)))  # a component exists in one session
    n_trials = trials.sizes["trial"]
    require_memory(50 * (settings.bootstraps + n_trials) * (n_trials + len(trials.times)), key, "Use fewer bootstraps.")
    if settings.measure == "ersp" and timef.baseline_common:
        warn(f"{key}: 'ersp' is taken against each cell's own baseline here, not the common one.")

    def of_cell(members: NDArray[np.intp]) -> dict[str, Any]:
        own, *partner = (without_erp(signal[members]) if timef.subtract_erp else signal[members] for signal in signals)

        def measure(weights: Floats) -> Reals:
            if settings.measure == "ersp":
                return _weighted_ersp(weights, own, trials, freqs, timef)[:, time]
            return weighted_measure(settings.measure, weights, *(signal[..., time] for signal in (own, *partner)))

        return weigh_trials(measure, len(members), settings.bootstraps, seed)

    identity = {name: trials.store.read(name) for name in IDENTITY if name in trials.variable_names}
    rows: list[list[Row]] = [[] for _ in cells.members]
    for cell, members in enumerate(cells.members):
        if members.size >= FEWEST_TRIALS:
            columns = {name: values[members] for name, values in identity.items()} | of_cell(members)
            columns = {name: np.broadcast_to(values, members.shape) for name, values in columns.items()}
            rows[cell] = [{name: values[i] for name, values in columns.items()} for i in range(members.size)]
            if np.isnan(columns["value"][0]):
                warn(f"{key}: '{settings.measure}' is NaN in {cells.label(cell)}, as a channel is flat.")
        elif members.size:
            warn(f"{key}: {cells.label(cell)} has fewer than {FEWEST_TRIALS} trials, and is left out.")
    describe(
        f"Each trial's influence on {settings.measure} at {'-'.join(names[i] for i in channels)}, "
        f"{freqs[0]:.4g} Hz and "
        f"{trials.times[time]:.4g} s was found by leaving it out, and from {settings.bootstraps} bootstrap samples "
        f"(seed {seed}).",
        ERPWAVELAB,
    )
    return cell_table(cells, COLUMNS, rows, key)


def _weighted_ersp(weights: Floats, own: Numbers, trials: Trials, freqs: Floats, timef: Timef) -> Reals:
    """(draw, time) from (trial, taper, time)."""
    baseline = baseline_span(trials.times, timef, trials.store.attrs["epoch_limits"])
    power = (np.abs(own) ** 2).sum(axis=1)
    if timef.baseline_trials != "average":
        power = scaled_trials(power, baseline, timef)
    means = ratio(weights @ np.nan_to_num(power), weights @ ~np.isnan(power))
    return against_baseline(means[:, None], baseline, freqs, timef.model_copy(update={"baseline_common": False}))[:, 0]
