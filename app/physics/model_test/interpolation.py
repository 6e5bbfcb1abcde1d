"""Reading between the points of one curve, with the uncertainty that they and the gap bring."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.physics.curves import Array
from app.physics.model_test.points import Point
from app.physics.quantity import Kind, Part, Quantity

INTERPOLATION = "Interpolation"
_ROUNDING = 1e-12


def weighted_sum(terms: Sequence[tuple[float, Quantity]]) -> Quantity:
    """Systematic parts of one source add or cancel; the terms' random parts are independent."""
    widths: dict[tuple[str, Kind], float] = {}
    for weight, quantity in terms:
        for part in quantity.parts or (Part("Measurement", None),):
            key = part.source, part.kind
            width, so_far = math.nan if part.u95 is None else part.u95, widths.get(key, 0.0)
            random = part.kind == "random"
            widths[key] = math.hypot(so_far, weight * width) if random else so_far + weight * width
    parts = tuple(Part(s, None if math.isnan(u) else u, kind) for (s, kind), u in widths.items())
    value = sum(weight * (quantity.value or 0.0) for weight, quantity in terms)
    return Quantity(float(value), terms[0][1].unit, parts)


def with_part(quantity: Quantity, source: str, u95: float | None, kind: Kind) -> Quantity:
    return replace(quantity, parts=(*quantity.parts, Part(source, u95, kind)))


def mean_point(repeats: Sequence[Point]) -> Point:
    """One point for several at one place."""
    first = repeats[0]
    if len(repeats) == 1:
        return first
    results = {
        key: weighted_sum([(1 / len(repeats), point[key]) for point in repeats])
        for key in first.results
        if all(point.has(key) for point in repeats)
    }
    return Point(", ".join(point.name for point in repeats), results, first.pump)


def read_off(nodes: Sequence[Point], x: str, y: str, at: float) -> Quantity:
    """The polynomial through two or more points, at one value of `x`.

    Its error is taken as the change that the farthest point makes, and is unknown for two.
    """
    nodes = sorted(nodes, key=lambda point: abs(point.value(x) - at))
    xs, ys = (np.array([point.value(key) for point in nodes]) for key in (x, y))
    weights = _lagrange(xs, at)
    value = weighted_sum([(float(w), point[y]) for w, point in zip(weights, nodes, strict=True)])
    error = abs(float(weights @ ys - _lagrange(xs[:-1], at) @ ys[:-1]))
    error *= error > _ROUNDING * float(np.abs(ys).max())
    at_a_node = abs(weights[0] - 1) < 0.1
    return with_part(value, INTERPOLATION, error if len(nodes) > 2 or at_a_node else None, "random")


def slope_at(nodes: Sequence[Point], x: str, y: str, at: float) -> float:
    xs, ys = (np.array([point.value(key) for point in nodes]) for key in (x, y))
    step = 1e-4 * float(np.ptp(xs))
    return float((_lagrange(xs, at + step) - _lagrange(xs, at - step)) @ ys) / (2 * step)


def _lagrange(xs: Array, at: float) -> Array:
    """What each point weighs in the polynomial through them all."""
    rests = (np.delete(xs, place) for place in range(len(xs)))
    return np.array([np.prod((at - rest) / (x - rest)) for x, rest in zip(xs, rests, strict=True)])
