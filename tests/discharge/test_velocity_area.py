import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import configs
from app.discharge import rating_tables
from app.discharge.integration import SCHEMES
from app.errors import Refusal
from app.readers.tables import read_table
from tests.discharge.gauging import codes, gauge, given, holds, message, share, table

FOOT = 0.3048
PLACES = np.array([0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])
X, Z = (axis.ravel() for axis in np.meshgrid(PLACES, PLACES))
BOX = {"width": 3, "water_depth": 2}


def canal(velocity, **more):
    return {"station [m]": 3 * X, "depth [m]": 2 * Z, "velocity [m/s]": velocity} | more


def badrabad(name):
    read = read_table(configs.EXAMPLES / "badrabad" / f"{name}.csv")
    return {f"{column.name} [{column.unit}]": column.values for column in read.columns}


def test_the_st_cloud_example_gives_its_published_velocity():
    means = {"station [ft]": [1, 3, 6, 8], "velocity [ft/s]": [4.44, 5.42, 5.42, 4.44]}
    found = gauge("grid", means, width="9 ft", water_depth="9 ft")
    assert found["mean_velocity"].value / FOOT == approx(4.86, abs=0.005)
    assert found["discharge"].value / FOOT**3 == approx(394, abs=0.6)


@pytest.mark.parametrize(("m", "with_zeros"), [(3, 0.441), (7, 0.493)])
def test_the_badrabad_grid_names_its_dead_meter_and_gives_both_results(m, with_zeros):
    section = {"width": 6.42, "water_depth": 0.45, "scheme": "spline", "m": m}
    found = gauge("grid", badrabad("current-meters"), **section)
    assert "station 2.568 m" in message(found, "dead-meter")
    assert found["discharge_with_dead_meters"].value == approx(with_zeros, abs=5e-4)
    assert found["discharge"].value == found["discharge_without_dead_meters"].value > 0.55
    assert "WITHOUT" in found.headline
    kept = gauge("grid", badrabad("current-meters"), **section, dead_meters="keep")
    assert kept["discharge"].value == approx(with_zeros, abs=5e-4)
    assert "STILL WATER" in kept.headline and share(kept, "dead meters") > 0.25


def test_the_badrabad_profiler_grid_has_no_dead_meter():
    found = gauge("grid", badrabad("h-adcp"), width=6.42, water_depth=0.45, scheme="spline")
    assert found["discharge"].value == approx(0.588, abs=5e-4)
    assert codes(found) == {"few-points"}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("m", [5.5, 7, 10])
@pytest.mark.parametrize("surface", ["free", "closed"])
def test_a_grid_holds_a_power_law_flow_within_its_uncertainty(scheme, m, surface):
    up = 1 - Z if surface == "free" else 1 - abs(2 * Z - 1)
    velocity = 2 * ((1 - abs(2 * X - 1)) * up) ** (1 / m)
    found = gauge("grid", canal(velocity), **BOX, scheme=scheme, surface=surface)
    assert holds(found, 12 * (m / (m + 1)) ** 2, within=0.03)


def test_a_free_surface_is_no_wall():
    free, closed = (gauge("grid", canal(1.0), **BOX, surface=s) for s in ("free", "closed"))
    assert free["mean_velocity"].value == approx((1 - 0.03 / 8) * (1 - 0.06 / 8))
    assert closed["mean_velocity"].value == approx((1 - 0.06 / 8) ** 2)


def test_what_is_not_stated_is_unknown_and_never_zero():
    discharge = gauge("grid", canal(1.0), **BOX)["discharge"]
    assert discharge.u95 is None
    assert set(discharge.unknown) == {"width", "water depth", "velocity", "point scatter"}


def test_a_grid_looks_at_its_readings():
    flow = 2 * (1 - Z) ** (1 / 7)
    second = X == 0.1
    assert not codes(gauge("grid", canal(flow), **BOX))
    for code, velocity in {
        "slow-meter": np.where(second, 0.3 * flow, flow),
        "stuck-meter": np.where(second, 1.7, flow),
        "reverse-flow": np.where(second, -flow, flow),
        "missing-point": np.where(second, np.nan, flow),
        "dead-meter": np.where(second & (Z > 0.4), 0, flow),
    }.items():
        assert "station 0.3 m" in message(gauge("grid", canal(velocity), **BOX), code)
    upright_rack = gauge("grid", canal(np.where(Z == 0.25, 0, flow)), **BOX)
    assert "depth 0.5 m reads 0 at all 7" in message(upright_rack, "dead-meter")
    assert "short-duration" in codes(gauge("grid", canal(flow, **{"duration [s]": 60}), **BOX))


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        (canal(0.0), "Every meter reads 0"),
        (canal(1.0) | {"station [m]": 4 * X}, "outside the section"),
        (canal(1.0) | {"depth [m]": 1.0}, "given twice"),
        ({"station [m]": 1, "depth [m]": [0.5, 1], "velocity [m/s]": 1}, "one vertical"),
        ({"station [m]": [1, 2], "counts": 5, "time [s]": 9}, "revolutions_per_pulse"),
    ],
)
def test_a_grid_that_cannot_be_integrated_is_refused(columns, said):
    with pytest.raises(Refusal, match=said):
        gauge("grid", columns, **BOX)


