import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from PIL import Image
from pypdf import PdfReader

from exports.document import (
    Column,
    Document,
    ExportError,
    Fact,
    Facts,
    Figure,
    Measured,
    Paragraph,
    Series,
    Table,
)
from exports.files import FileExists
from exports.formats import write_document
from exports.storage import document_from_json, document_to_json
from exports.text import document_lines
from tests.exports.specimens import TRAPS, awkward_figures, curves, hill_chart, report, run_table

HEADS = Table(
    "Heads",
    [Column("Run"), Column("Head", "m")],
    [
        ["=1+1", Measured(-1 / 3, 0.012)],
        ["R2", Measured(2.5)],
        ["Å", Measured(3.5, 0.25, True)],
        ["R4", Measured(math.nan, 1)],
    ],
)


@pytest.fixture
def written(tmp_path):
    return lambda document, name, **options: write_document(document, tmp_path / name, **options)[0]


def pages_of(path):
    return [page.extract_text() for page in PdfReader(path).pages]


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("a.docx", None, r"\.txt, \.csv, \.xlsx, \.pdf\."),
        ("a.png", None, "no figure"),
        ("a.csv", "tsv", "csv-comma"),
        ("a.csv", "pdf", r"End it in \.pdf"),
    ],
)
def test_a_format_that_cannot_serve_is_refused_with_those_that_can(
    written, tmp_path, name, format, message
):
    with pytest.raises(ExportError, match=message):
        written(Document("T", [HEADS]), name, format=format)
    assert not list(tmp_path.iterdir())


def test_nothing_is_replaced_unasked(written):
    path = written(Document("first"), "a.TXT")
    with pytest.raises(FileExists):
        written(Document("second"), "a.TXT")
    assert path.read_text() == "first\n"
    assert written(Document("third"), "a.TXT", overwrite=True).read_text() == "third\n"


def test_one_table_is_a_plain_csv(written):
    path = written(Document("T", [HEADS, Paragraph("Note")], banner="SIMULATED"), "a.csv")
    assert path.read_text("utf-8").splitlines() == [
        "Run,Head [m],Head u95 [m],Head u95 at least [m],Banner",
        "'=1+1,-0.3333333333333333,0.012,,SIMULATED",
        "R2,2.5,,,SIMULATED",
        "Å,3.5,,0.25,SIMULATED",
        "R4,,,,SIMULATED",
    ]


def test_the_comma_preset_suits_a_continental_excel(written):
    text = written(Document("T", [HEADS]), "a.csv", format="csv-comma").read_text("utf-8")
    assert text.startswith("\ufeffRun;Head [m];") and "\nÅ;3,5;;0,25\n" in text


def test_a_report_is_csv_block_by_block_without_a_formula(written):
    rows = list(csv.reader(written(report(), "a.csv").read_text("utf-8").splitlines()))
    assert ["# SIMULATED"] in rows and ["Best efficiency", "%", "93.4012", "0.2141"] in rows
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_a_figure_alone_gives_its_points(written):
    series = Series(np.array([1.0]), np.array([2.0]), "A", y_error=[0.5])
    path = written(Document("T", [Figure("F", "n [rpm]", "P [W]", [series])]), "a.csv")
    assert path.read_text().splitlines() == ["Series,n [rpm],P [W],P u95 [W]", "A,1.0,2.0,0.5"]


def test_a_workbook_holds_numbers_as_numbers_and_text_as_text(written):
    sheet = openpyxl.load_workbook(written(Document("R&D", [HEADS], banner="SIMULATED"), "a.xlsx"))[
        "Heads"
    ]
    assert "SIMULATED" in sheet["A1"].value and sheet["C2"].value == "Head u95 [m]"
    assert (sheet["A3"].value, sheet["A3"].data_type) == ("=1+1", "s")
    assert (sheet["B3"].value, sheet["B3"].number_format) == (-1 / 3, "0.000")
    assert [cell.value for cell in sheet[5]] == ["Å", 3.5, None, 0.25]
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("B3", "$2:$2")
    assert sheet.page_setup.orientation == "landscape"
    assert sheet.oddHeader.left.text == "R&&D"


