import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import gamma

from app.errors import Refusal
from tests.discharge.gauging import codes, gauge, holds, message, share

TIME = np.arange(600.0)


def noise(seed, size=0.05):
    return np.random.default_rng(seed).normal(0, size, len(TIME))


def wave(delay=100):
    """In mg/L: 1 kg in 0.5 m3/s. Its centroid is 60 s after the delay."""
    return 2000 * gamma.pdf(TIME, 4, delay, 15)


def slug(values, **typed):
    return gauge("tracer-slug", {"time [s]": TIME, "concentration [mg/L]": values}, mass=1, **typed)


def test_slugs_hold_the_true_discharge_within_their_uncertainty():
    found = [slug(5 + wave() + noise(seed)) for seed in range(60)]
    assert np.mean([holds(each, 0.5, within=0.03) for each in found]) >= 0.93
    assert not any(each.flags for each in found)


def test_a_few_samples_of_a_triangle_give_its_area():
    samples = {"time [min]": range(7), "concentration [ppm]": [2, 2, 22, 42, 22, 2, 2]}
    found = gauge("tracer-slug", samples, mass="480 g")
    assert found["discharge"].value == approx(0.1) and "few-samples" in codes(found)


def test_conductivity_goes_through_its_slope():
    record = {"time [s]": TIME, "conductivity [mS/cm]": 0.2 + wave() / 500}
    found = gauge("tracer-slug", record, mass=1, slope="0.0005 +- 1 %")
    assert found["discharge"].value == approx(0.5, rel=1e-4)
    assert share(found, "calibration slope") == approx(0.01)


@pytest.mark.parametrize(
    "values",
    [
        *(5 + noise(seed) for seed in range(3)),
        *(5 + lfilter([1], [1, -0.95], noise(seed)) for seed in range(5)),
        np.full(600, 5.0),
        np.round(342 + noise(0, 0.2)),
        5 + (TIME > 200) + noise(0, 0.01),
        5 + TIME / 100 + noise(0, 0.01),
        5 + 9 * (TIME == 300) + noise(0),
    ],
)
def test_noise_drift_a_step_or_a_spike_is_no_wave(values):
    with pytest.raises(Refusal, match="no tracer wave"):
        slug(values)


def test_a_window_that_cuts_the_tail_is_flagged_and_still_holds_the_truth():
    found = slug(5 + wave() + noise(0, 0.01), start=20, end="3.5 min")
    assert codes(found) == {"not-returned"} and holds(found, 0.5, within=0.25)


def test_two_injections_a_saturated_probe_and_a_gap_are_flagged():
    assert "second-wave" in codes(slug(5 + wave() + wave(350)))
    assert "flat-top" in codes(slug(np.minimum(5 + wave(), 25)))
    assert "gap" in codes(slug(np.where(abs(TIME - 160) < 20, np.nan, 5 + wave())))


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"start": "09:06"}, "no clock times"),
        ({"start": 900}, "0 s to 599 s"),
        ({"end": "x"}, "not a time"),
    ],
)
def test_a_window_that_is_not_in_the_record_is_refused(typed, said):
    with pytest.raises(Refusal, match=said):
        slug(wave(), **typed)


def test_transit_times_hold_the_true_discharge():
    def record(seed):
        signals = {
            "upstream": 3 + wave(50) + noise(seed),
            "downstream": wave(250) / 2 + noise(99 - seed),
        }
        return {"time [s]": TIME} | signals

    found = [gauge("tracer-transit", record(seed), length=100, area=4) for seed in range(40)]
    assert np.mean([holds(each, 2, within=0.1) for each in found]) >= 0.93
    swapped = {"time [s]": TIME, "upstream": wave(250), "downstream": wave(50)}
    with pytest.raises(Refusal, match="swapped"):
        gauge("tracer-transit", swapped, volume=400)


def plateau(values, background="1", **more):
    samples = {"concentration [ug/L]": values} | more
    return gauge(
        "tracer-constant", samples, rate="10 mL/s", injected="20 g/L", background=background
    )


def test_constant_injection_follows_its_formula():
    samples = {"concentration [g/L]": [2.1] * 3}
    found = gauge(
        "tracer-constant", samples, rate="1 L/s", injected=100, background="100 mg/L +- 10"
    )
    assert found["discharge"].value == approx(0.001 * 97.9 / 2)
    assert share(found, "background") == approx(0.005)
    assert holds(plateau(21 + noise(1)[:30]), 10, within=0.002)


def test_constant_injection_checks_plateau_mixing_and_background():
    assert not plateau([21.0] * 6).flags
    assert codes(plateau(np.linspace(19, 22, 9))) == {"no-plateau"}
    assert codes(plateau([20, 22] * 3, sampler=["left", "right"] * 3)) == {"poor-mixing"}
    assert codes(plateau([21.0] * 6, background="4")) == {"high-background"}
    with pytest.raises(Refusal, match="no tracer above"):
        plateau([1.0, 1.1, 0.9])


@pytest.mark.parametrize(("row", "reading"), [(400, 9999), (145, 0)])
def test_a_glitch_in_one_sample_is_named(row, reading):
    values = 5 + wave() + noise(1)
    values[row] = reading
    assert f"one sample at {row} s" in message(slug(values), "spike")


def test_a_bad_sample_on_a_plateau_is_flagged():
    samples = {"concentration [mg/L]": [11] * 10 + [1] + [11] * 10}
    found = gauge("tracer-constant", samples, rate="0.1 L/s", injected="100 g/L", background=1)
    assert codes(found) == {"unsteady"}
