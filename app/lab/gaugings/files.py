"""Reading what a method needs, and running it. A lab is opened only for its certificates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from app.discharge import methods
from app.discharge.findings import Findings
from app.discharge.given import Given
from app.errors import Refusal
from app.physics.columns import Column, Readings
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting, key_of, read_settings
from app.physics.units import UnitSystem
from app.readers.options import ReadOptions
from app.readers.pd0 import Profiles, is_pd0, read_pd0
from app.readers.tables import read_table

if TYPE_CHECKING:
    from app.lab.store import Lab

_CREDIBLE_FLOW = (1e-12, 1e6)  # m3/s; the Amazon carries 2e5
_CREDIBLE_SIZE = (1e-15, 1e15)  # of a measured setting, in SI; beyond it the formulas overflow


@dataclass
class Request:
    """What was typed, and the files that have been read for it, by the setting that named them.

    `read_options` says how to read a second file, if the user has been able to say.
    """

    typed: Mapping[str, str]
    system: UnitSystem
    lab: Callable[[], "Lab"]
    read_options: Mapping[Path, ReadOptions] = field(default_factory=dict)
    files: dict[str, tuple[Path, Readings]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.typed = {key_of(key): text.strip() for key, text in self.typed.items() if text.strip()}

    def given(self, settings: Sequence[Setting], beside: Path | None = None) -> Given:
        """The settings' values. A file is looked for where it is named, and then `beside`."""
        values = read_settings(settings, self.typed, self.system)
        _refuse_absurd(values)
        for name in (s.name for s in settings if s.kind == "file" and values[s.name]):
            if name == "ratings" and values[name] == "lab":
                from app.lab.gaugings.certified import lab_ratings

                values[name] = lab_ratings(self.lab())
                continue
            path = Path(values[name]).expanduser()
            if beside and not path.exists() and (beside / path).exists():
                path = beside / path
            values[name] = self.read(
                name, path, self.read_options.get(path.absolute(), ReadOptions())
            )
            if name == "ratings":
                values[name] = _ratings_in(values[name], values.get("revolutions_per_pulse"))
        return Given(settings, values)

    def read(self, name: str, path: Path, options: ReadOptions, *, pd0: bool = False) -> Readings:
        if pd0 and path.is_file() and is_pd0(path):
            profiles = read_pd0(path)
            table = _cells_of(profiles)
            self.facts |= {
                key: getattr(profiles, key) for key in ("ensembles", "cells", "skipped_bytes")
            }
        else:
            table = read_table(path, options)
        if not len(table):
            raise Refusal(f"{path.name} has no rows.")
        self.files[name] = path, table
        return table


@dataclass(frozen=True)
class Gauging:
    """A method's findings, with all that they rest on."""

    method: str
    findings: Findings
    given: Given
    request: Request


def gauge_file(method: str, path: Path, options: ReadOptions, request: Request) -> Gauging:
    module = methods.load(method)
    table = request.read("file", path, options, pd0=hasattr(module, "READS_PD0"))
    return gauge_table(method, table, request, path.parent)


def gauge_table(
    method: str, table: Readings, request: Request, beside: Path | None = None
) -> Gauging:
    module = methods.load(method)
    given = request.given(module.SETTINGS, beside)
    try:
        with np.errstate(over="raise"):
            findings = module.gauge(table, given)
        value = findings["discharge"].value
    except (OverflowError, FloatingPointError, ZeroDivisionError):
        value = None
    if value is None or not np.isfinite(value):
        raise Refusal(
            f"{table.origin} gives no finite discharge. Check the values and their units."
        )
    if value and not _CREDIBLE_FLOW[0] < abs(value) < _CREDIBLE_FLOW[1]:
        raise Refusal(
            f"{table.origin} gives {value:.3g} m3/s, which no gauging can. Check the units, and "
            "look for a logger's mark for a bad value, such as 9.9e37."
        )
    if value < 0 and all(flag.code != "reverse-flow" for flag in findings.flags):
        flag = Flag("reverse-flow", "The discharge is negative. Check the signs of the readings.")
        findings = replace(findings, flags=[flag, *findings.flags])
    elif value == 0:
        flag = Flag("no-flow", "The discharge is exactly 0. Check that the instrument works.")
        findings = replace(findings, flags=[flag, *findings.flags])
    return Gauging(method, findings, given, request)


def _refuse_absurd(values: Mapping[str, object]) -> None:
    for name, given in values.items():
        size = abs(given.value or 0.0) if isinstance(given, Quantity) else 0.0
        if size and not _CREDIBLE_SIZE[0] < size < _CREDIBLE_SIZE[1]:
            raise Refusal(f"{name} cannot be {size:.3g} in SI units. Check its exponent and unit.")


def _ratings_in(table: Readings, revolutions_per_pulse: float | None) -> object:
    from app.discharge import rating_tables

    values = read_settings(rating_tables.SETTINGS, {}) | {
        "revolutions_per_pulse": revolutions_per_pulse
    }
    return rating_tables.read_ratings(table, Given(rating_tables.SETTINGS, values))


def _cells_of(profiles: Profiles) -> Readings:
    """A PD0 file as a table with a row for each cell."""
    if profiles.coordinates not in ("beam", "instrument"):
        raise Refusal(
            f"{profiles.origin} is in {profiles.coordinates} coordinates, which do not say what is "
            "along the channel. Record in instrument coordinates, or give a table."
        )
    ensemble, cell = np.nonzero(np.isfinite(profiles.distance))
    names = ("beam_1", "beam_2") if profiles.coordinates == "beam" else ("velocity",)
    columns = [
        Column("ensemble", None, ensemble.astype(np.float64) + 1),
        Column("time", "s", profiles.time[ensemble], dates=True),
        Column("distance", "m", profiles.distance[ensemble, cell]),
        *(Column(n, "m/s", profiles.velocity[ensemble, cell, i]) for i, n in enumerate(names)),
    ]
    if np.isfinite(profiles.surface_range).any():
        columns.append(Column("range", "m", profiles.surface_range[ensemble]))
    read = f"Read {profiles.ensembles} good ensembles."
    return Readings(profiles.origin, columns, warnings=(read, *profiles.warnings))
