"""Operating points from the rows of a table, whichever family of terms it is written in."""

import math

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.model_test.families import FAMILIES
from app.physics.model_test.points import Point
from app.physics.quantity import Quantity
from app.physics.units import STANDARD_GRAVITY, si_unit

OPENING_NAMES = ("opening", "guide vane angle", "guide vanes", "gate", "blade angle")
_SPELLINGS: dict[str, tuple[str, ...]] = {
    "efficiency": ("efficiency", "eta", "η"),
    "sigma": ("sigma", "σ"),
}
_SPELLINGS |= {key: (key, key.replace("_", "")) for key in ("n_ed", "q_ed", "t_ed")}
_UNITS = {"n11": "rpm", "q11": "m3/s"}
_LARGEST_Q11 = 10.0  # m3/s; no turbine swallows more, so a larger number is in L/s


def column_for(table: Readings, key: str) -> str | None:
    """The name under which the table holds a result, if it does."""
    names = OPENING_NAMES if key == "opening" else _SPELLINGS.get(key, (key,))
    return next((table.column(name).name for name in names if name in table), None)


def result_column(table: Readings, key: str) -> Array | None:
    """In SI. The unit quantities may come with no unit, for theirs is part of their definition."""
    if (name := column_for(table, key)) is None:
        return None
    bare = table.column(name).unit is None
    values = table.numbers(name, None if bare else _UNITS.get(key, "1"), gaps=True)
    largest = np.nanmax(values, initial=0.0)
    if bare and largest > {"efficiency": 1.5, "q11": _LARGEST_Q11}.get(key, math.inf):
        unit = "%" if key == "efficiency" else "L/s"
        raise Refusal(
            f'{table.origin}: column "{name}" goes up to {largest:g} and has no unit. If it is in '
            f'{unit}, head it "{name} [{unit}]", or give --map "{key}={name}[{unit}]".'
        )
    return values


def points_of_table(table: Readings, *, pump: bool = False) -> list[Point]:
    """Their uncertainty is unknown."""
    keys = ("efficiency", "sigma", "reynolds", "t_ed", "n_ed", "q_ed")
    columns = {key: found for key in keys if (found := result_column(table, key)) is not None}
    columns = _factors(table) | columns
    if {"n_ed", "q_ed"} <= columns.keys():
        if pump:
            columns |= {key: np.abs(columns[key]) for key in ("n_ed", "q_ed")}
        turning = np.where(columns["n_ed"] == 0, np.nan, columns["n_ed"])
        ittf = FAMILIES["ittf"]
        columns[ittf.x], columns[ittf.y] = ittf.from_factors(turning, columns["q_ed"], 0.0)
        if "efficiency" in columns and not pump:
            columns.setdefault("t_ed", columns["efficiency"] * columns[ittf.x])
    units = dict.fromkeys(columns, "1")
    for key in ("opening", "blade_angle"):
        name = column_for(table, key)
        if name and (key == "opening" or name != column_for(table, "opening")):
            unit = table.column(name).unit
            units[key] = si_unit(unit) if unit else ""
            columns[key] = table.numbers(name, units[key] or None, gaps=True)
    return [
        Point(name, {k: _quantity(values[row], units[k]) for k, values in columns.items()}, pump)
        for row, name in enumerate(row_names(table))
    ]


def _factors(table: Readings) -> dict[str, Array]:
    """n_ED and Q_ED from another family, if the table has no other way to them."""
    if column_for(table, "n_ed") and column_for(table, "q_ed"):
        return {}
    for family in (FAMILIES["unit"], FAMILIES["ittf"]):
        x, y = result_column(table, family.x), result_column(table, family.y)
        if x is not None and y is not None:
            return dict(
                zip(("n_ed", "q_ed"), family.to_factors(x, y, STANDARD_GRAVITY), strict=True)
            )
    return {}


def _quantity(value: float, unit: str) -> Quantity:
    return Quantity(float(value) if math.isfinite(value) else None, unit)


def row_names(table: Readings) -> list[str]:
    """Each row's `run` cell, or else its line."""
    given = table.texts("run") if "run" in table else []
    if all(given) and len(set(given)) == len(table):
        return given
    return [table.where(row).rpartition(", ")[2] for row in range(len(table))]
