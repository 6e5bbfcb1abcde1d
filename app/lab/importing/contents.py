"""The runs in a file: telling run means from a time series, and drafting each run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from app import progress
from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.importing.drafts import Draft, Findings
from app.lab.importing.recordings import labels_of, recording_of_group, recordings_of_table
from app.lab.importing.roles import RECORD, Role, role_of
from app.lab.importing.rows import drafts_of_rows
from app.lab.importing.series import draft_of_series
from app.lab.importing.timing import time_column
from app.physics.columns import Readings
from app.physics.performance import INPUTS
from app.physics.quantity import Flag
from app.readers.tables import Part, whole_table

Kind = Literal["means", "series"]

_SLOWEST_LOG = 10.0  # s between rows by the clock; slower rows may as well be runs


def drafts_in(
    path: Path, part: Part, rig: Rig, kind: Kind | None, rate: float | None, findings: Findings
) -> Iterator[Draft]:
    if not part.rows:
        raise Refusal(f"{path.name} has no rows under its header.")
    findings.warn(*(w for w in part.warnings if not (part.streams and "not one instant" in w)))
    for draft in _drafts(path, part, rig, kind, rate, findings):
        if part.truncated:
            message = f"{path.name} is truncated: only the samples before the cut were imported."
            draft.flags.append(Flag("truncated", message))
        yield draft


def _drafts(
    path: Path, part: Part, rig: Rig, kind: Kind | None, rate: float | None, findings: Findings
) -> Iterator[Draft]:
    named = any(role_of(channel.name, rig) == Role("word", "run") for channel in part.channels)
    if part.name is not None and kind != "means" and not named:
        yield draft_of_series(recording_of_group(part, path.name, rig), rig, rate, findings)
        return
    table = whole_table(part, path.name)
    paced = rate is not None or any(channel.step for channel in part.channels)
    if (kind or _kind_of(table, rig, paced)) == "series":
        for recording in recordings_of_table(part, table, path.stem, rig):
            yield draft_of_series(recording, rig, rate, findings)
        findings.unused |= {c.name: None for c in table.columns if _left_out(c.name, findings, rig)}
        return
    _check_inputs(table, rig)
    for row, draft in enumerate(drafts_of_rows(table, rig, findings)):
        progress.report(row, len(table))
        if draft.means or draft.entries or draft.name:
            yield draft
        else:
            findings.warn("Rows with neither a name nor a value that is used were left out.")


def _left_out(name: str, findings: Findings, rig: Rig) -> bool:
    return name not in findings.used and role_of(name, rig).kind == "unknown"


def _kind_of(table: Readings, rig: Rig, paced: bool) -> Kind:
    """A series has a time axis. A table that names each row's run has only the runs' times."""
    roles = [role_of(column.name, rig) for column in table.columns]
    clock = time_column(table, rig)
    if Role("word", RECORD) in roles:
        return "series"
    if Role("word", "run") in roles:
        # A name that is there twice by mistake must be refused, and not make a series of two rows.
        repeated = len(table) >= 3 * len(set(labels_of(table, roles, "run")))
        if not repeated:
            return "means"
    if paced:
        return "series"
    if clock is None or len(table) < 2:
        return "means"
    by_the_clock = clock.dates or any(":" in cell for cell in (clock.cells or ())[:20])
    steps = np.diff(clock.values[np.isfinite(clock.values)])
    if by_the_clock and steps.size and np.median(steps) > _SLOWEST_LOG:
        raise Refusal(
            f'{table.origin}: by "{clock.name}" its rows are {np.median(steps):.6g} s apart, so '
            "they may be runs, or the samples of one run. Give --as means or --as series."
        )
    return "series"


def _check_inputs(table: Readings, rig: Rig) -> None:
    if not any(role_of(column.name, rig).key in INPUTS for column in table.columns):
        names = ", ".join(f'"{column.name}"' for column in table.columns[:8])
        raise Refusal(
            f"{table.origin} has no column such as speed or discharge; it has {names}. Match "
            'them, as with --map "speed=COLUMN[rpm]".'
        )
