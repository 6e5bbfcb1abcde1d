import math

import pytest
from pytest import approx

from app.errors import Refusal
from app.lab.studies import save_study
from exports.document import Document
from tests.plants import Plant, flags, value

FOOT = 0.3048


@pytest.fixture
def cloud(tmp_path):
    return Plant("st-cloud", tmp_path)


@pytest.fixture
def plant(tmp_path):
    """Invented: it runs 1.5 points under its guarantee table."""
    return Plant("francis-plant", tmp_path)


def outcomes(answer, place=0):
    return tuple(
        answer["verdicts"][place][k] for k in ("met", "met_without_credit", "met_with_credit")
    )


def test_the_francis_plant_fails_by_the_shortfall_that_it_was_given(plant):
    answer = plant.judged()
    assert answer["verdicts"][0]["margin"]["value"] == approx(-0.015, abs=0.001)
    assert outcomes(answer) == (False, False, False)
    assert outcomes(answer, 1) == (True, True, True)
    assert value(answer, "maximum_output") == approx(12.6e6, rel=0.002)
    assert answer["simulated"]
    assert not any(run["flags"] for run in answer["runs"])


def test_a_pressure_gauge_gives_the_head_worked_by_hand(plant):
    plant.readings.write_text(
        "run,discharge [m3/s],power [MW],inlet pressure [bar],tailwater [m],water density [kg/m3]\n"
        "A,10,10.5,11.5,410,1000\n"
    )
    run = plant.judged()["run"]["A"]
    head = 412.35 + 1150 / 9.8072 - 410 + ((10 / 1.539) ** 2 - (10 / 6.2) ** 2) / (2 * 9.8072)
    assert value(run, "net_head") == approx(head)
    assert value(run, "efficiency") == approx(10.5e6 * 1.0012 / (9807.2 * 10 * head))
    assert value(run, "output") == approx(10.5e6 * 1.0012 * (120 / head) ** 1.5)


def test_credit_for_the_uncertainty_decides_a_near_miss(plant):
    plant.edit('"90.43 %"', '"89.3 %"')
    assert outcomes(plant.judged()) == (True, False, True)
    plant.edit("credit_for_uncertainty = true", "")
    assert outcomes(plant.judged()) == (False, False, True)


def test_a_miss_is_not_judged_with_credit_for_an_unknown_uncertainty(plant):
    plant.edit('reading = "discharge"', 'reading = "speed"')
    assert outcomes(plant.judged()) == (None, False, None)


def test_a_load_point_beyond_the_runs_is_not_extrapolated(plant):
    answer = plant.edit('"6 MW"', '"5 MW"').judged()
    assert outcomes(answer) == (None, None, None)
    assert "both sides of 5000 kW" in answer["verdicts"][0]["notes"][0]


def test_each_unit_may_have_to_meet_the_guarantee(cloud):
    assert cloud.edit('"87.2 %"', '"89.5 %"').judged()["verdicts"][0]["met"]
    assert cloud.edit('of = "mean"', 'of = "each"').judged()["verdicts"][0]["met"] is False


def test_the_mean_of_a_load_point_may_stand_for_it(cloud):
    cloud.edit('weight = 2\nselect = "best"\n\n', 'weight = 2\nselect = "mean"\n\n')
    peak = cloud.judged()["units"][0]["selected"][1]
    assert peak["efficiency"]["value"] == approx((0.9332 + 0.9294 + 0.9203) / 3, abs=6e-4)


def test_editing_a_reading_changes_the_selection(cloud):
    answer = cloud.cell("13", "discharge", "2150").judged()
    assert answer["units"][0]["selected"][1]["runs"] == ["14"]


def test_the_discharge_partly_cancels_through_the_exit_velocity_head(cloud):
    run = cloud.edit("independent_head = true", "").judged()["run"]["12"]
    efficiency = run["results"]["efficiency"]
    wall = next(part for part in efficiency["budget"] if "wall law" in part["source"])
    # dH/H = -2 (hv/H) dQ/Q, and the guarantee rises 0.35 point a foot there.
    through_head = 2 * 0.659 / 17.022 * (1 + 17.022 * 0.35 / 86.72)
    assert wall["u95"] / efficiency["value"] == approx(0.004 * (1 - through_head), rel=0.002)


def test_instrument_transformers_correct_power_and_efficiency_when_applied(cloud):
    before = cloud.judged()["run"]
    after = cloud.edit("applied = false", "").judged()["run"]
    for run, factor in (("10", 1.0014), ("9", 1.0019), ("13", 1.0017)):
        for key in ("power", "efficiency", "output"):
            assert value(after[run], key) / value(before[run], key) == approx(factor, abs=2e-5)
    assert "correction-held" in flags(after["9"])


def test_the_trash_rack_loses_what_appendix_b_works_out(cloud):
    cloud.edit('reading = "trash rack loss"   ', 'coefficient = 0.4\narea = "rack"')
    cloud.edit("[areas]", '[areas]\nrack = "895 ft2"').edit('"trash rack loss"', '"speed"')
    run = cloud.edit('"0 ft"', '"0 rpm"').cell("1", "discharge", "3325").judged()["run"]["1"]
    assert value(run, "trash_rack_loss") / FOOT == approx(0.086, abs=0.0005)


