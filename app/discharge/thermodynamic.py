"""The thermodynamic method: losses warm the water, which gives the efficiency and so the flow."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.discharge.findings import Findings, Term, percent, with_parts
from app.discharge.given import (
    GRAVITY,
    Given,
    above_zero,
    dimension,
    limit,
    one_of,
    refuse_where,
    uncertainty,
)
from app.discharge.steady import MAX_SCATTER, rows_read, steady_flow
from app.discharge.timeline import WINDOW, scatter_parts
from app.errors import Refusal
from app.physics import water
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate

COLUMNS = {
    "inlet_pressure, outlet_pressure": "Absolute, or both gauge; a row a reading.",
    "inlet_temperature": "Of the water.",
    "temperature_rise": "Outlet less inlet. Or outlet_temperature.",
    "power": "The runner's mechanical power, unless it is a setting.",
}
SETTINGS = (
    dimension("power", "Runner power", "W", "At the shaft, plus the bearings' losses.", True),
    Setting("drop", "Drop", "measured", "m", optional=True,
            help="The height of the inlet's measuring point over the outlet's."),
    dimension("inlet_area", "Inlet area", "m2", "For the velocity there.", optional=True),
    dimension("outlet_area", "Outlet area", "m2", "For the velocity there.", optional=True),
    uncertainty("rise_u95", "temperature rise", "Such as 0.001 K.", "K", "K"),
    uncertainty("pressure_u95", "pressure", "As a share of the difference."),
    uncertainty("power_u95", "power", "Of a power column."),
    uncertainty("energy_u95", "energy distribution",
                "Of the mechanical energy: uneven sections and exchange of heat."),
    GRAVITY,
    *WINDOW,
    limit("min_head", "Least head", "100 m", "Under it the warming is too slight.", "m"),
    MAX_SCATTER,
)  # fmt: skip

RISE = Term("Temperature rise", "K", 5)
EFFICIENCY = percent("Efficiency")
_UNITS = {"discharge": "m3/s", "efficiency": "1", "hydraulic": "J/kg", "mechanical": "J/kg"}


def enthalpy(temperature: float, pressure: float) -> float:
    """Specific enthalpy [J/kg] of liquid water at [degC] and [Pa], by IAPWS-95."""
    from chemicals.iapws import iapws95_properties

    return float(iapws95_properties(temperature + water.KELVIN, pressure)[3])


def balance(v: Mapping[str, float]) -> dict[str, float]:
    """E_m = dh + d(v^2/2) + g dz; efficiency = E_m/E; Q = P/(rho E_m), at the inlet's density."""
    low, t = v["outlet_pressure"], v["temperature"]
    high = low + v["difference"] * v["gain"]
    rho = water.density(t, high)
    fall = v["gravity"] * v.get("drop", 0.0)
    hydraulic = (high - low) / water.density(t, (high + low) / 2) + fall
    mechanical = enthalpy(t, high) - enthalpy(v["outlet_kelvin"] - water.KELVIN, low) + fall
    if mechanical <= 0:
        raise Refusal("The water warms by more than the head can give. Check the temperatures.")
    per_flow = (v.get("inlet_area", np.inf) ** -2 - v.get("outlet_area", np.inf) ** -2) / 2
    discharge = kinetic = 0.0
    for _ in range(100):
        discharge = v["power"] * v["meter"] / (rho * (mechanical + kinetic) * v["evenness"])
        if abs(kinetic := per_flow * discharge**2) > 0.3 * mechanical:
            raise Refusal("The velocity heads are a third of the head or more. Check the areas.")
    mechanical, hydraulic = (mechanical + kinetic) * v["evenness"], hydraulic + kinetic
    return dict(
        zip(_UNITS, (discharge, mechanical / hydraulic, hydraulic, mechanical), strict=True)
    )


