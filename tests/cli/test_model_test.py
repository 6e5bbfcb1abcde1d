"""Against the simulator's truth: 93 % at n_ED 0.185, Q_ED 0.155 and 10 deg."""

import csv
import math

import pytest

import configs
from app.lab.campaigns import add_campaign, current_campaign, switch_campaign
from app.lab.rehearsal import rehearse_run
from app.lab.remarks import discard_run
from app.lab.studies import list_studies

EXAMPLE = configs.EXAMPLES / "model-test"
PLANT = ("--set", "diameter=2m", "--set", "speed=187.5rpm", "--set", "head=116m")
RUNAWAY_N_ED = 0.185 * (1 + (3.4**0.5 - 1) / 1.2)  # the root of 1 - x^2 (1.6 + 0.6 x)


@pytest.fixture
def lab(demo):
    switch_campaign(demo, "Francis")
    return demo


def take(lab, seed=1, **form):
    rehearse_run(lab, {"seconds": "1.5"} | {k: str(v) for k, v in form.items()}, seed=seed)


def test_a_whole_campaign_gives_the_simulators_best_point(cli, lab):
    found = cli.json("hill", "--at", "0.185,0.155", "--at", "0.3,0.155")
    best = found["best"]
    assert best["z"] == pytest.approx(0.93, abs=0.0008)
    assert abs(best["x"] - 0.185) <= best["x_u95"] and abs(best["y"] - 0.155) <= best["y_u95"]
    assert best["opening"] == pytest.approx(10, abs=0.2)
    assert best["u95"] == pytest.approx(math.hypot(best["random"], best["systematic"]))
    assert [at["value"] for at in found["at"]] == [pytest.approx(0.93, abs=0.0008), None]
    assert sorted(map(len, found["left_out"].values())) == [6, 10]
    assert found["simulated"] and found["flags"] == []


@pytest.mark.parametrize(
    ("axes", "x", "y"), [("unit", 34.725, 0.48490), ("ittf", 0.133346, 0.74011)]
)
def test_the_best_point_is_the_same_in_each_family(cli, lab, axes, x, y):
    found = cli.json("hill", "--axes", axes, "--at", f"{x},{y}")
    assert (found["best"]["x"], found["best"]["y"]) == pytest.approx((x, y), rel=0.015)
    assert found["at"][0]["value"] == pytest.approx(0.93, abs=0.0008)


