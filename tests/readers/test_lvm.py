from datetime import datetime

import pytest

from app.errors import Refusal
from app.readers.tables import open_series

FILE = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n"
FILE += "***End_of_Header***\n\n"
SEGMENT = (
    "Channels\t2\nSamples\t1\t1\nDate\t2020/03/04\t2020/03/04\nTime\t09:00:01,5\t09:00:01,5\n"
    "Y_Unit_Label\tkPa\trpm\nDelta_X\t0,5\t0,5\n***End_of_Header***\nX_Value\tp\tn\tComment\n"
    "\t1,234\t600\n\t2,345\t601\tleak\\2C small\n"
)


def test_segments_are_joined_with_their_units_and_step(read):
    table = read(FILE + SEGMENT + "\n" + SEGMENT)
    assert table.numbers("p", "Pa") == pytest.approx([1234, 2345] * 2)
    assert table.numbers("time", "s").tolist() == [0, 0.5, 1, 1.5]
    assert table.texts("Comment")[:2] == ["", "leak, small"]
    assert "2 segments" in table.warnings[0]


def test_a_last_line_that_is_cut_is_left_out_and_reported(tmp_path):
    path = tmp_path / "a.lvm"
    path.write_text(FILE + SEGMENT + "\t3,456\t6")
    with open_series(path) as (part,):
        assert (part.rows, part.truncated) == (2, True)
        assert part.start == datetime(2020, 3, 4, 9, 0, 1, 500_000)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (SEGMENT.replace("kPa", "bar"), "units change"),
        (SEGMENT.replace("\tp\t", "\tq\t"), "channels change"),
        ("\t1\n", "line 17: 2 cells"),
    ],
)
def test_what_cannot_be_joined_is_refused(read, more, message):
    with pytest.raises(Refusal, match=message):
        read(FILE + SEGMENT + more)
