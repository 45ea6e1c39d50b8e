"""Transform every trial, and store the coefficients a block of channels at a time."""

import numpy as np

from eegstudy.measures.trials import Trials
from eegstudy.measures.wavelets import morlet_bank
from eegstudy.notes import describe
from eegstudy.storage.dataset import Dataset, axis
from eegstudy.storage.store import StoreWriter, block_length, blocks
from eegstudy.study.measures.timef import Transform


def write_coefficients(trials: Trials, settings: Transform, writer: StoreWriter) -> None:
    bank = morlet_bank(settings, trials.times, trials.sfreq)
    n_trials, n_channels = trials.sizes["trial"], trials.sizes["channel"]
    length = block_length(n_channels, 8 * n_trials * len(bank.freqs) * len(bank.times))
    coords = trials.store.coords() | {"freq": axis("freq", bank.freqs, "Hz"), "time": axis("time", bank.times, "s")}
    epoch = [trials.times[0] - 1 / trials.sfreq, trials.times[-1] + 1.5 / trials.sfreq]
    writer.add(Dataset(coords=coords, attrs=trials.store.attrs | {"epoch_limits": epoch}))
    shape = (n_trials, n_channels, len(bank.freqs), len(bank.times))
    dims = ("trial", "channel", "freq", "time")
    writer.declare("coefficients", dims, shape, np.complex64, {"channel": length}, {"units": trials.units})
    for block in blocks(n_channels, length):
        writer.write("coefficients", bank.apply(trials.read(block)), channel=block)
    first, last = settings.cycle_range()
    describe(
        f"Trials were transformed with complex Morlet wavelets at {len(bank.freqs)} frequencies from "
        f"{bank.freqs[0]:g} to "
        f"{bank.freqs[-1]:g} Hz ({settings.spacing} spacing), with {first:.3g} to {last:.3g} cycles."
    )
