import contextlib
import csv
import io

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from app.errors import Refusal
from app.readers.tables import inspect_file

HEADINGS = [("speed", "rpm"), ("net head", "m"), ("temperature", "°C"), ("efficiency", "%")]
NUMBERS = st.none() | st.floats(-1e6, 1e6) | st.integers(-9999, 9999) | st.floats(0, 10)


@settings(max_examples=200)
@given(
    rows=st.lists(st.lists(NUMBERS, min_size=4, max_size=4), min_size=1, max_size=8),
    width=st.integers(2, 4),
    named=st.booleans(),
    delimiter=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    style=st.sampled_from(["{} [{}]", "{} ({})", "row"]),
    title=st.sampled_from(["", "Model test", "Rig 2, spring; 2024"]),
)
def test_a_table_in_any_dialect_reads_back(
    read, rows, width, named, delimiter, mark, encoding, end, style, title
):
    rows = [[1.5] * width] + [row[:width] for row in rows]
    assume(all(any(cell is not None for cell in row) for row in rows))
    names, units = zip(*HEADINGS[:width], strict=True)
    lines = [["run", *names], ["-", *units]]
    if style != "row":
        lines = [["run", *map(style.format, names, units)]]
    empty = "NaN" if delimiter == " " else ""
    for number, row in enumerate(rows):
        lines.append(
            [f"R{number}", *(empty if v is None else str(v).replace(".", mark) for v in row)]
        )
    text = io.StringIO(newline="")
    text.write(title + end)
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end)
    writer.writerows(line[not named :] for line in lines)
    table = read(text.getvalue().encode(encoding))
    for place, (name, unit) in enumerate(HEADINGS[:width]):
        assert table.column(name).unit == unit
        expected = [np.nan if row[place] is None else row[place] for row in rows]
        np.testing.assert_array_equal(table.numbers(name, gaps=True), expected)


STARTS = [b"", b"", b"", b"TDSm", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"\x7f\x7f",
          b"LabVIEW Measurement\n***End_of_Header***\nX_Value\ta\n"]  # fmt: skip
SCRAPS = [*',;\t "#-.:[]()\'%', *"\n\n\n\n", "1", "2.5", "1,234", "x", "m", "rpm", "09:06",
          "NaN", "1/2/2024", "Total", "Data:", "# ", "time", "unit", "---",
          "X_Value", "Channels"]  # fmt: skip
SOUP = st.lists(st.sampled_from(SCRAPS), max_size=40).map(lambda scraps: "".join(scraps).encode())


@settings(max_examples=400)
@given(start=st.sampled_from(STARTS), rest=st.binary(max_size=200) | SOUP | SOUP)
def test_any_bytes_give_a_table_or_a_refusal(tmp_path, start, rest):
    path = tmp_path / "any"
    path.write_bytes(start + rest)
    with contextlib.suppress(Refusal):
        assert inspect_file(path).rows > 0