def test_a_file_is_charted_in_its_own_units_with_no_lab(cli, tmp_path):
    words = ("hill", EXAMPLE / "points.csv", "--x", "n_ED", "--y", "Q_ED", "--z", "efficiency")
    found = cli.json(*words, "--set", "systematic=0.2")
    assert found["best"]["z"] == pytest.approx(93, abs=0.08)
    assert found["best"]["systematic"] == pytest.approx(0.2)
    cli(*words, "--contours", "power", "-o", tmp_path / "grid.csv")
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text("utf-8-sig").splitlines()))
    assert 1000 < len(rows) < 41**2 and rows[0]["Source"] == "SIMULATED"
    for row in rows[::97]:
        power = float(row["efficiency [%]"]) / 100 * float(row["Q_ED"])
        assert float(row["P_ED"]) == pytest.approx(power, abs=3e-4)
    cli(*words, "--axes", "ittf", "-o", tmp_path / "hill.svg")
    assert all(text in (tmp_path / "hill.svg").read_text("utf-8") for text in (">9.5°<", ">92<"))


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (("hill", "R1..R7"), "one line"),
        (("hill", "R1..R3"), "at least 7"),
        (("hill", "--at", "0.2"), "X,Y"),
        (("hill", "--axes", "polar"), "iec, unit, ittf"),
        (("hill", "--contours", "thrust"), 'no contours of "thrust"'),
        (("hill", "nothing.csv"), "no file"),
        (("hill", EXAMPLE / "sigma.csv"), "--x, --y and --z"),
        (("curves", "R1..R9", "--against-runs", "R8..R14"), "runs in common"),
        (("curves", "R1..R7", "--against-runs", "R8..R14"), "share no opening"),
        (("cavitation", "R1..R20"), "no sigma series"),
        (("cavitation", EXAMPLE / "points.csv"), 'no column "sigma"'),
        (("prototype",), "diameter is needed"),
        (("prototype", *PLANT, "--set", "speed=300"), "n_ED 0.2965"),
        (("prototype", EXAMPLE / "points.csv", *PLANT), "model_reynolds"),
        (("runaway", "--set", "diameter=2m"), "both"),
        (("spectrum", "--channel", "speed"), "pulses"),
        (("spectrum", "--set", "resolution=0.001"), "allow a resolution"),
        (("plan", "make", "--set", "openings=4", "--set", "n_ed=0.2"), "--replace"),
        (("plan", "make", "--set", "openings=4", "--set", "n_ed=60"), "n11"),
        (("plan", "skip", "50"), "1 to 49"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(cli, lab, words, why):
    assert why in cli.refusal(*words)


def test_the_simulators_sigma_1_is_recovered(cli, lab):
    [series] = cli.json("cavitation")["series"]
    assert series["sigma_1"]["value"] == pytest.approx(0.08 * 0.8, abs=0.001)
    assert series["sigma_1"]["value"] < series["sigma_s"]["value"] < series["sigma_0"]["value"]
    assert "not reached" in cli("cavitation", "R48..R53")


def test_the_simulators_rope_is_recovered(cli, lab):
    rope = cli.json("spectrum", "R64")["peaks"][0]
    assert (rope["order"], rope["cause"]) == (pytest.approx(0.28, abs=0.002), "vortex rope")
    assert rope["share"] == pytest.approx(
        0.02 * math.exp(-(((0.65**0.9 - 0.65) / 0.12) ** 2)), rel=0.02
    )


def test_a_recording_in_a_file_has_its_spectrum(cli, tmp_path):
    rows = (f"{i / 300:.3f},{2 * math.sin(2 * math.pi * 3 * i / 300):.4f}" for i in range(6000))
    (tmp_path / "p.csv").write_text("\n".join(["time [s],p [kPa]", *rows]))
    peak = cli.json("spectrum", tmp_path / "p.csv", "--set", "speed=600")["peaks"][0]
    assert (peak["order"], peak["amplitude"]["value"]) == pytest.approx((0.3, 2000), rel=2e-3)


def test_the_simulators_runaway_speed_is_recovered(cli, lab):
    speed = cli.json("runaway", "--set", "diameter=2m", "--set", "head=125m")["highest"]["speed"]
    assert speed["value"] == pytest.approx(
        60 * RUNAWAY_N_ED * (9.80665 * 125) ** 0.5 / 2, rel=1.5e-3
    )


def test_a_prototype_is_stepped_up_and_judged(cli, tmp_path):
    rows = "discharge [m3/s],efficiency [%],weight\n20.91,94,3\n20.91,96,1\n90,90,0\n"
    (tmp_path / "g.csv").write_text(rows)
    found = cli.json("prototype", EXAMPLE / "points.csv", *PLANT, "--set", "model_reynolds=5e6",
                     "--guarantees", tmp_path / "g.csv")  # fmt: skip
    reynolds = math.pi * 187.5 / 60 * 4 / 1.0034e-6
    gain = 0.0471735 * (1.4**0.16 - (7e6 / reynolds) ** 0.16)
    best = {key: quantity["value"] for key, quantity in found["best"].items()}
    assert best["step_up"] == pytest.approx(gain, rel=0.012)
    assert best["discharge"] == pytest.approx(0.155 * 4 * (9.80665 * 116) ** 0.5, rel=0.015)
    water = 998.207 * 9.80665 * 116 * best["discharge"]
    assert best["power"] == pytest.approx(water * (0.93 + gain), rel=1e-3)
    assert [g["verdict"] for g in found["guarantees"]] == ["met", "missed", "not measured"]
    assert found["weighted"]["guaranteed"] == pytest.approx(0.945)
    assert found["weighted"]["efficiency"]["value"] == pytest.approx(0.93 + gain, abs=8e-4)


def test_a_guarantee_at_a_power_is_read_where_the_prototype_gives_it(cli, lab):
    best = cli.json("prototype", *PLANT)["best"]
    (file := lab.folder / "g.csv").write_text(
        f"power [W],efficiency\n{best['power']['value']},0.9\n"
    )
    [judged] = cli.json("prototype", *PLANT, "--guarantees", file)["guarantees"]
    assert judged["efficiency"]["value"] == pytest.approx(best["efficiency"]["value"], abs=1e-6)


def test_a_better_runner_in_another_campaign_is_significantly_better(cli, lab):
    rig = current_campaign(lab).rig_text.replace(
        "peak_efficiency = 0.93", "peak_efficiency = 0.935"
    )
    add_campaign(lab, "Polished", rig)
    for speed in (400, 430, 460, 490):
        take(lab, speed, opening=11, speed=speed)
    found = cli.json("curves", "--against", "Francis", "--save", "Polish")["difference"]
    assert found["same_instruments"] and found["overall"]["significant"]
    assert found["overall"]["efficiency"]["value"] == pytest.approx(0.005, abs=0.0015)
    assert "Polished less Francis" in cli("study", "show", "Polish")


def test_pump_runs_have_curves_of_their_own_and_stay_off_the_hill(cli, lab):
    add_campaign(
        lab, "Pump", current_campaign(lab).rig_text.replace('mode = "turbine"', 'mode = "pump"')
    )
    for speed in (490, 510.3, 530):  # the best is at n_ED 1.15 x 0.185
        take(lab, speed=speed)
    [curve] = cli.json("curves")["curves"]
    assert curve["mode"] == "pump"
    assert curve["points"][1]["efficiency"]["value"] == pytest.approx(0.915, abs=0.002)
    assert "Pump: Energy coefficient" in cli("curves")
    assert "in pump mode: R1, R2, R3" in cli.refusal("hill")


def test_the_plan_ticks_off_runs_and_asks_again_for_a_bad_one(cli, lab):
    assert cli.json("plan", "show")["next"]["number"] == 48
    cli("plan", "skip", "48")
    take(lab, opening=14, speed=530, tail_pressure=-62)  # it cavitates
    found = cli.json("plan", "show")
    assert (found["next"]["number"], found["next"]["state"]) == (49, "retake")
    assert [run["name"] for run in found["take_again"]] == ["R65"]
    discard_run(lab, "R65", "Cavitating")
    take(lab, opening=14, speed=530)
    assert cli.json("plan", "show")["next"] is None
    cli("plan", "import", EXAMPLE / "plan.csv", "--replace")
    assert [p["state"] for p in cli.json("plan", "show")["points"]].count("done") == 2
    cli("plan", "clear")
    assert "no plan" in cli("plan", "show")


def test_each_study_names_its_runs_and_says_when_one_has_changed(cli, lab):
    cli("runaway", "--save", "Runaway")
    discard_run(lab, "R55", "Air in the line")
    studies = {study.kind: study for study in list_studies(lab)}
    assert set(studies) == {"hill", "cavitation", "prototype", "spectrum", "runaway"}
    assert studies["cavitation"].changes == ["R55 is now discarded"]
    assert studies["hill"].changes == [] and len(studies["hill"].runs) == 48


def test_two_files_differ_significantly_only_if_their_instruments_are_the_same(cli, tmp_path):
    head, *rows = (line.split(",") for line in (EXAMPLE / "points.csv").read_text().splitlines())
    better = [
        [*row[:3], f"{float(row[3]) + 0.3 + i % 3 / 50:.2f}", row[4]] for i, row in enumerate(rows)
    ]
    (tmp_path / "new.csv").write_text("\n".join(map(",".join, [head, *better])))
    words = ("curves", tmp_path / "new.csv", "--against", EXAMPLE / "points.csv")
    assert cli.json(*words)["difference"]["overall"]["significant"] is None
    overall = cli.json(*words, "--set", "instruments=same")["difference"]["overall"]
    assert overall["significant"] and overall["efficiency"]["value"] == pytest.approx(
        0.0032, abs=1e-4
    )


def test_an_exported_table_of_runs_gives_the_simulators_best_point_too(cli, lab, tmp_path):
    cli("export", "-o", tmp_path / "runs.csv")
    found = cli.json("hill", tmp_path / "runs.csv")
    assert found["best"]["z"] == pytest.approx(93, abs=0.08) and found["flags"] == []
    assert sorted(map(len, found["left_out"].values())) == [6, 10]
