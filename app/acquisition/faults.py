"""The faults that the simulator produces on request, for training and for tests."""

import time
from collections.abc import Callable

from app.acquisition import signals
from app.acquisition.rig import Channel, Rig
from app.acquisition.source import SourceFault
from app.errors import Refusal
from app.physics.settings import Setting, key_of, suggestion

CLEAR = "clear"
FAULTS = {
    "overrun": "Samples come faster than they are read, once",
    "timeout": "A source stops answering",
    "unplugged": "A source's cable is pulled",
    "in-use": "Another program takes a source",
    "broken-loop": "A 4-20 mA loop is open",
    "clipped": "A channel is at the end of its range",
    "stale": "A channel gets no fresh reading",
    "disk-full": "The disk has no room",
    "counting": "Each channel counts up instead of measuring",
    CLEAR: "End all of these",
}
LASTING = Setting("seconds", "Lasts", unit="s", default="10", positive=True)

_BREAKS = {
    "overrun": 'Samples of "{}" came faster than they were read (simulated).',
    "timeout": '"{}" gave no samples in time (simulated).',
    "unplugged": '"{}" is unplugged (simulated).',
    "in-use": '"{}" is in use by another program (simulated).',
}
_CHANNEL_FAULTS: dict[str, Callable[[Channel], bool]] = {
    "broken-loop": lambda channel: channel.signal == "amperes",
    "clipped": lambda channel: signals.raw_limits(channel) is not None,
    "stale": lambda channel: True,
}


def targets_of(rig: Rig, fault: str) -> list[str] | None:
    """The sources or channels that can have a fault; None if it is one of the whole rig."""
    sources = [n for n, s in rig.sources.items() if s.kind == "simulator" and rig.channels_of(n)]
    if fault in _CHANNEL_FAULTS:
        channels = (channel for source in sources for channel in rig.channels_of(source))
        return [channel.name for channel in channels if _CHANNEL_FAULTS[fault](channel)]
    return sources if fault in _BREAKS else None


def check_fault(rig: Rig, fault: str, on: str | None) -> str | None:
    """The source or channel that a fault would strike: `on`, or else the first that it can."""
    if fault not in FAULTS:
        raise Refusal(f'There is no fault "{fault}". {suggestion(fault, FAULTS)}')
    if not rig.simulated:
        raise Refusal(f'Rig "{rig.name}" is real. Only the simulator produces faults on request.')
    able = targets_of(rig, fault)
    if able is None:
        if on:
            raise Refusal(f'"{fault}" is not of one source or channel. Name none.')
        return None
    if not able:
        raise Refusal(f'No simulated channel of rig "{rig.name}" can have the fault "{fault}".')
    for name in able:
        if not on or key_of(on) == key_of(name):
            return name
    raise Refusal(f'"{on}" cannot have the fault "{fault}". These can: {", ".join(able)}.')


class Faults:
    """Those in force. One thread causes them, and others look."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._until: dict[tuple[str, str | None], float] = {}

    def cause(self, fault: str, on: str | None, seconds: float) -> str | None:
        target = check_fault(self._rig, fault, on)
        if fault == CLEAR:
            self.clear()
        else:
            self._until[fault, target] = time.monotonic() + seconds
        return target

    def clear(self) -> None:
        self._until = {}

    def active(self, fault: str, target: str | None = None) -> bool:
        return time.monotonic() < self._until.get((fault, target), 0.0)

    def break_stream(self, source: str) -> None:
        """Raise the fault, if any, that keeps a source from giving samples."""
        overrun = self._until.pop(("overrun", source), None) is not None
        for fault, message in _BREAKS.items():
            if overrun or self.active(fault, source):
                raise SourceFault(fault, message.format(source))
