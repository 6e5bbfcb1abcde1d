"""Putting together what the recorder tells the consoles."""

import os
import time

from app.acquisition.scaling import feeds_a_result
from app.lab import disk
from app.lab.recorder.stand import Stand
from app.lab.recorder.state import LiveRun, LiveSchedule, LiveState
from app.physics.quantity import Flag

LOW_ROOM_SECONDS = 600.0
_ONLY_SEEN_LIVE = ("stale", "alarm")  # reduction finds the other troubles in the samples


def state_of(stand: Stand, schedule: LiveSchedule | None, now: float) -> LiveState:
    """The state now. Alarms that the samples would not show are also flagged on the run."""
    bench, watch, taking = stand.bench, stand.bench.watch, stand.taking
    channels = watch.channels(now, bench.scaling)
    alarms = watch.alarms(channels, now)
    if taking:
        for alarm in alarms:
            if alarm.code in _ONLY_SEEN_LIVE:
                taking.flag(alarm)
    outside = [
        Flag("out-of-range", f"{channel.title} is outside its calibrated range.")
        for name, channel in bench.rig.channels.items()
        if not channels[name].calibrated and feeds_a_result(channel, bench.rig.channels.values())
    ]
    disk_alarms, disk_warnings = _disk_flags(stand)
    ended = [s.record for s in stand.scribes if not taking or s is not taking.scribe]
    return LiveState(
        pid=os.getpid(),
        time=time.time(),
        campaign=bench.campaign.name,
        rig_file_id=bench.campaign.rig_file_id,
        simulated=bench.rig.simulated,
        ready=watch.ready,
        steady=watch.steady(channels),
        channels=channels,
        results=watch.results(channels, bench.entries),
        alarms=[*disk_alarms, *alarms],
        warnings=[*disk_warnings, *bench.certificate_flags, *outside],
        entries=bench.entries,
        controls=bench.simulated.targets if bench.simulated else {},
        run=taking.progress(now) if taking else None,
        reducing=[
            LiveRun(run.id, run.name, run.operator, *[run.planned_seconds or 0.0] * 2)
            for run in ended
        ],
        schedule=schedule,
    )


def _disk_flags(stand: Stand) -> tuple[list[Flag], list[Flag]]:
    """Alarms, and warnings."""
    if alarms := [alarm for scribe in stand.scribes if (alarm := scribe.alarm)]:
        return alarms, []
    free = stand.free_bytes()
    if free < disk.RESERVE:
        return [Flag("disk-full", "The disk is full. Make room on it.")], []
    if free < disk.RESERVE + stand.bench.bytes_for(LOW_ROOM_SECONDS):
        return [], [Flag("disk-low", f"The disk has only {disk.size_text(free)} free.")]
    return [], []
