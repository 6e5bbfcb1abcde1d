import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from exports.document import (
    Column,
    Document,
    ExportError,
    Fact,
    Facts,
    Heading,
    Measured,
    Paragraph,
    Table,
)
from exports.text import document_lines, plain
from tests.exports.specimens import TRAPS, report, run_table

OWN_CODES = re.compile(r"\x1b\[[\d;]+m")
texts = st.text("ab 水é\u0301η±\x1b\n\t\u202e\x9b", max_size=50)
numbers = st.floats() | st.none()
cells = texts | numbers | st.integers() | st.builds(Measured, numbers, numbers, st.booleans())


def lines_of(*blocks, width=80):
    return document_lines(Document("", blocks), width)


def test_numbers_stand_on_their_decimal_points_and_signs():
    rows = [
        ["R1", Measured(74.96912, 0.2241)],
        ["R2", Measured(5.12345, 0.012)],
        ["R3", Measured(812.3, 14)],
    ]
    assert lines_of(Table("", [Column("Run"), Column("Efficiency", "%")], rows))[3:] == [
        "R1    74.97  ±  0.22",
        "R2     5.123 ±  0.012",
        "R3   812     ± 14",
    ]


def test_wholly_unknown_uncertainties_are_said_once():
    text = "\n".join(
        lines_of(Table("", [Column("Head", "m", 2)], [[Measured(1.5)], [Measured(2)]]))
    )
    assert "±" not in text and "1.50" in text
    assert text.endswith("The uncertainty is unknown for: Head.")


def test_signs_of_doubt_are_explained_only_when_they_appear():
    rows = [[Measured(1, 0.1)], [Measured(1, 0.1, at_least=True)]]
    text = "\n".join(lines_of(Table("", [Column("Head")], rows)))
    assert "± >0.10" in text and "at least" in text and "?" not in text


def test_a_wide_table_splits_into_groups_that_repeat_the_first_column():
    lines = lines_of(run_table())
    last = [line for line in lines if line.startswith("R14 ")]
    assert len(last) > 1
    assert sum(line.count("±") for line in last) == 11
    assert all(any(trap in line for line in lines) for trap in TRAPS)


def test_short_names_serve_only_where_room_is_scarce():
    table = Table("", [Column("Run"), Column("Temperature", short="θ")], [["R1", 9]])
    assert "Temperature" in lines_of(table)[0]
    assert "θ" in lines_of(table, width=10)[0]


def test_facts_take_two_columns_when_they_fit():
    facts = Facts([Fact(name, 1, "m") for name in "abcd"])
    assert lines_of(facts) == ["a  1 m    c  1 m", "b  1 m    d  1 m"]
    assert len(lines_of(facts, width=12)) == 4


def test_a_numpy_value_rounds_as_the_float_that_is_stored():
    # The nearest double to 2.675 is 2.67499999...
    assert lines_of(Facts([Fact("H", np.float64(2.675), "m", 2)])) == ["H  2.67 m"]


def test_a_ragged_table_is_refused():
    with pytest.raises(ExportError, match="Row 1"):
        lines_of(Table("T", [Column("a")], [[1, 2]]))


def test_plain_text_cannot_steer_a_terminal():
    assert plain("a\x1b[2J\u202eb\r\nc\x9b") == "a\ufffd[2Jb c\ufffd"


def test_colour_adds_nothing_but_codes_and_ascii_holds_nothing_else():
    coloured = document_lines(report(), 80, colour=True)
    assert any("\x1b[1;33m! R5" in line for line in coloured)
    bare = [OWN_CODES.sub("", line).rstrip() for line in coloured]
    assert bare == document_lines(report(), 80)
    assert "".join(document_lines(report(), 80, ascii_only=True)).isascii()


@given(
    st.lists(st.tuples(cells, cells, cells), max_size=3), texts, st.integers(8, 90), st.booleans()
)
def test_no_line_is_too_wide_or_holds_a_control_character(rows, text, width, ascii_only):
    facts = Facts([Fact(text, cell, text) for row in rows for cell in row], text)
    blocks = [
        Heading(text),
        Paragraph(text, True),
        facts,
        Table(text, [Column(text, text)] * 3, rows),
    ]
    for line in document_lines(
        Document(f"x{text}", blocks, text, text), width, ascii_only=ascii_only
    ):
        assert cell_len(line) <= width
        assert line.isprintable()


def test_text_and_csv_load_no_heavy_library():
    code = "import sys, exports.text, exports.formats, exports.delimited, exports.storage;"
    code += "sys.exit('numpy' in sys.modules or 'plotext' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_numbers_stay_on_the_point_beside_a_label_that_wraps():
    rows = [["The specific energy of the water at the inlet", 1084.6], ["Head", 1.23456]]
    table = Table("", [Column("Result"), Column("R1")], rows)
    lines = document_lines(Document("T", [table]), 36)
    points = [line.index(".") for line in lines if "." in line]
    assert any(line.endswith("inlet") for line in lines)
    assert points == [points[0]] * 2
