"""Welch's spectrum of a signal of any length, taken piece by piece, and its peaks.

Segments overlap by half, lose their straight-line trend and take a Hann window. An amplitude is
that of the sine wave with the same power: half of peak to peak.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from app.errors import Refusal
from app.physics.curves import Array
from app.physics.quantity import Part, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import student_t

SETTINGS = (
    Setting("resolution", "Resolution", unit="Hz", optional=True, positive=True,
            help="Finer is noisier. Else it suits the length of the run."),
    Setting("peaks", "Most peaks", "integer", default="8", minimum=1, maximum=100),
    Setting("rope_from", "Vortex rope from", default="0.2", positive=True,
            help="A multiple of the runner's frequency."),
    Setting("rope_to", "Vortex rope up to", default="0.4", positive=True,
            help="A multiple of the runner's frequency."),
)  # fmt: skip
SHORTEST_SEGMENT, LONGEST_SEGMENT = 32, 2**19
_USUAL_SECONDS, _USUAL_SEGMENTS = 4.0, 8
_LOBE = 2  # a tone spreads over this many lines on each side
_FLOOR_LINES = 16
_FALSE_ALARMS = 1e-3  # in a whole spectrum of noise
_DYNAMIC_RANGE = 1e-7  # of power; below this lie the window's own side lobes, and rounding


@dataclass(frozen=True)
class Peak:
    frequency: Quantity
    amplitude: Quantity


@dataclass(frozen=True)
class Spectrum:
    """`density` is one-sided, per Hz. `spread` is that of `amplitudes` between segments."""

    resolution: float
    segments: int
    density: Array
    spread: Array

    @property
    def frequencies(self) -> Array:
        return self.resolution * np.arange(len(self.density), dtype=np.float64)

    @property
    def amplitudes(self) -> Array:
        """That of a tone on each line; a Hann window is 1.5 lines wide to noise."""
        return np.sqrt(2 * 1.5 * self.resolution * self.density)

    @property
    def rms(self) -> float:
        return math.sqrt(self.resolution * self.density.sum())

    def peaks(self, most: int, unit: str) -> list[Peak]:
        """Those that noise cannot explain, largest first."""
        from scipy.ndimage import maximum_filter1d
        from scipy.special import chdtri

        density, freedom = self.density, 2 + 1.8 * (self.segments - 1)
        chance = 1.3 * chdtri(freedom, _FALSE_ALARMS / len(density)) / chdtri(freedom, 0.5)
        tops = density == maximum_filter1d(density, 2 * _LOBE + 1)
        tops[:_LOBE] = tops[-_LOBE:] = False
        lines = np.flatnonzero(tops & (density > _DYNAMIC_RANGE * density.max()))
        lines = lines[np.argsort(-density[lines])][:2000]
        found = [i for i in lines.tolist() if density[i] > chance * self._floor(i)]
        peaks = [self._peak(line, unit) for line in found]
        return sorted(peaks, key=lambda peak: -(peak.amplitude.value or 0.0))[:most]

    def _floor(self, line: int) -> float:
        """The higher of the two sides, so that a slope of coloured noise is no peak."""
        below = self.density[max(line - _LOBE - _FLOOR_LINES, 1) : max(line - _LOBE, 1)]
        above = self.density[line + _LOBE + 1 : line + _LOBE + 1 + _FLOOR_LINES]
        return max(float(np.median(side)) if len(side) else 0.0 for side in (below, above))

    def _peak(self, line: int, unit: str) -> Peak:
        lines = np.arange(line - _LOBE, line + _LOBE + 1)
        power = self.density[lines]
        frequency = self.resolution * float(lines @ power / power.sum())
        scatter = None
        if self.segments > 1:
            scatter = student_t(self.segments - 1) * self.spread[line] / (self.segments - 1) ** 0.5
        parts = (
            Part("Scatter", scatter and float(scatter), "random"),
            Part("Dynamic response", None),
        )
        return Peak(
            Quantity(frequency, "Hz", (Part("Resolution", self.resolution / 2, "random"),)),
            Quantity(math.sqrt(2 * self.resolution * power.sum()), unit, parts),
        )


def segment_length(count: int, rate: float, resolution: float | None) -> int:
    """For an unbroken stretch of `count` samples: by default one that uses them all."""
    if count < SHORTEST_SEGMENT:
        raise Refusal(f"A spectrum needs {SHORTEST_SEGMENT} samples with no gap, not {count}.")
    if resolution is None:
        segments = min(max(int(2 * count / rate / _USUAL_SECONDS) - 1, 1), _USUAL_SEGMENTS)
        return min(max(count // (segments + 1) * 2, SHORTEST_SEGMENT), LONGEST_SEGMENT)
    longest = min(count, LONGEST_SEGMENT)
    if not SHORTEST_SEGMENT <= (length := round(rate / resolution)) <= longest:
        raise Refusal(
            f"These samples allow a resolution of {rate / longest:.3g} to "
            f"{rate / SHORTEST_SEGMENT:.3g} Hz, not {resolution:g} Hz."
        )
    return length


def longest_stretch(pieces: Iterable[Array]) -> int:
    """The most samples in a row with no NaN among them."""
    longest = current = 0
    for piece in pieces:
        gaps = np.r_[-1 - current, np.flatnonzero(~np.isfinite(piece)), len(piece)]
        lengths = np.diff(gaps) - 1
        longest, current = max(longest, int(lengths.max())), int(lengths[-1])
    return longest


def welch(pieces: Iterable[Array], rate: float, length: int) -> Spectrum:
    """Pieces follow one another. A NaN is a gap, which no segment spans."""
    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    ramp = np.arange(length) - (length - 1) / 2
    total, tones, squares = np.zeros((3, length // 2 + 1))
    count = 0
    for segment in _segments(pieces, length):
        level = segment - segment.mean()
        level -= ramp * (level @ ramp) / (ramp @ ramp)
        density = 2 * np.abs(np.fft.rfft(window * level)) ** 2 / (rate * (window @ window))
        density[[0, -1] if length % 2 == 0 else 0] /= 2
        power = 2 * rate / length * np.convolve(density, np.ones(2 * _LOBE + 1), "same")
        total, tones, squares, count = (
            total + density,
            tones + power**0.5,
            squares + power,
            count + 1,
        )
    spread = np.sqrt(np.maximum(squares / count - (tones / count) ** 2, 0.0))
    return Spectrum(rate / length, count, total / count, spread)


def _segments(pieces: Iterable[Array], length: int) -> Iterable[Array]:
    held: list[Array] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) < length:
            continue
        samples = np.concatenate(held)
        while len(samples) >= length:
            gaps = np.flatnonzero(~np.isfinite(samples[:length]))
            if not len(gaps):
                yield samples[:length]
            samples = samples[gaps[-1] + 1 if len(gaps) else length // 2 :]
        held, count = [samples], len(samples)


def with_gaps(times: Array, values: Array, rate: float) -> Array:
    """The values, with a NaN before each that is not one step after the one before it.

    `times` has one more at its start: that of the sample before these, or NaN.
    """
    return np.insert(values, np.flatnonzero(np.abs(np.diff(times) * rate - 1) > 0.6), np.nan)


def rate_of(times: Array) -> float:
    """Samples a second, from the steps that are not gaps. Rounded times average out."""
    steps = np.diff(times)
    usual = float(np.median(steps)) if len(steps) else 0.0
    if usual <= 0:
        raise Refusal("The times do not rise from row to row. Give the rate, as rate=1000Hz.")
    return 1 / float(steps[np.abs(steps / usual - 1) <= 0.6].mean())
