"""The time axis of a series: finding it, telling its pace, and cutting samples into blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.importing.roles import Role, role_of
from app.lab.importing.rows import alone
from app.physics.columns import Column, Readings
from app.physics.curves import Array
from app.physics.units import si_unit

JITTER = 0.25  # of a step: how far a rounded time may stray in a series that is still even
_GAP = 2.5  # steps
_UNEVEN_GAP = 10  # steps, where samples came as an instrument answered
_TIME = Role("word", "time")

Piece = tuple[Array, Array]  # times, and a row of samples for each channel


def time_column(table: Readings, rig: Rig) -> Column | None:
    """The column named time, else dates with times of day, else a rising first column of times."""
    roles = [role_of(column.name, rig) for column in table.columns]
    cast = [
        (column, role)
        for column, role in zip(table.columns, roles, strict=True)
        if column.problem or np.isfinite(column.values).any()
    ]
    for column, role in cast:
        if role == _TIME:
            return column
    for place, (column, role) in enumerate(cast):
        rising = len(table) > 1 and bool((np.diff(column.values) >= 0).all())
        if column.dates and rising and (column.values % 86400).any():
            return column
        timed = column.unit is not None and si_unit(column.unit) == "s" and not column.dates
        if place == 0 and role.kind == "unknown" and timed and rising:
            return column
    return None


def seconds_of(table: Readings, name: str) -> Array:
    column = next(column for column in table.columns if column.name == name)
    return alone(table, column).numbers(name, "s", gaps=True)


@dataclass(frozen=True)
class Pace:
    """`timed` if the samples are too uneven to be placed by a rate. Gaps are (start, end)."""

    first: float
    count: int
    rate: float
    timed: bool
    gaps: list[tuple[float, float]]


def pace_of(pieces: Iterable[Readings], name: str) -> Pace:
    """Go once through a time column, refusing one that has holes or runs backwards."""
    first = last = usual = None
    count = even = 0
    even_seconds = 0.0
    jumps: list[tuple[float, float]] = []
    for piece in pieces:
        times = _checked_times(piece, name, last)
        joined = times if last is None else np.concatenate([[last], times])
        first, last = float(joined[0]) if first is None else first, float(times[-1])
        count += len(times)
        steps = np.diff(joined)
        if usual is None and steps.size:
            usual = float(np.quantile(steps, 0.5, method="lower"))
        if usual:
            in_step = np.abs(steps - usual) <= JITTER * usual
            even, even_seconds = even + int(in_step.sum()), even_seconds + steps[in_step].sum()
            long = np.flatnonzero(steps > _GAP * usual)
            jumps += zip(joined[long].tolist(), joined[long + 1].tolist(), strict=True)
    span = (last or 0.0) - (first or 0.0)
    uneven = count - 1 - even - len(jumps)
    if even and uneven <= count // 100 and len(jumps) <= max(count // 100, 3):
        rate = float(f"{even / even_seconds:.10g}")
        return Pace(first or 0.0, count, rate, False, [(a + 1 / rate, b) for a, b in jumps])
    gaps = [(a, b) for a, b in jumps if b - a > _UNEVEN_GAP * (usual or 0.0)]
    return Pace(first or 0.0, count, (count - 1) / span if span else 1.0, True, gaps)


def _checked_times(piece: Readings, name: str, before: float | None) -> Array:
    times = seconds_of(piece, name)
    if not np.isfinite(times).all():
        row = int(np.argmin(np.isfinite(times)))
        raise Refusal(
            f"{piece.where(row, name)}: the time is missing. Fill it, or take the row out."
        )
    back = np.diff(times, prepend=times[0] if before is None else before) < 0
    if back.any():
        raise Refusal(
            f"{piece.where(int(np.argmax(back)), name)}: the time runs backwards. Name the runs "
            'in a column "run"; or, if each row is a run, give --as means.'
        )
    return times


def in_sizes(pieces: Iterable[Piece], sizes: Iterator[int]) -> Iterator[Piece]:
    """The same samples in pieces of these lengths; the last may be shorter."""
    held: Piece | None = None
    size = next(sizes)
    for times, rows in pieces:
        if held is not None:
            times, rows = np.concatenate([held[0], times]), np.hstack([held[1], rows])
        start = 0
        while len(times) - start >= size:
            yield times[start : start + size], rows[:, start : start + size]
            start, size = start + size, next(sizes)
        held = (times[start:], rows[:, start:]) if start < len(times) else None
    if held is not None:
        yield held


def unbroken(times: Array, rows: Array, rate: float, slack: float) -> Iterator[tuple[float, Array]]:
    """The start and the rows of each stretch in which the samples keep to the rate."""
    breaks = np.flatnonzero(np.abs(np.diff(times) * rate - 1) > slack) + 1
    for start, end in zip([0, *breaks.tolist()], [*breaks.tolist(), len(times)], strict=True):
        yield float(times[start]), rows[:, start:end]
