"""First-order propagation of uncertainty through the real formulas.

Sensitivities are central differences of the formula itself, so steam tables, splines and
iterations need no derivatives of their own, and an input that enters twice is counted once.
Half-widths at 95 % are combined as a root sum of squares, each having taken its own Student's t.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache

from app.physics.quantity import Kind, Part, Quantity

Formulas = Callable[[Mapping[str, float]], Mapping[str, float | None]]

_STEP = 1e-6


@lru_cache(maxsize=256)
def student_t(degrees_of_freedom: float, among: int = 1) -> float:
    """Student's t for a two-sided 95 % interval, which is to hold for `among` values together.

    >>> round(student_t(14), 3)
    2.145
    """
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 1 - 0.025 / among))


def propagate(
    formulas: Formulas, inputs: Mapping[str, Quantity], units: Mapping[str, str]
) -> dict[str, Quantity]:
    """The results named in `units`, each with the parts that reach it from the inputs.

    An input with no value is withheld from `formulas`. An input with no parts counts as one
    unknown part, under its own name.
    """
    values = {name: q.value for name, q in inputs.items() if q.value is not None}
    centre = formulas(values)
    shares: dict[str, dict[tuple[str, Kind], float | None]] = {key: {} for key in units}
    for name, value in values.items():
        parts = inputs[name].parts or (Part(name.replace("_", " "), None),)
        step = _STEP * (abs(value) or inputs[name].known_u95 or 1.0)
        above = formulas({**values, name: value + step})
        below = formulas({**values, name: value - step})
        for key, share in shares.items():
            sensitivity = _slope(below.get(key), centre.get(key), above.get(key), step)
            if not sensitivity:
                continue
            for part in parts:
                so_far = share.get((part.source, part.kind), 0.0)
                share[part.source, part.kind] = (
                    None if so_far is None or part.u95 is None else so_far + sensitivity * part.u95
                )
    return {
        key: Quantity(
            None if (result := centre.get(key)) is None else float(result),
            unit,
            tuple(Part(source, u95, kind) for (source, kind), u95 in shares[key].items()),
        )
        for key, unit in units.items()
    }


def propagate_one(formula: Callable[..., float], unit: str, /, **inputs: Quantity) -> Quantity:
    """`propagate` for one formula that takes its inputs by keyword.

    >>> side = Quantity.stated(2.0, "m", 0.01, "tape")
    >>> round(propagate_one(lambda a, b: a * b, "m2", a=side, b=side).u95, 6)
    0.04
    """
    return propagate(lambda values: {"": formula(**values)}, inputs, {"": unit})[""]


def _slope(below: float | None, centre: float | None, above: float | None, step: float) -> float:
    """The central difference, or a one-sided one at the edge of a formula's range."""
    if centre is None:
        return 0.0
    points = [value for value in (below, centre, above) if value is not None]
    rise = points[-1] - points[0]
    # An input that cancels out, as gravity does from efficiency, leaves only rounding error.
    if abs(rise) <= 4e-15 * abs(centre):
        return 0.0
    return float(rise / (step * (len(points) - 1)))