def test_pitot_pressures_become_velocities():
    points = {"station [m]": 3 * X, "depth [m]": 2 * Z, "pressure [kPa]": 2.0}
    found = gauge("grid", points, **BOX, density="1000 +- 2")
    assert found["discharge"].value == approx(gauge("grid", canal(2.0), **BOX)["discharge"].value)
    assert share(found, "water density") == approx(0.001)


@pytest.fixture(scope="module")
def st_cloud():
    read = read_table(configs.EXAMPLES / "meter-ratings" / "st-cloud.csv")
    return rating_tables.read_ratings(read, given(rating_tables.SETTINGS))


def counted(meter, counts, **more):
    return {"station [m]": [1, 2], "meter": meter, "counts": counts, "time [s]": 120} | more


def velocities(found):
    return next(v for term, v in found.sheets[-1].columns.items() if term.key == "velocity")


def test_only_meter_750s_misprinted_rating_is_caught(st_cloud):
    found = rating_tables.review(st_cloud, given(rating_tables.SETTINGS, slowest=3, fastest=15))
    (step,) = [flag.message for flag in found.flags if flag.code == "rating-step"]
    assert "pre-test rating of meter 750" in step and "segment 1 had the other sign" in step
    assert found["mean_change"].value == approx(0.015, abs=0.005)


def test_counts_go_through_the_chosen_calibration(st_cloud):
    rated = {"ratings": st_cloud, "revolutions_per_pulse": 10}
    pre, post = 0.4561 * 10 - 0.0819, 0.4592 * 10 - 0.0929
    for choice, expected in {"pre": pre, "post": post, "mean": (pre + post) / 2}.items():
        found = gauge("grid", counted("725", 120), **BOX, **rated, calibration=choice)
        assert velocities(found) / FOOT == approx(expected)
        assert found["change_of_ratings"].value == approx(post / pre - 1)
    assert share(found, "change of the ratings") == approx((post - pre) / (post + pre))


def test_a_gauging_carries_the_troubles_of_its_ratings(st_cloud):
    rated = {"ratings": st_cloud, "revolutions_per_pulse": 10}
    assert "750" in message(gauge("grid", counted("750", 60), **BOX, **rated), "rating-step")
    found = gauge("grid", counted("750", 300), **BOX, **rated, calibration="post")
    assert "25 rev/s" in message(found, "outside-rating") and "rating-step" not in codes(found)
    with pytest.raises(Refusal, match='Meter "999" has no rating'):
        gauge("grid", counted("999", 60), **BOX, **rated)


def test_the_angle_table_is_read_by_angle_and_speed():
    sheet = {"angle [deg]": [20, 40] * 2, "speed [rev/s]": [5, 5, 15, 15]}
    sheet["correction [%]"] = [1, 3, 3, 7]
    flow = {"vx [m/s]": 1, "vy [m/s]": [0, 0.6 / 3**0.5], "vz [m/s]": [0, 0.8 / 3**0.5]}
    points = counted("A", 1200, **flow)
    rated = {"slope": 0.1, "intercept": 0, "revolutions_per_pulse": 1}
    assert velocities(gauge("grid", points, **BOX, **rated, angle_table=sheet)) == approx(
        [1, 1.035]
    )
    assert velocities(gauge("grid", points, **BOX, **rated, cosine="yes")) == approx([1, 0.75**0.5])
    assert "30 deg" in message(gauge("grid", points, **BOX, **rated), "oblique-flow")


@pytest.mark.parametrize("joints", [(), (7.3,), (7.3, 13.8)])
def test_towing_points_give_back_the_segments_that_made_them(joints):
    speed = np.linspace(1, 24, 40)
    truth = 0.02 + 0.13 * speed + sum(0.008 * np.maximum(speed - joint, 0) for joint in joints)
    towed = truth + np.random.default_rng(1).normal(0, 0.001, 40)
    points = table({"speed [rev/s]": speed, "velocity [m/s]": towed})
    (rating,) = rating_tables.read_ratings(points, given(rating_tables.SETTINGS))
    assert rating.curve.breaks == approx(joints, abs=0.3)
    assert rating.steps() == approx([0] * len(joints), abs=1e-12)
    band = np.array([rating.u95(n) for n in speed])
    assert np.mean(abs(rating.velocity(speed) - truth) < band) > 0.9 and band.max() < 0.002


