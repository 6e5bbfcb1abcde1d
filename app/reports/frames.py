"""Runs and samples as pandas DataFrames, in SI."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from app.errors import Refusal
from app.lab.blocks import read_blocks
from app.lab.runs import RunRecord
from app.lab.sample_export import raw_heading
from app.lab.samples import StreamSamples, find_channel, streams_of
from app.lab.store import Lab
from app.physics.performance import RESULTS
from app.reports.run_table import input_keys, notes_text

_FACTS = ("campaign", "status", "origin", "simulated", "operator", "revision", "checksum")


def runs_frame(runs: Sequence[RunRecord]) -> pd.DataFrame:
    columns: dict[str, Any] = {key: [getattr(run, key) for run in runs] for key in _FACTS}
    columns["started"] = pd.to_datetime([run.started for run in runs], utc=True)
    columns["seconds"] = _floats([run.seconds for run in runs])
    columns["flags"] = [" ".join(dict.fromkeys(flag.code for flag in run.flags)) for run in runs]
    columns["notes"] = [notes_text(run) for run in runs]
    units = {"seconds": "s"}
    for key in dict.fromkeys([*RESULTS, *input_keys(runs)]):
        name = f"entry_{key}" if key in columns else key
        quantities = [run.quantity(key) for run in runs]
        held = {q.unit for q in quantities if q} or {RESULTS.get(key, "")}
        if len(held) > 1:
            raise Refusal(
                f"These runs have their {key} in {' and '.join(sorted(held))}. Choose fewer."
            )
        if held == {""}:
            columns[name] = [run.entries.get(key) for run in runs]
            continue
        columns[name] = _floats([q and q.value for q in quantities])
        columns[f"{name}_u95"] = _floats([q and q.u95 for q in quantities])
        units[name] = units[f"{name}_u95"] = held.pop()
    frame = pd.DataFrame(columns, index=pd.Index([run.name for run in runs], name="run"))
    frame.attrs["units"] = units
    return frame


def _floats(values: Sequence[Any]) -> Any:
    return np.array(values, dtype=float)


def samples_frame(lab: Lab, run: RunRecord, channels: Sequence[str], raw: bool) -> pd.DataFrame:
    streams = streams_of(lab, run)
    wanted = [find_channel(lab, run, name)[0].name for name in channels]
    units: dict[str, str] = {}
    frames = [_stream_frame(stream, run, wanted, raw, units) for stream in streams if stream.length]
    frames = [frame for frame in frames if len(frame.columns)]
    if lacking := [name for name in wanted if name not in units] or ["any channel"] * (not frames):
        raise Refusal(f"{run.name} has no {'raw ' * raw}samples of {lacking[0]}.")
    frame = frames[0] if len(frames) == 1 else _merged(frames)
    frame = frame[wanted] if wanted else frame
    flags = [flag.to_json() for flag in run.flags]
    frame.attrs = {
        "units": units,
        "simulated": run.simulated,
        "flags": flags,
        "started": run.started,
    }
    return frame


def _merged(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Streams share a row where they share an instant. Nothing is interpolated."""
    joined = pd.concat(frames)
    if all(frame.index.is_unique for frame in frames):
        return joined.groupby(level="time").first()
    return joined.sort_index(kind="stable")


def _stream_frame(
    stream: StreamSamples, run: RunRecord, wanted: Sequence[str], raw: bool, units: dict[str, str]
) -> pd.DataFrame:
    stored = stream.stream.channels
    if raw:
        own = {each["name"]: raw_heading(each, run)[1] for each in stored}
        blocks = read_blocks(stream.lab, stream.stream)
        pieces: Any = ((b.times, dict(zip(own, b.samples, strict=True))) for b in blocks)
    else:
        own = {channel.name: channel.si for channel in stream.channels}
        pieces = (
            (t, {name: s.values for name, s in scaled.items()}) for t, scaled in stream.pieces()
        )
    names = [name for name in own if name in wanted or not wanted]
    if not names:
        return pd.DataFrame()
    units |= {name: own[name] for name in names}
    times, rows, done = np.empty(stream.length), np.empty((len(names), stream.length)), 0
    for moments, values in pieces:
        if done == stream.length:
            break  # the run is still being recorded, and has grown since it was measured
        place = slice(done, done := done + len(moments))
        times[place], rows[:, place] = moments, [values[name] for name in names]
    return pd.DataFrame(rows.T, pd.Index(times.round(9), name="time"), names, copy=False)