def gauge(table: Readings, given: Given) -> Findings:
    columns = _columns(table, given)
    rows = rows_read(table, given, *columns.values())
    columns = {name: values[rows] for name, values in columns.items()}
    means = {name: float(values.mean()) for name, values in columns.items()}
    if means["difference"] <= 0:
        raise Refusal("The inlet pressure is not above the outlet's. This method is for turbines.")
    inputs = {
        "outlet_kelvin": given.about("rise_u95", means["outlet_kelvin"]),
        "gain": given.factor("pressure_u95"),
        "evenness": given.factor("energy_u95"),
        "gravity": given["gravity"],
    }
    if "power" in given:
        inputs["power"] = given["power"]
    else:
        inputs["meter"] = given.factor("power_u95")
    terms = ("drop", "inlet_area", "outlet_area")
    inputs |= {name: given[name] for name in terms if name in given}
    fixed = {"meter": 1.0} | means
    found = propagate(lambda v: balance(fixed | dict(v)), inputs, _UNITS)
    centre = fixed | {name: quantity.value or 0.0 for name, quantity in inputs.items()}
    flows, efficiencies = _by_row(centre, columns)
    rise = columns["outlet_kelvin"] - water.KELVIN - columns["temperature"]
    steady = steady_flow(found["discharge"], flows, {RISE: rise, EFFICIENCY: efficiencies}, given)
    head = (found["hydraulic"].value or 0.0) / given.value("gravity")
    results: dict[Term, Quantity | float | None] = steady.results | {
        EFFICIENCY: with_parts(found["efficiency"], *scatter_parts(efficiencies)),
        Term("Hydraulic energy", "J/kg"): found["hydraulic"],
        Term("Mechanical energy", "J/kg"): found["mechanical"],
        Term("Net head", "m", 2): head,
    }
    flags = [*steady.flags, *_flags(head, found["efficiency"].value or 0.0, given)]
    if omitted := [name for name in terms if name not in given]:
        flags.append(Flag("terms-omitted", f"The energies lack the terms of {', '.join(omitted)}."))
    return replace(steady, results=results, flags=flags, notes=["The method is unconfirmed."])


def _columns(table: Readings, given: Given) -> dict[str, Array]:
    high, low = (table.numbers(f"{end}_pressure", "Pa", gaps=True) for end in ("inlet", "outlet"))
    inlet = table.numbers(one_of(table, "inlet_temperature", "temperature"), "degC", gaps=True)
    if one_of(table, "temperature_rise", "outlet_temperature") == "temperature_rise":
        rise = table.numbers("temperature_rise", "degC", gaps=True, difference=True)
    else:
        rise = table.numbers("outlet_temperature", "degC", gaps=True) - inlet
    refuse_where(table, abs(rise) > 5, None, "the water cannot warm or cool by over 5 K.")
    columns = {
        # Only the difference matters; a gauge pressure near 0 must not be taken for steam.
        "outlet_pressure": np.maximum(low, water.ATMOSPHERE * 0.5),
        "difference": high - low,
        "temperature": inlet,
        "outlet_kelvin": inlet + rise + water.KELVIN,
    }
    if "power" not in given:
        columns["power"] = above_zero(table, one_of(table, "power"), "W", gaps=True)
    return columns


def _by_row(centre: dict[str, float], columns: Mapping[str, Array]) -> tuple[Array, Array]:
    """Each row's discharge and efficiency, linearised about the mean: steam tables are slow."""
    at_centre, size = balance(centre), len(columns["difference"])
    rows = {key: np.full(size, at_centre[key]) for key in ("discharge", "efficiency")}
    for name, values in columns.items():
        step = 1e-4 if name in ("temperature", "outlet_kelvin") else 1e-4 * centre[name]
        above, below = (balance(centre | {name: centre[name] + s}) for s in (step, -step))
        for key, row in rows.items():
            row += (above[key] - below[key]) / (2 * step) * (values - centre[name])
    return rows["discharge"], rows["efficiency"]


def _flags(head: float, efficiency: float, given: Given) -> list[Flag]:
    flags = []
    if head < given["min_head"]:
        message = f"The head is {head:.4g} m; the method needs at least {given['min_head']:g} m."
        flags.append(Flag("out-of-range", message))
    if not 0.3 < efficiency < 0.98:
        message = (
            f"An efficiency of {efficiency:.1%} is not credible. Check the thermometers' zero."
        )
        flags.append(Flag("implausible", message))
    return flags
