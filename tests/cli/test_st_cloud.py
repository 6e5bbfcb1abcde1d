"""The example against its source: Voigt, Woods and Gulliver, SAFHL Project Report 285, 1992."""

import csv
from pathlib import Path

import openpyxl
import pypdf
import pytest
from pytest import approx

from tests.plants import Plant, flags, value

FOOT = 0.3048
TABLE_IV_1 = Path(__file__).parents[1] / "published" / "st-cloud-runs-printed.csv"
PRINTED = list(csv.DictReader(TABLE_IV_1.read_text().splitlines()))
WAYS = ("gauge", "slot", "piezometer")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return Plant("st-cloud", tmp_path_factory.mktemp("published")).judged()


@pytest.mark.parametrize("way", WAYS)
def test_the_heads_and_efficiencies_are_those_of_table_iv_1(result, way):
    assert list(result["run"]) == [row["run"] for row in PRINTED]
    for row in PRINTED:
        run = result["run"][row["run"]]
        head, efficiency = float(row[f"net head {way} [ft]"]), float(row[f"efficiency {way} [%]"])
        # The report misprints run 1's guarantee at the slot head, and works on with it.
        allowed = 0.08 if (row["run"], way) == ("1", "slot") else 0.06
        assert value(run, f"net_head_{way}") / FOOT == approx(head, abs=0.002)
        assert 100 * value(run, f"efficiency_{way}") == approx(efficiency, abs=allowed)


def test_the_plain_keys_are_the_contractual_ones(result):
    for run in result["runs"]:
        assert run["results"]["net_head"] == run["results"]["net_head_gauge"]
        assert value(run, "efficiency") == value(run, "efficiency_gauge")


def test_the_published_runs_are_selected_and_weighted(result):
    selected = [[each["runs"] for each in unit["selected"]] for unit in result["units"]]
    assert selected == [[["12"], ["13"], ["18"]], [["1"], ["4"], ["9"]]]
    weighted = [100 * value(unit, "weighted_efficiency") for unit in result["units"]]
    assert weighted == approx([90.25, 89.02], abs=0.06)
    overall = [100 * value(result, f"overall_efficiency_{way}") for way in WAYS]
    assert overall == approx([89.64, 88.65, 88.61], abs=0.06)
    assert 100 * value(result, "overall_efficiency") == approx(89.61, abs=0.005)


def test_the_outputs_are_those_of_tables_iv_2_and_v_1(result):
    assert [value(u, "maximum_output") for u in result["units"]] == approx(
        [4528e3, 4428e3], abs=3e3
    )
    runs = result["units_together"]["together"] + result["units_together"]["alone"]
    assert [value(run, "output") for run in runs] == approx(
        [4471e3, 4422e3, 4399e3, 4326e3], abs=1e3
    )
    assert value(result, "units_together") == approx(1.019, abs=0.0005)


def test_the_ratio_is_at_least_as_uncertain_as_the_analyser_that_read_the_single_runs(result):
    ratio = result["results"]["units_together"]
    assert (ratio["u95"], ratio["u95_at_least"]) == (None, approx(1.019 * 0.0131, abs=1e-4))


def test_the_misprint_in_table_v_1_is_named_with_what_it_does(result):
    assert "86.32 %" in flags(result["units_together"]["alone"][1])["stated-guarantee"]
    assert "1.020" in result["verdicts"][2]["notes"][0]


@pytest.mark.parametrize(
    ("run", "printed"),
    {
        "12": (1.31, 0.69, 0.06, 1.48),
        "1": (1.31, 0.79, 0.07, 1.53),
        "13": (1.17, 0.85, 0.03, 1.45),
        "4": (1.17, 0.92, 0.03, 1.49),
        "18": (0.87, 0.84, 0.02, 1.21),
        "9": (0.87, 0.90, 0.02, 1.25),
    }.items(),
)
def test_the_uncertainties_are_those_of_table_iv_4(result, run, printed):
    found = [
        result["run"][run]["results"][k] for k in ("power", "discharge", "net_head", "efficiency")
    ]
    assert [100 * q["u95"] / q["value"] for q in found] == approx(printed, abs=0.03)


def test_a_source_that_the_runs_share_does_not_average_out(result):
    assert 0.012 < result["results"]["overall_efficiency"]["u95"] < 0.0135


def test_the_copied_example_meets_three_guarantees_with_no_lab(cli, tmp_path):
    cli("example", "st-cloud", tmp_path / "plant")
    answer = cli.json("acceptance", tmp_path / "plant" / "test.toml")
    assert [(v["guarantee"], v["met"], v["met_with_credit"]) for v in answer["verdicts"]] == [
        ("weighted_efficiency", True, True),
        ("maximum_output", True, True),
        ("units_together", True, True),
    ]
    assert answer["verdicts"][2]["measured"]["u95"] is None  # the station's meters have none
    assert not answer["warnings"]
    assert not (tmp_path / "lab").exists()


def test_the_report_is_in_the_units_of_the_test_file_unless_told(cli, tmp_path):
    test = Plant("st-cloud", tmp_path).test
    assert "17.500 ft" in cli("acceptance", test)
    assert "5.334 m" in cli("acceptance", test, "--units", "si")


def test_the_report_exports_to_be_signed_and_reworked(cli, tmp_path):
    test = Plant("st-cloud", tmp_path).test
    for name in ("report.pdf", "report.xlsx", "report.csv"):
        cli("acceptance", test, "-o", tmp_path / name)
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "report.pdf").pages)
    for words in ("Every guarantee is met", "89.61", "Uncertainty budget", "Chief of tests"):
        assert words in text
    verdicts = openpyxl.load_workbook(tmp_path / "report.xlsx")["Verdicts"]
    assert any(row[1:5] == ("met", 87.2, 89.61, 2.41) for row in verdicts.values)
    rows = list(csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[2]["Flags"]) == (18, "far-from-specified, heads-disagree")


def test_the_demo_has_the_study_with_its_files(cli, demo):
    from app.lab.studies import find_study

    demo.campaign_name = "St. Cloud"
    study = find_study(demo, "Acceptance test", kind="acceptance")
    assert [verdict["met"] for verdict in study.result["verdicts"]] == [True] * 3
    test, _, runs, _ = study.inputs["files"]
    assert "specified_head" in test["text"]
    assert 3098 in runs["columns"][3]["cells"]


def test_a_saved_test_takes_its_typed_readings_into_the_lab(cli, ittf, tmp_path):
    from app.lab.studies import find_study

    test = Plant("st-cloud", tmp_path).test
    cli("readings", "add", test, "20", "--set", "unit=1", "--set", "discharge=2050")
    cli("acceptance", test, "--save", "Monday")
    journal = find_study(ittf, "Monday", kind="acceptance").inputs["files"][-1]
    assert journal["entries"][0]["readings"] == {"discharge": ["2050 cfs"]}
