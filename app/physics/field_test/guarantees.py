"""Guarantee tables, and the judging of a result against what was guaranteed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Quantity
from app.physics.uncertainty import propagate_one

_SLACK = 1e-9  # a value on a table's edge must not fall off it by a conversion of units


@dataclass(frozen=True)
class GuaranteeTable:
    """One curve a head, in rising order: a value against a position, such as blade or output."""

    heads: tuple[float, ...]
    curves: tuple[tuple[Array, Array], ...]

    @classmethod
    def of(
        cls, table: Readings, against: str, unit: str, column: str, si: str = "1"
    ) -> "GuaranteeTable":
        """Of one column, which is an efficiency unless `si` says otherwise."""
        heads, positions = table.numbers("net head", "m"), table.numbers(against, unit)
        values = table.numbers(column, si)
        if not len(table):
            raise Refusal(f"{table.origin} has no rows. Give a row for each guaranteed point.")
        seen = set()
        for row, point in enumerate(zip(heads, positions, strict=True)):
            if si == "1" and not 0 < values[row] <= 1:
                raise Refusal(
                    f"{table.where(row, column)}: {100 * values[row]:.6g} % is not an efficiency. "
                    "Check the figure, and the unit in the heading."
                )
            if point in seen:
                raise Refusal(f"{table.where(row)}: this head and {against} are there twice.")
            seen.add(point)
        order = np.argsort(positions)
        levels = sorted(set(heads.tolist()))
        rows = [order[heads[order] == level] for level in levels]
        return cls(tuple(levels), tuple((positions[each], values[each]) for each in rows))

    def _neighbours(self, head: float) -> list[tuple[float, tuple[Array, Array]]]:
        """The curves that a head lies on or between, each with its weight."""
        for place, level in enumerate(self.heads):
            if abs(head - level) <= _SLACK * abs(level):
                return [(1.0, self.curves[place])]
            if place and self.heads[place - 1] < head < level:
                share = (head - self.heads[place - 1]) / (level - self.heads[place - 1])
                return [(1 - share, self.curves[place - 1]), (share, self.curves[place])]
        return []

    def span(self, head: float) -> tuple[float, float] | None:
        """The positions that the table covers at a head; None if it does not cover the head."""
        curves = [positions for _, (positions, _) in self._neighbours(head)]
        return (max(c[0] for c in curves), min(c[-1] for c in curves)) if curves else None

    def at(self, head: float, position: float) -> float:
        """Linear in position and in head; NaN outside the table, which is never extrapolated."""
        span = self.span(head)
        slack = _SLACK * abs(position)
        if span is None or not span[0] - slack <= position <= span[1] + slack:
            return math.nan
        return sum(w * float(np.interp(position, *curve)) for w, curve in self._neighbours(head))

    def positions(self, head: float) -> list[float]:
        """Where the curve at a head has its ends and corners."""
        corners = {x for _, (positions, _) in self._neighbours(head) for x in positions.tolist()}
        return sorted(x for x in corners if not math.isnan(self.at(head, x)))


def weighted_mean(quantities: Sequence[Quantity], weights: Sequence[float], unit: str) -> Quantity:
    """Missing if any one is. A source that they share does not average out."""
    if not quantities or any(quantity.value is None for quantity in quantities):
        return Quantity(None, unit)
    return propagate_one(
        lambda **x: sum(w * x[str(i)] for i, w in enumerate(weights)) / sum(weights),
        unit,
        **{str(i): quantity for i, quantity in enumerate(quantities)},
    )


def meets(measured: Quantity, required: float, *, credit: bool) -> bool | None:
    """Whether a result reaches a minimum, with or without its uncertainty in its favour.

    None if there is no result, or if the outcome hangs on an uncertainty that is not known.

    >>> short = Quantity.stated(0.895, "1", 0.01, "meter")
    >>> meets(short, 0.9, credit=False), meets(short, 0.9, credit=True)
    (False, True)
    """
    if measured.value is None:
        return None
    allowance = (measured.known_u95 or 0.0) if credit else 0.0
    if measured.value + allowance >= required * (1 - 1e-12):
        return True
    return None if credit and measured.u95 is None else False


def all_met(outcomes: Sequence[bool | None]) -> bool | None:
    """One failure settles it, whatever is still open."""
    return False if False in outcomes else None if None in outcomes else True
