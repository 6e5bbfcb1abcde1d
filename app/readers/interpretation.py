"""From a grid and its layout to columns of numbers, times and words, each with its unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app import progress
from app.physics.columns import Column, Readings
from app.physics.settings import key_of
from app.physics.units import find_unit
from app.readers.clock import MOMENT, past_midnight, read_moments
from app.readers.grid import TEXT, Cells, Grid, Listed
from app.readers.headings import (
    Heading,
    bare_unit,
    match_headings,
    same_unit,
    split_heading,
    unguard,
)
from app.readers.layout import Layout
from app.readers.numerals import MISSING, WITH_UNIT, Notation, find_notation, read_numbers
from app.readers.options import DECIMALS, ReadOptions

_PERCENT = find_unit("%")
_TIME_OF_DAY = re.compile(r"(clock|time|time_of_day|zeit|uhrzeit|heure|hora|ora|tid)")


def headings_of(grid: Grid, layout: Layout) -> list[Heading]:
    """Each column's name and unit. A name is empty where the file gives none."""
    names, units = (
        [""] * layout.width if row is None else grid.cells[row, : layout.width].tolist()
        for row in (layout.header, layout.units)
    )
    if names[0].startswith("#") and len(names[0]) > 1:
        names[0] = names[0].lstrip("# ")
    headings = []
    for text, under in zip(names, map(bare_unit, units), strict=True):
        name, unit = split_heading(text)
        if unit and under and under != "1" and not same_unit(unit, under):
            # Neither is believed: the column has no unit until a person gives one.
            name, unit, under = f"{name} ({unit} or {under}?)", None, None
        headings.append((name, unit or under))
    return headings


def interpret(
    grid: Grid,
    body: NDArray[np.intp],
    headings: Sequence[Heading],
    options: ReadOptions,
    commas_group: bool = False,
) -> tuple[Readings, str | None]:
    """The rows `body` as readings, and the name of the decimal mark if they show one.

    With `commas_group`, "1,234" among decimal points is known to be a thousand and more.
    """
    whole = body.size and body[-1] - body[0] + 1 == body.size
    rows = slice(body[0], body[-1] + 1) if whole else body
    cells = grid.cells[rows]
    stored = None if grid.numbers is None else grid.numbers[rows]
    places = [i for i, (name, _) in enumerate(headings) if name or (cells[:, i] != "").any()]

    def written(place: int) -> list[str]:
        column = cells[:, place]
        if stored is not None:
            column = np.where(np.isnan(stored[:, place]), column, "")
        return list(column.tolist())

    if options.decimal:
        notation = Notation(DECIMALS[options.decimal], grouping=True)
    else:
        notation = find_notation("\n".join(_split_unit(written(i))[0]) for i in places)
        if commas_group and notation.mark == ".":
            notation = Notation(".", grouping=True)
    table = Readings(grid.origin, (), Listed(grid.lines[rows]))
    columns: list[Column] = []
    for place in places:
        progress.report(len(columns), len(places))
        name, unit = headings[place]
        blank = Column(name or f"column {place + 1}", unit, np.zeros(0))
        column = _read_column(blank, written(place), notation, options, table)
        if stored is not None:
            values = np.where(np.isnan(stored[:, place]), column.values, stored[:, place])
            column = replace(column, values=values)
        columns.append(replace(column, cells=Listed(_tidied(cells[:, place], column.values))))
    columns = _with_unit_columns(_with_days(columns), table)
    columns = _matched(columns, options.matches, grid.origin)
    if grid.percentages is not None:
        columns = [
            _as_shown(column, grid, rows, place)
            if find_unit(column.unit or "1") == _PERCENT
            else column
            for column, place in zip(columns, places, strict=True)
        ]
    table = replace(table, columns=columns)
    return table, next((name for name, mark in DECIMALS.items() if mark == notation.mark), None)


def _as_shown(column: Column, grid: Grid, rows: slice | NDArray[np.intp], place: int) -> Column:
    """A workbook stores a cell that it shows as 91.5% as 0.915. Under [%], that is 91.5."""
    shown = grid.percentages() if grid.percentages else None
    if shown is None:
        known = np.abs(column.values[np.isfinite(column.values)])
        doubt = (
            f'{grid.origin}: column "{column.name}" is headed % but holds nothing above 1, so its '
            "cells may be formatted as percentages. Save the workbook as XLSX, which tells."
        )
        doubtful = known.size and 0 < known.max() <= 1
        return replace(column, problem=column.problem or doubt) if doubtful else column
    values, cells = column.values.copy(), list(column.cells or ())
    for row in np.flatnonzero(shown[rows, place] & np.isfinite(values)).tolist():
        cells[row] = f"{100 * values[row]:.15g}"
        values[row] = float(cells[row])
    return replace(column, values=values, cells=cells)


