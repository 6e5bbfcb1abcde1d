from datetime import UTC, datetime

import numpy as np
import pytest

from app.errors import Refusal
from app.readers import limits
from app.readers.tables import inspect_file, list_parts, read_table
from exports.samples import SampleChannel, SampleRun, SampleStream, write_samples

HEAD = "run,speed [rpm],discharge [cfs],torque [ft-lb]\n"
ROWS = ["R12,821.549,13.198,239.3\n", "R13,1022.347,15.23,293.8\n", "R14,764.544,13.643,297\n"]
CLEAN = HEAD + "".join(ROWS)
BODY = "".join(ROWS)


def utc(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.upper(),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace("[", "(").replace("]", ")"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("1022.347", '"1,022.347"'),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1022", "1.022"),
        "Model test, rig 2\nDate,2024-03-04,,\nHead,12.5\n\n" + CLEAN,
        '"Francis" model, "F-46\n' + CLEAN,
        '# Tailrace, "a, b, c\n# client,a,b,c\n' + CLEAN,
        "# " + CLEAN,
        "run,speed,discharge,torque\n-,rpm,cfs,ft-lb\n" + BODY,
        "run,speed,discharge,torque\n,[rpm],[cfs],[ft-lb]\n" + BODY,
        ",rpm,cfs,ft-lb\nrun,speed,discharge,torque\n" + BODY,
        HEAD + ROWS[0] + "# valve opened, at last\n" + HEAD + ROWS[1] + ROWS[2],
        CLEAN + "Mean,869,14,276\n\nExported by the logger\n",
    ],
)
def test_each_way_of_saving_gives_the_same_table(read, content):
    table = read(content)
    assert table.texts("run") == ["R12", "R13", "R14"]
    assert table.numbers("speed", "rpm").tolist() == [821.549, 1022.347, 764.544]
    assert table.numbers("discharge", "m3/s")[1] == pytest.approx(15.23 * 0.3048**3)


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "broken",
    ["R9,800,13,2,240", "R9,800,240", "R9", "R9,800", "R9,err,13,240", "R9,err,bad,lost", "R9,,,"],
)
def test_a_broken_row_is_refused_by_its_line_wherever_it_stands(read, broken, place):
    rows = [*ROWS[:place], broken + "\n", *ROWS[place:]]
    with pytest.raises(Refusal, match=rf"line {place + 2}\b"):
        read(HEAD + "".join(rows)).numbers("speed")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2: 4 cells"),
        ("x,y,note\n1,2,\n3,4,5,\n6,7,\n", "line 3: 4 cells"),
        ("x,y,note\n1,2,\n4,\n6,7,\n", "line 3: 2 cells"),
        ("1\n2,3\n4,5\n6,7.5\n", "line 1: 1 cell"),
        ("x,y\nlost,too\n1,2\n", "--set header=N"),
        ('x,y,note\n1,2,"a\n3,4,b\n5,6,6"\n', "line 2: a quotation mark"),
        ("run net head [m]\nR1 2.5\nR2 3.5\n", "quotes"),
        ("1,5\n2,5\n", "--set decimal=comma or --set delimiter=comma"),
        ("Q [L/s],1,2,3\nH [m],4,5,6\nT [N m],7,8,9\n", "quantities in rows"),
        ("", "is empty"),
        (HEAD, "no rows"),
        (bytes(range(256)), "not a table"),
        ("x,y\n1,2\n3,\x004\n", "line 3 holds a zero byte"),
        ("x\n" + "1" * 100_001, "line 2 is longer"),
        ("1," * 2_500, "the limit is 2,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_its_cause(read, content, message):
    with pytest.raises(Refusal, match=message):
        read(content)


def test_what_is_skipped_is_said(read):
    above, below = read("Rig 2\n" + CLEAN + "Total,1,2,3\n").warnings
    assert 'above the table, from line 1: "Rig 2"' in above
    assert "below the table, from line 6" in below


def test_rows_may_stop_before_a_closing_note(read):
    assert read("x,y,note\n1,2\n3,4,leak\n").texts("note") == ["", "leak"]


def test_the_header_option_settles_a_doubt(read):
    assert read("Operator,Ann\nx,y\n1,2\n", header="2").numbers("y").tolist() == [2]
    assert read("1,2.5\n3,4\n").numbers("column 1").tolist() == [1, 3]


def test_a_preamble_of_keys_and_numbers_is_not_a_two_column_table(read):
    table = read("Operator,Ann\nDiameter,0.35\nrun,Q [L/s]\nR1,5\nR2,6\n")
    assert table.numbers("Q").tolist() == [5, 6]


@pytest.mark.parametrize(
    ("content", "typed", "expected"),
    [
        ("x;y\n1.234;7\n", {}, 1.234),
        ("x;y\n1,234;0,5\n", {}, 1.234),
        ("x;y\n1,234;7\n", {"decimal": "comma"}, 1.234),
        ("x;y\n1,234;7\n", {"decimal": "point"}, 1234),
        ("x;y\n1.234;7\n", {"decimal": ","}, 1234),
        ("x;y\n1.234;1.000,5\n", {}, 1234),
        ("x;y\n1 234,5;7\n", {}, 1234.5),
        ("x;y\n−1,5E−3;7\n", {}, -0.0015),
        ("x y\n1,5 2,5\n", {}, 1.5),
        ("x\n1,5\n2,5\n", {}, 1.5),
        ("x,y\n1,5\n2,5\n", {}, 1),
    ],
)
def test_the_decimal_mark_follows_the_evidence_or_the_option(read, content, typed, expected):
    assert read(content, **typed).numbers("x")[0] == expected


@pytest.mark.parametrize("content", ["x;y\n1,234;7\n", "x;y\n1.234;0,5\n", "x;y\n1,234;0.5\n"])
def test_a_number_that_reads_two_ways_names_the_option(read, content):
    with pytest.raises(Refusal, match=r"line 2.*may be 1234 or 1.234.*--set decimal"):
        read(content).numbers("x")


@pytest.mark.parametrize("cell", ["1_0", "inf", "1e999", "13,2,1", "#DIV/0!", "2,5"])
def test_what_is_no_number_is_never_read_as_one(read, cell):
    with pytest.raises(Refusal, match=r"line 4.*is not a number"):
        read(f"x;y\n0.5;1\n0.25;2\n{cell};3\n").numbers("x", gaps=True)


def test_marks_for_missing_are_gaps(read):
    values = read("x,y\n1,1\nNaN,2\nn/a,3\n,4\n").numbers("x", gaps=True)
    np.testing.assert_array_equal(values, [1, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("26/08/2021 09:06:30", utc(2021, 8, 26, 9, 6, 30)),
        ("8/26/21 1:05 PM", utc(2021, 8, 26, 13, 5)),
        ("09.05.2093 14:28:32,5", utc(2093, 5, 9, 14, 28, 32, 500_000)),
        ("2021-08-26T09:00:00-02:30", utc(2021, 8, 26, 11, 30)),
        ("26-Aug-2021", utc(2021, 8, 26)),
        ("09:06", 32760),
    ],
)
def test_dates_and_times_are_seconds(read, cell, expected):
    assert read(f"time;x\n{cell};1\n").numbers("time", "s").tolist() == [expected]


def test_a_date_that_reads_two_ways_needs_the_option(read):
    content = "date,time,x\n01/02/2024,23:59:59,1\n02/02/2024,00:00:01,2\n"
    with pytest.raises(Refusal, match="--set dates=day-first"):
        read(content).numbers("time", "s")
    times = read(content, dates="day-first").numbers("time", "s")
    assert times.tolist() == [utc(2024, 2, 1, 23, 59, 59), utc(2024, 2, 2, 0, 0, 1)]


def test_a_clock_counts_on_past_midnight(read):
    assert read("time,x\n23:59:59,1\n00:00:01,2\n").numbers("time").tolist() == [86399, 86401]


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes(read):
    assert read("time [mm:ss],x\n01:30,1\n").numbers("time", "s").tolist() == [90]
    with pytest.raises(Refusal, match="mm:ss"):
        read("time [s],x\n01:30,1\n").numbers("time", "s")


def test_units_come_from_cells_or_a_column_but_only_if_they_agree(read):
    assert read("x,eta\n1,91.5%\n2,92%\n").numbers("eta", "1") == pytest.approx([0.915, 0.92])
    assert read("Value;Unit\n342;uS/cm\n").column("Value").unit == "uS/cm"
    with pytest.raises(Refusal, match=r"line 3.*unit changes"):
        read("Value;Unit\n1990;uS/cm\n2.1;mS/cm\n").numbers("Value")
    with pytest.raises(Refusal, match="no column"):
        read("x,p [psi]\nm,kPa\n1,2\n").numbers("p", "Pa")


def test_a_code_page_that_cannot_be_told_is_warned_of(read):
    content = "x,note\n1,Łódź\n".encode("cp1250")
    assert "--set encoding" in read(content).warnings[0]
    assert read(content, encoding="cp1250").texts("note") == ["Łódź"]
    assert read("t [°C],x\n1,2\n".encode("cp1252")).warnings == ()
    with pytest.raises(Refusal, match="no encoding"):
        read(content, encoding="klingon")


def test_one_stray_byte_does_not_spoil_utf8(read):
    assert read("Q [m³/s],t [°C],note\n1,2,".encode() + b"\xe9\n").column("Q").unit == "m³/s"


def test_our_own_export_reads_back(read):
    table = read("# Client: R&D, Inc.\nrun,eta [-],note\n'-R1,-0.5,'=1+1\nR2,0.9,'tis\n")
    assert table.texts("run") == ["-R1", "R2"]
    assert table.texts("note") == ["=1+1", "'tis"]
    assert table.column("eta").unit == "1"
    assert table.warnings == ()


def test_matches_rename_by_name_or_number_and_give_units(read):
    table = read("speed [rpm],n2,Q [cfs]\n1,2,3\n", "speed=2[rps]", "discharge=q")
    assert table.numbers("speed", "rpm").tolist() == [120]
    assert table.column("discharge").unit == "cfs"
    swapped = read("a [m],b [ft]\n1,2\n", "a=b", "b=a[mm]")
    assert [(c.name, c.unit) for c in swapped.columns] == [("b", "mm"), ("a", "ft")]


@pytest.mark.parametrize(
    ("matches", "message"),
    [(["speed"], "not of the form"), (["a=9"], 'no column "9"'), (["a=1", "b=1"], "twice")],
)
def test_a_bad_match_is_refused(read, matches, message):
    with pytest.raises(Refusal, match=message):
        read("x,y\n1,2\n", *matches)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path, read, monkeypatch):
    with pytest.raises(Refusal, match="There is no file"):
        read_table(tmp_path / "none.csv")
    with pytest.raises(Refusal, match="folder"):
        read_table(tmp_path)
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(Refusal, match="the limit is"):
        read(CLEAN)


