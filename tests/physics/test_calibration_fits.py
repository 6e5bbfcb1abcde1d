"""Published figures are from NIST's Statistical Reference Datasets, JCGM 100:2008 (GUM) H.3, and
Olivier, Voigt, Ramanathan, Gulliver and Arndt, SAFHL Project Report 288, 1989."""

import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

from app.errors import Refusal
from app.physics.calibration import fit_calibration
from app.physics.curves import Curve
from app.physics.fitting import fit_polynomial, least_squares, plain_coefficients
from app.physics.performance import RESULTS, Conventions, performance
from app.physics.quantity import Quantity
from app.physics.residuals import f_limit, f_ratio
from app.physics.standards import STANDARDS
from app.physics.uncertainty import propagate
from app.physics.units import to_si

PUBLISHED = Path(__file__).parents[1] / "published"
LEVELS = np.arange(5.0, 50, 5)


def codes(fit):
    return {flag.code for flag in fit.flags}


def noise(count, size=0.05, seed=1):
    return np.random.default_rng(seed).normal(0, size, count)


@pytest.mark.public
@pytest.mark.parametrize(
    ("name", "degree", "digits"), [("Pontius", 2, 9), ("Wampler1", 5, 8), ("Filip", 10, 7)]
)
def test_nists_certified_coefficients_are_reproduced(cli, public, name, degree, digits):
    path = public / "nist" / f"{name}.dat"
    certified = np.array(re.findall(r"B\d+ +(\S+) +(\S+)\s*$", path.read_text(), re.M), float)
    fit = cli.json("fit", path, "--x", "x", "--y", "y", "--degree", degree)
    assert fit["coefficients"] == pytest.approx(certified[:, 0], rel=10**-digits, abs=0)
    if name != "Wampler1":
        assert np.sqrt(np.diag(fit["covariance"])) == pytest.approx(
            certified[:, 1], rel=1e-7, abs=0
        )


def test_wamplers_first_polynomial_comes_back_to_eight_digits():
    x = np.arange(21.0)
    fit = fit_calibration(x, sum(x**power for power in range(6)), degree=5)
    assert plain_coefficients(fit.polynomial.curve())[0] == pytest.approx(np.ones(6), rel=1e-8)
    assert "exact-fit" in codes(fit)


def test_the_thermometer_of_gum_h3():
    t, b = np.loadtxt(PUBLISHED / "gum-h3-thermometer.csv", delimiter=",", skiprows=1).T
    line = fit_polynomial(t - 20, b, 1)
    (intercept, slope), covariance = plain_coefficients(line.curve())
    deviations = np.sqrt(np.diag(covariance))
    assert (round(intercept, 4), round(deviations[0], 4)) == (-0.1712, 0.0029)
    assert (round(slope, 5), round(deviations[1], 5)) == (0.00218, 0.00067)
    assert round(covariance[0, 1] / deviations.prod(), 2) == -0.93
    assert round(float(line(10)), 4) == -0.1494
    assert round(float(line.band(10)) / 2.262, 4) == 0.0041


def test_the_reports_f_test_takes_the_parabola_and_not_the_cubic():
    assert f_ratio(0.958, 79, 0.724, 78) == pytest.approx(25.21, abs=0.005)
    assert f_limit(1, 78) == pytest.approx(6.97, abs=0.005)
    assert f_limit(1, 77) > 2.3


@pytest.mark.parametrize(
    ("quantity", "levels", "repeats", "error", "tolerance"),
    [
        ("differential pressure", LEVELS, 9, 0.096, 0.01),
        ("speed", np.arange(200.0, 1600, 100), 7, 2.397, 0.025),
    ],
)
def test_the_bands_of_tables_3_and_6(quantity, levels, repeats, error, tolerance):
    with (PUBLISHED / "ittf-bands-printed.csv").open() as file:
        printed = [float(row[3]) for row in csv.reader(file) if row[0] == quantity]
    # The raw points were not published: these scatter about their levels by the printed s.
    x = np.repeat(levels, repeats)
    scatter = np.tile(np.arange(repeats) - (repeats - 1) / 2, len(levels))
    y = x + scatter * error * math.sqrt((len(x) - 3) / (scatter @ scatter))
    assert fit_polynomial(x, y, 2).band(levels) == pytest.approx(printed, rel=tolerance)


def test_the_typical_point_has_0_300_per_cent_and_0_292_with_unit_sensitivities():
    typical = {
        "differential_pressure": (to_si(20.0, "psi"), 0.155),
        "discharge": (to_si(15.0, "cfs"), 0.216),
        "torque": (to_si(30.0, "ft-lb"), 0.091),
        "speed": (1000.0, 0.080),
    }
    exact = {
        "inlet_area": to_si(1.36, "ft2"),
        "outlet_area": to_si(3.5, "ft2"),
        "gravity": to_si(32.17, "ft/s2"),
        "water_density": to_si(62.42, "lbf/ft3") / to_si(32.17, "ft/s2"),
    }
    inputs = {k: Quantity.stated(v, "", v * u / 100, k) for k, (v, u) in typical.items()}
    real = propagate(lambda x: performance(exact | x, Conventions()), inputs, RESULTS)["efficiency"]
    assert round(100 * real.u95 / real.value, 3) == 0.300
    sensitivities = {p.source: 100 * p.u95 / real.value / typical[p.source][1] for p in real.parts}
    expected = {"differential_pressure": -0.966, "discharge": -1.067, "torque": 1, "speed": 1}
    assert sensitivities == pytest.approx(expected, abs=5e-4)
    product = propagate(lambda x: {"": math.prod(x.values())}, inputs, {"": "1"})[""]
    assert round(100 * product.u95 / product.value, 3) == 0.292


