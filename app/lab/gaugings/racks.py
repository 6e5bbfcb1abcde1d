"""A rack of current meters, read live. Each row is a run, so every pulse is kept as it comes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.acquisition.rig import Rig
from app.discharge.given import refuse_where
from app.errors import Refusal
from app.lab.campaigns import campaign_in, current_campaign
from app.lab.entries import SECONDS
from app.lab.recorder import client
from app.lab.runs import RunRecord, runs_by_id
from app.lab.store import Lab, checked_name, log, recall, remember, user_name
from app.physics.columns import Column, Readings
from app.physics.quantity import Flag
from app.physics.settings import Setting, key_of, read_settings, suggestion
from app.physics.units import UnitSystem
from app.readers.tables import read_table
from models import Note, Run

ROW_SETTINGS = (
    Setting("depth", "Depth", unit="m", minimum=0, help="Of the rack, below the surface or roof."),
    replace(SECONDS, default="120", help="A row that is taken again replaces the one before."),
    Setting("layout", "Layout", "file", optional=True,
            help="For a new rack, or after changing a meter: columns channel, meter, station."),
)  # fmt: skip


@dataclass(frozen=True)
class Mount:
    """A meter on the rack, and the counter to which it is wired."""

    channel: str
    meter: str
    station: float


@dataclass(frozen=True)
class Row:
    depth: float
    mounts: list[Mount]
    run: RunRecord
    state: str  # "used", or why not


@dataclass(frozen=True)
class Rack:
    name: str
    rows: list[Row]

    @property
    def used(self) -> list[Row]:
        return sorted((row for row in self.rows if row.state == "used"), key=lambda row: row.depth)

    @property
    def simulated(self) -> bool:
        return any(row.run.simulated for row in self.rows)

    @property
    def flags(self) -> list[Flag]:
        """Rows that are lacking, and trouble in the runs, but for their having no efficiency."""
        depths = {round(row.depth, 4) for row in self.used}
        flags = [
            Flag("row-left-out", f"The row at {row.depth:.4g} m, {row.run.name}, is {row.state}.")
            for row in self.rows
            if round(row.depth, 4) not in depths
        ]
        return flags + [
            Flag(flag.code, f"{row.run.name}: {flag.message}")
            for row in self.used
            for flag in row.run.flags
            if flag.code not in ("no-efficiency", "standstill")
        ]

    def table(self) -> Readings:
        """The counts, as `grid` takes them."""
        if not self.used:
            raise Refusal(f'Rack "{self.name}" has no finished row yet.')
        points = [(row, mount) for row in self.used for mount in row.mounts]
        counts, time = np.array([_counted(row.run, mount.channel) for row, mount in points]).T
        meters = [mount.meter for _, mount in points]
        columns = [
            Column("station", "m", np.array([mount.station for _, mount in points])),
            Column("depth", "m", np.array([row.depth for row, _ in points])),
            Column("meter", None, np.full(len(points), np.nan), meters),
            Column("counts", None, counts),
            Column("time", "s", time),
        ]
        return Readings(f'Rack "{self.name}"', columns)


def _counted(run: RunRecord, channel: str) -> tuple[float, float]:
    """The pulses, and the time for which the counter was really heard."""
    record = run.channels.get(channel)
    if record is None or record.reading is None:
        return np.nan, np.nan
    source = next(s for s in run.rig.sources if run.rig.channels[channel] in run.rig.channels_of(s))
    seconds = record.statistics.count / run.rig.sources[source].rate
    return record.reading * seconds, seconds


def _key(campaign_id: int) -> str:
    return f"racks/{campaign_id}"


def _stored(lab: Lab) -> dict[str, list[dict[str, Any]]]:
    return dict(lab.recall(_key(current_campaign(lab).id), {}))


def rack_names(lab: Lab) -> list[str]:
    return list(_stored(lab))


def find_rack(lab: Lab, name: str) -> Rack:
    racks = _stored(lab)
    if (name := name.strip()) not in racks:
        raise Refusal(f'This campaign has no rack "{name}". {suggestion(name, racks)}')
    runs = runs_by_id(lab, [row["run"] for row in racks[name]])
    rows: list[Row] = []
    for stored, run in reversed(list(zip(racks[name], runs, strict=True))):
        state = "used" if run.status == "complete" else run.status
        if state == "used" and any(
            abs(r.depth - stored["depth"]) < 1e-4 and r.state == state for r in rows
        ):
            state = "replaced"
        rows.insert(0, Row(stored["depth"], [Mount(**m) for m in stored["mounts"]], run, state))
    return Rack(name, rows)


def start_row(lab: Lab, name: str, typed: Mapping[str, str], system: UnitSystem) -> int:
    """Start counting a row, and give the id of its run. It is part of the rack from now on."""
    name, values = checked_name(name, "a rack"), read_settings(ROW_SETTINGS, typed, system)
    rig, before = current_campaign(lab).rig, _stored(lab).get(name)
    if values["layout"]:
        mounts = _read_layout(Path(values["layout"]).expanduser())
    elif before:
        mounts = [Mount(**mount) for mount in before[-1]["mounts"]]
    else:
        raise Refusal(
            f'Rack "{name}" is new, so it needs its layout. Give it as --set layout=FILE.'
        )
    _check_counters(mounts, rig)
    run_id = client.start_run(lab, None, {"seconds": f"{values['seconds']:.10g}"})
    with lab.writing() as session:
        key = _key(campaign_in(session, lab.campaign_name).id)
        racks = dict(recall(session, key, {}))
        row = {"depth": values["depth"], "run": run_id, "mounts": [asdict(m) for m in mounts]}
        remember(session, key, racks | {name: [*racks.get(name, ()), row]})
        wiring = "; ".join(f"{m.channel}: meter {m.meter} at {m.station:.6g} m" for m in mounts)
        text = f'Rack "{name}" at a depth of {values["depth"]:.6g} m ({wiring}).'
        session.add(Note(run_id=run_id, who=user_name(), text=text))
        log(session, "rack row started", session.get_one(Run, run_id).name, text, run_id=run_id)
    return run_id


def _read_layout(path: Path) -> list[Mount]:
    table = read_table(path)
    channels, stations = (
        [key_of(text) for text in table.texts("channel")],
        table.numbers("station", "m"),
    )
    meters = table.texts("meter") if "meter" in table else channels
    for name, values in (("channel", channels), ("meter", meters), ("station", stations.tolist())):
        twice = [value in values[:row] for row, value in enumerate(values)]
        refuse_where(table, twice, name, "it is given twice.")
    return [Mount(*each) for each in zip(channels, meters, stations.tolist(), strict=True)]


def _check_counters(mounts: list[Mount], rig: Rig) -> None:
    counters = [name for name, channel in rig.channels.items() if channel.signal == "counts"]
    for mount in mounts:
        if mount.channel not in counters:
            hint = suggestion(mount.channel, counters)
            raise Refusal(f'Rig "{rig.name}" has no counter channel "{mount.channel}". {hint}')