def _sample(texts: Sequence[str]) -> list[str]:
    """Some filled cells from all along a column."""
    spread = [text for text in texts[:: len(texts) // 50 + 1] if text.lower() not in MISSING]
    return spread or [text for text in texts if text and text.lower() not in MISSING][:50]


def _is_clock(texts: Sequence[str]) -> bool:
    sample = _sample(texts)
    return 2 * sum(bool(MOMENT.fullmatch(text)) for text in sample) > len(sample)


def _split_unit(texts: list[str]) -> tuple[list[str], str | None]:
    """The numbers and the unit of a column in which every cell ends in that unit."""
    sample = _sample(texts)
    match = WITH_UNIT.fullmatch(sample[0]) if sample else None
    if not match or re.fullmatch(r"[eEdD][-+]?\d+", match[2]) or not find_unit(match[2]):
        return texts, None
    if not all(text.endswith(match[2]) or text.lower() in MISSING for text in texts):
        return texts, None
    return [text.removesuffix(match[2]).rstrip() for text in texts], match[2]


def _read_column(
    column: Column, texts: list[str], notation: Notation, options: ReadOptions, table: Readings
) -> Column:
    if _is_clock(texts):
        return _read_clock(column, texts, options, table)
    texts, unit = _split_unit(texts)
    if "'" in (joined := "\n".join(texts)):
        texts = [unguard(text) for text in texts]
    if not options.decimal and notation.mark and notation.mark not in joined:
        own = find_notation([joined])
        notation = own if own.mark else notation
    values, doubt = read_numbers(texts, notation)
    problem = None
    if doubt is not None:
        text = texts[doubt]
        problem = (
            f'{table.where(doubt, column.name)}: "{text}" may be {re.sub("[.,]", "", text)} or '
            f"{text.replace(',', '.')}. Name the decimal mark: --set decimal=point or "
            "--set decimal=comma."
        )
    elif unit and column.unit and not same_unit(unit, column.unit):
        problem = (
            f'{table.origin}: column "{column.name}" is headed {column.unit} but its cells say '
            f"{unit}. Correct one of them."
        )
    return replace(column, unit=column.unit or unit, values=values, problem=problem)


def _read_clock(column: Column, texts: list[str], options: ReadOptions, table: Readings) -> Column:
    form = (column.unit or "").lower()
    order = options.dates or {"dd": "day-first", "mm": "month-first"}.get(form[:2])
    moments = read_moments(texts, order, minutes_first=form in ("mm:ss", "m:s", "min:s", "min:sec"))
    seconds = moments.seconds if moments.dated else past_midnight(moments.seconds)
    problem = None
    if moments.doubt is not None:
        seconds = np.full(len(texts), np.nan)
        problem = (
            f'{table.where(moments.doubt, column.name)}: "{texts[moments.doubt]}" may have the day '
            "or the month first. Give --set dates=day-first or --set dates=month-first."
        )
    elif form in ("s", "min") and re.fullmatch(r"\d+:\d\d", example := _sample(texts)[0]):
        problem = (
            f'{table.origin}, column "{column.name}": "{example}" may be hours and minutes or '
            f'minutes and seconds. Head it "{column.name} [hh:mm]" or "{column.name} [mm:ss]".'
        )
    return replace(column, unit="s", values=seconds, dates=moments.dated, problem=problem)


def _tidied(cells: Cells, values: NDArray[np.float64]) -> Cells:
    """Cells without guarding apostrophes and, among numbers, without marks for missing."""
    rows = np.flatnonzero(np.isnan(values) & (cells != ""))
    if not rows.size:
        return cells
    texts = [unguard(text) for text in cells[rows].tolist()]
    if np.isfinite(values).any() or all(text.lower() == "nan" for text in texts):
        texts = ["" if text.lower() in MISSING else text for text in texts]
    cells = cells.copy()
    cells[rows] = np.array(texts, dtype=TEXT)
    return cells


def _with_days(columns: list[Column]) -> list[Column]:
    """Give a column of times of day the dates of the column beside it."""
    for place, time in enumerate(columns):
        if time.dates or not _TIME_OF_DAY.fullmatch(key_of(time.name)):
            continue
        beside = columns[max(place - 1, 0) : place + 2]
        days = [each for each in beside if each.dates and not np.nansum(each.values % 86400)]
        if len(days) != 1 or not _is_clock(time.cells or ()):
            continue
        day = days[0]
        if day.problem and len(set(day.cells or ()) - {""}) == 1:
            continue  # whichever day it is, the times of day are right
        if day.problem or (np.isfinite(day.values) >= np.isfinite(time.values)).all():
            values = day.values + time.values % 86400
            problem = time.problem or day.problem
            columns[place] = replace(time, values=values, dates=True, problem=problem)
    return columns


def _with_unit_columns(columns: list[Column], table: Readings) -> list[Column]:
    """Hand meters write "Value; Unit": take the unit from there if it never changes."""
    for place, (column, beside) in enumerate(pairwise(columns)):
        if column.unit or not re.fullmatch(r"units?_?\d*", key_of(beside.name)):
            continue
        rows = np.flatnonzero(np.isfinite(column.values)).tolist()
        texts = list(beside.cells or ())
        if not rows or not find_unit(unit := texts[rows[0]] or "?") or unit == "1":
            continue
        change = next((row for row in rows if texts[row] != unit), None)
        if change is None:
            columns[place] = replace(column, unit=unit)
        else:
            problem = (
                f"{table.where(change, column.name)}: the unit changes from {unit} to "
                f'"{texts[change]}". Keep to one unit in a column.'
            )
            columns[place] = replace(column, problem=problem)
    return columns


def _matched(columns: list[Column], matches: Sequence[str], origin: str) -> list[Column]:
    if not matches:
        return columns
    headings = match_headings([(each.name, each.unit) for each in columns], matches, origin)
    # A clock's reading is in seconds whatever unit is given for it.
    return [
        replace(column, name=name, unit="s" if _is_clock(column.cells or ()) else unit)
        for column, (name, unit) in zip(columns, headings, strict=True)
    ]
