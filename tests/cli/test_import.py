import csv
import hashlib
import math
from datetime import UTC, datetime

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from sqlmodel import select

import configs
from app import progress
from app.errors import Cancelled, Refusal
from app.lab.campaigns import campaign_in
from app.lab.certificates import CertificateDraft, issue_certificate
from app.lab.importing import import_file, import_files, stage
from app.lab.recording import begin_run
from app.lab.runs import find_run, find_runs
from app.lab.samples import streams_of
from app.physics.curves import Curve
from app.readers.options import ReadOptions
from models import Gap, ImportedFile

RUNS = configs.EXAMPLES / "ittf-runs" / "runs.csv"
ROWS = list(csv.reader(RUNS.read_text().splitlines()))
HEAD = "run,speed [rpm],discharge [m3/s],net head [m],torque [N m],water density [kg/m3]"
POINT = "600,0.2,20,500,1000"


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="in.csv", encoding="utf-8", end="\n"):
        (tmp_path / name).write_bytes((end.join(lines) + end).encode(encoding))
        return tmp_path / name

    return write


def write_tdms(path, groups, **timing):
    with TdmsWriter(path) as writer:
        for group, channels in groups.items():
            for name, (unit, values, *own) in channels.items():
                properties = {"unit_string": unit, **timing, **(own[0] if own else {})}
                writer.write_segment(
                    [ChannelObject(group, name, np.array(values, float), properties)]
                )
    return path


def test_the_ittf_runs_give_the_same_results_however_they_are_saved(cli, ittf, write, tmp_path):
    names, units = zip(*(cell.rstrip("]").partition(" [")[::2] for cell in ROWS[0]), strict=True)
    commas = [";".join(row).replace(".", ",") for row in ROWS]
    plain = [",".join(row) for row in ROWS]
    with xlsxwriter.Workbook(tmp_path / "runs.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number + 2, 1, [row[0], *map(float if number else str, row[1:])])
    files = [
        write(*plain, name="bom.csv", encoding="utf-8-sig", end="\r\n"),
        write(*("\t".join(row) for row in ROWS), name="utf16.txt", encoding="utf-16"),
        write("Prüfstand 3", "", *commas, "", name="german.csv", encoding="cp1252", end="\r"),
        write(",".join(names).upper(), ",".join(units), *plain[1:], name="units.csv"),
        write("  ".join(ROWS[0]), *("  ".join(row) for row in ROWS[1:]), name="spaces.dat"),
        tmp_path / "runs.xlsx",
    ]
    cli("import", RUNS)
    clean = [run.results for run in find_runs(ittf)]
    assert clean[0]["efficiency"].value == pytest.approx(0.7497, abs=5e-5)  # Fig. A17, R12
    for number, file in enumerate(files):
        cli("import", file, "--set", f"name=V{number}-1")
        assert [run.results for run in find_runs(ittf)[-14:]] == clean, file.name


def test_columns_are_matched_by_channel_entry_and_word_and_the_rest_are_named(cli, ittf, write):
    path = write(
        "Name;Date;Time;Operator;Note;N;Load cell [ft-lb];Wicket gate [%];Turbine model;Weather",
        "A;26/08/2021;09:30;Kim;leak;1000;111;80;F-46;rain",
    )
    summary = cli("import", path, "--map", "speed=N[rpm]")
    assert "not used: Weather" in summary
    run = find_run(ittf, "A")
    assert run.entries == {"opening": 0.8, "model": "F-46"}  # and none of the form's defaults
    assert (run.operator, run.notes[0].text) == ("Kim", "leak")
    assert run.started == datetime(2021, 8, 26, 9, 30).astimezone()
    assert run.results["torque"].value == pytest.approx((111 - 11.0) * 1.3558179483)


def test_stated_uncertainties_reach_the_results(cli, francis, write):
    cli(
        "import",
        write("speed [rpm],speed u95 [%],torque [N m],torque u95 [kN m]", "600,0.3,500,0.002"),
    )
    power = cli.json("show", "R1")["results"]["power_out"]
    assert power["u95"] / power["value"] == pytest.approx(0.005, rel=1e-5)  # parts keep 6 digits


def test_set_gives_what_the_file_lacks_and_overrules_nothing(cli, francis, write):
    path = write("run,speed [rpm],net head [m],diameter [m]", "A,600,25,", "B,600,25,1")
    assert "has its own diameter" in cli("import", path, "--set", "diameter=50 cm")
    assert [run["results"]["n11"]["value"] for run in cli.json("runs")] == [60, 120]
    assert 'no setting "diametre"' in cli.refusal("import", path, "--set", "diametre=1")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEAD, f"A,{POINT}", "B,600,0.2,20,500,0"], 'line 3, column "water density"'),
        ([f"{HEAD},diameter [m]", f"A,{POINT},-1"], "a diameter of -1 cannot be"),
        ([HEAD, f"A,{POINT}", f"a,{POINT}"], "line 3: a is also the name at in.csv, line 2"),
        ([HEAD, f"A,{POINT}", f"R12,{POINT}"], 'line 3: R12 is in campaign "main" already'),
        ([HEAD, f"A,{POINT}", "B,600,x,20,500,1000"], '"x" is not a number'),
        ([HEAD, "A,600,9.9e37,20,500,1000"], "9.9e+37 is too large to be a reading"),
        ([f"{HEAD},diameter [m]", f"A,{POINT},1e-300"], "line 2: its values are too large"),
        (["speed,torque [N m]", "1,2"], 'column "speed" has no unit'),
        (["speed [rpm],opening", "1,80"], 'column "opening" has no unit'),
        (["speed [rpm],speed u95 [rpm]", "1,-2"], "cannot be negative"),
        (["load cell [N m],shaft torque [N m]", "1,2"], "both give shaft torque"),
        (["time [s],speed [kg]", "0,1", "1,1"], "not a unit of rotational speed"),
        (["time [s],speed [rpm]", "0,off", "1,off"], '"off" is not a number'),
        (["speed [rpm],opening [%],opening u95", "1,80,0.5"], '"opening u95" has no unit'),
        (["x,y", "1,2"], "no column such as speed"),
        (
            ["time [s],speed [rpm]", "0,1", "1,1", "0,1"],
            'line 4, column "time": the time runs back',
        ),
        (["time,speed [rpm]", "09:00,1", "09:10,1"], "--as means or --as series"),
    ],
)
def test_a_bad_file_is_refused_by_its_line_and_nothing_is_kept(cli, ittf, write, lines, message):
    good = write(HEAD, f"G,{POINT}", name="good.csv")
    import_file(ittf, RUNS)
    refusal = cli.refusal("import", good, write(*lines))
    assert message in refusal
    assert "Nothing was imported" in refusal
    assert len(find_runs(ittf)) == 14
    assert not list(ittf.folder.glob(".import*"))


