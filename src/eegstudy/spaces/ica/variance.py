"""How much of the data a component accounts for, as EEGLAB's eeg_pvaf and envtopo define it."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


def accounted_for(covariance: Matrix, mixing: Matrix, unmixing: Matrix) -> tuple[Matrix, Matrix]:
    """By how many percent the variance falls when a component is removed: (component), and (component, channel).

    Given the real part of a band's cross-spectrum instead of the covariance, the same holds for the band's power.
    """
    shared = unmixing @ covariance
    removed = 2 * mixing.T * shared - mixing.T**2 * (shared * unmixing).sum(axis=1, keepdims=True)
    variances = np.diag(covariance)
    return _percent(removed.sum(axis=1), variances.sum()), _percent(removed, variances)


def erp_scores(erp: Matrix, mixing: Matrix, activations: Matrix) -> dict[str, Matrix]:
    """Each component's scores, from the ERP (channel, time) and its activations (component, time).

    `mp` is the peak of its mean squared projection, `pv` and `pp` the percent of the variance over channels and of the
    power that it accounts for, and `rp` its power as a percent of the ERP's.
    """

    def explained(data: Matrix, maps: Matrix) -> Matrix:
        own = (maps**2).sum(axis=0) * (activations**2).sum(axis=1)
        return _percent(2 * ((maps.T @ data) * activations).sum(axis=1) - own, (data**2).sum())

    power = (mixing**2).mean(axis=0)[:, None] * activations**2
    return {
        "mp": power.max(axis=1),
        "pv": explained(erp - erp.mean(axis=0), mixing - mixing.mean(axis=0)),
        "pp": explained(erp, mixing),
        "rp": _percent(power.mean(axis=1), (erp**2).mean()),
    }


def envelopes(mixing: Matrix, activations: Matrix) -> Matrix:
    """(component, 2, time): the least and greatest value over channels of each projection."""
    ends = np.stack([mixing.min(axis=0), mixing.max(axis=0)], axis=1)
    return np.sort(ends[:, :, None] * activations[:, None], axis=1)


def _percent(part: Matrix, whole: Matrix | float) -> Matrix:
    return np.asarray(100 * part / np.where(np.asarray(whole) > 0, whole, np.nan))
