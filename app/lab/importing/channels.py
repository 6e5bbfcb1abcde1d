"""A column of a series as a stored channel: a rig's raw signal, or values kept as they came."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from app.acquisition import signals
from app.acquisition.rig import Channel, Rig
from app.errors import Refusal
from app.lab.importing.roles import Role
from app.lab.importing.rows import check_size, values_in_si
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.performance import INPUTS, OPENING, RESULTS
from app.physics.units import si_unit, to_si

NO_UNIT = "?"
_RAW_WORDS = {"code": ("code", "codes", "bits"), "counts": ("counts", "count", "pulses")}


@dataclass(frozen=True)
class Kept:
    """`stored` is as in `Stream.channels`. A raw column is multiplied by `factor`."""

    place: int
    role: Role
    stored: dict[str, Any]
    factor: float = 1.0

    @property
    def raw(self) -> bool:
        return "unit" not in self.stored

    @property
    def counts(self) -> bool:
        return self.raw and self.role.channel is not None and self.role.channel.signal == "counts"

    def samples(self, piece: Readings) -> Array:
        column = piece.columns[self.place]
        table = Readings(piece.origin, [column], piece.lines)
        if self.role.kind == "value" and not self.raw:
            values_in_si(table, self.role)
            return column.values
        check_size(table)
        return table.numbers(column.name, gaps=True) * self.factor


def kept_as(
    head: Readings, place: int, role: Role, rig: Rig, rate: float | None, taken: Collection[str]
) -> Kept:
    """`head` is the first piece. `rate` is None with no time axis, and `taken` has names in use."""
    column, channel = head.columns[place], role.channel
    if channel and column.unit and (factor := _raw_factor(channel, column.unit, rate)):
        return Kept(place, role, {"name": channel.name}, factor)
    stored = {
        "name": role.key,
        "label": column.name,
        "unit": column.unit or NO_UNIT,
        "quantity": None,
    }
    if role.kind != "value":
        stored["name"] = _free_name(
            column.name, {*taken, *rig.channels, *INPUTS, *RESULTS, OPENING}
        )
        return Kept(place, role, stored)
    si, _ = values_in_si(Readings(head.origin, [column], head.lines), role)
    unit = column.unit or si
    stored["unit"] = unit if si_unit(unit) == si else "lbf"  # a force in "lb", which is a mass
    stored["label"] = role.key.replace("_", " ").capitalize()
    if channel:
        stored |= {"name": channel.name, "label": channel.title}
    return Kept(
        place, role, stored | {"quantity": role.key if role.key in (*INPUTS, OPENING) else None}
    )


def _raw_factor(channel: Channel, unit: str, rate: float | None) -> float | None:
    """What turns a column into the channel's raw signal; None if it holds physical values."""
    si, signal = si_unit(unit), channel.signal
    if channel.reads or si == channel.si:
        return None
    if signal == "counts" and rate is None and (si == "Hz" or unit in ("raw", *_RAW_WORDS[signal])):
        raise Refusal(f"{channel.title} counts pulses, so it needs a time column or --set rate=.")
    if unit.lower() in ("raw", *_RAW_WORDS.get(signal, ())):
        return 1.0
    step = signals.electrical_step(channel)
    factors = {
        ("volts", "V"): 1.0,
        ("amperes", "A"): 1.0,
        ("code", "V"): step and 1 / step,
        ("counts", "Hz"): rate and 1 / rate,
    }
    factor = factors.get((signal, si))
    return factor and to_si(factor, unit)


def _free_name(heading: str, taken: Collection[str]) -> str:
    letters = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9]+", "_", letters).strip("_")
    stem = stem if stem[:1].isalpha() else f"channel_{stem}".rstrip("_")
    name, number = stem, 1
    while name in taken:
        name = f"{stem}_{(number := number + 1)}"
    return name
