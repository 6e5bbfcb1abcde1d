"""`fit`, `hill` and their kin on tables as a customer's script writes them."""

import numpy as np
import pytest

N11, Q11 = (a.ravel() for a in np.meshgrid(np.linspace(60, 100, 10), np.linspace(0.5, 1.2, 8)))
HEADING = "n11 [rpm],Q11 [m3/s],efficiency [%]"


def truth(n11, q11):
    return 93 * np.exp(-(((n11 - 80) / 70) ** 2) - (q11 - 0.9) ** 2 * (0.6 + 0.3 * q11))


def measured(seed=0):
    return truth(N11, Q11) + np.random.default_rng(seed).normal(0, 0.1, len(N11))


@pytest.fixture
def table(tmp_path):
    def write(heading, *columns):
        path = tmp_path / "table.csv"
        np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=heading, comments="")
        return path

    return write


def test_the_band_of_a_file_that_states_no_uncertainty_holds_the_truth(cli, table):
    places = [(n11, q11) for n11 in (63, 72, 81, 90, 97) for q11 in (0.55, 0.75, 0.95, 1.15)]
    at = [word for n11, q11 in places for word in ("--at", f"{n11},{q11}")]
    read = [
        reading
        for seed in range(5)
        for reading in cli.json("hill", table(HEADING, N11, Q11, measured(seed)), *at)["at"]
    ]
    assert np.mean([abs(r["value"] - truth(r["x"], r["y"])) <= r["u95"] for r in read]) >= 0.9
    assert max(r["u95"] for r in read) < 0.2


def test_rows_that_were_pasted_twice_do_not_hide_the_scatter(cli, table):
    path = table(HEADING, *(np.tile(column, 2) for column in (N11, Q11, measured())))
    found = cli.json("hill", path)
    assert found["points"] == 80 and found["scatter"] == pytest.approx(0.1, rel=0.25)
    assert len(cli.json("curves", path)["curves"][0]["points"]) == 80


@pytest.mark.parametrize("mistake", [-2, 800])
def test_a_mistyped_efficiency_is_flagged_by_its_line(cli, table, mistake):
    z = measured()
    z[33] += mistake
    flags = cli.json("hill", table(HEADING, N11, Q11, z))["flags"]
    (message,) = [flag["message"] for flag in flags if flag["code"] == "outlier"]
    assert "line 35" in message and ("above" if mistake > 0 else "below") in message


def test_a_stated_uncertainty_is_not_smoothed_away(cli, table):
    heading = "n11,Q11,efficiency,efficiency u95 [%]"
    best = cli.json("hill", table(heading, N11, Q11, measured() / 100, 0 * N11 + 0.3))["best"]
    assert best["systematic"] == pytest.approx(0.003) and best["u95"] > 0.003


def test_a_column_may_be_named_by_its_whole_heading(cli, table):
    x, y, z = HEADING.split(",")
    found = cli.json("hill", table(HEADING, N11, Q11, measured()), "--x", x, "--y", y, "--z", z)
    assert found["best"]["z"] == pytest.approx(93, abs=0.08) and found["flags"] == []


def test_a_fit_is_read_at_a_value_in_another_unit(cli, table):
    path = table("signal [V],load [N]", [1, 2, 3, 4], [10, 20, 30, 40])
    (at,) = cli.json("fit", path, "--x", "signal", "--y", "load", "--at", "2500 mV")["at"]
    assert (at["x"], at["value"]) == pytest.approx((2.5, 25))


def test_a_curvature_on_a_large_offset_is_found(cli, table):
    x = np.arange(1.0, 10)
    found = cli.json("fit", table("x,y", x, 1e5 + 5 * x + 0.2 * x**2), "--x", "x", "--y", "y")
    assert found["coefficients"] == pytest.approx([1e5, 5, 0.2])


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_numbers_whose_squares_do_not_fit_a_float_are_refused(cli, table, size):
    path = table("x,y,z", N11, Q11, size * measured())
    assert "too small" in cli.refusal("hill", path, "--x", "x", "--y", "y", "--z", "z")
    assert "too small" in cli.refusal("fit", path, "--x", "z", "--y", "x")


def test_a_folder_is_not_taken_for_a_selection_of_runs(cli, tmp_path):
    assert "folder" in cli.refusal("hill", tmp_path)


def test_the_unknown_uncertainty_of_a_files_sigma_is_not_shown_as_zero(cli, table):
    sigma = np.array([0.3, 0.2, 0.15, 0.1, 0.09, 0.08, 0.07])
    path = table("sigma,efficiency", sigma, 0.92 - np.maximum(0.1 - sigma, 0))
    found = cli.json("cavitation", path)["series"][0]["sigma_0"]
    assert (found["value"], found["u95"], found["systematic"]) == (0.1, None, None)
