import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from app.discharge import quadrature
from app.errors import Refusal
from tests.discharge.gauging import codes, gauge, holds, message, share

JACOBI = np.array([-0.809017, -0.309017, 0.309017, 0.809017])
LEGENDRE = np.array([-0.861136, -0.339981, 0.339981, 0.861136])
SEVENTH = 0.816667 * np.pi


def chord_means(x, m=7):
    def mean(at):
        half = np.sqrt(1 - at**2)
        return quad(lambda y: (1 - np.hypot(at, y)) ** (1 / m), 0, half)[0] / half

    return np.array([mean(at) for at in x])


def timed(x, velocity, angle=45.0, delay=0.0):
    """Paths across a pipe of 2 m, in water of 20 degC."""
    length = 2 * np.sqrt(1 - x**2) / abs(np.sin(np.radians(angle)))
    along = velocity * abs(np.cos(np.radians(angle)))
    return {
        "position [m]": x,
        "length [m]": length,
        "angle [deg]": angle,
        "t_down [s]": length / (1482.35 + along) + delay,
        "t_up [s]": length / (1482.35 - along) + delay,
    }


@pytest.mark.parametrize(
    ("scheme", "x", "inner", "outer"),
    [
        ("gauss-jacobi", JACOBI, 0.597566, 0.369316),
        ("owics", JACOBI, 0.598640, 0.365222),
        ("gauss-legendre", LEGENDRE, 0.652145, 0.347855),
    ],
)
def test_the_weights_are_the_published_ones(scheme, x, inner, outer):
    weights = quadrature.weights(x, quadrature.KAPPA[scheme])
    assert weights == approx([outer, inner, inner, outer], abs=1e-6)


@pytest.mark.parametrize(("scheme", "error"), [("gauss-jacobi", 0.0012), ("owics", -0.0002)])
def test_each_scheme_errs_as_published_on_a_seventh_root_profile(scheme, error):
    found = gauge("ultrasonic", timed(JACOBI, chord_means(JACOBI)), diameter=2, scheme=scheme)
    assert found["discharge"].value / SEVENTH - 1 == approx(error, abs=5e-5)
    assert holds(found, SEVENTH, within=0.002) and not found.flags


@pytest.mark.parametrize("count", [1, 2, 3, 5, 9, 18])
def test_any_number_of_paths_as_built_holds_the_flow(count):
    x = np.cos(np.pi * np.arange(1, count + 1) / (count + 1)) * 0.99 + 0.004
    found = gauge("ultrasonic", timed(x, chord_means(x, 9)), diameter=2)
    assert holds(found, np.pi * 162 / 190, within=0.11 if count == 1 else 0.01)


def test_a_rectangle_is_exact_for_a_cubic_profile_on_paths_out_of_place():
    x = np.array([-0.8, -0.3, 0.4, 0.85])
    paths = {"position [m]": 1.5 * x, "velocity [m/s]": 2 - x**2 + 0.3 * x**3}
    assert gauge("ultrasonic", paths, height=3, width=2)["discharge"].value == approx(10)


def test_crossed_planes_cancel_cross_flow():
    x, sign = np.tile(JACOBI, 2), np.repeat([1, -1], 4)
    found = gauge("ultrasonic", timed(x, 2 + 0.1 * sign, 45.0 * sign), diameter=2)
    assert found["mean_velocity"].value == approx(2)
    assert found["discharge_of_plane_a"].value == approx(2.1 * np.pi)


def test_the_delay_is_taken_off_and_a_difference_may_stand_for_a_time():
    paths = timed(JACOBI, 2.0, delay=2e-5)
    paths["dt [ns]"] = 1e9 * (paths.pop("t_up [s]") - paths["t_down [s]"])
    found = gauge("ultrasonic", paths, diameter=2, delay="20 us", temperature=20)
    assert found["mean_velocity"].value == approx(2) and not found.flags
    assert "sound-speed" in codes(gauge("ultrasonic", paths, diameter=2, temperature=20))


def test_the_budget_has_the_published_cost_of_an_angle_and_its_worst_case():
    paths = timed(np.zeros(1), 2.0)
    stated = {"angle_u95": 0.1, "length_u95": "1 mm", "time_resolution": 1, "integration_u95": 0}
    found = gauge("ultrasonic", paths, diameter="2 m +- 1 mm", **stated)
    difference = (paths["t_up [s]"] - paths["t_down [s]"])[0]
    parts = [0.0034907, 2 * 0.001 / 8**0.5, 1e-9 / difference, 0.0005]
    sources = ["path angles", "path lengths", "time difference", "diameter"]
    assert [share(found, source) for source in sources] == approx(parts, rel=1e-3)
    assert found["worst_case_uncertainty"].value == approx(sum(parts), rel=1e-3)


def test_a_wrong_length_shows_in_the_sound_speed():
    paths = timed(JACOBI, 2.0)
    paths["length [m]"][1] *= 1.01
    found = gauge("ultrasonic", paths | {"path": list("abcd")}, diameter=2)
    assert message(found, "sound-speed").startswith("Path b gives a sound speed of 1497.2")