def test_a_power_factor_is_adjusted_between_its_points(plant):
    before = plant.cell("F4", "power factor", "0.95").judged()["run"]["F4"]
    points = '[power.power_factor]\nagainst = "power factor"\npoints = [[0.8, 1], [1, 0.992]]\n'
    runs = plant.edit("[guarantees]", f"{points}[guarantees]").judged()["run"]
    assert value(runs["F4"], "efficiency") == approx(0.994 * value(before, "efficiency"))
    assert value(runs["F4"], "output") == approx(value(before, "output"))
    assert "power factor" in flags(runs["F5"])["missing-reading"]


@pytest.mark.parametrize(
    ("column", "text", "code", "words"),
    [
        ("tailwater gauge", "", "missing-reading", "tailwater gauge"),
        ("blade", "", "missing-reading", "blade"),
        ("water temperature", "", "missing-reading", "water temperature"),
        ("water temperature", "283", "no-density", "not liquid"),
        ("tailwater gauge", "990", "tailwater-above-headwater", "990 ft"),
        ("tailwater gauge", "961", "not-covered", "from 16 ft to 19 ft"),
        ("blade", "3", "not-covered", "blade 3 %"),
        ("trash rack loss", "20", "no-net-head", "exceed"),
        ("power reading", "2.9l5", "unreadable", "line 14"),
        ("discharge", "9.9e37", "unreadable", "9.9e37"),
        ("discharge", "0", "impossible", "discharge"),
        ("discharge", "1057", "impossible", "efficiency"),
        ("power reading", "0", "impossible", "power"),
        ("power factor adjustment", "0.1", "impossible", "factor"),
        ("unit", "3", "unknown-unit", '"3"'),
        ("load point", "paek", "unknown-load-point", 'Did you mean "peak"'),
        ("gauging", "G1", "no-gauging", "no lab"),
    ],
)
def test_a_bad_run_is_named_and_the_others_still_reduce(cloud, column, text, code, words):
    answer = cloud.cell("13", column, text).judged()
    assert words in flags(answer["run"]["13"])[code]
    assert [run["name"] for run in answer["runs"] if not run["counts"]] == ["13"]
    assert answer["units"][0]["selected"][1]["runs"] == ["14"]
    assert "Runs that do not count: 13." in answer["verdicts"][0]["notes"]


def test_a_missing_check_reading_costs_only_its_own_head(cloud):
    run = cloud.cell("13", "tailwater deck", "").judged()["run"]["13"]
    assert (run["counts"], value(run, "net_head_slot")) == (True, None)
    assert list(flags(run)) == ["missing-head"]


def test_heads_that_disagree_and_far_runs_are_flagged_at_the_files_limits(cloud):
    def flagged(code):
        return [run["name"] for run in cloud.judged()["runs"] if code in flags(run)]

    assert flagged("far-from-specified") == ["2", "3"]
    cloud.edit("[areas]", '[limits]\nheads_agree = "2 %"\nconversion = "4 %"\n[areas]')
    assert (flagged("heads-disagree"), flagged("far-from-specified")) == (["1"], ["3"])


@pytest.mark.parametrize(
    ("column", "text", "what"),
    [("power", "9800", "power"), ("inlet pressure", "1165", "head"), ("speed", "505", "speed")],
)
def test_an_unsteady_run_is_flagged(plant, column, text, what):
    found = flags(plant.cell("F4", column, text).judged()["run"]["F4"])
    assert f"The {what} strayed" in found["unsteady"]
    assert text in found["outlier"]


def test_rows_of_two_units_under_one_name_are_not_averaged(cloud):
    answer = cloud.edit("\n10,1,", "\n1,1,", "runs.csv").judged()
    assert "mixed-run" in flags(answer["run"]["1"])
    assert value(answer["run"]["1"], "efficiency") is None


def test_the_test_file_tells_the_reader_what_a_table_does_not(cloud):
    cloud.readings.write_text("run;unit;discharge [m3/s]\n1;1;58,125\n")
    with pytest.raises(Refusal, match=r'under \[files."runs.csv"\]'):
        cloud.judged()
    cloud.edit("[areas]", '[files."runs.csv"]\ndecimal = "comma"\n[areas]')
    assert value(cloud.judged()["run"]["1"], "discharge") == 58.125


def test_a_misspelt_column_is_pointed_out(cloud):
    warnings = cloud.edit("load point", "load pint", "runs.csv").judged()["warnings"]
    assert 'Did you mean "load point"' in warnings[0]


def test_the_runs_of_all_units_may_be_among_the_others(cloud):
    cloud.edit('readings = "two-units.csv"', "").edit('"runs.csv"', '["runs.csv", "two-units.csv"]')
    rows = (cloud.folder / "two-units.csv").read_text().splitlines()[:3]
    (cloud.folder / "two-units.csv").write_text("\n".join(rows))
    answer = cloud.judged()
    alone = (
        4253.5 * 86.89 / 86.76 * (17.5 / 17.135) ** 1.5
        + 3869 * 86.89 / 86.32 * (17.5 / 16.34) ** 1.5
    )
    assert value(answer, "units_together") == approx(8893 / alone, abs=2e-4)
    assert not any("19-1" in note for note in answer["verdicts"][0]["notes"])


