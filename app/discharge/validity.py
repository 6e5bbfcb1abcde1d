"""The range in which a formula holds, and the settings that move its limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.discharge.findings import Sheet, Term
from app.discharge.given import Given
from app.errors import Refusal
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting

Ranges = Mapping[str, tuple[float | Array, float, float]]  # by name: values, least, greatest


def range_flags(ranges: Ranges, formula: str) -> list[Flag]:
    """A flag for each named value that is outside the range in which a formula holds."""
    flags = []
    for name, (values, low, high) in ranges.items():
        least, most = np.min(values), np.max(values)
        if least < low * (1 - 1e-9) or most > high * (1 + 1e-9):
            span = f"{low:g} to {high:g}" if np.isfinite(high) else f"at least {low:g}"
            found = least if least < low else most
            message = f"{name} is {found:.4g}; {formula} holds for {span}."
            flags.append(Flag("out-of-range", message))
    return flags


@dataclass(frozen=True)
class Bounded:
    """A quantity whose limits are the device's, unless min_KEY or max_KEY gives others."""

    key: str
    label: str
    unit: str = "1"

    @property
    def settings(self) -> tuple[Setting, ...]:
        help = "In place of the usual limit, which the report prints."
        return tuple(
            Setting(f"{end}_{self.key}", f"{word} {self.label}", unit=self.unit, optional=True,
                    minimum=0, help=help)
            for end, word in (("min", "Least"), ("max", "Greatest"))
        )  # fmt: skip

    @property
    def name(self) -> str:
        named = self.label if "/" in self.label else f"The {self.label}"
        return named if self.unit == "1" else f"{named} in {self.unit}"


def validity(
    usual: Mapping[Bounded, tuple[float | Array, float, float]], given: Given, formula: str
) -> tuple[list[Flag], Sheet]:
    """The flags for what is out of range, and a table of the limits that were in force."""
    ranges = {}
    rows: list[Sequence[object]] = []
    for each, (values, *ends) in usual.items():
        names = [setting.name for setting in each.settings]
        typed = [given[name] for name in names]
        low, high = (end if own is None else own for own, end in zip(typed, ends, strict=True))
        if low > high:
            raise Refusal(f"{names[0]} ({low:g}) is above {names[1]} ({high:g}). Give both anew.")
        ranges[each.name] = values, low, high
        source = ", ".join(name for name in names if name in given) or "default"
        rows.append([each.name, float(low), None if math.isinf(high) else float(high), source])
    terms = [*map(Term, ("Quantity", "Least", "Greatest", "From"))]
    return range_flags(ranges, formula), Sheet.of_rows("validity", "Range of validity", terms, rows)
