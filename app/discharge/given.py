"""The settings of a gauging, and the columns of its table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import Refusal
from app.physics import water
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Kind, Part, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate_one
from app.physics.units import from_si, si_unit

Rows = NDArray[np.intp]  # places in a table

UNCONFIRMED = "The default is unconfirmed."
_U95_OF = "U95 of "


def dimension(name: str, label: str, unit: str, help: str, optional: bool = False) -> Setting:
    """A size that was measured, and may be typed with its uncertainty."""
    return Setting(name, label, "measured", unit, positive=True, optional=optional, help=help)


def uncertainty(name: str, source: str, help: str, unit: str = "%", si: str = "1") -> Setting:
    """The 95 % half-width of something that is in the table. Left empty, it is unknown."""
    typed_in = None if unit == si else unit
    return Setting(
        name, _U95_OF + source, unit=si, typed_in=typed_in, optional=True, minimum=0, help=help
    )


def limit(
    name: str, label: str, default: str, help: str, unit: str = "1", most: float | None = None
) -> Setting:
    """A limit or coefficient of common practice, which no source at hand confirms."""
    typed_in = "%" if default.endswith("%") else None
    help = f"{help} {UNCONFIRMED}"
    return Setting(
        name,
        label,
        unit=unit,
        typed_in=typed_in,
        default=default,
        minimum=0,
        maximum=most,
        help=help,
    )


def side_table(name: str, label: str, help: str, optional: bool = True) -> Setting:
    """A second file. The method receives it as Readings."""
    return Setting(name, label, "file", optional=optional, help=help)


def source_of(setting: Setting) -> str:
    """The name under which a setting's uncertainty stands in a budget."""
    return setting.label.removeprefix(_U95_OF).lower()


TEMPERATURE = Setting("temperature", "Water temperature", "measured", "degC", optional=True,
                      minimum=-2, maximum=100, help="Gives the water's properties.")  # fmt: skip
DENSITY = Setting("density", "Water density", "measured", "kg/m3", optional=True, minimum=900,
                  maximum=1300, help="In place of the temperature.")  # fmt: skip
GRAVITY = Setting("gravity", "Gravity", "measured", "m/s2", default="9.80665 m/s2 +- 0.3 %",
                  minimum=9.7, maximum=9.9,
                  help="The default's uncertainty covers every latitude.")  # fmt: skip


class Given:
    """The values of a method's settings, in SI. It notes which were `used`, for the report."""

    def __init__(self, settings: Sequence[Setting], values: Mapping[str, Any]) -> None:
        self.settings = {setting.name: setting for setting in settings}
        self._values = values
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.used.add(name)
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return self._values.get(name) is not None

    def need(self, name: str, why: str) -> Any:
        """An optional setting that this table cannot do without."""
        if name not in self:
            label = self.settings[name].label
            raise Refusal(f"{label} is needed {why}. Give it as --set {name}=VALUE.")
        return self[name]

    def value(self, name: str) -> float:
        """A measured setting without its uncertainty."""
        return float(self[name].value)

    def part(self, name: str, sensitivity: float, kind: Kind = "systematic") -> Part:
        """What a stated uncertainty adds to a result."""
        u95 = self[name]
        width = None if u95 is None else abs(float(u95 * sensitivity))
        return Part(source_of(self.settings[name]), width, kind)

    def about(self, name: str, value: float) -> Quantity:
        """A value from the table, with the absolute uncertainty that a setting states."""
        return Quantity(float(value), self.settings[name].unit, (self.part(name, 1.0),))

    def factor(self, name: str) -> Quantity:
        """One, with the relative uncertainty that a setting states."""
        return self.about(name, 1.0)

    def density(self) -> Quantity:
        if "density" in self:
            return self["density"]
        temperature = self.need("temperature", "for the density (or give density itself)")
        return propagate_one(lambda t: water.density(t), "kg/m3", t=temperature)


def first_of(table: Readings, *names: str) -> str | None:
    """The first of these columns that the table has."""
    return next((name for name in names if name in table), None)


def one_of(table: Readings, *names: str) -> str:
    if name := first_of(table, *names):
        return name
    wanted = " or ".join(f'"{name}"' for name in names)
    found = ", ".join(column.name for column in table.columns[:20])
    raise Refusal(
        f"{table.origin} needs a column {wanted}. It has: {found}. "
        f'Rename one, or give --map "{names[0]}=COLUMN[UNIT]".'
    )


def refuse_where(table: Readings, wrong: Any, name: str | None, why: str) -> None:
    """Refuse the first row that is marked as wrong."""
    if np.any(wrong):
        raise Refusal(f"{table.where(int(np.argmax(wrong)), name)}: {why}")


def above_zero(table: Readings, name: str, si: str, gaps: bool = False) -> Array:
    values = table.numbers(name, si, gaps=gaps)
    refuse_where(table, values <= 0, name, "it must be above 0.")
    return values


def as_written(table: Readings, name: str, row: int) -> str:
    """A cell with its unit, so that a message names a place as the file does."""
    unit = table.column(name).unit
    return f"{table.column(name).values[row]:.6g} {'' if unit in (None, '1') else unit}".strip()


def in_unit_of(table: Readings, name: str, length: float) -> str:
    """A length [m] in the unit of a column, so that a message compares like with like."""
    unit = table.column(name).unit or ""
    unit = unit if si_unit(unit or "1") == "m" else "m"
    return f"{from_si(length, unit, 'm'):.6g} {unit}"


def lengths_or_fractions(table: Readings, name: str, whole: float) -> Array:
    """A column as fractions of a length, whether it is headed [m] or [-]."""
    if table.column(name).unit in ("1", "%"):
        return table.numbers(name, "1")
    return table.numbers(name, "m") / whole


def clusters(places: Array, tolerance: float) -> list[Rows]:
    """The rows at each place, in ascending order; places within the tolerance are one.

    >>> [rows.tolist() for rows in clusters(np.array([2.0, 1.0, 2.01]), 0.1)]
    [[1], [0, 2]]
    """
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order]) > tolerance) + 1)


def rising_table(table: Readings, x: str, y: str, si: str) -> tuple[Array, Array]:
    """A table such as stage against area, sorted, in which both must rise."""
    stages, values = table.numbers(x, "m"), table.numbers(y, si)
    order = np.argsort(stages)
    if len(order) < 2:
        raise Refusal(f"{table.origin} needs at least two rows.")
    wrong = (np.diff(stages[order]) <= 0) | (np.diff(values[order]) < 0)
    if wrong.any():
        place = table.where(int(order[1:][wrong][0]))
        raise Refusal(f"{place}: the {y} must rise with the {x}, and each {x} be given once.")
    return stages[order], values[order]
