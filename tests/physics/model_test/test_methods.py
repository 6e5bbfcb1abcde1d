import numpy as np
import pytest
from scipy.signal import welch as scipy_welch

from app.errors import Refusal
from app.physics.model_test import cavitation, runaway, sifting, spectrum, step_up
from app.physics.model_test.comparison import differences, mean_difference
from app.physics.model_test.plan import Plan, Target, read_series, steps_of, suggest
from app.physics.model_test.points import Point
from app.physics.model_test.suspects import RETAKE, find_suspects, hill_if_any, hill_of
from app.physics.performance import Conventions, performance
from app.physics.quantity import Part, Quantity
from app.physics.settings import read_settings
from benchmarks.known_hills import NOISE, SURFACES, matrix_of

SIFTING = read_settings([*sifting.SETTINGS, RETAKE], {})


def point(name, pump=False, scatter=0.0005, **values):
    parts = {"efficiency": (Part("scatter", scatter, "random"), Part("standard", 0.003))}
    exact = (Part("standard", 0.0),)
    return Point(name, {k: Quantity(v, "1", parts.get(k, exact)) for k, v in values.items()}, pump)


def campaign(seed=0, off=None):
    x, y = matrix_of()
    z = SURFACES["skewed"](x, y) + np.random.default_rng(seed).normal(0, NOISE, len(x))
    return [
        point(f"R{i}", scatter=2 * NOISE, n_ed=0.185 * (1 + x[i]), q_ed=0.155 * (1 + y[i]),
              opening=4.0 + i // 10, sigma=0.3, efficiency=z[i] + (off or {}).get(i, 0))
        for i in range(len(x))
    ]  # fmt: skip


def test_the_step_up_matches_its_check_values():
    loss = step_up.scalable_loss(0.93, 5e6, 0.7)
    assert loss == pytest.approx(0.0471735, abs=5e-8)
    assert step_up.step_up(loss, 5e6, 6e7) == pytest.approx(0.0163317, abs=5e-8)


PUMP = {"net_head": 30, "gravity": 9.81, "water_density": 1000, "diameter": 0.35}


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, -1, 1), (-1, -1, -1), (1, -1, 1), (1, -1, -1)])
def test_a_pump_reduces_alike_in_each_convention_of_signs(signs):
    logged = dict(
        zip(
            ("speed", "discharge", "shaft_torque"),
            np.multiply(signs, (600, 0.2, 1050)),
            strict=True,
        )
    )
    logged["friction_torque"] = 10 * signs[2]
    results = performance(PUMP | logged, Conventions(pump=True, measures_friction=True))
    assert results["torque"] == 1040
    assert results["efficiency"] == pytest.approx(1000 * 0.2 * 9.81 * 30 / (1040 * 20 * np.pi))
    assert results["p_ed"] == pytest.approx(results["q_ed"] / results["efficiency"])
    assert results["n_ed"] > 0 < results["discharge_coefficient"]


def test_water_that_runs_back_through_a_pump_gives_no_useful_power():
    braking = PUMP | {"speed": -600, "discharge": 0.05, "torque": 900}
    assert performance(braking, Conventions(pump=True))["efficiency"] < 0


def test_runs_that_do_not_belong_on_a_chart_are_left_out_by_name():
    place = {"n_ed": 0.148, "q_ed": 0.073, "opening": 4.0}
    others = [
        *(point(f"S{n}", **place, sigma=s, efficiency=0.75) for n, s in enumerate((0.1, 0.05))),
        point("pump", True, **place, efficiency=0.9),
        point("rest", **place),
        point("away", n_ed=0.3, q_ed=0.1, opening=8.0, efficiency=0.02),
    ]
    sifted = sifting.sift(campaign() + others, SIFTING)
    assert len(sifted.kept) == 80
    assert list(sifted.left_out.values()) == [["pump"], ["rest"], ["away"], ["S0", "S1"]]


def test_runs_that_disagree_with_their_neighbours_are_found_and_sound_ones_are_not():
    points = campaign(off={33: 0.008, 56: -0.015})
    found = {s.name: s.off for s in find_suspects(points, hill_of(points), SIFTING)}
    assert found == pytest.approx({"R33": 0.008, "R56": -0.015}, abs=0.003)
    assert not any(find_suspects(p, hill_of(p), SIFTING) for p in map(campaign, range(5)))


def test_of_three_repeats_the_odd_one_is_flagged_before_there_is_any_chart():
    points = [
        point(name, n_ed=0.18, q_ed=0.15, opening=9.0, efficiency=efficiency)
        for name, efficiency in zip("ABC", (0.920, 0.910, 0.9205), strict=True)
    ]
    found = find_suspects(points, hill_if_any(points), SIFTING)
    assert [(s.name, s.against) for s in found] == [("B", "repeats")]


def test_one_more_run_is_suggested_in_the_gap():
    points = [
        p for p in campaign() if not (p.value("opening") in (6, 7, 8, 9) and p.value("n_ed") > 0.16)
    ]
    target = suggest(hill_of(points), points).target
    assert 5.5 < target.opening < 9.5 and target.n_ed > 0.165


def test_a_run_ticks_off_the_point_that_it_is_near():
    targets = Target(8, 0.18), Target(8, 0.18), Target(8, 0.19), Target(10, 0.19), Target(10, 0.2)
    places = {"A": (8.05, 0.181), "B": (8, 0.19), "far": (10, 0.195), "C": (10, 0.2)}
    points = [point(name, opening=a, n_ed=n) for name, (a, n) in places.items()]
    steps = steps_of(Plan(targets, 0.01, 0.01), points, {"B"})
    assert [step.state for step in steps] == ["done", "open", "retake", "open", "done"]