def test_weights_give_the_weighted_mean():
    fit = least_squares(np.ones((3, 1)), [1.0, 2.0, 4.0], weights=[1, 1, 2])
    assert fit.coefficients == pytest.approx([11 / 4])


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_f_test_finds_the_true_degree_and_nothing_else(degree):
    x = np.tile(LEVELS, 4)
    fit = fit_calibration(
        x, sum(10 * (x / 45) ** k for k in range(1, degree + 1)) + noise(36, 0.01)
    )
    assert (fit.polynomial.degree, codes(fit)) == (degree, set())
    regression, residual, total = (row.sum_of_squares for row in fit.variances)
    assert regression + residual == pytest.approx(total)


def test_an_outlier_is_flagged_and_kept():
    y = np.tile(LEVELS, 3)
    x = y + noise(27)
    x[11] += 0.6
    fit = fit_calibration(x, y)
    assert fit.outliers == (11,)
    assert len(fit.polynomial.x) == 27
    assert "Point 12 is an outlier" in fit.flags[0].message


def test_hysteresis_is_measured_and_half_of_it_joins_the_band():
    y = np.tile([*LEVELS, *LEVELS[::-1]], 2)
    falling = np.tile(np.repeat([0, 1], 9), 2)
    directions = ["falling" if side else "rising" for side in falling]
    fit = fit_calibration(y + 0.4 * falling + noise(36, 0.01), y, directions=directions)
    assert fit.hysteresis.value == pytest.approx(0.4, abs=0.01)
    assert codes(fit) == {"hysteresis"}
    assert fit.curve("psi", 0.0).band(25.0) > 0.2 > fit.polynomial.band(25.0)


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("residuals-curve", lambda y: 1e-4 * (y - 25) ** 3 + noise(len(y))),
        ("residuals-fan", lambda y: noise(len(y)) * y / 10),
        ("residuals-drift", lambda y: noise(len(y)) + np.linspace(0, 0.3, len(y))),
    ],
)
def test_a_pattern_in_the_residuals_is_put_in_words(code, error):
    y = np.tile(LEVELS, 8)
    assert code in codes(fit_calibration(y + error(y), y, degree=1))


def test_a_certified_band_allows_for_a_curvature_that_the_degree_misses():
    y = np.tile(LEVELS, 4)
    fit = fit_calibration(y + 1e-3 * (y - 25) ** 2 + noise(36, 0.01), y, degree=1)
    missed = abs(float(fit.polynomial(25.0)) - 25)
    assert fit.polynomial.band(25.0) < missed < fit.curve("psi", 0.0).band(25.0)


@pytest.mark.parametrize(
    ("x", "y", "degree", "words"),
    [
        ([], [], None, "at least 3 points"),
        ([1, 2], [1, 2], None, "at least 3 points"),
        ([1, 2, 3], [1, 2, 4], 2, "at least 4 points"),
        ([1, 1.1, 0.9], [5, 5, 5], None, "one level"),
        ([1, 1, 1], [1, 2, 3], None, "same reading"),
        ([1, 1, 2, 2], [1, 1.1, 2, 2.1], 2, "3 different readings"),
        ([1, 2, 3], [1, 2, 4], 0, "degree must be"),
    ],
)
def test_points_that_cannot_give_a_curve_are_refused(x, y, degree, words):
    with pytest.raises(Refusal, match=words):
        fit_calibration(x, y, degree)


def test_a_curve_that_turns_back_is_flagged():
    assert "not-monotonic" in codes(fit_calibration(LEVELS, -((LEVELS - 35) ** 2) + noise(9)))


@pytest.mark.parametrize("form", ["polynomial", "segments", "root", "power"])
def test_a_curve_gives_the_same_values_for_readings_in_another_unit(form):
    coefficients = (1.0, 0.6, 2.0, 0.5) if form in ("polynomial", "segments") else (2.0, 0.6)
    curve = Curve("m", coefficients, form, breaks=(10.0,) * (form == "segments"))
    assert curve.for_readings_times(1e-3)([0.004, 0.02]) == pytest.approx(curve([4, 20]))


def test_the_standards_give_the_reports_biases():
    table = {"levels": [0.0, 1.0, 3.0], "volumes": [0.0, 100.0, to_si(20_000.0, "ft3")]}
    setup = {"table": table, "volume_u95": to_si(13.5, "ft3"), "time_u95": 0.75}
    tank = STANDARDS["tank"].reference(setup, {"level_start": 0, "level_end": 3, "time": 1200})
    assert tank.value == pytest.approx(to_si(20_000 / 1200, "cfs"))
    assert round(100 * tank.bias, 3) == 0.092
    setup = {"pulses_per_revolution": 8, "time_u95": 0.12}
    counter = STANDARDS["pulses"].reference(setup, {"pulses": 40_000, "time": 300})
    assert (counter.value, round(100 * counter.bias, 3)) == (1000, 0.04)


def test_weighed_water_is_mass_over_density_with_buoyancy_on_request():
    setup = {"mass_u95": None, "time_u95": 0.1, "air_density": None}
    point = {"mass": 998.207, "time": 100, "water_temperature": 20}
    plain = STANDARDS["weighing"].reference(setup, point)
    assert (plain.value, plain.bias) == (pytest.approx(0.01, rel=1e-5), None)
    buoyed = STANDARDS["weighing"].reference(setup | {"air_density": 1.2}, point)
    assert buoyed.value / plain.value == pytest.approx(1.00105, abs=1e-5)
