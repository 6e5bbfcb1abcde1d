"""A row of a table as a run: its means, its entries, and what is said about it."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from app.acquisition.rig import Rig, input_setting
from app.errors import Refusal
from app.lab.importing.drafts import Draft, Findings
from app.lab.importing.roles import Role, check_once, role_of
from app.lab.runs import flags_from_text
from app.physics.columns import Column, Readings
from app.physics.curves import Array
from app.physics.performance import INPUTS, OPENING, RESULTS, performance
from app.physics.quantity import Part, Quantity
from app.physics.units import find_unit, si_unit

_ZONED = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?(?:z|utc|[-+]\d\d(?::?\d\d)?)$", re.I)
_OVERRIDES = ("water_density", "net_head", "torque")
_LARGEST = 1e30
_YES = ("yes", "true", "1", "simulated")


@dataclass(frozen=True)
class _Values:
    """A column in SI, NaN where it is empty, with its uncertainties if the file has them."""

    role: Role
    si: str
    values: list[float]
    u95: list[float] | None
    floor: list[float] | None

    def quantity(self, row: int) -> Quantity:
        key, parts = self.role.key, []
        source = f"{key.replace('_', ' ').capitalize()}: as imported"
        if self.u95 and math.isfinite(self.u95[row]):
            parts = [Part(source, self.u95[row])]
        elif self.floor and math.isfinite(self.floor[row]):
            parts = [Part(source, self.floor[row]), Part(f"{source}, the rest", None)]
        return Quantity(self.values[row], self.si, tuple(parts))


def drafts_of_rows(table: Readings, rig: Rig, findings: Findings) -> Iterator[Draft]:
    cast = [(column, role_of(column.name, rig)) for column in table.columns]
    cast = [(column, role) for column, role in cast if is_filled(column)]
    check_once(cast, table.origin)
    by_role: dict[tuple[str, str], Column] = {
        (role.kind, role.key): column for column, role in cast
    }
    numbers = [
        _values(alone(table, column), role, by_role)
        for column, role in cast
        if role.kind == "value" and not role.is_text
    ]
    stated = _stated_results(table, by_role)
    dated = _date_column(by_role)
    _account_for(cast, dated, findings)
    texts = [(role, alone(table, c).texts(c.name)) for c, role in cast if role.is_text]
    moments = None if dated is None else alone(table, dated).numbers(dated.name, gaps=True)
    for row in range(len(table)):
        draft = Draft(table.where(row))
        for role, cells in texts:
            if cells[row]:
                _take_text(draft, role, cells[row])
        if dated is not None and moments is not None:
            draft.started = moment_of(dated, row, float(moments[row]))
        for column in numbers:
            if math.isfinite(column.values[row]):
                take_quantity(draft, column.role, column.quantity(row))
        for column in stated:
            if column.u95 and math.isfinite(column.values[row] + column.u95[row]):
                draft.stated[column.role.key] = column.values[row], column.u95[row]
        yield draft


def alone(table: Readings, column: Column) -> Readings:
    """A table of this one column, so that no namesake stands in its way."""
    return Readings(table.origin, [column], table.lines)


def is_filled(column: Column) -> bool:
    return bool(np.isfinite(column.values).any() or column.problem or any(column.cells or ()))


def values_in_si(table: Readings, role: Role) -> tuple[str, Array]:
    """The inside unit and the values of a table's one column. What cannot be is refused."""
    column = table.columns[0]
    name = role.key.replace("_", " ")
    on_the_rig = role.channel or role.entry
    if column.unit is None and (role.key == OPENING or (on_the_rig and on_the_rig.unit != "1")):
        raise _no_unit(table, (on_the_rig and on_the_rig.unit) or "%")
    si = role.si or si_unit(column.unit or "1")
    if role.key == OPENING and si not in ("1", "deg", "m"):
        raise Refusal(f'{table.origin}, column "{column.name}": an opening is in %, deg or mm.')
    check_size(table)
    values = table.numbers(column.name, si, gaps=True)
    if role.key in INPUTS and input_setting(role.key).positive and (values <= 0).any():
        row = int(np.argmax(values <= 0))
        raise Refusal(
            f"{table.where(row, column.name)}: a {name} of {column.values[row]:g} cannot be. "
            "Correct it, or leave the cell empty."
        )
    return si, values


def check_size(table: Readings) -> None:
    """Refuse what no instrument reads, such as the 9.9e37 that stands for an overload."""
    column = table.columns[0]
    huge = np.isfinite(column.values) & (np.abs(column.values) > _LARGEST)
    if huge.any():
        row = int(np.argmax(huge))
        raise Refusal(
            f"{table.where(row, column.name)}: {column.values[row]:g} is too large to be a "
            "reading. Correct it, or leave the cell empty."
        )


def _no_unit(table: Readings, example: str) -> Refusal:
    name = table.columns[0].name
    return Refusal(
        f'{table.origin}: column "{name}" has no unit. Head it "{name} [{example}]", or give '
        f'--map "{name}={name}[{example}]", with the unit that it is in.'
    )


def _values(table: Readings, role: Role, by_role: dict[tuple[str, str], Column]) -> _Values:
    si, values = values_in_si(table, role)
    relative = None if _in_percent(table.columns[0]) else values
    u95, floor = (
        _widths(alone(table, by_role[kind, role.key]), si, relative).tolist()
        if (kind, role.key) in by_role
        else None
        for kind in ("u95", "floor")
    )
    return _Values(role, si, values.tolist(), u95, floor)


