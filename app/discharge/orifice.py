"""Orifice plates, nozzles and Venturi tubes, by the ISO 5167 equations of the fluids library."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from fluids.flow_meter import differential_pressure_meter_solver
from fluids.numerics import UnconvergedError

from app.discharge.findings import Findings, Term, part, with_parts
from app.discharge.given import (
    DENSITY,
    TEMPERATURE,
    Given,
    dimension,
    one_of,
    refuse_where,
    uncertainty,
)
from app.discharge.points import PRESSURES
from app.discharge.steady import MAX_SCATTER, rows_read, steady_flow
from app.discharge.timeline import WINDOW
from app.discharge.validity import Bounded, validity
from app.errors import Refusal
from app.physics import water
from app.physics.columns import Readings
from app.physics.quantity import Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate


class Device(NamedTuple):
    """Its name in fluids, and the ranges of D [m], d/D and Reynolds number in which it holds."""

    model: str
    diameter: tuple[float, float]
    ratio: tuple[float, float]
    reynolds: tuple[float, float]


DEVICES = {
    "orifice": Device("ISO 5167 orifice", (0.05, 1), (0.1, 0.75), (5e3, math.inf)),
    "nozzle": Device("ISA 1932 nozzle", (0.05, 0.5), (0.3, 0.8), (2e4, 1e7)),
    "long-radius-nozzle": Device("long radius nozzle", (0.05, 0.63), (0.2, 0.8), (1e4, 1e7)),
    "venturi-nozzle": Device("venturi nozzle", (0.065, 0.5), (0.316, 0.775), (1.5e5, 2e6)),
    "venturi-cast": Device("as cast convergent venturi tube", (0.1, 0.8), (0.3, 0.75), (2e5, 2e6)),
    "venturi-machined": Device("machined convergent venturi tube", (0.05, 0.25), (0.4, 0.75),
                               (2e5, 1e6)),
    "venturi-welded": Device("rough welded convergent venturi tube", (0.2, 1.2), (0.4, 0.7),
                             (2e5, 2e6)),
}  # fmt: skip
TAPS = {"corner": "corner", "flange": "flange", "d-and-d/2": "D"}
_PIPE, _BORE = Bounded("diameter", "pipe diameter", "m"), Bounded("bore", "bore", "m")
_RATIO, _REYNOLDS = Bounded("diameter_ratio", "d/D"), Bounded("reynolds", "Reynolds number")

COLUMNS = {"pressure": "The differential; a row a reading.", "time": "Optional: for a window."}
SETTINGS = (
    dimension("diameter", "Pipe diameter", "m", "D, upstream."),
    dimension("bore", "Bore", "m", "d, of the orifice or throat."),
    Setting("device", "Device", "choice", default="orifice", choices=tuple(DEVICES),
            help="What the differential is measured across."),
    Setting("taps", "Taps", "choice", optional=True, choices=tuple(TAPS), help="Of an orifice."),
    TEMPERATURE,
    DENSITY,
    dimension("viscosity", "Viscosity", "Pa s", "Dynamic; with the density.", optional=True),
    uncertainty("pressure_u95", "pressure", "The gauge's, as a share of the reading."),
    uncertainty("coefficient_u95", "coefficient", "The device's, for this installation."),
    *WINDOW,
    MAX_SCATTER,
    *(setting for each in (_PIPE, _BORE, _RATIO, _REYNOLDS) for setting in each.settings),
)  # fmt: skip

PRESSURE = Term("Differential pressure", "Pa", 3)


def mass_flow(
    device: str, taps: str | None, pipe: float, bore: float, dp: float, rho: float, mu: float
) -> float:
    """The mass flow [kg/s] of a liquid, whose expansibility is 1. All in SI.

    >>> round(mass_flow("orifice", "corner", 0.3, 0.18, 20e3, 998.2, 1.002e-3), 3)
    104.548
    """
    return float(
        differential_pressure_meter_solver(
            D=pipe, D2=bore, P1=1e6 + 2 * dp, P2=1e6 + dp, rho=rho, mu=mu, k=1e20,
            meter_type=DEVICES[device].model, taps=TAPS.get(taps or ""), epsilon_specified=1.0,
        )
    )  # fmt: skip


def gauge(table: Readings, given: Given) -> Findings:
    name, device = one_of(table, *PRESSURES), given["device"]
    pressures = table.numbers(name, "Pa", gaps=True)
    rows = rows_read(table, given, pressures)
    wrong = np.isin(range(len(table)), rows) & (pressures <= 0)
    refuse_where(table, wrong, name, "it must be above 0. Are the taps swapped?")
    if given.value("bore") > 0.95 * given.value("diameter"):
        raise Refusal("The bore must be well under the pipe's diameter. Are the two swapped?")
    taps = (
        given.need("taps", f"for an orifice ({', '.join(TAPS)})") if device == "orifice" else None
    )
    roots = np.sqrt(pressures[rows])
    inputs = {"D": given["diameter"], "d": given["bore"]} | _water(given)
    inputs |= {"gain": given.factor("pressure_u95"), "c": given.factor("coefficient_u95")}

    def formulas(v: Mapping[str, float]) -> dict[str, float]:
        rho, mu = v.get("rho") or water.density(v["t"]), v.get("mu") or water.viscosity(v["t"])
        dp = v["gain"] * roots.mean() ** 2
        mass = v["c"] * mass_flow(device, taps, v["D"], v["d"], dp, rho, mu)
        ideal = math.pi / 4 * v["d"] ** 2 * math.sqrt(2 * dp * rho / (1 - (v["d"] / v["D"]) ** 4))
        return {
            "q": mass / rho,
            "m": mass,
            "c": mass / ideal,
            "re": 4 * mass / (math.pi * v["D"] * mu),
        }

    try:
        found = propagate(formulas, inputs, {"q": "m3/s", "m": "kg/s", "c": "1", "re": "1"})
    except (ArithmeticError, ValueError, UnconvergedError):
        raise Refusal("The device's equation has no solution here. Check the units.") from None
    ratio, spec = given.value("bore") / given.value("diameter"), DEVICES[device]
    least = spec.reynolds[0]
    if device == "orifice":
        flange = 170e3 * ratio**2 * given.value("diameter")
        least = max(least, flange if taps == "flange" else 16e3 * ratio**2 * (ratio > 0.56))
    elif device == "nozzle" and ratio < 0.44:
        least = 7e4
    limits = {
        _PIPE: (given.value("diameter"), *spec.diameter),
        _BORE: (given.value("bore"), 0.0125, math.inf),
        _RATIO: (ratio, *spec.ratio),
        _REYNOLDS: (found["re"].value or 0.0, least, spec.reynolds[1]),
    }
    discharge = found["q"]
    outside, sheet = validity(limits, given, f"the equation of this {device}")
    if outside:
        discharge = with_parts(discharge, part("formula outside its range", None))
    flows = (discharge.value or 0.0) * roots / roots.mean()
    steady = steady_flow(discharge, flows, {PRESSURE: pressures[rows]}, given)
    results = steady.results | {
        Term("Mass flow", "kg/s", 3): found["m"].value,
        Term("Discharge coefficient", decimals=5): found["c"].value,
        Term("Reynolds number", decimals=0): found["re"].value,
        Term("Diameter ratio", decimals=4): ratio,
    }
    notes = ["The default limits are unconfirmed. Straight lengths of pipe are not checked."]
    flags, sheets = [*outside, *steady.flags], [*steady.sheets, sheet]
    return replace(steady, results=results, flags=flags, sheets=sheets, notes=notes)


def _water(given: Given) -> dict[str, Quantity]:
    inputs = {key: given[n] for key, n in (("rho", "density"), ("mu", "viscosity")) if n in given}
    if len(inputs) < 2:
        inputs["t"] = given.need("temperature", "(or give both density and viscosity)")
    return inputs
