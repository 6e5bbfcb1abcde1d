"""Numbers as text, rounded to suit their uncertainty."""

import math

from exports.document import Cell, Measured

MISSING = "-"


def decimals_for(u95: float) -> int:
    """The decimals that leave two significant digits in an uncertainty; negative from 100 up.

    >>> decimals_for(0.224), decimals_for(0.0996), decimals_for(340)
    (2, 2, -1)
    """
    return 1 - math.floor(math.log10(float(f"{u95:.1e}")))


def number_text(value: float | None, decimals: int | None = None) -> str:
    """A number to its decimals, or else to six significant digits.

    >>> number_text(4.7e-5), number_text(4.7e-9), number_text(1234567.8)
    ('0.000047', '4.7e-09', '1234568')
    """
    if value is None or not math.isfinite(value):
        return MISSING
    value = float(value)  # NumPy rounds slowly, and near a tie not as the stored float does
    if decimals is None or decimals > 12 or abs(value) >= 1e15:
        if 1e-6 <= abs(value) < 1e-4:
            return f"{value:.{5 - math.floor(math.log10(abs(value)))}f}".rstrip("0")
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e10 else f"{value:z.6g}"
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def measured_texts(cell: Measured, decimals: int | None = None) -> tuple[str, str]:
    """The value and its half-width, which is "?" if unknown and ">0.22" if partly so.

    >>> measured_texts(Measured(74.96912, 0.2241)), measured_texts(Measured(74.96912), 3)
    (('74.97', '0.22'), ('74.969', '?'))
    """
    if cell.value is None or not math.isfinite(cell.value):
        return MISSING, ""
    decimals = decimals if cell.decimals is None else cell.decimals
    if cell.u95 is None or not math.isfinite(cell.u95):
        return number_text(cell.value, decimals), "?"
    places = decimals_for(cell.u95) if cell.u95 > 0 else decimals
    return number_text(cell.value, places), ">" * cell.at_least + number_text(cell.u95, places)


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """Any cell as one piece of text."""
    if isinstance(cell, Measured):
        value, width = measured_texts(cell, decimals)
        return f"{value} ± {width}" if width else value
    if isinstance(cell, str | int):
        return str(cell)
    return number_text(cell, decimals)
