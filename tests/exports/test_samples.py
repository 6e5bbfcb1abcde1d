from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from nptdms import TdmsFile

from exports.document import ExportError
from exports.samples import SampleChannel, SampleRun, SampleStream, write_samples

START = datetime(2026, 3, 1, 12, 0, 0, 250_000, tzinfo=UTC)


def stream(name, rate, *times, start=START):
    """One channel, whose value is ten times the time."""
    pieces = ((np.array(t), 10 * np.array([t])) for t in times)
    return SampleStream(
        name, [SampleChannel(f"{name} head", "m", {"serial": "Å7"})], rate, start, pieces
    )


def tdms(tmp_path, *runs):
    return TdmsFile.read(write_samples(runs, tmp_path / "a.tdms", banner="SIMULATED")[0])


def test_even_streams_are_waveforms_each_at_its_own_rate(tmp_path):
    streams = [stream("fast", 4, [1, 1.25], [], [1.5]), stream("slow", 1, [0, 1])]
    file = tdms(tmp_path, SampleRun("R1", streams, {"opening": 9.5, "note": None, "at": START}))
    fast, slow = file["R1"].channels()
    assert file.properties == {"banner": "SIMULATED"} and file["R1"].properties["opening"] == 9.5
    assert fast[:].tolist() == [10, 12.5, 15] and fast.time_track().tolist() == [1, 1.25, 1.5]
    assert slow.properties["wf_increment"] == 1
    assert (fast.properties["unit_string"], fast.properties["serial"]) == ("m", "Å7")
    assert fast.properties["wf_start_time"] == np.datetime64("2026-03-01T12:00:00.25")


@pytest.mark.parametrize("rate", [2, None])
def test_a_gap_survives_in_a_time_channel(tmp_path, rate):
    group = tdms(tmp_path, SampleRun("R1", [stream("daq", rate, [0, 0.5], [1, 7], [7.5])]))["R1"]
    head = group["daq head"]
    assert "wf_increment" not in head.properties
    assert group[head.properties["time_channel"]][:].tolist() == [0, 0.5, 1, 7, 7.5]
    assert head[:].tolist() == [0, 5, 10, 70, 75]


def test_runs_of_one_name_and_runs_without_samples_stay_apart(tmp_path):
    file = tdms(
        tmp_path, SampleRun("it's/R", [stream("a", 1, [1])]), SampleRun("it's/R", [stream("a", 1)])
    )
    assert [(g.name, len(g["a head"])) for g in file.groups()] == [("it's/R", 1), ("it's/R (2)", 0)]


def test_csv_puts_streams_on_one_clock_and_fills_nothing_in(tmp_path):
    late = stream("b", None, [0.25], start=START + timedelta(seconds=2))
    gappy = SampleStream("a", [SampleChannel("=x", "V")], 2, START, [([0, 0.5], [[-1.5, np.nan]])])
    (path,) = write_samples(
        [SampleRun("R1.a;", [gappy, late])],
        tmp_path / "a.csv",
        format="csv-comma",
        banner="SIMULATED",
    )
    assert path.read_text("utf-8-sig").splitlines() == [
        "run;stream;time [s];'=x [V];b head [m];Banner",
        '"R1.a;";a;0,0;-1,5;;SIMULATED',
        '"R1.a;";a;0,5;;;SIMULATED',
        '"R1.a;";b;2,25;;2,5;SIMULATED',
    ]


@pytest.mark.parametrize(
    ("name", "cause"), [("a.csv", "shape"), ("a.tdms", "shape"), ("a.pdf", "tdms")]
)
def test_a_refusal_leaves_no_file(tmp_path, name, cause):
    turned = SampleStream("a", [SampleChannel("x")], 1, START, [(np.arange(3), np.ones((3, 1)))])
    with pytest.raises(ExportError, match=cause):
        write_samples([SampleRun("R1", [turned])], tmp_path / name)
    assert not list(tmp_path.iterdir())
