"""Unattended work as it is asked for: when runs are due, and what steady is to mean."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.recorder.watch import HISTORY, WINDOW
from app.physics.settings import Setting, key_of, suggestion
from app.physics.statistics import steady_length
from app.physics.units import split_value, to_si

KEY = "schedule"  # the preference that holds the latest
GIVE_UP = 3600.0
_TIME: dict[str, Any] = {"unit": "s", "optional": True, "positive": True}
SETTINGS = (
    Setting("when_steady", "When steady for", minimum=2 * WINDOW, maximum=HISTORY * WINDOW,
            help="Start once the channels have been steady this long, counted from now.", **_TIME),
    Setting("watch", "Channels to watch", "text", optional=True,
            help="Such as: speed, discharge=0.002. Empty: all with a band in the rig file."),
    Setting("give_up", "Give up after", help="If it is not steady by then. Empty: 1 h.", **_TIME),
    Setting("every", "Repeat every", minimum=1, help="From start to start: 15min.", **_TIME),
    Setting("for", "Repeat for", help="No run starts after this: 2h.", **_TIME),
    Setting("count", "Or so many runs", "integer", optional=True, minimum=1, maximum=100_000),
)  # fmt: skip


@dataclass(frozen=True)
class Timing:
    """`count` runs, one in each `period`. With `bands`, in SI, each waits for steadiness."""

    count: int
    period: float
    steady_seconds: float | None = None
    bands: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Schedule:
    """A Timing that began at `began`, in seconds since 1970, and how far it has come.

    `folder` keeps a copy of the lab from carrying it on. `ended` says how it ended.
    """

    folder: str
    campaign: str
    first_name: str | None
    seconds: float
    operator: str
    began: float
    timing: Timing
    taken: int = 0
    missed: int = 0
    last_run: int | None = None
    ended: str | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Schedule":
        nested: dict[str, Any] = {"timing": Timing(**stored["timing"])}
        return cls(**(stored | nested))

    @property
    def passed(self) -> int:
        return self.taken + self.missed

    @property
    def due(self) -> float:
        """When the next run may start. It is missed if it has not, a period later."""
        return self.began + self.passed * self.timing.period


def read_timing(rig: Rig, typed: Mapping[str, str], seconds: float) -> Timing:
    """Check what was typed for `SETTINGS`, for runs of so many seconds."""
    given = {setting.name: setting.read(typed.get(setting.name, "")) for setting in SETTINGS}
    steady, every, span, count = (given[k] for k in ("when_steady", "every", "for", "count"))
    if not steady and (given["watch"] or given["give_up"]):
        raise Refusal("Say for how long the rig must be steady (--when-steady).")
    if not every and (span or count):
        raise Refusal("Say at what interval to repeat the run (--every).")
    if not every and not steady:
        raise Refusal("Say for how long the rig must be steady, or at what interval to repeat.")
    if every and bool(span) == bool(count):
        raise Refusal("A repeat needs one end: a time (--for) or a number of runs (--count).")
    if every and given["give_up"]:
        raise Refusal("A repeated run is given up when the next is due. Leave out --give-up.")
    if every and every < seconds:
        raise Refusal(f"Runs of {seconds:g} s cannot start every {every:g} s. Space them wider.")
    period = every or given["give_up"] or GIVE_UP + steady
    if steady and steady >= period:
        raise Refusal(f"{period:g} s is too short to be steady for {steady:g} s in. Allow longer.")
    count = count or (max(math.ceil(span / every - 1e-9), 1) if span else 1)
    return Timing(count, period, steady, _bands(rig, given["watch"]) if steady else {})


def _bands(rig: Rig, watch: str | None) -> dict[str, float]:
    banded = [name for name, channel in rig.channels.items() if channel.steady]
    bands = {}
    for word in [word for word in (watch or "").split(",") if word.strip()] or banded:
        name, _, text = word.partition("=")
        if (channel := rig.channels.get(key_of(name))) is None:
            hint = suggestion(key_of(name), rig.channels)
            raise Refusal(f'The rig has no channel "{name.strip()}". {hint}')
        band = to_si(channel.steady or 0.0, channel.unit, difference=True)
        if text.strip():
            band = _width(text, channel.si, channel.unit)
        if band <= 0:
            raise Refusal(
                f"{channel.title} needs a band above 0 to be steady in: {channel.name}=WIDTH, in "
                f"{channel.unit}, or `steady` in the rig file."
            )
        bands[channel.name] = band
    if not bands:
        raise Refusal("The rig file gives no channel a `steady` band. Watch one: NAME=WIDTH.")
    return bands


def _width(text: str, si: str, bare: str) -> float:
    """A difference, in which the offset of a unit such as degF plays no part.

    >>> round(_width("0.9 degF", "degC", "degC"), 9), _width("2", "Pa", "kPa")
    (0.5, 2000.0)
    """
    number, unit = split_value(text)
    return to_si(number, unit or bare, si, difference=True)


class Steadiness:
    """For how long all of some channels have stayed within their bands."""

    def __init__(self, bands: Mapping[str, float], seconds: float) -> None:
        self._bands, self._wanted = bands, seconds
        points = math.ceil(seconds / WINDOW)
        self._past: dict[str, deque[float]] = {name: deque(maxlen=points) for name in bands}
        self._times = dict.fromkeys(bands, 0.0)

    def add(self, values: Mapping[str, float | None]) -> None:
        """The means of the latest `WINDOW`. A channel with none starts again from nothing."""
        for name, past in self._past.items():
            past.append(math.nan if (value := values.get(name)) is None else value)
            self._times[name] = WINDOW * steady_length(np.array(past), self._bands[name])

    @property
    def seconds(self) -> float:
        return min(self._times.values())

    @property
    def moving(self) -> list[str]:
        """The channels that have not been steady for long enough."""
        return [name for name, seconds in self._times.items() if seconds < self._wanted]