def test_sheets_get_legal_names_and_text_that_looks_like_xml_survives(written):
    titles = ["a/b: [c]", "A B C", "History", "", "'x'", "y" * 40, "y" * 41]
    tables = [Table(title, [Column("Note")], [["<r>R&D</r>"]]) for title in titles]
    book = openpyxl.load_workbook(written(Document("T", tables), "a.xlsx"))
    assert book.sheetnames == [
        "a b c",
        "A B C (2)",
        "History (2)",
        "Table",
        "x",
        "y" * 31,
        "y" * 27 + " (2)",
    ]
    assert book["x"]["A3"].value == "<r>R&D</r>"


def test_a_report_s_workbook_has_summary_tables_and_figures(written):
    book = openpyxl.load_workbook(written(report(), "a.xlsx"))
    assert book.sheetnames == ["Summary", "Runs", "Uncertainty budget Efficiency", "Figures"]
    rows = list(book["Summary"].values)
    assert ("Best efficiency", 93.4012, 0.2141, "%") in rows
    assert ("Runner diameter", 0.349, "unknown", "m") in rows
    assert len(book["Figures"]._images) == 2


def test_every_page_of_a_report_has_its_banner_and_number(written):
    pages = pages_of(written(report(), "a.pdf"))
    for number, page in enumerate(pages, 1):
        assert "SIMULATED" in page and f"Page {number} of {len(pages)}" in page
    for text in (*TRAPS, "93.40 ± 0.21 %", "Chief of tests", "certificate-lapsed"):
        assert text in "".join(pages)


def test_a_long_table_repeats_its_head_and_loses_no_row(written):
    pages = pages_of(written(Document("T", [run_table(90)]), "a.pdf"))
    assert len(pages) > 2 and all("Runs (part" in page for page in pages)
    assert all("".join(pages).split().count(f"R{run}") == 2 for run in range(1, 91))


def test_text_longer_than_a_page_is_printed_in_full(written):
    long = "z" * 12_000
    blocks = [
        Table("T", [Column("a"), Column("b")], [["R1", long]]),
        Facts([Fact("a", long)]),
        Paragraph(long, True),
    ]
    assert "".join(pages_of(written(Document("D", blocks), "a.pdf"))).count("z") == 36_000


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.xlsx", "a.pdf"])
def test_empty_blocks_are_no_trouble(written, name):
    blocks = [Table("Bare", [], []), Table("", [Column("")], []), Facts([]), Paragraph("")]
    assert written(Document("T", blocks), name).stat().st_size


def test_a_figure_alone_is_a_vector_page(written):
    path = written(Document("T", [hill_chart()], banner="SIMULATED"), "a.pdf")
    assert not PdfReader(path).pages[0].images
    assert all(text in pages_of(path)[0] for text in ("SIMULATED", "Page 1 of 1", "93"))


def test_a_drawing_keeps_labels_as_they_were_typed(written):
    path = written(Document("<b>R&D", [curves()], banner="SIMULATED"), "a.svg")
    assert {"<b>R&D", "_Fit $x^2$", "SIMULATED"} <= set(
        ElementTree.parse(path).getroot().itertext()
    )


def test_figures_stack_in_one_image(written):
    with Image.open(written(Document("T", [curves(), hill_chart()]), "a.png")) as image:
        assert image.height > image.width >= 2000


@pytest.mark.filterwarnings("error")
def test_awkward_figures_are_drawn_without_complaint(written):
    text = written(Document("T", awkward_figures()), "a.svg").read_text("utf-8")
    assert "Nothing to plot" in text and "and 9 more" in text


def test_a_stored_document_is_strict_json_and_reads_the_same():
    stored = json.loads(json.dumps(document_to_json(report()), allow_nan=False))
    restored = document_from_json(stored)
    assert document_lines(restored) == document_lines(report())
    assert document_to_json(restored) == stored


def test_the_first_stored_form_still_reads():
    fact = {"type": "fact", "label": "H", "value": {"type": "measured", "value": 1, "u95": None}}
    stored = {"version": 1, "title": "T", "blocks": [{"type": "facts", "items": [fact]}]}
    assert document_from_json(stored) == Document("T", [Facts([Fact("H", Measured(1))])])


@pytest.mark.parametrize(("stored", "cause"), [({"version": 2}, "newer"), ({}, "damaged")])
def test_a_stored_form_that_cannot_be_read_is_refused(stored, cause):
    with pytest.raises(ExportError, match=cause):
        document_from_json(stored)