def _stated_results(table: Readings, by_role: dict[tuple[str, str], Column]) -> list[_Values]:
    """Results that come with an uncertainty. They are not needed, so none is refused."""
    stated = []
    for key in RESULTS:
        value, u95 = (by_role.get(("computed", name)) for name in (key, f"{key}_u95"))
        if value is not None and u95 is not None:
            with suppress(Refusal):
                stated.append(
                    _values(alone(table, value), Role("computed", key), {("u95", key): u95})
                )
    return stated


def _in_percent(column: Column) -> bool:
    return column.unit is not None and find_unit(column.unit) == find_unit("%")


def _widths(table: Readings, si: str, relative_to: Array | None) -> Array:
    """Half-widths in SI. Per cent is of the value, unless the value is in per cent itself."""
    column = table.columns[0]
    if relative_to is None and column.unit is None:
        raise _no_unit(table, "%")
    if relative_to is not None and _in_percent(column):
        widths = table.numbers(column.name, "1", gaps=True) * np.abs(relative_to)
    else:
        widths = table.numbers(column.name, si, gaps=True, difference=True)
    if (widths < 0).any():
        place = table.where(int(np.argmax(widths < 0)), column.name)
        raise Refusal(f"{place}: an uncertainty cannot be negative.")
    return widths


def _date_column(by_role: dict[tuple[str, str], Column]) -> Column | None:
    """The reader gives a `time` column the dates beside it, so that one comes first."""
    found = (by_role.get(("word", word)) for word in ("time", "date"))
    return next((column for column in found if column is not None and column.dates), None)


def moment_of(column: Column, row: int, seconds: float) -> datetime | None:
    """A time that is written without a zone is on this machine's clock, as it is shown."""
    if not math.isfinite(seconds):
        return None
    try:
        moment = datetime.fromtimestamp(seconds, UTC)
        if column.cells is None or _ZONED.search(column.cells[row]):
            return moment
        return moment.replace(tzinfo=None).astimezone(UTC)
    except (OverflowError, OSError, ValueError):
        raise Refusal(f'Column "{column.name}" has a date beyond this machine\'s clock.') from None


def _account_for(cast: list[tuple[Column, Role]], dated: Column | None, findings: Findings) -> None:
    valued = {role.key for _, role in cast if role.kind == "value"}
    for column, role in cast:
        is_moment = role.kind == "word" and role.key in ("time", "date")
        if role.kind == "computed":
            findings.computed[column.name] = None
        elif (
            role.kind == "unknown"
            or (role.kind in ("u95", "floor") and role.key not in valued)
            or (is_moment and not (dated and column.dates))
        ):
            findings.unused[column.name] = None
            if is_moment and role.key == "date":
                findings.warn(f'"{column.name}" holds no dates that can be read. Write 2031-05-17.')
        else:
            findings.used[column.name] = role.key + " u95" * (role.kind in ("u95", "floor"))


def _take_text(draft: Draft, role: Role, text: str) -> None:
    if role.entry is not None:
        try:
            draft.entries[role.key] = role.entry.setting.read(text)
        except Refusal as refusal:
            raise Refusal(f"{draft.place}: {refusal}") from None
    elif role.key in ("run", "operator", "note"):
        setattr(draft, "name" if role.key == "run" else role.key, text)
    elif role.key == "flags":
        draft.flags += flags_from_text(text)
    elif role.key == "status":
        status, _, reason = text.partition(":")
        if status.lower() == "discarded":
            draft.discard_reason = reason.strip() or "in the file that it came from"
        elif status.lower() in ("interrupted", "recording"):
            draft.status = "interrupted"
    elif role.key == "simulated":
        draft.simulated |= text.lower() in _YES
    elif role.key in ("source", "banner"):
        draft.simulated |= text.lower() == "simulated"


def take_quantity(draft: Draft, role: Role, quantity: Quantity) -> None:
    """An entry has the uncertainty that the rig file gives it, unless it brings its own."""
    entered = role.entry is not None and role.entry.setting.unit == quantity.unit
    if entered and quantity.value is not None:
        draft.entries[role.key] = quantity.value
    if not entered or quantity.known_u95 is not None:
        draft.means[role.key] = quantity


def drop_repeats(draft: Draft, rig: Rig) -> None:
    """Leave out an uncertain head, density or torque that the other columns give exactly.

    An exported run table has both. Taken as inputs of their own, these would lose their ties to
    the readings that they came from, and be counted twice in the efficiency's uncertainty.
    """
    stated = [key for key in _OVERRIDES if key in draft.means and draft.means[key].parts]
    if not stated:
        return
    inputs = rig.inputs(draft.entries) | draft.means
    if "preload" not in inputs:
        inputs.pop("preload_arm", None)
    values = {key: q.value for key, q in inputs.items() if q.value is not None}
    conventions = rig.conventions(draft.entries.get("mode"))
    for key in stated:
        rest = {name: value for name, value in values.items() if name != key}
        computed = performance(rest, conventions).get(key, math.nan)
        if math.isclose(computed, values[key], rel_tol=1e-11):
            u95 = draft.means.pop(key).u95
            draft.stated |= {} if u95 is None else {key: (computed, u95)}
