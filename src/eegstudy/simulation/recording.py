"""Simulate one continuous recording: dipoles in a spherical head, noise and blinks."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Floats
from eegstudy.config.channels import Channels
from eegstudy.config.names import channel_key
from eegstudy.config.simulation import MAX_ECCENTRICITY, Source
from eegstudy.errors import StudyError, concerning, suggestion
from eegstudy.formats.channels import montage_positions
from eegstudy.formats.recording import ChannelSet
from eegstudy.geometry import Points
from eegstudy.notes import describe
from eegstudy.plan.jobs.simulation import SimulationJob
from eegstudy.simulation.noise import BLINK_WIDTH, add_brain_noise, blink_topography, brain_mixing, coloured
from eegstudy.simulation.waveforms import REACH, half_length, waveform
from eegstudy.spaces.head import Head
from eegstudy.values import JsonObject

MAX_VALUES = 10**9  # channels x samples
EYE_CHANNEL_GAIN = 3


@dataclass(frozen=True)
class Simulated:
    signal: NDArray[np.float32]  # (channel, sample) in µV, against infinity
    channels: ChannelSet
    sfreq: float
    events: list[tuple[int, str]]  # each one's sample and name
    truth: JsonObject


def simulate_recording(settings: SimulationJob) -> Simulated:
    return _Simulator(settings).run()


def _factors(rng: np.random.Generator, spread: float, size: int = 1) -> Floats:
    """Positive factors with a mean of 1 and this standard deviation."""
    sigma = np.sqrt(np.log1p(spread**2))
    return rng.lognormal(-(sigma**2) / 2, sigma, size)


class _Simulator:
    def __init__(self, settings: SimulationJob) -> None:
        self.settings = settings
        self.simulation = simulation = settings.simulation
        self.sfreq = simulation.sfreq
        with concerning("simulation.montage"):
            places = montage_positions(Channels(montage=simulation.montage))
        self.names, self.electrodes = list(places), np.array(list(places.values()))
        self.head = Head.around(self.electrodes)
        rng = self.rng("file", "events")
        self.events = rng.permutation(
            [name for name, n in sorted(simulation.events.items()) for _ in range(n)]
        ).tolist()
        onsets = np.cumsum(simulation.interval + simulation.jitter * rng.random(len(self.events)))
        seconds = np.ceil(onsets[-1] + 1.5 * simulation.interval)
        if seconds * self.sfreq * len(self.names) > MAX_VALUES:
            raise StudyError(
                f"simulation: a recording would exceed the limit of {MAX_VALUES} values. Use several runs."
            )
        self.samples = np.round(onsets * self.sfreq).astype(int)
        self.n_samples = round(seconds * self.sfreq)

    def rng(self, owner: str, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that adding a source changes neither the noise nor the other sources."""
        words = (getattr(self.settings, owner), owner, purpose)
        return np.random.default_rng([self.settings.seed, *(zlib.crc32(word.encode()) for word in words)])

    def run(self) -> Simulated:
        simulation = self.simulation
        eye = [simulation.blinks.channel] if simulation.blinks.channel else []
        if eye and eye[0] in self.names:
            raise StudyError(f"simulation.blinks.channel: the montage has a channel {eye[0]}. Choose another name.")
        signal = np.zeros((len(self.names) + len(eye), self.n_samples), np.float32)
        noise = self.add_noise(signal)
        sources = {}
        for name, source in sorted(simulation.sources.items()):
            with concerning(f"simulation.sources.{name}"):
                sources[name] = self.add_source(signal, name, source)
        truth: JsonObject = {
            "subject": self.settings.subject,
            "seed": self.settings.seed,
            "sfreq": self.sfreq,
            "channels": self.names,
            "positions": self.electrodes.tolist(),
            "head": {"origin": self.head.origin.tolist(), "radius": self.head.radius},
            "events": self.events,
            "onsets": (self.samples / self.sfreq).tolist(),
            "sources": sources,
            "noise_factors": noise,
            "blinks": self.add_blinks(signal),
            "settings": simulation.plain(),
        }
        describe(
            f"Recordings were simulated at {len(self.names)} electrodes and {self.sfreq:g} Hz from {len(sources)} "
            f"dipoles in a head of four spheres, with {simulation.noise.brain:g} µV of brain noise, "
            f"{simulation.noise.sensor:g} µV of sensor noise and {simulation.blinks.rate:g} blinks a minute."
        )
        positions = np.vstack([self.electrodes, np.full((len(eye), 3), np.nan)])
        channels = ChannelSet(
            self.names + eye, ["eeg"] * len(self.names) + ["eog"] * len(eye), positions, self.head.origin
        )
        return Simulated(
            signal, channels, self.sfreq, list(zip(self.samples.tolist(), self.events, strict=True)), truth
        )

    def add_noise(self, signal: NDArray[np.float32]) -> list[float]:
        """Returns the factor on the noise at each event."""
        noise, rng = self.simulation.noise, self.rng("file", "sensor noise")
        for row in signal if noise.sensor else []:
            row += noise.sensor * coloured(rng, self.n_samples, self.sfreq, 0, noise.smoothing)
        if noise.brain:
            mixing = brain_mixing(self.head, self.electrodes, self.rng("subject", "noise dipoles"))
            add_brain_noise(signal, mixing, noise, self.sfreq, self.rng("file", "brain noise"))
        factors = _factors(self.rng("file", "noise size"), noise.trials, len(self.events))
        factors *= _factors(self.rng("subject", "noise size"), noise.subjects)
        signal *= np.interp(np.arange(self.n_samples), self.samples, factors)
        return list(factors.tolist())

    def add_source(self, signal: NDArray[np.float32], name: str, source: Source) -> JsonObject:
        position, orientation = self.dipole(source)
        field = self.head.lead_field(self.electrodes, position[None])[0] @ orientation
        largest = field[np.abs(field).argmax()]
        amplitudes, latencies, phases = self.trial_values(name, source)
        course = np.zeros(self.n_samples)
        for sample, amplitude, latency, phase in zip(self.samples, amplitudes, latencies, phases, strict=True):
            near, times = self.around(sample / self.sfreq + latency, half_length(source, self.sfreq))
            course[near] += amplitude * waveform(source, times, phase, self.sfreq)
        for row, weight in zip(signal, field / largest, strict=False):
            row += weight * course
        return {
            "position": position.tolist(),
            "orientation": orientation.tolist(),
            "moment_per_microvolt": float(1 / largest),
            "topography": (field / largest).tolist(),
            "amplitudes": amplitudes.tolist(),
            "latencies": latencies.tolist(),
            "phases": phases.tolist(),
        }

    def dipole(self, source: Source) -> tuple[Points, Points]:
        if source.near:
            keys = [channel_key(name) for name in self.names]
            if channel_key(source.near) not in keys:
                raise StudyError(f"near: the montage has no '{source.near}'. {suggestion(source.near, self.names)}")
            above = self.head.directions(self.electrodes)[keys.index(channel_key(source.near))]
            offset = above * source.eccentricity * self.head.radius
        else:
            offset = np.array(source.position)
            if np.linalg.norm(offset) > (limit := MAX_ECCENTRICITY * self.head.radius):
                raise StudyError(f"position: lies outside the brain. Keep it within {limit:.3f} m of the centre.")
        direction = offset if source.orientation == "radial" else np.array(source.orientation)
        return self.head.origin + offset, direction / np.linalg.norm(direction)

    def trial_values(self, name: str, source: Source) -> tuple[Points, Points, Points]:
        """Each trial's amplitude, latency and phase."""
        own, subject, n = self.rng("file", f"source {name}"), self.rng("subject", f"source {name}"), len(self.events)
        amplitudes = source.amplitude * _factors(subject, source.subjects.amplitude)
        amplitudes = amplitudes * _factors(own, source.trials.amplitude, n)
        latencies = (
            source.latency + subject.normal(0, source.subjects.latency) + own.normal(0, source.trials.latency, n)
        )
        for effect in source.effects:
            trials = (self.settings.variables | {"event": event} for event in self.events)
            applies = [all(trial.get(key) in values for key, values in effect.where.items()) for trial in trials]
            amplitudes[applies] *= effect.gain
            latencies[applies] += effect.shift
        phases = own.uniform(-np.pi, np.pi, n) if source.freq and not source.phase_locked else np.zeros(n)
        return amplitudes, latencies, phases

    def add_blinks(self, signal: NDArray[np.float32]) -> JsonObject:
        blinks, rng = self.simulation.blinks, self.rng("file", "blinks")
        seconds = self.n_samples / self.sfreq
        peaks = np.sort(rng.uniform(0, seconds, round(blinks.rate * seconds / 60)))
        amplitudes = blinks.amplitude * _factors(rng, 0.2, len(peaks))
        topography = blink_topography(self.head, self.electrodes)
        weights = np.append(topography, EYE_CHANNEL_GAIN)[: len(signal)]
        for peak, amplitude in zip(peaks, amplitudes, strict=True):
            near, times = self.around(peak, REACH * BLINK_WIDTH)
            signal[:, near] += np.outer(weights, amplitude * np.exp(-0.5 * (times / BLINK_WIDTH) ** 2))
        return {"peaks": peaks.tolist(), "amplitudes": amplitudes.tolist(), "topography": topography.tolist()}

    def around(self, middle: float, reach: float) -> tuple[slice, Points]:
        """The samples near a moment, and their times from it."""
        edges = np.clip([(middle - reach) * self.sfreq - 1, (middle + reach) * self.sfreq + 2], 0, self.n_samples)
        start, stop = edges.astype(int)
        return slice(start, stop), np.arange(start, stop) / self.sfreq - middle
