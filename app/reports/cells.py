"""From quantities in inside units to the cells, facts and tables of a Document."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from app.physics.quantity import Flag, Quantity
from app.physics.units import UnitSystem, Values, from_si, shown_unit
from exports.document import Block, Cell, Column, Fact, Heading, Measured, Paragraph, Table

SIMULATED = "SIMULATED"
_SLIGHT = 0.0005  # shares of the variance below this are listed together


@dataclass(frozen=True)
class Shown:
    """How one kind of value is put before a reader: its name and the unit they read it in."""

    label: str
    si: str
    unit: str
    decimals: int | None = None
    short: str = ""

    @classmethod
    def of(
        cls, label: str, si: str, system: UnitSystem, decimals: int | None = None, short: str = ""
    ) -> "Shown":
        """In the unit that is usual in a system."""
        return cls(label, si, shown_unit(si, system), decimals, short)

    @classmethod
    def percent(cls, label: str, decimals: int = 2, short: str = "") -> "Shown":
        return cls(label, "1", "%", decimals, short)

    @property
    def unit_text(self) -> str:
        return "" if self.unit == "1" else self.unit

    @property
    def axis(self) -> str:
        return f"{self.label} [{self.unit}]" if self.unit_text else self.label

    def number(self, value: Values) -> Values:
        return from_si(value, self.unit, self.si)

    def width(self, value: Values) -> Values:
        """A difference or an uncertainty, which takes no offset."""
        return from_si(value, self.unit, self.si, difference=True)

    def cell(self, value: Quantity | float | None) -> Cell:
        if not isinstance(value, Quantity):
            return None if value is None else float(self.number(value))
        if value.value is None:
            return Measured(None)
        known = value.known_u95
        width = None if known is None else self.width(known)
        return Measured(self.number(value.value), width, at_least=bool(known and value.unknown))

    def row_cell(self, value: Quantity | None) -> Cell:
        """For a table with a row a result, where no column can say how to round."""
        cell = self.cell(value)
        return replace(cell, decimals=self.decimals) if isinstance(cell, Measured) else cell

    def column(self) -> Column:
        return Column(self.label, self.unit_text, self.decimals, self.short)

    def fact(self, value: Quantity | float | None) -> Fact:
        return Fact(self.label, self.cell(value), self.unit_text, self.decimals)


def budget_table(quantity: Quantity, shown: Shown) -> Table:
    """What each source adds to an uncertainty, largest first."""
    size = abs(quantity.value or 0.0)

    def row(source: str, kind: str, u95: float | None, share: float | None) -> list[Cell]:
        if u95 is None:
            return [source, kind, "unknown", None, None]
        relative = 100 * abs(u95) / size if size else None
        width = float(f"{shown.width(abs(u95)):.2g}")
        return [source, kind, width, relative, None if share is None else 100 * share]

    ranked = [(part, share) for part, share in quantity.ranked() if part.u95 != 0]
    slight = [(part, share) for part, share in ranked if share is not None and share < _SLIGHT]
    slight = slight if len(slight) > 1 else []
    rows = [row(p.source, p.kind, p.u95, share) for p, share in ranked if (p, share) not in slight]
    if slight:
        width = math.hypot(*(part.u95 or 0.0 for part, _ in slight))
        rows.append(row(f"{len(slight)} others", "", width, sum(share for _, share in slight)))
    rows.append(row("Total", "", quantity.u95, 1.0))
    if quantity.unknown and quantity.known_u95:
        rows.append(row("Total of the known parts", "", quantity.known_u95, 1.0))
    columns = [
        Column("Source"),
        Column("Kind"),
        Column("U95", shown.unit_text),
        Column("Relative", "%", 3),
        Column("Share", "%", 1),
    ]
    return Table(f"Uncertainty budget: {shown.label}", columns, rows)


def flag_blocks(flags: Iterable[Flag]) -> list[Block]:
    """A heading and a warning for each flag; nothing if there are none."""
    warnings = [Paragraph(f"{flag.message} ({flag.code})", warning=True) for flag in flags]
    return [Heading("Flags"), *warnings] if warnings else []


def local_time(moment: datetime | None) -> str | None:
    """A stored moment on this machine's clock."""
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S") if moment else None
