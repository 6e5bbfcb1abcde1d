"""The pairs of axes in which one hill chart can be drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.model_test.families import FAMILIES, Family
from app.physics.model_test.table import column_for, result_column
from app.physics.quantity import Quantity
from app.physics.uncertainty import propagate
from app.physics.units import STANDARD_GRAVITY
from app.reports.cells import Shown
from app.reports.model_test.source import TERMS

Change = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class View:
    """`forward` takes the hill's own coordinates to these axes, and `back` is its inverse."""

    x: Shown
    y: Shown
    forward: Change
    back: Change

    def carried(self, x: Quantity, y: Quantity) -> tuple[Quantity, Quantity]:
        """A point of the hill in these axes, with its uncertainty."""
        found = propagate(
            lambda at: dict(zip("xy", self.forward(at["x"], at["y"]), strict=True)),  # type: ignore[arg-type]
            {"x": x, "y": y},
            {"x": self.x.si, "y": self.y.si},
        )
        return found["x"], found["y"]


def _view(family: Family, gravity: float) -> View:
    changes = (
        partial(change, gravity=gravity) for change in (family.from_factors, family.to_factors)
    )
    return View(TERMS[family.x], TERMS[family.y], *changes)


def factor_views(gravity: float) -> dict[str, View]:
    """For a hill over n_ED and Q_ED."""
    return {name: _view(family, gravity) for name, family in FAMILIES.items()}


def column_shown(table: Readings, name: str) -> Shown:
    """As the file has it, with no conversion."""
    column = table.column(name)
    return Shown(column.name, column.unit or "1", column.unit or "1")


def file_views(table: Readings, x: str, y: str) -> dict[str, View]:
    """The file's own axes and, where its columns are those of a known family, the other two."""
    views = {"file": View(column_shown(table, x), column_shown(table, y), _same, _same)}
    for name, family in FAMILIES.items():
        if (column_for(table, family.x), column_for(table, family.y)) == (x, y):
            try:
                scales = [_scale(table, key) for key in (family.x, family.y)]
            except Refusal:
                break  # a unit is in doubt, so only the file's own axes are safe
            factors = factor_views(STANDARD_GRAVITY)
            views |= {n: _through(factors[name], scales, view) for n, view in factors.items()}
    return views


def _same(x: Array, y: Array) -> tuple[Array, Array]:
    return x, y


def _scale(table: Readings, key: str) -> float:
    """What takes a column to SI."""
    written = np.nanmax(np.abs(table.column(column_for(table, key) or key).values))
    return float(np.nanmax(np.abs(result_column(table, key))) / written)  # type: ignore[arg-type]


def _through(own: View, scales: list[float], other: View) -> View:
    def forward(x: Array, y: Array) -> tuple[Array, Array]:
        return other.forward(*own.back(x * scales[0], y * scales[1]))

    def back(x: Array, y: Array) -> tuple[Array, Array]:
        x, y = own.forward(*other.back(x, y))
        return x / scales[0], y / scales[1]

    return View(other.x, other.y, forward, back)
