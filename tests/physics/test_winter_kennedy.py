import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.errors import Refusal
from app.physics.field_test.winter_kennedy import compare_taps, fit_taps

ROOT = np.linspace(1.5, 4.0, 10)
D = ROOT**2


def codes(flags):
    return [flag.code for flag in flags]


def test_both_fits_and_their_limits_are_those_of_a_plain_regression():
    q = 18 * ROOT + 0.4 + np.random.default_rng(1).normal(0, 0.1, 10)
    taps, t = fit_taps(D, q), stats.t.ppf(0.975, 8)
    line, logs = stats.linregress(ROOT, q), stats.linregress(np.log(D), np.log(q))
    assert (taps.a.value, taps.a.u95) == approx((line.slope, t * line.stderr))
    assert (taps.b.value, taps.b.u95) == approx((line.intercept, t * line.intercept_stderr))
    assert (taps.k.value, taps.n.value, taps.n.u95) == approx(
        (np.exp(logs.intercept), logs.slope, t * logs.stderr)
    )
    # At the middle of the logarithms, the band is that of their mean.
    middle, power = np.exp(np.log(D).mean()), taps.curve("power")
    scatter = np.std(np.log(q / power(D)), ddof=2)
    assert power.band(middle) == approx(power(middle) * t * scatter / 10**0.5)


def test_an_exact_root_has_no_offset_and_no_flag():
    taps = fit_taps(D, 18 * ROOT)
    assert (taps.has_offset, taps.flags(0.48, 0.52)) == (False, [])
    assert fit_taps(D, 18 * ROOT + 0.4).has_offset


def test_an_exponent_out_of_range_is_flagged():
    assert codes(fit_taps(D, 18 * D**0.53).flags(0.48, 0.52)) == ["exponent", "curvature"]


@pytest.mark.parametrize("discharge", [80 - 18 * ROOT, np.full(10, 50.0)])
def test_a_discharge_that_does_not_rise_is_refused(discharge):
    with pytest.raises(Refusal, match="does not rise"):
        fit_taps(D, discharge)


def test_a_known_bias_and_offset_lie_inside_their_limits_19_times_in_20():
    random, trials, hits = np.random.default_rng(2), 600, np.zeros(3)
    for _ in range(trials):
        reference = fit_taps(D, 18 * ROOT + 6 + random.normal(0, 0.1, 10))
        other = fit_taps(D[2:], 1.05 * (18 * ROOT[2:] + 6) - 2 + random.normal(0, 0.25, 8))
        found = compare_taps(reference, other)
        hits += (
            abs(found.k.value - 1.05) < found.k.u95,
            abs(found.c.value + 2) < found.c.u95,
            not found.flags,
        )
    assert hits / trials == approx(0.95, abs=0.025)


def test_curvature_between_systems_is_warned_of_but_not_that_of_the_taps():
    true = 18 * ROOT + 0.3 * D
    assert not compare_taps(fit_taps(D, true), fit_taps(D, 1.05 * true - 2)).flags
    bent = fit_taps(D, true + 0.002 * true**2)
    assert codes(compare_taps(fit_taps(D, true), bent).flags) == ["curvature"]


def test_few_points_and_ranges_apart_are_flagged():
    found = compare_taps(fit_taps(D[:3], ROOT[:3]), fit_taps(D[5:], ROOT[5:]))
    assert codes(found.flags) == ["curvature-untested", "no-overlap"]