def test_the_same_file_is_noticed_under_another_name(cli, ittf, write):
    lines = ("speed [rpm]", "600", "700")
    cli("import", write(*lines), "--dry-run")
    assert cli.json("import", write(*lines))["runs"] == ["R1", "R2"]
    copy = write(*lines, name="copy.csv")
    assert "imported already" in cli.refusal("import", copy)
    assert cli.json("import", copy, "--again")["runs"] == ["R3", "R4"]
    with ittf.reading() as session:
        kept = session.exec(select(ImportedFile.sha256)).all()
    assert kept == [hashlib.sha256(copy.read_bytes()).hexdigest()] * 2


def test_a_cancelled_import_keeps_nothing(ittf):
    def cancel_when_copying(fraction):
        if fraction == 2 / 3:  # run, revision and then headline
            raise Cancelled

    with progress.watched(cancel_when_copying), pytest.raises(Cancelled):
        import_file(ittf, RUNS)
    assert not find_runs(ittf)


def test_a_large_import_gives_way_to_a_recording(ittf, write, monkeypatch):
    with ittf.writing() as session:
        begin_run(session, campaign_in(session, None), "live", 30, "Kim", {})
    import_file(ittf, write(HEAD, f"A,{POINT}"))
    monkeypatch.setattr(stage, "QUICK_ROWS", 100)
    with pytest.raises(Refusal, match="live is being recorded"):
        import_file(ittf, RUNS)


