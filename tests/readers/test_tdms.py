import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter

from app.errors import Refusal
from app.readers import limits
from app.readers.tables import ReadOptions, inspect_file, list_parts, open_series, read_table
from exports.samples import SampleChannel, SampleRun, SampleStream, write_samples

WAVE = {"unit_string": "kPa", "wf_increment": 0.0002}
WAVE["wf_start_time"] = np.datetime64("2017-05-04T10:00:00")


@pytest.fixture
def logged(tmp_path):
    """Two runs as a logger writes them: a segment a loop, and a counter with its own count."""
    path = tmp_path / "log.tdms"
    with TdmsWriter(str(path), index_file=True) as writer:
        for group in ("a 10", "a 12"):
            for loop in range(5):
                pressure = np.arange(100.0) + 100 * loop
                writer.write_segment(
                    [
                        GroupObject(group, {"operator": "Ann"}),
                        ChannelObject(group, "n [rpm]", np.full(3, 600.0 + loop)),
                        ChannelObject(group, "p", pressure, WAVE),
                    ]
                )
    return path


def test_groups_come_in_bounded_pieces_and_short_channels_end_in_nan(logged, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_CELLS", 140)
    with open_series(logged, ReadOptions(matches=("speed=n",))) as parts:
        part = parts[1]
        pieces = list(part.pieces())
    assert (part.name, part.rows, part.step, part.truncated) == ("a 12", 500, 0.0002, False)
    assert part.start == datetime(2017, 5, 4, 10, tzinfo=UTC)
    assert part.properties["operator"] == "Ann"
    assert [(c.name, c.unit, c.count) for c in part.channels] == [
        ("speed", "rpm", 15),
        ("p", "kPa", 500),
    ]
    assert [len(piece) for piece in pieces] == [70] * 7 + [10]
    assert np.concatenate([piece.numbers("p") for piece in pieces]).tolist() == list(range(500))
    speed = np.concatenate([piece.column("speed").values for piece in pieces])
    assert speed[:15].mean() == 602
    assert np.isnan(speed[15:]).all()
    assert "differ in length" in part.warnings[0]


def test_channels_keep_their_places_in_a_segment_of_many_chunks(tmp_path, monkeypatch):
    path = tmp_path / "stream.tdms"
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("g", n, np.zeros(4)) for n in "ab"])
    raw = bytearray(path.read_bytes())
    more = np.repeat([1.0, -1.0, 2.0, -2.0], 4).tobytes()
    struct.pack_into("<Q", raw, 12, len(raw) - 28 + len(more))
    path.write_bytes(raw + more)
    monkeypatch.setattr(limits, "PIECE_CELLS", 6)
    table = read_table(path)
    assert table.numbers("a").tolist() == [0] * 4 + [1] * 4 + [2] * 4
    assert table.numbers("b").tolist() == [0] * 4 + [-1] * 4 + [-2] * 4


def test_one_table_needs_one_group(logged):
    assert list_parts(logged) == ["a 10", "a 12"]
    with pytest.raises(Refusal, match="--set group"):
        read_table(logged)
    assert read_table(logged, ReadOptions(group="2")).numbers("time", "s")[5] == 0.001


def test_inspection_covers_every_group(logged):
    seen = [(c.part, c.count, c.mean) for c in inspect_file(logged).columns]
    assert seen == [(g, *sums) for g in ("a 10", "a 12") for sums in [(15, 602), (500, 249.5)]]


@pytest.mark.parametrize(
    ("kept", "tail", "count"),
    [(-80, b"", 490), (10, b"", 400), (40, b"", 400), (0, bytes(30), 400)],
)
def test_a_cut_anywhere_is_reported_and_keeps_what_came_before(logged, capfd, kept, tail, count):
    raw = logged.read_bytes()
    logged.write_bytes(raw[: kept if kept < 0 else raw.rindex(b"TDSm") + kept] + tail)
    with open_series(logged) as parts:
        assert [part.truncated for part in parts] == [False, True]
        assert next(parts[1].pieces()).numbers("p").tolist() == list(range(count))
    assert capfd.readouterr().err == ""


def test_damage_gives_samples_or_a_refusal(logged):
    raw = logged.read_bytes()
    refused = 0
    for at in range(4, 330, 3):
        logged.write_bytes(raw[:at] + b"\xf7" + raw[at + 1 :])
        try:
            assert inspect_file(logged).rows > 0
        except Refusal:
            refused += 1
    assert refused


def test_an_index_file_points_to_its_samples(logged):
    with pytest.raises(Refusal, match="only an index"):
        read_table(logged.with_suffix(".tdms_index"))


def test_a_group_divides_into_streams_whose_rows_are_instants(logged):
    with open_series(logged) as parts:
        counter, analog = parts[0].streams
        assert (counter.rows, counter.step, analog.rows, analog.step) == (15, None, 500, 0.0002)
        assert next(counter.pieces()).numbers("n").mean() == 602


def test_our_own_export_keeps_its_gaps_and_its_rates(tmp_path):
    start = datetime(2024, 3, 4, tzinfo=UTC)
    streams = [
        SampleStream("daq", [SampleChannel("p", "Pa")], 10, start, [([0.5, 0.6], [[1, 2]])]),
        SampleStream("meter", [SampleChannel("Q", "L/s")], 1, start, [([0, 7], [[3, 4]])]),
    ]
    write_samples([SampleRun("R1", streams)], tmp_path / "a.tdms", banner="SIMULATED")
    with open_series(tmp_path / "a.tdms") as (part,):
        daq, meter = part.streams
        assert (part.properties["banner"], part.step) == ("SIMULATED", None)
        assert (daq.name, daq.step, (daq.start - start).total_seconds()) == ("daq", 0.1, 0.5)
        assert next(meter.pieces()).numbers("time", "s").tolist() == [0, 7]