RINGS = np.array([0, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pipe_holds_the_seventh_root_profile_within_its_uncertainty(scheme):
    x = np.r_[RINGS, -RINGS[1:]]
    points = {"radius [m]": x, "velocity [m/s]": (1 - abs(x)) ** (1 / 7) + 0.05 * x}
    found = gauge("pipe", points, diameter=2, scheme=scheme)
    assert holds(found, 0.816667 * np.pi, within=0.005) and not found.flags


def test_blockage_is_taken_off_a_pipe():
    points = {"radius [-]": RINGS, "velocity [m/s]": 1}
    clear = gauge("pipe", points, diameter=2)
    blocked = gauge("pipe", points, diameter=2, supports=0.05 * np.pi, propellers=0.1 * np.pi)
    assert blocked["discharge"].value / clear["discharge"].value == approx(1 - 0.006 - 0.003)
    assert codes(clear) == {"few-points"}


def test_a_dead_meter_in_a_pipe_is_bridged_by_its_ring():
    x = np.tile(RINGS[1:], 3)
    velocity = np.where(np.arange(18) == 8, 0, (1 - x) ** (1 / 7))
    points = {"radius [m]": x, "arm": np.repeat(list("abc"), 6), "velocity [m/s]": velocity}
    found = gauge("pipe", points, diameter=2)
    assert "radius 0.65 m of arm b" in message(found, "dead-meter") and "no-centre" in codes(found)
    assert found["mean_velocity"].value == approx(0.816667, rel=0.003)


RIVER = {"station [m]": [0, 1, 3, 4], "depth [m]": [0.5, 1, 2, 0], "velocity [m/s]": [0.2, 1, 2, 0]}


def test_mid_and_mean_section_are_as_worked_on_paper_in_either_direction():
    for river in (RIVER, {name: values[::-1] for name, values in RIVER.items()}):
        found = gauge("verticals", river)
        assert found["discharge"].value == approx(0.05 + 1.5 + 6)
        assert found["discharge_by_mean_section"].value == approx(0.45 + 4.5 + 1)
        assert found["area"].value == approx(4.75)


@pytest.mark.parametrize(
    ("fractions", "speeds", "mean"),
    [
        ([0.6], [3], 3),
        ([0.8, 0.2], [1, 4], 2.5),
        ([0.2, 0.6, 0.8], [4, 3, 1], 2.75),
        ([0, 0.2, 0.6, 0.8, 1], [5, 4, 3, 1, 0.5], 2.85),
    ],
)
def test_a_verticals_mean_follows_the_rule_for_its_points(fractions, speeds, mean):
    rows = [(0, 0, np.nan, np.nan), *((1, 1, f, v) for f, v in zip(fractions, speeds, strict=True))]
    columns = np.array([*rows, (2, 0, np.nan, np.nan)]).T
    river = dict(
        zip(["station [m]", "depth [m]", "fraction", "velocity [m/s]"], columns, strict=True)
    )
    assert gauge("verticals", river)["discharge"].value == approx(mean)


def test_points_that_fit_no_rule_are_refused():
    with pytest.raises(Refusal, match=r"must give 0.6"):
        gauge("verticals", RIVER | {"fraction": 0.4})


def test_the_uncertainty_of_twenty_equal_verticals_is_that_of_the_formula():
    river = {"station [m]": range(22), "depth [m]": [0, *[1] * 20, 0], "velocity [m/s]": 1}
    found = gauge("verticals", river | {"points": 2}, u_c=1, u_e=3)
    expected = (2.5**2 + 1 + (0.25 + 0.25 + 3.5**2 + (1 + 9) / 2) / 20) ** 0.5 / 100
    assert found["standard_uncertainty"].value == approx(expected)
    assert found["discharge"].u95 == approx(2 * expected * 20)


def test_verticals_hold_an_analytic_river_and_see_a_dead_meter():
    x = np.linspace(0, 10, 23)
    depth = np.sin(np.pi * x / 10).clip(0)
    river = {"station [m]": x, "depth [m]": depth, "velocity [m/s]": depth**0.5}
    truth = quad(lambda s: np.sin(np.pi * s / 10) ** 1.5, 0, 10)[0]
    assert holds(gauge("verticals", river), truth, within=0.07)
    river["velocity [m/s]"][11] = 0
    assert "station 5 m" in message(gauge("verticals", river), "dead-meter")


def test_what_counts_as_a_dead_or_a_slow_meter_is_a_setting():
    fouled = canal(np.where(X == 0.5, 0.1, 1.0))
    assert codes(gauge("grid", fouled, **BOX)) == {"slow-meter"}
    assert codes(gauge("grid", fouled, **BOX, dead_below="15 %")) == {"dead-meter"}
    assert not gauge("grid", fouled, **BOX, slow_below="5 %").flags


def test_a_point_outside_the_section_is_refused_in_the_files_unit():
    with pytest.raises(Refusal, match="width is 9 ft"):
        gauge("grid", {"station [ft]": [1, 10], "velocity [m/s]": 1}, width="9 ft", water_depth=1)
