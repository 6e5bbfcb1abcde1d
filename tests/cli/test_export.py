import csv
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from nptdms import TdmsFile
from pypdf import PdfReader
from sqlmodel import select

import configs
import tailrace
from app.lab import remarks
from app.lab.blocks import add_block
from app.lab.campaigns import campaign_in
from app.lab.opening import create_lab, open_lab
from app.lab.recording import add_gap, add_stream, begin_run, finish_run
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_runs
from app.lab.studies import save_study
from app.reports.delivery.report_plots import plot_blocks
from exports.document import Document, Paragraph
from models import Gap

RUNS = configs.EXAMPLES / "ittf-runs" / "runs.csv"
TRAPS = ("=1+1", "[bold]Å", "<b>R&D")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    with create_lab(folder, "francis", client="Hydro AS") as lab:
        for seed, speed in enumerate((420, 460, 500)):
            typed = {"seconds": "0.5", "speed": str(speed), "model": TRAPS[1], "remark": TRAPS[2]}
            rehearse_run(lab, typed | {"operator": "Kim"}, seed=seed)
        remarks.add_note(lab, "R1", TRAPS[0])
        remarks.discard_run(lab, "R3", "Air in a tap line")
    return folder


@pytest.fixture
def recorded(template, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_lab(shutil.copytree(template, tmp_path / "lab")) as lab:
        yield lab


def table_of(path, delimiter=","):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def again(cli, lab, rig, *options):
    """The runs, and what an export of them gives in a new lab."""
    name = options[-1]
    cli("export", "--discarded", *options)
    with create_lab(lab.folder.parent / "other", rig) as other:
        cli("import", name, "--lab", other.folder)
        cli("verify", "--lab", other.folder)
        with other.reading() as session:
            gaps = [(g.source, g.start, g.end, g.cause) for g in session.exec(select(Gap))]
        return find_runs(lab, discarded=True), find_runs(other, discarded=True), gaps


def near(value, tolerance):
    return value and pytest.approx(value, rel=tolerance)


def assert_same(before, after, uncertainties):
    """`uncertainties` is how nearly they must agree, or None if they need not."""
    for old, new in zip(before, after, strict=True):
        for fact in ("name", "status", "discard_reason", "simulated", "operator"):
            assert getattr(new, fact) == getattr(old, fact)
        assert set(new.flags) == set(old.flags)
        assert {key: new.entries[key] for key in old.entries} == pytest.approx(old.entries)
        assert [note.text for note in new.notes] == [note.text for note in old.notes]
        assert abs(new.started - old.started).total_seconds() < 1
        for key, result in old.results.items():
            assert new.results[key].value == near(result.value, 1e-12), key
            if uncertainties:
                assert new.results[key].u95 == near(result.u95, uncertainties), key


@pytest.mark.parametrize(
    "options",
    [("-o", "s.tdms"), ("--as", "samples", "--format", "csv-comma", "-o", "s.csv")],
)
def test_exported_samples_import_to_the_same_results_and_uncertainties(cli, recorded, options):
    before, after, _ = again(cli, recorded, "francis", *options)
    assert_same(before, after, uncertainties=1e-9)
    assert after[0].simulated
    assert after[0].certificates == before[0].certificates
    assert after[0].channels["speed"].statistics == before[0].channels["speed"].statistics


@pytest.mark.parametrize(
    "options",
    [("--units", "us", "-o", "t.xlsx"), ("--calibrated", "-o", "c.tdms")],
)
def test_the_workbook_and_calibrated_samples_import_to_the_same_values(cli, recorded, options):
    assert_same(*again(cli, recorded, "francis", *options)[:2], uncertainties=None)


def test_the_run_table_imports_to_the_same_results_and_uncertainties(cli, recorded):
    assert_same(*again(cli, recorded, "francis", "-o", "t.csv")[:2], uncertainties=1e-5)  # 6 digits


@pytest.mark.parametrize("options", [("-o", "s.tdms"), ("--as", "samples", "-o", "s.csv")])
def test_gaps_several_rates_and_entries_survive(cli, ittf, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(1)
    codes = {"speed": 830, "discharge": 890, "differential_pressure": 560, "load_cell": 70}
    with ittf.writing() as session:
        entries = {"preload": 600.0, "diameter": 0.3, "model": "F-46"}
        run = begin_run(session, campaign_in(session, None), "G", 9, "Kim", entries)
        for source, levels, rate, starts in (
            ("fast", codes, 10, (0, 1, 5, 6)),
            ("slow", {"water_temperature": 700}, 2.5, (0.13, 4.13)),
        ):
            shape = (len(starts), len(levels), 10)
            blocks = noise.integers(-3, 4, shape) + np.array([*levels.values()])[:, None]
            stream = add_stream(session, run.id, source, list(levels), blocks[0], rate)
            for start, block in zip(starts, blocks, strict=True):
                add_block(session, stream, start, block)
        add_gap(session, run.id, "fast", 2, 5, "overrun")
    finish_run(ittf, run.id, "the power failed")
    before, after, gaps = again(cli, ittf, "ittf", *options)
    assert_same(before, after, uncertainties=1e-9)
    assert before[0].results["efficiency"].value is not None
    assert ("fast", 2, 5, "overrun") in gaps
    with tailrace.open_lab(ittf.folder) as old, tailrace.open_lab(tmp_path / "other") as new:
        assert new.samples("G", raw=True).equals(old.samples("G", raw=True))


def test_samples_from_a_lab_with_other_certificates_are_flagged(cli, recorded, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text((configs.RIGS / "francis.toml").read_text().replace("EXAMPLE-SPEED", "OURS-1"))
    _, after, _ = again(cli, recorded, rig, "-o", "s.tdms")
    assert "EXAMPLE-SPEED" in next(
        f.message for f in after[0].flags if f.code == "other-certificates"
    )


def test_the_table_goes_to_the_export_folder_without_discarded_runs(cli, recorded):
    path = recorded.folder / "exports" / "main-runs.csv"
    assert str(path) in cli("export")
    rows = table_of(path)
    assert [(row["Run"], row["Source"]) for row in rows] == [
        ("R1", "SIMULATED"),
        ("R2", "SIMULATED"),
    ]
    assert [rows[0][key] for key in ("Note", "Turbine model", "Remark")] == ["'=1+1", *TRAPS[1:]]
    assert "--force" in cli.refusal("export")
    cli("export", "--discarded", "--force")
    assert table_of(path)[2]["Status"] == "discarded: Air in a tap line"


def test_columns_and_units_are_remembered_for_each_client(cli, ittf, tmp_path):
    def headings(*options):
        cli("export", "-o", tmp_path / "t.csv", "--force", *options)
        return [name for name in table_of(tmp_path / "t.csv")[0] if "u95" not in name][1:3]

    for campaign, client in (("a", "Hydro"), ("b", "Other"), ("c", "hydro")):
        cli("campaign", "new", campaign, "--client", client)
        cli("import", RUNS)
    chosen = ["Discharge [L/s]", "Net head [m]"]
    assert (
        headings("--campaign", "a", "--columns", "flow[L/s], net head", "--units", "si") == chosen
    )
    assert float(table_of(tmp_path / "t.csv")[0][chosen[0]]) == pytest.approx(13.198 * 28.316847)
    assert headings("--campaign", "b") == ["Speed [rpm]", "Discharge [cfs]"]
    assert headings("--campaign", "c") == chosen
    assert headings("--columns", "all") == ["Speed [rpm]", "Discharge [m3/s]"]
    assert "not a unit of" in cli.refusal("export", "--columns", "speed[m]")
    assert 'mean "speed"' in cli.refusal("export", "--columns", "sped")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "a.docx"), "names no format"),
        (("-o", "a.tdms"), "have no samples"),
        (("--as", "workbook", "-o", "a.pdf"), "cannot be written as"),
        (("-o", "a.pdf", "--columns", "speed"), "does not apply to the report"),
        (("-o", "a.pdf", "--study", "hill"), 'no study "hill"'),
        (("--where", "speed < 0"), "no runs to export"),
    ],
)
def test_an_export_that_cannot_be_writes_nothing(
    cli, ittf, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    cli("import", RUNS)
    assert message in cli.refusal("export", *options)
    assert not list(tmp_path.glob("a.*"))


def assert_has_the_results(rows, runs):
    heading, *body = rows
    for row, run in zip(body, runs, strict=True):
        cells, efficiency = dict(zip(heading, row, strict=True)), run["results"]["efficiency"]
        assert cells["Efficiency [%]"] == pytest.approx(100 * efficiency["value"], rel=1e-13)
        assert cells["Efficiency u95 [%]"] == pytest.approx(100 * efficiency["u95"], rel=1e-13)
        assert cells["Net head [m]"] == pytest.approx(
            run["results"]["net_head"]["value"], rel=1e-13
        )
        assert (cells["Turbine model"], cells["Remark"]) == TRAPS[1:]
    assert body[0][heading.index("Note")] == TRAPS[0]


def test_the_workbook_has_its_sheets_and_the_values_of_runs_json(cli, recorded):
    cli("export", "-o", "w.xlsx")
    book = openpyxl.load_workbook("w.xlsx")
    assert {"Runs", "Coefficients", "Instruments and certificates", "Flags", "Notes"} < {
        *book.sheetnames
    }
    assert_has_the_results(list(book["Runs"].values)[1:], cli.json("runs"))
    assert (book["Notes"]["D3"].value, book["Notes"]["D3"].data_type) == ("=1+1", "s")
    assert "R3 (Air in a tap line)" in str(list(book["Summary"].values))


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_reads_the_same_values(cli, recorded, tmp_path):
    cli("export", "-o", "w.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*convert, "w.xlsx"], check=True, capture_output=True, timeout=300)
    saved = openpyxl.load_workbook("saved/w.xlsx", data_only=True)
    assert_has_the_results(list(saved["Runs"].values)[1:], cli.json("runs"))


def test_the_report_names_all_that_its_results_rest_on(cli, recorded):
    cli("import", RUNS, "--set", "note=published")
    study = Document("A gauging", [Paragraph("The salt came at noon.")])
    save_study(
        recorded, "gauging", "salt", inputs={}, settings={}, result={}, document=lambda _: study
    )
    cli("export", "--format", "txt", "--as", "report", "--laboratory", "Vannkraft Lab")
    cli("export", "-o", "r.pdf", "--study", "all")
    text, runs = text_of("r.pdf"), find_runs(recorded)
    wanted = [
        "Vannkraft Lab",
        "Hydro AS",
        "PARTLY SIMULATED",
        "Budget of the efficiency",
        *TRAPS[::2],
    ]
    wanted += ["R3 (Air in a tap line)", "The salt came at noon.", "Chief of tests", "Page 1 of"]
    wanted += [run.checksum for run in runs] + [flag.message for run in runs for flag in run.flags]
    wanted += [numbers[0] for numbers in runs[0].certificates.values()]
    wanted += [TRAPS[1], "runs.csv"]
    assert [each for each in wanted if each not in text] == []
    assert sum(len(page.images) for page in PdfReader("r.pdf").pages) == 2
    contents = [entry.title for entry in PdfReader("r.pdf").outline]
    assert {"Summary", "Method", 'Study "salt": A gauging', "Signatures"} < set(contents)


def test_the_report_defines_its_terms_and_says_why_runs_were_reduced_again(cli, recorded):
    cli("reduce", "R2", "--set", "diameter=0.351", "--reason", "Runner measured again")
    cli("export", "--as", "report", "-o", "r.txt")
    text = " ".join((recorded.folder.parent / "r.txt").read_text("utf-8").split())
    assert "R2 2 Runner measured again" in text
    assert "Sigma ((p2 − pv)/ρ − g z + v2²/2)/E" in text


def test_runs_near_runaway_do_not_flatten_the_reports_plots(cli, ittf, tmp_path):
    head = "run,speed [rpm],discharge [m3/s],net head [m],torque [N m],water density [kg/m3]"
    rows = [f"{name},600,0.2,20,{t},1000" for name, t in (("A", 500), ("B", 480), ("C", 20))]
    (tmp_path / "in.csv").write_text("\n".join([head, *rows]))
    cli("import", tmp_path / "in.csv")
    blocks = plot_blocks(find_runs(ittf), "si")
    assert [len(figure.series[0].x) for figure in Document("", blocks).figures] == [2, 2, 3]
    legend, apart = (block.text for block in blocks if isinstance(block, Paragraph))
    assert "no bars" in legend
    assert apart.startswith("C: under half")


def test_an_empty_campaign_has_no_plot(cli, ittf):
    assert "no runs to plot" in cli.refusal("plot")


def test_users_text_stays_text_in_tables_on_paper_and_in_tdms(cli, recorded, tmp_path):
    for name in ("t.pdf", "t.txt"):
        cli("export", "--as", "table", "--columns", "model,remark,note,efficiency", "-o", name)
    cli("export", "-o", "s.tdms")
    properties = TdmsFile.read_metadata("s.tdms")["R1"].properties.values()
    for trap in TRAPS:
        assert trap in text_of("t.pdf")
        assert trap in (tmp_path / "t.txt").read_text("utf-8")
        assert trap in properties


def test_a_comparison_rounds_as_the_series_table_does(cli, ittf):
    cli("import", RUNS)
    text = " ".join(cli("runs", "R12", "R13", "--compare").split())
    assert "Efficiency [%] 74.97 76.22 " in text