@pytest.mark.parametrize("text", ["4..14", "4..14:0", "1..2:1e-9", "a", "4,,5", "4 deg, 5 mm"])
def test_a_mistyped_series_is_refused(text):
    with pytest.raises(Refusal):
        read_series(text)


def curve(name, speeds, gain=0.0):
    return [
        point(f"{name}{n}", n_ed=n, opening=9.0, efficiency=0.93 - 40 * (n - 0.185) ** 2 + gain)
        for n in speeds
    ]


@pytest.mark.parametrize(
    ("gain", "alike", "significant"), [(0.003, True, True), (0.003, False, False), (0, True, False)]
)
def test_a_difference_is_significant_only_beyond_what_does_not_cancel(gain, alike, significant):
    ours = curve("A", (0.165, 0.175, 0.185, 0.195, 0.23), gain)
    [found] = differences(ours, curve("B", (0.16, 0.17, 0.18, 0.19, 0.2)), SIFTING, alike=alike)
    assert [each.efficiency.value for each in found] == pytest.approx([gain] * 4, abs=1e-12)
    mean = mean_difference(found)
    assert mean.efficiency.u95_of("systematic") == pytest.approx(0 if alike else 0.003 * 2**0.5)
    assert mean.significant is significant


def sigma_break(losses, **typed):
    points = [point(f"R{s}", sigma=s, efficiency=0.92 - loss / 100) for s, loss in losses.items()]
    return cavitation.find_breaks(points, read_settings(cavitation.SETTINGS, typed))[0]


LEVEL = {0.3: 0, 0.2: 0, 0.15: 0, 0.12: 0}


def test_a_straight_break_gives_its_corner_and_its_one_point_drop():
    found = sigma_break(LEVEL | {0.1: 0, 0.094: 0.6, 0.088: 1.2, 0.08: 2, 0.07: 3})
    assert [found.sigma_0.value, found.sigma_s.value] == pytest.approx([0.1, 0.1])
    assert found.sigma_1.value == pytest.approx(0.09, abs=1e-4)


def test_a_rise_before_the_break_is_not_taken_for_the_level():
    found = sigma_break(LEVEL | {0.1: -0.4, 0.09: -0.6, 0.08: 0, 0.07: 1, 0.06: 2})
    assert found.level.value == pytest.approx(0.92)
    assert [found.sigma_0.value, found.sigma_s.value] == pytest.approx([0.12, 0.08])
    assert found.sigma_1.value == pytest.approx(0.07, abs=1e-4)


def test_a_break_that_was_not_reached_is_not_extrapolated():
    found = sigma_break(LEVEL | {0.1: 0.4, 0.09: 0.9})
    assert (found.sigma_0.value, found.sigma_1.value, found.sigma_s.value) == (0.12, None, None)
    assert sigma_break(LEVEL).sigma_0.value is None


def test_a_series_that_falls_from_its_start_has_no_level():
    assert sigma_break({0.1: 0, 0.09: 1, 0.08: 2, 0.07: 4}).level.value is None


@pytest.mark.parametrize(
    ("speeds", "how"),
    [((0.2, 0.28, 0.31), "interpolated"), ((0.2, 0.26, 0.295), "extrapolated"),
     ((0.15, 0.2, 0.25), "not reached"), ((0.3,), "measured")],
)  # fmt: skip
def test_runaway_is_where_the_torque_ends(speeds, how):
    points = [point(f"R{n}", opening=9.0, n_ed=n, q_ed=0.2 - n / 5, t_ed=0.3 - n) for n in speeds]
    [found] = runaway.find_runaways(points, read_settings(runaway.SETTINGS, {}))
    assert found.how == how
    expected = (None, None) if how == "not reached" else pytest.approx((0.3, 0.14))
    assert (found.n_ed.value, found.q_ed.value) == expected


TIMES = np.arange(40_000) / 1000
HISS = np.random.default_rng(3).normal(0, 1, len(TIMES))


def test_the_spectrum_in_pieces_is_scipys_of_the_whole():
    ours = spectrum.welch(np.array_split(HISS, 77), 1000, 4096)
    assert ours.density == pytest.approx(scipy_welch(HISS, 1000, nperseg=4096, detrend="linear")[1])


def test_tones_between_lines_keep_their_frequency_and_amplitude_across_a_gap():
    signal = 9 + 3 * np.sin(2 * np.pi * 2.13 * TIMES) + np.sin(2 * np.pi * 111.4 * TIMES) + HISS / 5
    signal[15_000:15_321] = np.nan
    assert spectrum.longest_stretch(np.array_split(signal, 9)) == 40_000 - 15_321
    peaks = spectrum.welch([signal], 1000, 4000).peaks(8, "Pa")
    assert [peak.frequency.value for peak in peaks] == pytest.approx([2.13, 111.4], abs=0.01)
    assert [peak.amplitude.value for peak in peaks] == pytest.approx([3, 1], rel=0.01)


@pytest.mark.parametrize("length", [2000, 8000, 40_000])
def test_noise_has_no_peaks(length):
    for noise in (HISS, HISS.cumsum()):
        assert spectrum.welch([noise], 1000, length).peaks(8, "Pa") == []