def test_inspection_tells_dialect_columns_and_trouble(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Rig 2\nrun;Q [L/s]\nR1;1,5\nR2;2,5\nR3;leak\n")
    seen = inspect_file(path)
    dialect, column = seen.dialect, seen.columns[1]
    assert (dialect.delimiter, dialect.decimal, dialect.header) == ("semicolon", "comma", 2)
    assert (column.name, column.unit, column.count, column.first, column.mean) == (
        ("Q", "L/s", 2, 1.5, 2.0)
    )
    assert seen.preview[0] == ("R1", "1,5")
    assert 'line 5, column "Q": "leak"' in seen.warnings[-1]
    assert list_parts(path) == []


@pytest.mark.parametrize("last", ["max,7,3", "full load,,"])
def test_a_last_run_named_in_words_is_no_footer(read, last):
    assert len(read(f"run,Q,H\nmin,5,1\nmean,6,2\n{last}\n")) == 3


@pytest.mark.parametrize("content", ["x,y\n1,2\n3,4\nerr\n", "x,y,z\n\n\n1,2\n3,4\n"])
def test_short_rows_are_neither_a_footer_nor_decimal_commas(read, content):
    with pytest.raises(Refusal, match=r"line 4: \d cell"):
        read(content)


@pytest.mark.parametrize("format", ["csv", "csv-comma"])
def test_exported_samples_of_two_streams_read_back(tmp_path, format):
    start, times = datetime(2024, 3, 4, tzinfo=UTC), np.arange(1200) / 8
    streams = [
        SampleStream(name, [SampleChannel(name, "V")], 8, start, [(times, [times - 1])])
        for name in ("p", "q")
    ]
    write_samples([SampleRun("=R1", streams)], tmp_path / "a.csv", format=format)
    table = read_table(tmp_path / "a.csv")
    assert set(table.texts("run")) == {"=R1"}
    np.testing.assert_array_equal(table.numbers("p", gaps=True), [*times - 1, *times * np.nan])


@pytest.mark.parametrize("title", ["Rig,North", "Load cell,calibration"])
def test_a_title_that_could_be_names_over_units_is_warned_of(read, title):
    content = f"{title}\nt,V\n1,2\n3,4\n"
    (warning,) = read(content).warnings
    assert "--set header=2" in warning
    assert read(content, header="2").numbers("V").tolist() == [2, 4]
    assert not read(content, header="1").warnings


@pytest.mark.parametrize("head", ["time,depth\ns,m", "t,h\ns,m", "Rig,North\n[t],[V]"])
def test_plain_names_over_units_raise_no_doubt(read, head):
    assert not read(f"{head}\n1,2\n3,4\n").warnings
