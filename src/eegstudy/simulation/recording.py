"""Simulate one continuous recording."""

import zlib
from typing import Any

import mne
import numpy as np

from eegstudy.study.settings.simulation import Simulation

SOURCE_SPREAD = 0.05  # metres on the scalp


def simulate_recording(settings: dict[str, Any]) -> Any:
    simulation = Simulation.model_validate(settings["simulation"])
    own, shared = (
        np.random.default_rng([settings["seed"], zlib.crc32(settings[key].encode())]) for key in ("file", "subject")
    )
    montage = mne.channels.make_standard_montage(simulation.montage)
    places = montage.get_positions()["ch_pos"]
    positions = np.array(list(places.values()))
    events = own.permutation([name for name, count in simulation.events.items() for _ in range(count)])
    onsets = simulation.interval * (1 + np.arange(len(events)))
    times = np.arange(round((onsets[-1] + 1.5 * simulation.interval) * simulation.sfreq)) / simulation.sfreq
    signal = simulation.noise * own.standard_normal((len(positions), len(times)))
    for source in simulation.sources.values():
        wave = np.zeros_like(times)
        amplitude = source.amplitude * shared.lognormal(0, 0.1)
        for event, onset in zip(events, onsets, strict=True):
            variables = settings["variables"] | {"event": event}
            gains = [
                effect.gain for effect in source.effects if all(variables.get(k) in v for k, v in effect.where.items())
            ]
            carrier = np.cos(2 * np.pi * (source.freq * times + own.random())) if source.freq else 1
            wave += (
                amplitude
                * np.prod(gains)
                * carrier
                * np.exp(-0.5 * ((times - onset - source.latency) / source.width) ** 2)
            )
        signal += np.outer(np.exp(-0.5 * ((positions - places[source.near]) ** 2).sum(axis=1) / SOURCE_SPREAD**2), wave)
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(places), simulation.sfreq, "eeg"), verbose="ERROR")
    return raw.set_montage(montage).set_annotations(mne.Annotations(onsets, 0, events))