def test_a_series_is_one_run_with_its_gap_and_its_extra_channel(cli, ittf, write):
    times = [*range(100, 150), *range(200, 250)]
    rows = [f"{t / 10},{600 + t % 2},{t}" for t in times]
    cli("import", write("time [s],speed [rpm],Höhe [NTU]", *rows, name="day 1.csv"))
    run = cli.json("show", "day 1")
    assert (run["origin"], run["seconds"]) == ("series", pytest.approx(15))
    assert (run["channels"]["speed"]["mean"], run["channels"]["speed"]["count"]) == (600.5, 100)
    assert (run["channels"]["hohe"]["max"], run["channels"]["hohe"]["unit"]) == (249, "NTU")
    assert "gap" in [flag["code"] for flag in run["flags"]]
    with ittf.reading() as session:
        gap = session.exec(select(Gap)).one()
    assert (gap.start, gap.end) == pytest.approx((5, 10))
    cli("verify")


def test_a_preload_in_pounds_is_a_force(ittf, write):
    import_file(ittf, write("time [s],preload [lb]", "0,99", "1,101"))
    assert find_run(ittf, "in").quantity("preload").value == pytest.approx(444.82216)


def test_any_table_is_imported_or_refused(ittf, write):
    headings = ["run", "time [s]", "date", "speed [rpm]", "speed [V]", "speed u95 [%]", "note", "Å"]
    headings += ["net head [m]", "discharge [cfs]", "opening [%]", "diameter [m]", "efficiency"]
    headings += ["water temperature [K]", "stream", "status", "flags", "tailrace record", "mode"]
    cells = ["", "0", "1", "2", "3", "-1", "1e308", "1e-320", "x", "2024-03-01 09:00", "{}"]

    @given(st.lists(st.sampled_from(headings), min_size=1, max_size=5), st.data())
    def check(header, data):
        row = st.lists(st.sampled_from(cells), min_size=len(header), max_size=len(header))
        path = write(*map(";".join, [header, *data.draw(st.lists(row, max_size=4))]))
        kind = data.draw(st.sampled_from([None, "means", "series"]))
        try:
            assert import_files(ittf, [(path, ReadOptions())], kind=kind, dry_run=True).names
        except Refusal as refusal:
            assert "Nothing was imported" in str(refusal)

    check()


def test_uneven_times_are_kept_as_they_came(cli, ittf, write):
    times = [0, 0.3, 1.1, 1.2, 2.9, 3.0, 3.7]
    cli("import", write("t [s],speed [rpm]", *(f"{t},600" for t in times)), "--set", "name=U")
    (stream,) = streams_of(ittf, find_run(ittf, "U"))
    assert next(stream.pieces())[0].tolist() == times


def test_rows_minutes_apart_are_whichever_the_user_says(cli, ittf, write):
    path = write("time,speed [rpm]", "2024-03-01 09:00Z,600", "2024-03-01 09:10Z,700")
    assert cli.json("import", path, "--as", "means")["runs"] == ["R1", "R2"]
    cli("import", path, "--as", "series", "--again")
    run = find_run(ittf, "in")
    assert (run.results["speed"].value, run.started) == (650, datetime(2024, 3, 1, 9, tzinfo=UTC))


@pytest.mark.parametrize(("unit", "reading"), [("code", 1024), ("V", 5), ("mV", 5000)])
def test_raw_signals_go_through_the_certificate_and_values_do_not(cli, ittf, write, unit, reading):
    rows = [f"{t},{reading},13" for t in range(4)]
    cli("import", write(f"time [s],speed [{unit}],discharge [cfs]", *rows))
    run = cli.json("show", "in")
    assert run["results"]["speed"]["value"] == pytest.approx(
        0.471 + 0.9896 * 1024 + 7.995e-6 * 1024**2
    )
    assert run["results"]["discharge"]["value"] == pytest.approx(13 * 0.3048**3)
    assert run["certificates"] == {"speed": ["ITTF-SPEED"]}
    assert run["results"]["speed"]["u95"] > 0
    assert run["results"]["discharge"]["u95"] is None


def test_each_tdms_group_is_a_run_whose_channels_keep_their_rates(cli, francis, tmp_path):
    slow = {"wf_increment": 1.0}
    groups = {
        name: {"Speed": ("rpm", [speed] * 200), "T": ("N m", [400, 600], slow)}
        for name, speed in (("A", 300), ("B", 600))
    }
    path = write_tdms(tmp_path / "log.tdms", groups, wf_increment=0.01)
    assert cli.json("import", path, "--map", "torque=T")["runs"] == ["A", "B"]
    run = find_run(francis, "B")
    assert run.results["power_out"].value == pytest.approx(500 * 20 * math.pi)
    assert [(s.rate, s.length) for s in streams_of(francis, run)] == [(100, 200), (1, 2)]


