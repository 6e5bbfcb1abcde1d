import zipfile
from datetime import UTC, datetime

import pytest
import xlsxwriter

from app.errors import Refusal
from app.readers import limits
from app.readers.tables import ReadOptions, list_parts, read_table


@pytest.fixture
def book(tmp_path):
    path = tmp_path / "runs.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("Runs")
        sheet.write("B2", "Model test")
        sheet.write_row("B4", ["run", "Q", "time", "typed"])
        sheet.write_row("B5", ["", "L/s"])
        sheet.write_row("B6", [12, 1.234, datetime(2024, 2, 1, 9, 30), "0,5"])
        sheet.write_row("B7", [13, 0.1 + 0.7, datetime(2024, 2, 2), "leak"])
        book.add_worksheet("other").write_column("A1", ["x", 7])
    return path


def write_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def repeated(rows, columns):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell '
        f'table:number-columns-repeated="{columns}" office:value-type="float" office:value="2.5"/>'
        "</table:table-row>"
    )


def test_the_first_filled_sheet_is_read_with_its_own_row_numbers(book):
    table = read_table(book, ReadOptions(decimal="comma"))
    assert table.texts("run") == ["12", "13"]
    assert table.numbers("Q") == pytest.approx([1.234, 0.8], rel=1e-15)
    assert table.column("Q").unit == "L/s"
    assert table.numbers("time")[0] == datetime(2024, 2, 1, 9, 30, tzinfo=UTC).timestamp()
    with pytest.raises(Refusal, match=r'sheet "Runs", line 7.*"leak"'):
        table.numbers("typed")


def test_a_sheet_is_chosen_by_name_or_number(book):
    assert list_parts(book) == ["empty", "Runs", "other"]
    for sheet in ("OTHER", "3"):
        assert read_table(book, ReadOptions(sheet=sheet)).numbers("x").tolist() == [7]
    with pytest.raises(Refusal, match='Did you mean "other"'):
        read_table(book, ReadOptions(sheet="othr"))


def test_ods_is_read_and_its_repeats_are_bounded(tmp_path):
    path = tmp_path / "a.ods"
    assert read_table(write_ods(path, repeated(3, 2))).numbers("column 2").tolist() == [2.5] * 3
    with pytest.raises(Refusal, match="the limit is"):
        read_table(write_ods(path, repeated(1_000_000, 1000)))


def test_a_cell_in_the_far_corner_is_refused_before_loading(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("ZZ1048576", 1)
    with pytest.raises(Refusal, match="stray cells"):
        read_table(tmp_path / "far.xlsx")


def test_a_zip_bomb_and_a_cut_workbook_are_refused(book, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(Refusal, match="unpacks to"):
        read_table(book)
    book.write_bytes(book.read_bytes()[:2000])
    with pytest.raises(Refusal, match="damaged"):
        read_table(book)


def test_a_cover_sheet_is_passed_over_with_a_warning(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("cover").write_column("A1", ["Model test", "March 2024"])
        book.add_worksheet("runs").write_column("A1", ["x", 7])
    table = read_table(tmp_path / "a.xlsx")
    assert table.numbers("x").tolist() == [7]
    assert '"cover" has no numbers' in table.warnings[0]


def test_a_cell_shown_as_a_percentage_is_read_as_shown_under_a_percent_heading(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("cover")
        sheet = book.add_worksheet()
        sheet.write_row("C2", ["eta [%]", "fraction [-]", "bare"])
        for row, form in enumerate(["0.0%", "0.00%", '0.0"%"', "General"], 2):
            value = 0.915 if form.endswith("%") else 91.5
            sheet.write_row(row, 2, [value, 0.915, value], book.add_format({"num_format": form}))
    table = read_table(tmp_path / "a.xlsx", ReadOptions(matches=("gate=bare[%]",)))
    assert table.numbers("eta").tolist() == table.numbers("gate").tolist() == [91.5] * 4
    assert table.numbers("fraction").tolist() == [0.915] * 4


def test_an_ods_percentage_is_read_as_shown(tmp_path):
    rows = repeated(2, 2).replace('"float" office:value="2.5"', '"percentage" office:value="0.915"')
    options = ReadOptions(header=0, matches=("eta=2[%]",))
    table = read_table(write_ods(tmp_path / "a.ods", repeated(1, 2) + rows), options)
    assert table.numbers("eta").tolist() == [2.5, 91.5, 91.5]
