"""From raw samples to values in SI, and the uncertainty that this step adds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.acquisition import signals
from app.acquisition.rig import Channel, Rig
from app.physics.curves import Array, Curve
from app.physics.quantity import Part, Quantity
from app.physics.uncertainty import student_t
from app.physics.units import to_si


def feeds_a_result(channel: Channel, channels: Iterable[Channel]) -> bool:
    """Whether a channel supplies a quantity, or is read by one of the others that does."""
    return bool(channel.quantity) or any(c.quantity and c.reads == channel.name for c in channels)


def is_simulated(rig: Rig, channel: Channel) -> bool:
    """Whether the simulator makes its samples. A rig may have real sources beside one."""
    measured = rig.channels[channel.reads or channel.name]
    return rig.sources[measured.source or next(iter(rig.sources))].kind == "simulator"


def nominal_curve(channel: Channel) -> Curve:
    """The rig file's `scale`, with no claim to any uncertainty."""
    return Curve(channel.unit, channel.scale or (0.0, 1.0))


def raw_for(channel: Channel, value: ArrayLike) -> Array:
    """The raw reading at which the rig file's `scale` gives a value in the channel's unit."""
    curve = nominal_curve(channel)
    if len(curve.coefficients) == 2:
        return (np.asarray(value, dtype=float) - curve.coefficients[0]) / curve.coefficients[1]
    return curve.raw_for(value, *(signals.raw_limits(channel) or (0.0, 1e5)))


def certified_curve(channel: Channel) -> Curve | None:
    """The rig file's `scale` with the uncertainty that its `certificate` table states."""
    sheet = channel.certificate
    if sheet is None:
        return None
    curve = replace(
        nominal_curve(channel),
        stated_u95=sheet.u95,
        stated_fraction=sheet.u95_relative,
        bias=sheet.bias,
    )
    if sheet.range is not None:
        low, high = sorted(raw_for(channel, sheet.range).tolist())
        curve = replace(curve, span=(low, high))
    if sheet.standard_error is not None and sheet.points:
        size = len(curve.coefficients)
        inverse = np.linalg.pinv(np.vander(raw_for(channel, sheet.levels), size, increasing=True))
        repeats = sheet.points / len(sheet.levels)
        covariance = sheet.standard_error**2 / repeats * inverse @ inverse.T
        rows = tuple(map(tuple, covariance.tolist()))
        curve = replace(curve, covariance=rows, coverage=student_t(sheet.points - size))
    return curve


@dataclass(frozen=True)
class Conversion:
    """One channel's way from reading to value: a curve, or the mean of several, less a zero."""

    curves: tuple[Curve, ...]
    certificates: tuple[str, ...] = ()
    zero: Quantity | None = None

    def __call__(self, readings: ArrayLike) -> Array:
        first, *others = (to_si(curve(readings), curve.unit) for curve in self.curves)
        values = sum(others, first) / len(self.curves) if others else first
        return values - self.zero.value if self.zero and self.zero.value else values

    def slope(self, reading: float) -> float:
        slopes = [to_si(c.slope(reading), c.unit, difference=True) for c in self.curves]
        return float(np.mean(slopes))

    def covers(self, reading: float) -> bool:
        """Whether a reading is inside the range that was calibrated."""
        return all(c.span is None or c.span[0] <= reading <= c.span[1] for c in self.curves)

    def zero_from(
        self, channel: Channel, at_rest: Sequence[tuple[float, float | None, float]]
    ) -> Quantity:
        """The mean offset of checks, each a raw reading, its scatter and the value expected.

        The curve's own band at rest comes with it, and half the spread between the checks.
        """
        offsets, widths = [], []
        for reading, scatter, expected in at_rest:
            offsets.append(float(self(reading)) - expected)
            band = self.parts(channel.title, reading)[0].u95 or 0.0
            step = (signals.raw_step(channel) or 0.0) / 2
            noise = np.nan if scatter is None else max(scatter, step) * self.slope(reading)
            widths.append(np.hypot(band, noise))
        parts = [Part(f"{channel.title}: zero", _known(float(np.mean(widths))))]
        if len(offsets) > 1:
            parts.append(Part(f"{channel.title}: zero shift", float(np.ptp(offsets)) / 2))
        return Quantity(float(np.mean(offsets)), channel.si, tuple(parts))

    def parts(self, label: str, reading: float) -> tuple[Part, ...]:
        """The systematic uncertainty at a reading, in SI."""
        if not self.certificates:
            return (Part(f"{label}: calibration", None),)
        values, bands, biases = [], [], []
        for curve in self.curves:
            value, band = float(curve(reading)), curve.band(reading)
            values.append(to_si(value, curve.unit))
            bands.append(_width(band, curve))
            biases.append(_width(None if curve.bias is None else curve.bias * abs(value), curve))
        count = len(self.curves)
        # Two fits scatter independently, but they are taken to share their standard.
        parts = [
            Part(f"{label}: calibration", _known(float(np.linalg.norm(bands)) / count)),
            Part(f"{label}: standard", _known(float(np.mean(biases)))),
        ]
        if count > 1:
            parts.append(Part(f"{label}: before and after", (max(values) - min(values)) / 2))
        return (*parts, *(self.zero.parts if self.zero else ()))


def _width(width: float | None, curve: Curve) -> float:
    return np.nan if width is None else to_si(width, curve.unit, difference=True)


def _known(width: float) -> float | None:
    return None if np.isnan(width) else width


@dataclass(frozen=True)
class Scaled:
    """One channel's share of a block, at each step from raw to SI."""

    channel: Channel
    raw: NDArray[Any]
    readings: Array
    values: Array


@dataclass(frozen=True)
class Scaling:
    """Channels with their conversions. A channel with none takes the rig file's `scale`."""

    channels: Mapping[str, Channel]
    conversions: Mapping[str, Conversion]

    def conversion(self, name: str) -> Conversion:
        return self.conversions.get(name) or Conversion((nominal_curve(self.channels[name]),))

    def scale(self, names: Sequence[str], samples: NDArray[Any], rate: float) -> Iterator[Scaled]:
        """Each row of a block, followed by the channels that read that row's value."""
        for name, raw in zip(names, samples, strict=True):
            channel = self.channels[name]
            readings = signals.readings(channel, raw, rate)
            values = self.conversion(name)(readings)
            yield Scaled(channel, raw, readings, values)
            for derived in self.channels.values():
                if derived.reads == name:
                    yield Scaled(derived, values, values, self.conversion(derived.name)(values))
