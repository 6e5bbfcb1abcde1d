"""What a method finds, all in SI. The reports put it into the reader's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from app.physics.quantity import Flag, Kind, Part, Quantity
from app.physics.settings import key_of
from exports.document import Contours, Mark, Series

MOMENT = "moment"  # in place of a unit: seconds since 1970, to be shown as a date and time


@dataclass(frozen=True)
class Term:
    """A kind of value. It is read in `shown_in`, or else in the usual unit of the system."""

    label: str
    unit: str = "1"
    decimals: int | None = None
    shown_in: str | None = None

    @property
    def key(self) -> str:
        return key_of(self.label)

    def named(self, label: str) -> "Term":
        return replace(self, label=label)


def percent(label: str, decimals: int = 2) -> Term:
    return Term(label, "1", decimals, "%")


DISCHARGE = Term("Discharge", "m3/s")
AREA = Term("Area", "m2")
VELOCITY = Term("Velocity", "m/s", 4)
MEAN_VELOCITY = VELOCITY.named("Mean velocity")
STATION = Term("Station", "m", 3)
DEPTH = Term("Depth", "m", 3)
TIME = Term("Time", "s", 1)
CHANGE = percent("Change")


@dataclass(frozen=True)
class Sheet:
    """A table, column by column. `key` names it in JSON. NaN is a missing value.

    One that is not `printed` is for JSON and CSV alone.
    """

    key: str
    title: str
    columns: dict[Term, Any]
    printed: bool = True

    @classmethod
    def of_rows(
        cls, key: str, title: str, terms: Sequence[Term], rows: Sequence[Sequence[Any]]
    ) -> "Sheet":
        return cls(key, title, {term: [row[i] for row in rows] for i, term in enumerate(terms)})


@dataclass(frozen=True)
class Plot:
    title: str
    x: Term
    y: Term
    series: Sequence[Series] = ()
    marks: Sequence[Mark] = ()
    field: tuple[Term, Contours] | None = None  # its levels are chosen in the reader's units
    to_scale: bool = False


@dataclass(frozen=True)
class Findings:
    """The first sheet is the one that a CSV file holds. `headline` qualifies the discharge."""

    results: dict[Term, Quantity | float | None]
    flags: Sequence[Flag] = ()
    sheets: Sequence[Sheet] = ()
    plots: Sequence[Plot] = ()
    notes: Sequence[str] = ()
    headline: str = ""
    facts: dict[str, Any] = field(default_factory=dict)  # for JSON, as they are

    def __getitem__(self, key: str) -> Quantity:
        term = {term.key: term for term in self.results}[key]
        result = self.results[term]
        if isinstance(result, Quantity):
            return result
        return Quantity(None if result is None else float(result), term.unit)


def part(source: str, u95: Any, kind: Kind = "systematic") -> Part:
    """A part from any kind of number."""
    return Part(source, None if u95 is None else abs(float(u95)), kind)


def with_parts(quantity: Quantity, *parts: Part) -> Quantity:
    return replace(quantity, parts=(*quantity.parts, *parts))


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a message, each once.

    >>> listed(["a", "b", "a", "c"], 2)
    'a, b and 1 more'
    """
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))