def test_a_truncated_tdms_is_reported_and_its_run_flagged(cli, francis, tmp_path):
    groups = {name: {"speed": ("rpm", [600] * 100)} for name in "AB"}
    path = write_tdms(tmp_path / "log.tdms", groups, wf_increment=0.01)
    path.write_bytes(path.read_bytes()[:-240])
    assert "truncated" in cli("import", path)
    whole, cut = find_runs(francis)
    assert "truncated" not in [flag.code for flag in whole.flags]
    assert "truncated" in [flag.code for flag in cut.flags]
    assert cut.channels["speed"].statistics.count == 70


def test_a_saved_matching_reads_the_next_file(cli, ittf, write):
    cli("matching", "save", "logger", "--map", "speed=n[rps]", "--set", "decimal=comma")
    path = write("n;x", "1,234;5")
    assert cli.json("inspect", path, "--matching", "Logger")["columns"][0]["name"] == "speed"
    cli("import", path, "--matching", "logger")
    cli("import", path, "--matching", "logger", "--map", "speed=x[rpm]", "--again")
    assert [run.results["speed"].value for run in find_runs(ittf)] == pytest.approx([74.04, 5])
    cli("matching", "forget", "logger")
    assert cli.json("matching", "list") == []


def test_inspect_needs_no_lab_and_answers_in_the_files_units(cli, write):
    path = write("Q [L/s],who", "1,a", "4,b")
    column = cli.json("inspect", path)["columns"][0]
    assert [column[key] for key in ("name", "unit", "count", "first", "mean")] == [
        "Q",
        "L/s",
        2,
        1,
        2.5,
    ]
    assert "L/s" in cli("inspect", path)


@pytest.mark.public
def test_real_recordings_import_with_all_their_samples(cli, ittf, public):
    files = ("tdms/raw1.tdms", "lvm/long_single_header_multi_ch.lvm", "lvm/multi_time_column.lvm")
    cli("import", *(public / name for name in files))
    counts = [[c.statistics.count for c in run.channels.values()] for run in find_runs(ittf)]
    assert counts == [[2000] * 7, [16384] * 3, [3, 3]]
    assert cli.json("inspect", public / "pd0/JRICHM2210-39.000")["ensembles"] == 54


def test_the_summary_says_why_there_is_no_efficiency_and_what_to_give(cli, ittf, write):
    head = "speed [rpm],discharge [m3/s],inlet pressure [kPa],outlet pressure [kPa]"
    path = write(f"{head},shaft torque [N m],water density [kg/m3]", "600,0.2,300,100,50,1000")
    said = cli.json("import", path, "--dry-run")
    assert [(flag["code"], flag["runs"]) for flag in said["flags"]] == [("no-efficiency", 1)]
    text = " ".join(cli("import", path, "--dry-run").split())
    for words in ("there is no net head", "--set gauge_height", "--set preload"):
        assert words in text
    said = cli.json("import", path, "--set", "gauge_height=0.5 m", "--set", "preload=200 lbf")
    assert (said["flags"], said["files"][0]["warnings"]) == ([], [])


def test_an_imported_raw_series_is_reduced_again_with_another_certificate(cli, ittf, write):
    cli("import", write("time [s],speed [code]", *(f"{i / 10},800" for i in range(20))))
    curve = Curve("rpm", (0.0, 1.25), stated_u95=0.5, bias=0.0004)
    issue_certificate(ittf, "speed", CertificateDraft(curve, "typed", "code", number="POST"))
    cli("reduce", "in", "--certificate", "POST", "--reason", "Post-test calibration")
    first, second = find_run(ittf, "in", 1), find_run(ittf, "in")
    assert first.results["speed"].value == pytest.approx(0.471 + 0.9896 * 800 + 7.995e-6 * 800**2)
    assert second.results["speed"].value == pytest.approx(1000)
    assert (second.certificates["speed"], second.checksum) == (["POST"], first.checksum)
    assert [run["name"] for run in cli.json("runs", "--where", "speed > 999")] == ["in"]
    cli("verify")


def test_a_shaft_torque_without_its_friction_is_explained(cli, francis, write):
    said = cli.json("import", write("speed [rpm],shaft torque [N m]", "600,500"))
    assert ["friction torque" in warning for warning in said["files"][0]["warnings"]] == [True]
