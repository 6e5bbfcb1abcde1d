"""A run as a file describes it, before it is reduced and kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from app.lab.sample_record import SampleRecord
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity


@dataclass(frozen=True)
class StreamDraft:
    """As `models.Stream`. `blocks` gives the start and the rows of each block."""

    source: str
    channels: list[dict[str, Any]]
    rate: float
    timed: bool
    length: int
    blocks: Callable[[], Iterator[tuple[float, Array]]]


@dataclass
class Draft:
    """`place` says where in the file it stands. `record` is what our own export adds to a run."""

    place: str
    name: str = ""
    started: datetime | None = None
    operator: str = ""
    note: str = ""
    status: str = "complete"
    discard_reason: str | None = None
    simulated: bool = False
    entries: dict[str, float | str] = field(default_factory=dict)
    means: dict[str, Quantity] = field(default_factory=dict)
    stated: dict[str, tuple[float, float]] = field(default_factory=dict)  # as in lab.stated
    flags: list[Flag] = field(default_factory=list)
    streams: list[StreamDraft] = field(default_factory=list)
    gaps: list[tuple[str, float, float, str]] = field(default_factory=list)
    record: SampleRecord | None = None


@dataclass
class Findings:
    """What is to be said of a file afterwards. Each is an ordered set."""

    used: dict[str, str] = field(default_factory=dict)  # a column's name, and what it gave
    unused: dict[str, None] = field(default_factory=dict)
    computed: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, *warnings: str) -> None:
        self.warnings |= dict.fromkeys(warnings)
