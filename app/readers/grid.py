"""Cells in rows and columns, before anything is known of what they mean."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app import progress
from app.readers import limits

TEXT = np.dtypes.StringDType()
Cells = np.ndarray[Any, Any]  # of TEXT: a quarter of the memory of as many Python strings
Row = tuple[int, list[str]]  # a line's number and its cells

_BLOCK = 500  # rows; few enough that the garbage collector has little to walk


class Listed(Sequence[Any]):
    """An array that behaves as a list of plain Python values."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        return self._array[index].tolist() if isinstance(index, slice) else self._array.item(index)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._array.tolist())

    def cut(self, rows: slice) -> "Listed":
        """A part of it, with nothing copied."""
        return Listed(self._array[rows])


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, stripped and padded to one width.

    `widths` counts the cells of each row as written. A workbook gives `numbers`: the value of
    each cell that it stores as a number, and NaN elsewhere. `percentages` finds those that it
    shows as percentages, and gives None if its kind of file does not let that be known.
    """

    origin: str
    cells: Cells
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]
    numbers: NDArray[np.float64] | None = None
    percentages: Callable[[], NDArray[np.bool_] | None] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """The cells of a row as written."""
        return list(self.cells[index, : self.widths[index]].tolist())

    def quote(self, index: int) -> str:
        """The start of a row, for a message."""
        text = " ".join(filter(None, self.row(index)))
        return f'"{text[:40]}{"..." * (len(text) > 40)}"'


def gather(origin: str, rows: Iterable[Row], total: int) -> Grid:
    """A grid of the rows, of which there are about `total`."""
    blocks, lines, widths = [], [], []
    count = widest = 0
    rows = iter(rows)
    while batch := list(islice(rows, _BLOCK)):
        progress.report(batch[-1][0], total)
        sizes = [len(cells) for _, cells in batch]
        width = max(sizes)
        widest = max(widest, width)
        limits.check_shape(origin, count + len(batch), widest)
        flat: list[str] = []
        for _, row in batch:
            flat += row if len(row) == width else row + [""] * (width - len(row))
        block = np.array(list(map(str.strip, flat)), dtype=TEXT).reshape(len(batch), width)
        filled = (block != "").any(axis=1)
        blocks.append(block if filled.all() else block[filled])
        lines.append(np.array([line for line, _ in batch])[filled])
        widths.append(np.array(sizes)[filled])
        count += len(blocks[-1])
    cells = np.empty((count, widest), dtype=TEXT)
    while blocks:
        block = blocks.pop()
        cells[count - len(block) : count, : block.shape[1]] = block
        count -= len(block)
    nothing = np.zeros(0, dtype=np.int64)
    return Grid(
        origin, cells, np.concatenate([nothing, *lines]), np.concatenate([nothing, *widths])
    )
