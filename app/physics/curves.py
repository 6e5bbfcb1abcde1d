"""Calibration curves: from a raw reading to a value, with the uncertainty of that step."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike, NDArray

Form = Literal["polynomial", "segments", "root", "power"]
Array = NDArray[np.float64]


@dataclass(frozen=True)
class Curve:
    """A value in `unit` as a function of a raw reading x. The coefficients c depend on the form:

        polynomial   c0 + c1 z + c2 z^2 + ..., with z = (x - centre)/scale
        segments     c[2i] + c[2i+1] x, on the i-th of the stretches that `breaks` divide
        root         c0 + c1 sqrt(x)
        power        c0 x^c1

    `covariance` is that of the coefficients, and `coverage` the Student's t that makes it a 95 %
    band. A curve from a maker's sheet has a stated band instead: `stated_u95` in `unit` plus
    `stated_fraction` of the value. `bias` is the standard's 95 % half-width, as a fraction of the
    value, and `span` the range of raw readings that was calibrated. `form_u95` is a
    polynomial in z: the half-width that allows for a shape which the degree may have missed.
    """

    unit: str
    coefficients: tuple[float, ...]
    form: Form = "polynomial"
    centre: float = 0.0
    scale: float = 1.0
    breaks: tuple[float, ...] = ()
    covariance: tuple[tuple[float, ...], ...] | None = None
    coverage: float = 2.0
    stated_u95: float | None = None
    stated_fraction: float | None = None
    bias: float | None = None
    span: tuple[float, float] | None = None
    form_u95: tuple[float, ...] = ()

    def __call__(self, raw: ArrayLike) -> Array:
        x, c = np.asarray(raw, dtype=float), np.asarray(self.coefficients)
        if self.form == "polynomial":
            return polynomial.polyval((x - self.centre) / self.scale, c)
        if self.form == "segments":
            stretch = np.searchsorted(self.breaks, x)
            return c[2 * stretch] + c[2 * stretch + 1] * x
        # Taps at rest read a little either side of zero: the curve is odd, not undefined there.
        if self.form == "root":
            return c[0] + c[1] * np.sign(x) * np.sqrt(np.abs(x))
        return c[0] * np.sign(x) * np.abs(x) ** c[1]

    def slope(self, raw: float) -> float:
        """The change of the value with the raw reading."""
        step = 1e-6 * (abs(raw) or self.scale)
        return float(self(raw + step) - self(raw - step)) / (2 * step)

    def band(self, raw: float) -> float | None:
        """The 95 % half-width of the curve at a raw reading, in `unit`; None if it is unknown."""
        widths = []
        if self.covariance is not None:
            gradient = self._gradient(raw)
            variance = float(gradient @ np.asarray(self.covariance) @ gradient)
            widths.append(self.coverage * max(variance, 0.0) ** 0.5)
        if self.stated_u95 is not None or self.stated_fraction is not None:
            relative = (self.stated_fraction or 0.0) * abs(float(self(raw)))
            widths.append((self.stated_u95 or 0.0) + relative)
        if self.form_u95:
            widths.append(polynomial.polyval((raw - self.centre) / self.scale, self.form_u95))
        return float(np.linalg.norm(widths)) if widths else None

    def _gradient(self, raw: float) -> Array:
        """The change of the value with each coefficient."""
        size = len(self.coefficients)
        if self.form == "polynomial":
            return ((raw - self.centre) / self.scale) ** np.arange(size, dtype=float)
        if self.form == "segments":
            gradient, stretch = np.zeros(size), int(np.searchsorted(self.breaks, raw))
            gradient[2 * stretch : 2 * stretch + 2] = 1.0, raw
            return gradient
        if self.form == "root":
            return np.array([1.0, np.sign(raw) * abs(raw) ** 0.5])
        value = float(self(raw))
        return np.array([value / self.coefficients[0], value * np.log(abs(raw) or 1.0)])

    def is_monotonic(self, low: float, high: float) -> bool:
        """Whether it only rises, or only falls, between two raw readings.

        A maker's segments seldom meet exactly, so only their slopes count.
        """
        steps = np.diff(self(np.linspace(low, high, 2001)))
        if self.form == "segments":
            steps = np.asarray(self.coefficients[1::2])
        return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))

    def raw_for(self, value: ArrayLike, low: float, high: float) -> Array:
        """The raw reading between `low` and `high` that gives a value; the curve is monotonic."""
        raw = np.linspace(low, high, 4097)
        values = self(raw)
        order = slice(None, None, 1 if values[-1] >= values[0] else -1)
        return np.interp(np.asarray(value, dtype=float), values[order], raw[order])

    def for_readings_times(self, factor: float) -> "Curve":
        """The same stated curve, for readings in a unit in which they are `factor` times these."""
        c = list(self.coefficients)
        if self.form == "segments":
            c[1::2] = [slope / factor for slope in c[1::2]]
        elif self.form == "root":
            c[1] /= factor**0.5
        elif self.form == "power":
            c[0] /= factor ** c[1]
        return replace(
            self,
            coefficients=tuple(c),
            centre=self.centre * factor,
            scale=self.scale * factor,
            breaks=tuple(reading * factor for reading in self.breaks),
            span=self.span and (self.span[0] * factor, self.span[1] * factor),
        )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Curve":
        def frozen(item: Any) -> Any:
            return tuple(map(frozen, item)) if isinstance(item, list | tuple) else item

        return cls(**{key: frozen(item) for key, item in stored.items()})
