"""Fig. A14, Fig. A17 and the worked example of the ITTF report (SAFHL Project Report 288)."""

import csv
from pathlib import Path

import pytest

import configs

RUNS = configs.EXAMPLES / "ittf-runs" / "runs.csv"
PRINTED = Path(__file__).parents[1] / "published" / "ittf-runs-printed.csv"
FOOT, HORSEPOWER, FOOT_POUND = 0.3048, 745.69987158, 1.3558179483


def values(run):
    return {key: result["value"] for key, result in run["results"].items()}


def one_run(cli, tmp_path, **columns):
    path = tmp_path / "run.csv"
    path.write_text(f"{','.join(columns)}\n{','.join(map(str, columns.values()))}\n")
    cli("import", path)
    return values(cli.json("show", "last"))


def test_all_14_runs_of_fig_a17_are_reproduced(cli):
    cli("init", "--rig", "ittf")
    cli("import", RUNS)
    runs = cli.json("runs")
    printed = list(csv.DictReader(PRINTED.read_text().splitlines()))
    assert [run["name"] for run in runs] == [f"R{number}" for number in range(12, 26)]
    for run, row in zip(runs, printed, strict=True):
        ours = values(run)
        for key, column, scale, tolerance in [
            ("efficiency", "efficiency [%]", 100, 0.005),
            ("velocity_head", "velocity head [ft]", 1 / FOOT, 0.002),
            ("net_head", "net head [ft]", 1 / FOOT, 0.002),
            ("power_in", "power in [hp]", 1 / HORSEPOWER, 0.005),
            ("power_out", "power out [hp]", 1 / HORSEPOWER, 0.005),
            ("discharge_coefficient", "discharge coefficient", 1, 0.005),
            ("energy_coefficient", "energy coefficient", 1, 0.005),
            ("torque_coefficient", "torque coefficient", 1, 0.005),
            ("power_coefficient", "power coefficient x60", 60, 0.005),
        ]:
            if (run["name"], key) == ("R17", "power_coefficient"):
                tolerance = 0.0052  # Eq. 15 gives 2.1648 from the printed figures; 2.17 is printed
            expected = pytest.approx(float(row[column]), abs=tolerance)
            assert ours[key] * scale == expected, (run["name"], key)
        assert not run["simulated"]
        assert run["results"]["efficiency"]["u95"] is None


def test_the_sheet_of_r12_takes_the_bearing_torque_off_the_load_cell(cli, ittf, tmp_path):
    columns = {
        "speed [rpm]": 821.55,
        "discharge [cfs]": 13.20,
        "water temperature [degF]": 89.59,
        "differential pressure [psi]": 13.92,
        "shaft torque [ft-lb]": 250.52,
    }
    ours = one_run(cli, tmp_path, **columns)
    assert ours["torque"] / FOOT_POUND == pytest.approx(239.31, abs=0.005)
    assert 100 * ours["efficiency"] == pytest.approx(74.92, abs=0.005)


def test_the_worked_example_has_the_published_coefficients(cli, ittf, tmp_path):
    columns = {
        "speed [rpm]": 1000.64,
        "discharge [cfs]": 13.65,
        "net head [ft]": 37.19,
        "torque [ft-lb]": 248.43,
        "water density [lb/ft3]": 62.43 * 32.17405 / 32.17,
    }
    ours = one_run(cli, tmp_path, **columns)
    assert ours["discharge_coefficient"] == pytest.approx(0.228, abs=0.0005)
    assert ours["energy_coefficient"] == pytest.approx(0.158, abs=0.0005)
    assert ours["power_out"] / HORSEPOWER == pytest.approx(47.331, abs=0.0005)
    assert ours["power_coefficient"] == pytest.approx(0.0296, abs=0.00005)
    assert ours["efficiency"] == pytest.approx(0.821, abs=0.0005)


def test_the_demo_does_not_call_the_published_runs_measurements(cli, demo):
    assert "not measurements" in cli("runs", "R12..R25")
