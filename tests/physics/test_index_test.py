import numpy as np
from pytest import approx
from scipy.optimize import brentq

from app.physics.columns import Column, Readings
from app.physics.field_test.index_test import SETTINGS, index_test
from app.physics.settings import read_settings

BLADES = (12.0, 16.0, 19.0, 24.0, 28.0)


def hill(blade, q):
    """Its cam is Q = 60 + 2.5 (B - 20), and each curve's own peak is at Q = 20 + 2 B."""
    return 0.92 - 4e-4 * (blade - 20) ** 2 - 4e-4 * (q - 20 - 2 * blade) ** 2


def reduced(efficiency=hill, blades=BLADES, reach=7.5, noise=0.0, wander=0.0, **typed):
    blade = np.repeat(blades, 7)
    q = 20 + 2 * blade + np.tile(np.linspace(-reach, reach, 7), len(blades))
    head = 20 + 0.2 * np.sin(np.arange(len(q)))
    at_head = q * (head / 20) ** 0.5
    columns = [
        Column("blade", "deg", blade + wander * np.sin(np.arange(len(q)))),
        Column("gate", "%", 1.3 * q - blade),
        Column("differential", "kPa", (at_head / 18) ** 2),
        Column("net head", "m", head),
        Column("power", "W", 9806.65 * at_head * head * (efficiency(blade, q) + noise)),
    ]
    peak = {"peak": f"{100 * (efficiency(blade, q) + noise).max()}", "head": "20"}
    return index_test(Readings("kaplan.csv", columns), read_settings(SETTINGS, peak | typed))


def codes(test):
    return [flag.code for flag in test.flags]


def test_the_cam_is_the_analytic_envelope_and_not_the_peaks():
    test, blade = reduced(), np.array(BLADES)
    q = 60 + 2.5 * (blade - 20)
    assert (test.k, test.flags) == (approx(18), [])
    assert [point.discharge.value for point in test.cam] == approx(q)
    assert [point.efficiency.value for point in test.cam] == approx(hill(blade, q))
    assert [point.gate for point in test.cam] == approx(1.3 * q - blade)
    assert [point.peak_discharge for point in test.cam] == approx(20 + 2 * blade)
    assert test.envelope[1] == approx(0.92 - 8e-5 * (test.envelope[0] - 60) ** 2)


def test_the_cam_of_skewed_curves_of_changing_width_is_close():
    def skewed(blade, q):
        d = q - 20 - 2 * blade
        return 0.92 - 3e-4 * (blade - 20) ** 2 - 5e-4 * (20 / blade) * d**2 - 2e-6 * d**3

    for point in reduced(skewed).cam:
        b = point.blade
        exact = brentq(
            lambda q, b=b: skewed(b + 1e-4, q) - skewed(b - 1e-4, q), 12 + 2 * b, 28 + 2 * b
        )
        assert point.discharge.value == approx(exact, rel=0.005)
        assert point.efficiency.value == approx(skewed(b, exact), abs=6e-4)


def test_the_limits_of_the_cam_hold_19_times_in_20():
    random = np.random.default_rng(4)
    cams = [reduced(noise=random.normal(0, 5e-4, 35)).cam for _ in range(80)]
    inside = [
        abs(p.discharge.value - 10 - 2.5 * p.blade) < p.discharge.u95 for cam in cams for p in cam
    ]
    assert 0.91 < np.mean(inside) < 0.985


def test_the_assumed_peak_scales_everything_alike():
    low, high = reduced(peak="80"), reduced(peak="100")
    assert high.efficiency.max() == approx(1)
    assert (low.efficiency, low.discharge) == (
        approx(0.8 * high.efficiency),
        approx(high.discharge / 0.8),
    )


def test_a_touch_beyond_the_points_is_flagged():
    test = reduced(reach=3)
    assert [point.extrapolated for point in test.cam] == [True, False, False, False, True]
    assert codes(test) == ["extrapolated"] * 2


def test_a_curve_with_no_peak_is_left_out():
    test = reduced(lambda b, q: np.where(b == 19, 0.8 + 1e-4 * (q - 58) ** 2, hill(b, q)))
    assert (codes(test), [point.blade for point in test.cam]) == (["no-curve"], [12, 16, 24, 28])


def test_two_blade_angles_make_no_cam():
    assert codes(reduced(blades=(16.0, 20.0))) == ["no-cam"]


def test_blade_readings_that_wander_are_gathered_within_the_tolerance():
    assert "blade_tolerance" in reduced(wander=0.05).flags[0].message
    assert len(reduced(wander=0.05, blade_tolerance="0.2").cam) == 5


def test_points_far_from_the_common_head_are_flagged():
    assert codes(reduced(head="21")) == ["far-from-specified"]