@pytest.mark.parametrize("fault", [np.nan, 0.0, 0.5, "same"])
def test_a_failed_path_is_named_and_left_out(fault):
    paths = timed(JACOBI, chord_means(JACOBI))
    paths["t_up [s]"][0] = paths["t_down [s]"][0] * (1 if fault == "same" else fault)
    found = gauge("ultrasonic", paths | {"path": list("abcd")}, diameter=2)
    assert "Path a has failed" in message(found, "failed-path") and "WITHOUT" in found.headline
    assert holds(found, SEVENTH, within=0.04)


def test_times_in_the_wrong_unit_are_refused():
    paths = timed(JACOBI, 2.0)
    paths["t_up [ms]"], paths["t_down [ms]"] = paths.pop("t_up [s]"), paths.pop("t_down [s]")
    with pytest.raises(Refusal, match=r"No path works.*sound speed"):
        gauge("ultrasonic", paths, diameter=2)


AREAS = {"stage [m]": [0, 5], "area [m2]": [0, 50]}
LAWS = {
    "linear": (lambda v, h: 0.05 + 0.9 * v, [0.05, 0.9]),
    "quadratic": (lambda v, h: 0.3 + 0.4 * v + 0.3 * v**2, [0.3, 0.4, 0.3]),
    "power": (lambda v, h: 0.9 * v**0.7, [0.9, 0.7]),
    "compound": (lambda v, h: 0.6 * v + 0.5 * np.maximum(v - 1, 0), [0, 0.6, -0.5, 1.1, 1]),
    "stage": (lambda v, h: 0.05 + (0.6 + 0.1 * h) * v, [0.05, 0.6, 0.1]),
}


def rated(law):
    random = np.random.default_rng(3)
    index, stage = np.linspace(0.1, 2, 24), random.uniform(1, 4, 24)
    discharge = 10 * stage * (law(index, stage) + random.normal(0, 0.002, 24))
    return {"stage [m]": stage, "index_velocity [m/s]": index, "discharge [m3/s]": discharge}


@pytest.mark.parametrize("form", LAWS)
def test_each_index_form_is_found_and_applied(form):
    law, coefficients = LAWS[form]
    series = {"time [s]": [0, 60], "stage [m]": 2.5, "index_velocity [m/s]": 1.5}
    found = gauge("index-velocity", series, gaugings=rated(law), areas=AREAS)
    assert found.facts["form"] == form
    assert list(found.facts["coefficients"].values()) == approx(coefficients, abs=0.01)
    assert holds(found, 25 * law(1.5, 2.5), within=0.01)


def test_readings_outside_the_rating_or_the_table_are_flagged():
    series = {"stage [m]": [2, 2, 6], "index_velocity [m/s]": [1, 3, 1]}
    found = gauge("index-velocity", series, gaugings=rated(LAWS["linear"][0]), areas=AREAS)
    assert "1 of 3" in message(found, "outside-rating")
    assert "1 of 3" in message(found, "readings-left-out")
    assert found["discharge"].value == approx(20 * (0.95 + 2.75) / 2, rel=0.002)


BOX = {"station [m]": [0, 0, 20, 20], "elevation [m]": [5, 0, 0, 5]}


def test_the_numerical_method_is_exact_for_a_sixth_root_profile_in_a_box():
    cells = {"distance [m]": np.arange(1, 20, 2), "velocity [m/s]": -2, "range [m]": 2}
    found = gauge("h-adcp", cells, section=BOX, elevation=1, reverse="yes")
    assert found["discharge"].value == approx(20 * 2 * 3 ** (7 / 6) * 6 / 7)
    assert found["area"].value == approx(60) and found["coverage"].value == 1


@pytest.mark.parametrize("station", [0, 20])
def test_the_numerical_method_holds_a_trapezoid_from_either_bank(station):
    section = {"station [m]": [-2, 2, 18, 22], "elevation [m]": [4, 0, 0, 4]}

    def velocity(y):
        return 1.5 * (1 - ((y - 10) / 12) ** 2) ** (1 / 4)

    def depth(y):
        return max(3 - np.interp(y, *section.values()), 0)

    distance = np.arange(2.5, 26)  # the last cells lie in the far bank
    speeds = np.where(distance < 20, velocity(distance.clip(0, 20)), 9.0)
    cells = {"distance [m]": distance, "velocity [m/s]": speeds, "stage [m]": 3}
    truth = quad(lambda y: velocity(y) * depth(y) ** (7 / 6) * 6 / 7 / 2 ** (1 / 6), -1, 21)[0]
    assert holds(gauge("h-adcp", cells, section=section, elevation=2, station=station), truth, 0.05)


def test_poor_coverage_and_a_dry_instrument_are_flagged():
    cells = {"time [s]": [0, 0, 60, 60], "distance [m]": [1, 3] * 2, "velocity [m/s]": 1}
    found = gauge("h-adcp", cells | {"stage [m]": [3, 3, 0.5, 0.5]}, section=BOX, elevation=1)
    assert "at worst 20%" in message(found, "low-coverage")
    assert "1 with the instrument out of the water" in message(found, "ensembles-left-out")
    with pytest.raises(Refusal, match="above the surveyed banks"):
        gauge("h-adcp", cells | {"stage [m]": 6}, section=BOX, elevation=1)
