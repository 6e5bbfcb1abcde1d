"""A result described once. The console, the command line and each file format draw it.

A Document is already in the reader's units. Every string in it is plain text, never markup.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

Numbers = Sequence[float]  # an array serves too; NaN is a missing value


class ExportError(Exception):
    """A Document that cannot be written as asked. The message is for people."""


@dataclass(frozen=True)
class Measured:
    """A value with its 95 % half-width: None if unknown, `at_least` if a part of it is.

    `decimals` is as in a Fact, for a table whose rows, not its columns, are of one kind.
    """

    value: float | None
    u95: float | None = None
    at_least: bool = False
    decimals: int | None = None


Cell = str | int | float | Measured | None


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text. A `warning` stands out: a flag, a failed guarantee."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Fact:
    """A labelled value. `decimals` serves where no uncertainty settles the rounding."""

    label: str
    value: Cell
    unit: str = ""
    decimals: int | None = None


@dataclass(frozen=True)
class Facts:
    items: Sequence[Fact]
    title: str = ""


@dataclass(frozen=True)
class Column:
    """`short` replaces the name where room is scarce; `decimals` is as in a Fact."""

    name: str
    unit: str = ""
    decimals: int | None = None
    short: str = ""


@dataclass(frozen=True)
class Table:
    """The first column names the row. In a workbook a table is a sheet, named by its title."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Series:
    """Points or a line. Errors are 95 % half-widths: bars on points, a band about a line."""

    x: Numbers
    y: Numbers
    label: str = ""
    style: Literal["points", "line", "dashed", "joined"] = "points"
    x_error: Numbers | None = None
    y_error: Numbers | None = None
    quiet: bool = False  # a guide in grey, labelled at its end instead of in the legend


@dataclass(frozen=True)
class Contours:
    """Labelled contours of z[row of y][column of x]. Nothing is drawn where z is NaN."""

    x: Numbers
    y: Numbers
    z: Sequence[Numbers]
    levels: Numbers
    label: str = ""
    filled: bool = False


@dataclass(frozen=True)
class Mark:
    """A labelled point; with x or y missing, a labelled line across the plot."""

    x: float | None
    y: float | None
    label: str = ""


@dataclass(frozen=True)
class Figure:
    """One that is `to_scale` draws a unit of x as long as a unit of y, as a map needs."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    contours: Sequence[Contours] = ()
    marks: Sequence[Mark] = ()
    log_y: bool = False
    to_scale: bool = False


@dataclass(frozen=True)
class Signatures:
    """Lines to sign on, one a role. Only paper shows them."""

    roles: Sequence[str]


Block = Heading | Paragraph | Facts | Table | Figure | Signatures


@dataclass(frozen=True)
class Document:
    """`banner` stands on every page, sheet and figure: SIMULATED, for one."""

    title: str
    blocks: Sequence[Block] = field(default_factory=tuple)
    subtitle: str = ""
    banner: str = ""

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]
