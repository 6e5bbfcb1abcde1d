"""How large a file may be. Each limit is well above real use and is checked before the work."""

from pathlib import Path

from app.errors import Refusal

FILE_BYTES = 500_000_000  # of a file that is read whole; TDMS is read in pieces and has no limit
UNPACKED_BYTES = 1_000_000_000  # of a zipped workbook
LINE_CHARACTERS = 100_000
COLUMNS = 2_000
CELLS = 50_000_000  # of one table in memory
PREAMBLE_LINES = 1_000
PIECE_CELLS = 1_000_000


def check_size(path: Path) -> None:
    """Refuse a file that is too large to read whole."""
    size = path.stat().st_size
    if size > FILE_BYTES:
        raise Refusal(
            f"{path.name} is {size / 1e6:,.0f} MB; the limit is {FILE_BYTES / 1e6:,.0f} MB. "
            "Split it, or log long series as TDMS."
        )


def check_shape(origin: str, rows: int, columns: int) -> None:
    """Refuse a table that is too wide, or too large to hold."""
    if columns > COLUMNS:
        raise Refusal(
            f"{origin} has {columns:,} columns; the limit is {COLUMNS:,}. "
            "Keep a quantity a column and a reading a row."
        )
    if rows * columns > CELLS:
        raise Refusal(
            f"{origin} spans at least {rows:,} rows of {columns:,} columns; the limit is "
            f"{CELLS:,} cells. Split it, or clear stray cells far from the table."
        )
