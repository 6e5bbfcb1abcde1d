"""What the recorder publishes, as both ends of the link read it. Values are in SI."""

from dataclasses import dataclass, field
from typing import Any

from app.physics.quantity import Flag


@dataclass(frozen=True)
class LiveChannel:
    """The last second of a channel. `state` is ok, clipped, broken-loop, stale or alarm.

    `reading` is raw, and `level` the volts or amperes at the input. `calibrated` is false outside
    the certificate's range, and `steady_for` is None for a channel with no `steady` band.
    """

    value: float | None
    reading: float | None
    code: int | None
    level: float | None
    state: str
    calibrated: bool
    steady_for: float | None


@dataclass(frozen=True)
class LiveRun:
    """A run that is being taken, or being sealed and reduced."""

    id: int
    name: str
    operator: str
    elapsed: float
    seconds: float


@dataclass(frozen=True)
class LiveSchedule:
    """Unattended work. Run `number` of `count` is `due_in` seconds, or else `waits` for something.

    `steady_for` and `steady_seconds` are what its channels have reached and what they must.
    """

    operator: str
    number: int
    count: int
    missed: int
    due_in: float
    waits: str | None
    steady_for: float | None
    steady_seconds: float | None


@dataclass(frozen=True)
class LiveState:
    """`ready` once each source has given samples or a fault. `warnings` would flag a new run.

    `run` is being taken; those in `reducing` have ended, and hold up no other.
    """

    pid: int
    time: float
    campaign: str
    rig_file_id: int
    simulated: bool
    ready: bool
    steady: bool | None
    channels: dict[str, LiveChannel]
    results: dict[str, float]
    alarms: list[Flag]
    warnings: list[Flag]
    entries: dict[str, float | str] = field(default_factory=dict)
    controls: dict[str, float] = field(default_factory=dict)
    run: LiveRun | None = None
    reducing: list[LiveRun] = field(default_factory=list)
    schedule: LiveSchedule | None = None

    @property
    def open_runs(self) -> dict[int, LiveRun]:
        """The runs that are not sealed yet, by id."""
        return {run.id: run for run in (*self.reducing, self.run) if run}

    @classmethod
    def from_json(cls, posted: dict[str, Any]) -> "LiveState":
        nested: dict[str, Any] = {
            "channels": {name: LiveChannel(**c) for name, c in posted["channels"].items()},
            "alarms": [Flag(**flag) for flag in posted["alarms"]],
            "warnings": [Flag(**flag) for flag in posted["warnings"]],
            "run": posted["run"] and LiveRun(**posted["run"]),
            "reducing": [LiveRun(**run) for run in posted["reducing"]],
            "schedule": posted["schedule"] and LiveSchedule(**posted["schedule"]),
        }
        return cls(**(posted | nested))
