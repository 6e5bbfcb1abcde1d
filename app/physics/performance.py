"""From the means of a run to head, power, efficiency and the dimensionless terms.

Section 1 is the high-pressure side and section 2 the low. Whatever cannot be computed from the
inputs at hand is left out, never set to zero.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from app.errors import Refusal
from app.physics import water

# What a channel, an entry, a constant or an imported column may supply, with its inside unit.
INPUTS = {
    "speed": "rpm",
    "discharge": "m3/s",
    "torque": "N m",
    "shaft_torque": "N m",
    "friction_torque": "N m",
    "preload": "N",
    "differential_pressure": "Pa",
    "inlet_pressure": "Pa",
    "outlet_pressure": "Pa",
    "barometer": "Pa",
    "water_temperature": "degC",
    "water_density": "kg/m3",
    "net_head": "m",
    "blade_angle": "deg",
    "diameter": "m",
    "inlet_area": "m2",
    "outlet_area": "m2",
    "gauge_height": "m",
    "runner_height": "m",
    "gravity": "m/s2",
    "preload_arm": "m",
    "bearing_torque": "N m",
    "bearing_torque_per_krpm": "N m",
}
# The guide-vane opening is carried along in whatever the rig measures it in.
OPENING = "opening"

RESULTS = {
    "speed": "rpm",
    "discharge": "m3/s",
    "torque": "N m",
    "velocity_head": "m",
    "pressure_head": "m",
    "net_head": "m",
    "specific_energy": "J/kg",
    "water_density": "kg/m3",
    "power_in": "W",
    "power_out": "W",
    "efficiency": "1",
    "n_ed": "1",
    "q_ed": "1",
    "t_ed": "1",
    "p_ed": "1",
    "n11": "rpm",
    "q11": "m3/s",
    "discharge_coefficient": "1",
    "energy_coefficient": "1",
    "power_coefficient": "1",
    "torque_coefficient": "1",
    "sigma": "1",
    "reynolds": "1",
    "blade_angle": "deg",
}

Known = dict[str, float]


@dataclass(frozen=True)
class Conventions:
    """What differs between rigs. Below `standstill` [rpm] the runner is at rest."""

    pump: bool = False
    measures_friction: bool = False
    sigma_velocity_head: bool = True
    standstill: float = 2.0


def performance(inputs: Mapping[str, float], conventions: Conventions) -> Known:
    """Every result that the inputs allow, keyed as in `RESULTS`.

        E = (p1 - p2)/rho + Q^2 (1/A1^2 - 1/A2^2)/2 + g dz        H = E/g
        P_in = rho Q E      P_out = T omega      efficiency = P_out/P_in

    A pump's input is the shaft's power and its output the water's. Its speed, discharge and torque
    come out positive, whichever way the laboratory counts them.

    >>> point = {"speed": 1000, "diameter": 0.35, "discharge": 0.5, "net_head": 30}
    >>> terms = performance(point | {"gravity": 9.80665}, Conventions())
    >>> [round(terms[key], 6) for key in ("n_ed", "q_ed", "q11")], round(terms["n11"], 3)
    ([0.340092, 0.237965, 0.745201], 63.901)
    """
    known = dict(inputs)
    if conventions.pump:
        _turn_to_pumping(known, conventions)
    _add_pressures(known)
    _add_water(known)
    _add_heads(known)
    _add_torque(known, conventions)
    turning = abs(known.get("speed", 0.0)) >= conventions.standstill
    _add_powers(known, conventions, turning)
    _add_factors(known)
    if turning:
        _add_coefficients(known)
    _add_sigma(known, conventions)
    return {key: known[key] for key in RESULTS if key in known}


def _has(known: Known, *names: str) -> bool:
    return all(name in known for name in names)


def _turn_to_pumping(known: Known, conventions: Conventions) -> None:
    """Count speed and discharge in the pump's own sense.

    A negative speed shows that the turbine's sense is the positive one. A positive discharge then
    runs back through the pump, which is braking, and gives a negative efficiency. A pulse counter
    has no sense, so beside a positive speed the discharge's sign means nothing.
    """
    reversed_sense = known.get("speed", 0.0) <= -conventions.standstill
    if "discharge" in known:
        known["discharge"] = -known["discharge"] if reversed_sense else abs(known["discharge"])
    for name in ("speed", "torque", "friction_torque"):
        if name in known:
            known[name] = abs(known[name])


def _add_pressures(known: Known) -> None:
    if "differential_pressure" in known:
        known["gauge_height"] = 0.0  # the lines to one transducer cancel the taps' heights
    elif _has(known, "inlet_pressure", "outlet_pressure"):
        known["differential_pressure"] = known["inlet_pressure"] - known["outlet_pressure"]


def _add_water(known: Known) -> None:
    """Water at the mean absolute pressure, or at one atmosphere as far as that is not known."""
    if "water_temperature" not in known:
        return
    pressure = known.get("barometer", water.ATMOSPHERE) + known.get("outlet_pressure", 0.0)
    pressure += known.get("differential_pressure", 0.0) / 2
    try:
        temperature = known["water_temperature"]
        known.setdefault("water_density", water.density(temperature, pressure))
        known["viscosity"] = water.viscosity(temperature, pressure)
        known["vapour_pressure"] = water.vapour_pressure(temperature)
    except Refusal:
        return  # no liquid water at that reading, so nothing that needs its properties follows


def _add_heads(known: Known) -> None:
    if "gravity" not in known:
        return
    g = known["gravity"]
    if _has(known, "discharge", "inlet_area", "outlet_area"):
        areas = 1 / known["inlet_area"] ** 2 - 1 / known["outlet_area"] ** 2
        known["velocity_head"] = known["discharge"] ** 2 * areas / (2 * g)
    if _has(known, "differential_pressure", "water_density", "gauge_height"):
        column = known["differential_pressure"] / (known["water_density"] * g)
        known["pressure_head"] = column + known["gauge_height"]
    if _has(known, "pressure_head", "velocity_head"):
        known.setdefault("net_head", known["pressure_head"] + known["velocity_head"])
    if "net_head" in known:
        known["specific_energy"] = g * known["net_head"]


def _add_torque(known: Known, conventions: Conventions) -> None:
    """The runner's torque, from the shaft's.

        T = shaft + preload x arm + friction - (bearing + slope x N/1000)

    If the rig has a correction and its reading is missing, there is no torque. A pump's shaft
    drives both the runner and the friction, so there the corrections change sign.
    """
    if "torque" in known or "shaft_torque" not in known:
        return
    bearing = known.get("bearing_torque", 0.0)
    if "bearing_torque_per_krpm" in known:
        bearing += known["bearing_torque_per_krpm"] * known.get("speed", math.nan) / 1000
    friction = known.get("friction_torque", math.nan if conventions.measures_friction else 0.0)
    shaft, losses = known["shaft_torque"], friction - bearing
    if "preload_arm" in known:
        shaft += known.get("preload", math.nan) * known["preload_arm"]
    torque = abs(shaft) - losses if conventions.pump else shaft + losses
    if not math.isnan(torque):
        known["torque"] = torque


def _add_powers(known: Known, conventions: Conventions, turning: bool) -> None:
    hydraulic, shaft = ("power_out", "power_in") if conventions.pump else ("power_in", "power_out")
    if _has(known, "water_density", "discharge", "specific_energy"):
        known[hydraulic] = known["water_density"] * known["discharge"] * known["specific_energy"]
    if _has(known, "torque", "speed"):
        known[shaft] = known["shaft_power"] = known["torque"] * known["speed"] * math.pi / 30
    if turning and "power_out" in known and known.get("power_in", 0) > 0 < known["net_head"]:
        known["efficiency"] = known["power_out"] / known["power_in"]


def _add_factors(known: Known) -> None:
    """The IEC factors and the unit quantities.

    n_ED = nD/sqrt(E)   Q_ED = Q/(D^2 sqrt(E))   T_ED = T/(rho D^3 E)   P_ED = P/(rho D^2 E^1.5)
    n11 = N D/sqrt(H)   Q11 = Q/(D^2 sqrt(H))
    """
    if "diameter" not in known or known.get("specific_energy", 0) <= 0:
        return
    d, energy, head = known["diameter"], known["specific_energy"], known["net_head"]
    if "speed" in known:
        known["n_ed"] = known["speed"] / 60 * d / energy**0.5
        known["n11"] = known["speed"] * d / head**0.5
    if "discharge" in known:
        known["q_ed"] = known["discharge"] / (d**2 * energy**0.5)
        known["q11"] = known["discharge"] / (d**2 * head**0.5)
    if _has(known, "torque", "water_density"):
        known["t_ed"] = known["torque"] / (known["water_density"] * d**3 * energy)
    if _has(known, "shaft_power", "water_density"):
        known["p_ed"] = known["shaft_power"] / (known["water_density"] * d**2 * energy**1.5)


def _add_coefficients(known: Known) -> None:
    """The coefficients of the ITTF report, and the Reynolds number pi n D^2/nu.

    Q/(omega D^3)    gH/(omega D)^2    P/(rho omega^3 D^5)    T/(rho omega^2 D^5)
    """
    if "diameter" not in known or not known.get("speed"):
        return
    d, omega = known["diameter"], known["speed"] * math.pi / 30
    if "discharge" in known:
        known["discharge_coefficient"] = known["discharge"] / (omega * d**3)
    if "specific_energy" in known:
        known["energy_coefficient"] = known["specific_energy"] / (omega * d) ** 2
    if _has(known, "torque", "water_density"):
        density = known["water_density"]
        known["torque_coefficient"] = known["torque"] / (density * omega**2 * d**5)
        known["power_coefficient"] = known["shaft_power"] / (density * omega**3 * d**5)
    if "viscosity" in known:
        known["reynolds"] = abs(omega) / 2 * d**2 * known["water_density"] / known["viscosity"]


def _add_sigma(known: Known, conventions: Conventions) -> None:
    """Thoma's number: ((p2,abs - p_vapour)/rho - g z_runner [+ v2^2/2]) / E."""
    needed = ("outlet_pressure", "barometer", "vapour_pressure", "runner_height")
    if not _has(known, *needed) or known.get("specific_energy", 0) <= 0:
        return
    margin = known["outlet_pressure"] + known["barometer"] - known["vapour_pressure"]
    suction = margin / known["water_density"] - known["gravity"] * known["runner_height"]
    if conventions.sigma_velocity_head:
        if not _has(known, "discharge", "outlet_area"):
            return
        suction += (known["discharge"] / known["outlet_area"]) ** 2 / 2
    known["sigma"] = suction / known["specific_energy"]
