"""The five forms that rate a channel's mean velocity V on an index velocity Vi and the stage H."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.discharge import joined_lines
from app.errors import Refusal
from app.physics.curves import Array
from app.physics.fitting import Fit, least_squares

FORMS = {
    "linear": "V = b1 + b2 Vi",
    "quadratic": "V = b1 + b2 Vi + b3 Vi^2",
    "power": "V = b1 Vi^b2",
    "compound": "V = b1 + b2 Vi up to Vc, then b3 + b4 Vi",
    "stage": "V = b1 + (b2 + b3 H) Vi",
}
Design = Callable[[Array, Array], Array]

_DESIGNS: dict[str, Design] = {
    "linear": lambda vi, h: np.vander(vi, 2, increasing=True),
    "quadratic": lambda vi, h: np.vander(vi, 3, increasing=True),
    "stage": lambda vi, h: np.column_stack([np.ones(len(vi)), vi, h * vi]),
}


@dataclass(frozen=True)
class IndexRating:
    """`gradient` gives the change of V with each fitted coefficient. All in SI."""

    form: str
    coefficients: dict[str, float]
    fit: Fit
    gradient: Design

    def __call__(self, index: Array, stage: Array) -> Array:
        rows = self.gradient(index, stage)
        return (
            rows[:, 0] * self.coefficients["b1"]
            if self.form == "power"
            else rows @ self.fit.coefficients
        )

    def band(self, index: Array, stage: Array) -> Array:
        return self.fit.band(self.gradient(index, stage))


def _named(values: Array) -> dict[str, float]:
    return {f"b{number}": value for number, value in enumerate(values.tolist(), 1)}


def fit_form(form: str, index: Array, stage: Array, mean: Array) -> IndexRating:
    """Every form is fitted to V itself, so that their standard errors can be compared."""
    if form == "power":
        return _power(index, stage, mean)
    if form == "compound":
        lines = joined_lines.fit_joined(index, mean, 2)
        named = _named(lines.to_segments @ lines.fit.coefficients) | {"Vc": lines.joints[0]}
        return IndexRating(
            form, named, lines.fit, lambda vi, h: joined_lines.design(vi, lines.joints)
        )
    fit = least_squares(_DESIGNS[form](index, stage), mean)
    return IndexRating(form, _named(fit.coefficients), fit, _DESIGNS[form])


def _power(index: Array, stage: Array, mean: Array) -> IndexRating:
    if (index * mean <= 0).any():
        raise Refusal("A power law needs both velocities of one sign, and neither 0.")
    log_b1, b2 = least_squares(
        _DESIGNS["linear"](np.log(abs(index)), stage), np.log(abs(mean))
    ).coefficients
    b = np.array([np.exp(log_b1), b2])

    def gradient(vi: Array, h: Array) -> Array:
        power = np.sign(vi) * abs(vi) ** b[1]
        return np.column_stack([power, b[0] * power * np.log(np.maximum(abs(vi), 1e-300))])

    for _ in range(30):  # Gauss-Newton, from the fit of the logarithms
        rows = gradient(index, stage)
        step = least_squares(rows, mean - b[0] * rows[:, 0])
        b += step.coefficients
    return IndexRating(
        "power", _named(b), replace(step, coefficients=b, fitted=mean - step.residuals), gradient
    )


def best_of(ratings: dict[str, IndexRating]) -> IndexRating:
    """The line, or the power law if it halves the variance; a richer form only by the F test."""
    simple = ratings["linear"]
    if "power" in ratings and simple.fit.standard_error > 1e-9:
        halved = 2 * ratings["power"].fit.standard_error ** 2 < simple.fit.standard_error**2
        simple = ratings["power"] if halved else simple
    richer = [r for r in ratings.values() if joined_lines.is_better(r.fit, simple.fit)]
    return min(richer, key=lambda rating: rating.fit.standard_error, default=simple)
