import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from app.discharge.comparison import Gauged, compare
from app.discharge.orifice import DEVICES
from app.errors import Refusal
from app.physics.quantity import Part, Quantity
from tests.discharge.gauging import codes, gauge, holds, message, share

REHBOCK = {"shape": "full-width", "width": 2, "crest_height": 0.4}
PLATE = {"diameter": 0.3, "bore": 0.18, "density": 998.2, "viscosity": 1.002e-3}


def test_weirs_give_their_check_values():
    full = gauge("weir", {"head [m]": 0.3}, **REHBOCK)
    notch = gauge("weir", {"head [mm]": 200}, shape="v-notch", head_u95="1 mm")
    assert full["discharge"].value == approx(0.648686, abs=5e-7) and not full.flags
    assert notch["discharge"].value == approx(0.024682, abs=5e-7)
    assert share(notch, "head") == approx(2.5 * 0.001 / 0.20085)


def test_a_weir_outside_its_range_has_no_known_uncertainty():
    found = gauge("weir", {"head [m]": 0.5}, **REHBOCK)
    assert "h/P is 1.25" in message(found, "out-of-range")
    assert "formula outside its range" in found["discharge"].unknown
    assert "unsteady" in codes(gauge("weir", {"head [m]": [0.1, 0.3]}, **REHBOCK))
    with pytest.raises(Refusal, match=r"row 2.*no water"):
        gauge("weir", {"head [m]": [0.1, -0.1]}, **REHBOCK)


def test_a_range_of_validity_is_a_setting_and_is_reported():
    notch = {"head [m]": 0.5}
    assert "0.05 to 0.38" in message(gauge("weir", notch, shape="v-notch"), "out-of-range")
    found = gauge("weir", notch, shape="v-notch", max_head="2 ft")
    assert not found.flags
    limits = [column[0] for column in found.sheets[-1].columns.values()]
    assert limits == ["The head in m", 0.05, approx(0.6096), "max_head"]
    plate = gauge("orifice", {"pressure [kPa]": 20}, **PLATE, taps="corner", min_reynolds=1e6)
    assert "at least 1e+06" in message(plate, "out-of-range")
    with pytest.raises(Refusal, match=r"min_head .* is above max_head"):
        gauge("weir", notch, shape="v-notch", min_head=0.4)


def test_the_orifice_gives_its_check_value():
    found = gauge("orifice", {"pressure [kPa]": 20}, **PLATE, taps="corner", pressure_u95=1)
    assert found["mass_flow"].value == approx(104.548, abs=5e-4) and not found.flags
    assert share(found, "pressure") == approx(0.005, rel=0.01)
    slow = gauge("orifice", {"pressure [Pa]": 1}, **PLATE, taps="flange")
    assert "Reynolds" in message(slow, "out-of-range")


@pytest.mark.parametrize("device", [name for name in DEVICES if name != "orifice"])
def test_nozzles_and_venturis_pass_nearly_bernoullis_flow(device):
    ideal = np.pi / 4 * 0.18**2 * np.sqrt(2 * 20e3 / 998.2 / (1 - 0.6**4))
    found = gauge("orifice", {"pressure [kPa]": 20}, **PLATE, device=device)
    assert 0.95 < found["discharge"].value / ideal < 1


def test_the_ittf_tank_has_its_stated_bias():
    filling = {"time [min]": 20, "volume [ft3]": 20000}
    discharge = gauge("volumetric", filling, time_u95=0.75, volume_u95="13.5 ft3")["discharge"]
    assert discharge.value == approx(20000 * 0.3048**3 / 1200)
    assert discharge.u95 / discharge.value == approx(0.00092, abs=5e-6)


def test_a_tank_is_weighed_or_read_by_its_stage():
    weighed = gauge("volumetric", {"time [s]": 100, "mass [kg]": 997.047}, temperature=25)
    assert weighed["discharge"].value == approx(0.01, rel=1e-5)
    buoyed = gauge(
        "volumetric", {"time [s]": 100, "mass [kg]": 998.8}, density=1000, air_density=1.2
    )
    assert buoyed["discharge"].value == approx(0.01)
    tank = {"stage [m]": [0, 1, 2], "volume [m3]": [0, 10, 30]}
    logged = {"time [s]": [5, 15, 25], "stage [m]": [0.5, 1.25, 1.75]}
    found = gauge("volumetric", logged, tank=tank)
    assert found["discharge"].value == approx(1) and codes(found) == {"short-duration"}
    with pytest.raises(Refusal, match="outside"):
        gauge("volumetric", logged | {"stage [m]": [0.5, 1, 2.5]}, tank=tank)


def warmed(rise, high=3.1, **typed):
    readings = {"inlet_pressure [MPa]": high, "outlet_pressure [MPa]": 0.1}
    readings |= {"inlet_temperature [degC]": 10, "temperature_rise [K]": rise}
    return gauge("thermodynamic", readings, power="10 MW", **typed)