def test_a_ratio_with_a_run_missing_is_not_judged(cloud):
    answer = cloud.edit("19-2,", "20,", "two-units.csv").judged()
    assert [verdict["met"] for verdict in answer["verdicts"]] == [True, True, None]


def test_a_saved_gauging_gives_the_discharge_with_its_uncertainty(cloud, francis):
    result = {
        "results": {"discharge": {"value": 58.5, "unit": "m3/s", "u95": 1.17}},
        "flags": [{"code": "slow", "message": "A meter stalled."}],
        "simulated": True,
    }
    save_study(
        francis,
        "gauging",
        "G1",
        inputs={},
        settings={},
        result=result,
        document=lambda _: Document(""),
    )
    answer = cloud.cell("13", "discharge", "").cell("13", "gauging", "G1").judged(francis)
    run = answer["run"]["13"]
    assert (value(run, "discharge"), run["results"]["discharge"]["u95"]) == approx((58.5, 1.17))
    efficiency = run["results"]["efficiency"]
    assert efficiency["u95"] / efficiency["value"] == approx(math.hypot(0.02, 0.0117), rel=0.01)
    assert (run["gauging"], list(flags(run))) == ({"name": "G1", "version": 1}, ["slow"])
    assert answer["simulated"]


def test_a_calibrated_power_overrules_the_reading_and_says_so(cloud):
    run = cloud.cell("13", "calibrated power [kW]", "2900").judged()["run"]["13"]
    assert (value(run, "power"), list(flags(run))) == (2900e3, ["two-powers"])


def test_a_discharge_may_bring_its_own_uncertainty(cloud):
    discharge = cloud.cell("13", "discharge u95 [%]", "2").judged()["run"]["13"]["results"][
        "discharge"
    ]
    assert discharge["u95"] == approx(0.02 * 2057 * FOOT**3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"17.5 ft"', "17.5", "specified_head: .* needs its unit"),
        ('"17.5 ft"', '"17.5 m"', "does not cover the specified head"),
        ("32.171 ft/s2", "32.171 m/s2", "gravity: must be near"),
        ('"87.2 %"', "87.2", "guarantees.efficiency.at_least: must be a fraction"),
        ('_head = "gauge"', '_head = "gage"', 'contractual_head: .* Did you mean "gauge"'),
        ('area = "intake"', 'area = "inlet"', "heads.piezometer.upstream.area"),
        ("weight = 1", "wieght = 1", "load_points.part.wieght"),
        ('output = "1670 kW"', "", "load_points.part: .* needs an output"),
        ('position = "100 %"', "position = 100", "load_points.full.position"),
        ('"0.40 %"', "0.4", "uncertainties.2.u95: .* needs its unit"),
        ('{ full = "0.23', '{ ful = "0.23', "uncertainties.1.u95"),
        ('name = "2"', 'name = "1"', "units: two have the name"),
        ('["10", "3"]', '["10", "10"]', "guarantees.together"),
        ("trash_rack = true", "", "trash_rack: no head takes it"),
        ('"runs.csv"', '"lost.csv"', "There is no file"),
        ('"runs.csv"', '["runs.csv", "runs.csv"]', "twice"),
    ],
)
def test_a_mistake_in_the_test_file_is_reported_by_its_key(cloud, old, new, words):
    with pytest.raises(Refusal, match=words):
        cloud.edit(old, new).judged()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("overall efficiency [%]", "overall efficiency", "not an efficiency"),
        ("16,10,", "16,20,", "twice"),
    ],
)
def test_a_mistake_in_the_guarantee_table_is_reported_by_its_line(cloud, old, new, words):
    with pytest.raises(Refusal, match=f"guarantees.csv, line .*{words}"):
        cloud.edit(old, new, "guarantees.csv").judged()


def test_any_reading_may_have_a_column_for_its_uncertainty(cloud):
    cloud.cell("12", "water temperature u95 [degF]", "1.8")
    answer = cloud.cell("12", "headwater gauge u95 [in]", "1").judged()
    means = answer["run"]["12"]["means"]
    assert means["water_temperature"]["u95"] == approx(1.0)
    assert means["headwater_gauge"]["u95"] == approx(0.0254)
    assert not answer["warnings"]


def test_a_journal_that_a_renamed_test_file_left_behind_is_named(cloud):
    (cloud.folder / "first.typed.jsonl").write_text("")
    assert "first.typed.jsonl holds typed readings" in cloud.judged()["warnings"][0]
    (cloud.folder / "first.toml").write_text("")
    assert not cloud.judged()["warnings"]


def test_a_run_without_its_load_point_is_not_passed_over_in_silence(cloud):
    answer = cloud.cell("13", "load point", "").judged()
    assert "no-load-point" in flags(answer["run"]["13"])
    assert "Runs that name no load point: 13." in answer["verdicts"][0]["notes"]
