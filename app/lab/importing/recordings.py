"""Dividing a part of a file into runs, each with its streams and the facts that it comes with."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from app.acquisition.rig import Rig
from app.lab.importing.roles import RECORD, Role, role_of
from app.lab.importing.rows import alone
from app.physics.columns import Column, Readings
from app.readers.clock import read_moments
from app.readers.grid import Listed
from app.readers.headings import split_heading
from app.readers.tables import Part

_DIVIDERS = ("run", "stream", "time")


@dataclass(frozen=True)
class Source:
    """Rows that are each one instant. Only the columns at `places` hold samples."""

    name: str
    pieces: Callable[[], Iterator[Readings]]
    places: Sequence[int]
    count: int
    step: float | None
    start: datetime | None


@dataclass(frozen=True)
class Recording:
    """`facts` is a table of one row, in the columns of a table of means."""

    name: str
    place: str
    sources: list[Source]
    facts: Readings


def recording_of_group(part: Part, file: str, rig: Rig) -> Recording:
    """A TDMS group, which is read in pieces. Its facts are its properties."""
    place = f'{file}, group "{part.name}"'
    sources = [
        Source(
            (stream.name if part.streams else stream.channels[0].properties.get("stream")) or "",
            stream.pieces,
            [i for i, channel in enumerate(stream.channels) if channel.count],
            stream.rows,
            stream.step,
            stream.start,
        )
        for stream in part.streams or [part]
    ]
    return Recording(
        part.name or "", place, sources, Readings(place, _facts_in(part.properties, rig))
    )


def _facts_in(properties: Mapping[str, str], rig: Rig) -> list[Column]:
    """A logger's own properties are passed over, unless they are named and have a unit."""
    facts: dict[tuple[str, str], Column] = {}
    for heading, text in properties.items():
        name, unit = split_heading(heading)
        role = role_of(name, rig)
        column = Column(name, unit, np.array([np.nan]), [text])
        if role == Role("word", "date"):
            moments = read_moments([text], None)
            if not moments.dated or moments.doubt is not None:
                continue
            column = replace(column, values=moments.seconds, dates=True)
        elif role.kind in ("value", "u95", "floor") and unit:
            column = replace(column, values=np.array([_number(text)]))
        elif not role.is_text or role.key in _DIVIDERS:
            continue
        facts[role.kind, role.key] = column
    return list(facts.values())


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else np.nan


def recordings_of_table(part: Part, table: Readings, stem: str, rig: Rig) -> Iterator[Recording]:
    """A table in memory: one run, or one for each name in its `run` column."""
    roles = [role_of(column.name, rig) for column in table.columns]
    for column, role in zip(table.columns, roles, strict=True):
        if role.kind == "value" and not role.is_text and not np.isfinite(column.values).any():
            alone(table, column).numbers(column.name, gaps=True)  # refuses it if it is all text
    runs: dict[str, dict[str, list[slice]]] = {}
    row = 0
    for (run, stream), rows in groupby(
        zip(labels_of(table, roles, "run"), labels_of(table, roles, "stream"), strict=True)
    ):
        end = row + sum(1 for _ in rows)
        runs.setdefault(run, {}).setdefault(stream, []).append(slice(row, end))
        row = end
    for run, streams in runs.items():
        pieces = {name: [_cut(table, rows) for rows in cuts] for name, cuts in streams.items()}
        facts = _facts_among([piece for own in pieces.values() for piece in own], roles)
        sources = [
            source
            for name, own in pieces.items()
            for source in _sources(
                part, name, own, [i for i in range(len(roles)) if i not in facts]
            )
        ]
        first = next(iter(pieces.values()))[0]
        lines = None if first.lines is None else [first.lines[0]]
        stated = Readings(table.origin, list(facts.values()), lines)
        yield Recording(run or stem, first.where(0) if run else table.origin, sources, stated)


def labels_of(table: Readings, roles: Sequence[Role], word: str) -> list[str]:
    """The texts of a column such as `run`. An empty cell goes with the one above."""
    if Role("word", word) not in roles:
        return [""] * len(table)
    column = table.columns[roles.index(Role("word", word))]
    last = ""
    return [last := text or last for text in alone(table, column).texts(column.name)]


def _sources(part: Part, name: str, pieces: list[Readings], places: list[int]) -> Iterator[Source]:
    """The filled columns, apart where a LabVIEW file gives them steps or times of their own."""
    together: dict[tuple[float | None, int], list[int]] = {}
    clock = 0
    for place in places:
        columns = [piece.columns[place] for piece in pieces]
        if any(column.problem or np.isfinite(column.values).any() for column in columns):
            clock += columns[0].name.startswith("time of ") and columns[0].unit == "s"
            together.setdefault((part.step or part.channels[place].step, clock), []).append(place)
    for number, ((step, _), own) in enumerate(together.items(), 1):
        label, rows = name, pieces
        if len(together) > 1:
            count = max(part.channels[place].count for place in own)
            label, rows = (
                f"{name or 'file'} {number}",
                [_cut(pieces[0], slice(0, count)), *pieces[1:]],
            )
        yield Source(label, partial(iter, rows), own, sum(map(len, rows)), step, part.start)


def _cut(table: Readings, rows: slice) -> Readings:
    def cut(items: Sequence[Any] | None) -> Sequence[Any] | None:
        return items.cut(rows) if isinstance(items, Listed) else items and items[rows]

    columns = [replace(c, values=c.values[rows], cells=cut(c.cells)) for c in table.columns]
    return Readings(table.origin, columns, cut(table.lines))


def _facts_among(pieces: list[Readings], roles: Sequence[Role]) -> dict[int, Column]:
    """By place: the columns that say one thing of the whole run, cut down to that."""
    ours = Role("word", RECORD) in roles
    facts = {}
    for place, role in enumerate(roles):
        columns = [piece.columns[place] for piece in pieces]
        first = columns[0]
        if role.kind == "word" and (role.key in _DIVIDERS or (role.key == "date" and not ours)):
            continue
        if role.is_text:
            texts = dict.fromkeys(text for column in columns for text in column.cells or () if text)
            text = " | ".join(texts) if role.key == "note" else next(iter(texts), "")
            facts[place] = replace(first, values=first.values[:1], cells=[text])
        elif role.kind in ("value", "u95", "floor"):
            values = np.concatenate([column.values for column in columns])
            known = values[np.isfinite(values)]
            once = ours and known.size == 1 < values.size and np.isfinite(values[0])
            constant = role.entry and not role.channel and known.size and np.ptp(known) == 0
            if once or constant:
                facts[place] = replace(first, values=known[:1], cells=None)
    return facts