def test_the_thermodynamic_method_gives_its_check_value():
    found = warmed(0.038659, rise_u95="0.001 K")
    assert found["efficiency"].value == approx(0.92, abs=2e-5)
    assert found["discharge"].value == approx(10e6 / (0.92 * 3e6), rel=0.001)
    assert share(found, "temperature rise") == approx(4195 * 0.001 / (0.92 * 2998.7), rel=0.005)
    assert codes(found) == {"terms-omitted"}


def test_the_thermodynamic_method_adds_height_and_velocity_and_knows_its_range():
    bare, full = warmed(0.04), warmed(0.04, drop=2, inlet_area=0.5, outlet_area=2)
    flow = full["discharge"].value
    added = 2 * 9.80665 + ((flow / 0.5) ** 2 - (flow / 2) ** 2) / 2
    assert full["mechanical_energy"].value - bare["mechanical_energy"].value == approx(added)
    assert "out-of-range" in codes(warmed(0.005, high=0.5))
    assert "implausible" in codes(warmed(-0.05))


INERTIA, FRICTION = 1000 * 80 / 3, 30.0
CONDUIT = {"length": 80, "area": 3, "density": 1000}


def closure(seconds=40.0, period=2.0, leakage=0.1, seed=0):
    """A rigid column of 10 m3/s, stopped by a gate, with water that swings against a spring."""
    head, capacity = 4e5, (period / 2 / np.pi) ** 2 / INERTIA
    open_gate = 10 / np.sqrt(head - FRICTION * 100)

    def rates(t, state):
        flow, pressure = state
        gate = np.interp(t, [5, 13], [open_gate, leakage / np.sqrt(head)])
        push = head - pressure - FRICTION * flow * abs(flow)
        return push / INERTIA, (flow - gate * np.sqrt(max(pressure, 0))) / capacity

    time = np.arange(0, seconds, 0.02)
    solved = solve_ivp(
        rates, (0, seconds), [10, head - FRICTION * 100], t_eval=time, rtol=1e-8, max_step=0.2
    )
    noise = np.random.default_rng(seed).normal(0, 30, len(time))
    return {"time [s]": time, "pressure [Pa]": solved.y[1] - head + noise}


@pytest.mark.parametrize(("seconds", "period"), [(40, 2), (40.7, 2), (30.3, 1.3), (60, 4.5)])
def test_pressure_time_holds_a_simulated_closure_wherever_the_record_ends(seconds, period):
    found = gauge("pressure-time", closure(seconds, period), **CONDUIT, leakage=0.1)
    assert holds(found, 10, within=0.003) and not found.flags
    assert found["after_wave_swing"].value > 0.01


def test_pressure_time_flags_a_short_record_a_moved_zero_and_a_short_conduit():
    short = gauge("pressure-time", closure(16, 3), **CONDUIT, leakage=0.1)
    assert "end-of-integral" in codes(short) and holds(short, 10, within=0.3)
    record = closure()
    moved = record | {"pressure [Pa]": record["pressure [Pa]"] + 300}
    assert "end-of-integral" in codes(gauge("pressure-time", moved, **CONDUIT, leakage=0.1))
    reaches = {"length [m]": [4, 4], "area [m2]": [0.2, 0.6]}
    found = gauge("pressure-time", record, conduit=reaches, density=1000, leakage=0.1)
    assert found["discharge"].value == approx(10, rel=1e-3) and codes(found) == {"out-of-range"}


@pytest.mark.parametrize("friction", [0, 30, 300])
def test_pressure_time_takes_a_clean_linear_closure(friction):
    time = np.arange(0.005, 20, 0.01)
    flow = np.interp(time, [4, 12], [10, 0])
    pressure = INERTIA * 10 / 8 * (abs(time - 8) < 4) - friction * flow**2
    found = gauge("pressure-time", {"time [s]": time, "dp [Pa]": pressure}, **CONDUIT, leakage=0)
    assert found["discharge"].value == approx(10, rel=1e-5) and not found.flags


def test_pressure_time_refuses_a_record_without_a_whole_closure():
    record = closure()
    upside_down = record | {"pressure [Pa]": -record["pressure [Pa]"]}
    for columns, window in ((record, {"end": 4}), (record, {"end": 9}), (upside_down, {})):
        with pytest.raises(Refusal):
            gauge("pressure-time", columns, **CONDUIT, leakage=0.1, **window)


def gauged(name, value, *widths):
    return Gauged(name, "weir", Quantity(value, "m3/s", tuple(Part("any", w) for w in widths)))


def test_gaugings_are_judged_against_their_combined_uncertainty():
    first = gauged("a", 10, 0.3)
    close = compare([first, gauged("b", 10.49, 0.4)])
    assert close.facts["verdict"] == "agree"
    assert close["weighted_mean"].value == approx(10 + 0.49 * 0.36)
    assert close["weighted_mean"].u95 == approx(0.24)
    assert compare([first, gauged("b", 10.51, 0.4)]).facts["verdict"] == "disagree"
    assert compare([first, gauged("b", 10.51, 0.4, None)]).facts["verdict"] == "undecided"
    assert compare([first, gauged("b", 10.2, None)]).facts["verdict"] == "agree"
