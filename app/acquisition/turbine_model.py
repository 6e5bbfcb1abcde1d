"""The simulator's turbine: a known truth against which the whole chain can be checked.

It is a plausible reaction machine, not any real one. It shares no formula with the reduction.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.physics import water
from app.physics.settings import Setting
from app.physics.units import si_unit, to_si
from app.readers.toml_file import Section, as_mistake, value_in

ROPE_FREQUENCY = 0.28  # of the runner's
CAVITATION_WIDTH = 0.2  # sigma falls by this share of `sigma_break` while one point is lost
PUMP_SPEED = 1.15  # as a pump, the best n_ED is this much higher
PUMP_PENALTY = 0.015  # and the best efficiency this much lower
NOISE_MEMORY = 0.1  # s
CONTROL_UNITS = {"opening": None, "speed": "rpm", "head": "m", "tail_pressure": "Pa"}


class Control(Section):
    """Something the operator can move. Numbers are in `unit`; a key press moves it by `step`."""

    unit: str
    start: float
    min: float
    max: float
    step: float = Field(gt=0)


class TurbineSpec(Section):
    """`[simulator]`. The best point lies at `best_opening`, in the opening's own unit."""

    peak_efficiency: float = Field(gt=0, lt=1)
    best_n_ed: float = Field(gt=0)
    best_q_ed: float = Field(gt=0)
    best_opening: float = Field(gt=0)
    sigma_break: float = Field(default=0.06, gt=0)
    water_temperature: Annotated[float, value_in("degC")] = 20.0
    barometer: Annotated[float, value_in("Pa")] = water.ATMOSPHERE
    settling: Annotated[float, value_in("s")] = 1.0  # time constant
    noise_memory: Annotated[float, value_in("s")] = NOISE_MEMORY
    opening: Control
    speed: Control
    head: Control
    tail_pressure: Control

    @model_validator(mode="after")
    def _check(self) -> Self:
        as_mistake(lambda: water.liquid_kelvin(self.water_temperature), "water_temperature")
        for name in CONTROL_UNITS:
            setting = as_mistake(lambda name=name: self.setting(name), f"{name}.unit")  # type: ignore[misc]
            as_mistake(lambda setting=setting: setting.read(""), f"{name}.start")  # type: ignore[misc]
        return self

    def setting(self, name: str) -> Setting:
        control: Control = getattr(self, name)
        si = CONTROL_UNITS[name] or si_unit(control.unit)
        low, high = (to_si(limit, control.unit, si) for limit in (control.min, control.max))
        label = name.replace("_", " ").capitalize()
        return Setting(name, label, "number", si, control.unit, f"{control.start}", True, low, high)

    def step(self, name: str) -> float:
        control: Control = getattr(self, name)
        return to_si(control.step, control.unit, self.setting(name).unit, difference=True)

    def starting_point(self) -> dict[str, float]:
        return {name: self.setting(name).read("") for name in CONTROL_UNITS}

    def discharge_factor(self, n_ed: float, opening: float) -> float:
        """The true Q_ED: it grows with the opening, and the runner chokes it as it speeds up."""
        ratio = max(opening, 0.0) / to_si(self.best_opening, self.opening.unit)
        return self.best_q_ed * ratio**0.9 * max(1 - 0.25 * (n_ed / self.best_n_ed - 1), 0.2)

    def efficiency(self, n_ed: float, q_ed: float, sigma: float = math.inf) -> float:
        """The true efficiency: a tilted, skewed hill that is zero at rest and at runaway.

        Cavitation takes ((sigma_break - sigma)/(CAVITATION_WIDTH sigma_break))^2 points off it.
        """
        x, y = n_ed / self.best_n_ed - 1, q_ed / self.best_q_ed - 1
        ridge = y - 0.3 * x
        hill = (1 - x**2 * (1.6 + 0.6 * x)) * math.exp(-0.3 * ridge**2 * (1 + 0.3 * math.tanh(y)))
        return hill * self._peak_at(sigma)

    def _peak_at(self, sigma: float) -> float:
        depth = max(self.sigma_break - sigma, 0.0) / (CAVITATION_WIDTH * self.sigma_break)
        return self.peak_efficiency - min(0.01 * depth**2, self.peak_efficiency / 2)

    def pump_flow(self, n_ed: float) -> float:
        """The discharge coefficient over its best, on a head curve that falls from 1.3 at none."""
        head = (PUMP_SPEED * self.best_n_ed / max(n_ed, 1e-6)) ** 2
        return min(math.sqrt(max(1.3 - head, 0.0) / 0.3), 1.8)

    def pump_state(self, n_ed: float, opening: float, sigma: float) -> tuple[float, float, float]:
        """The true Q_ED, efficiency and P_ED of the machine as a pump."""
        flow, peak = self.pump_flow(n_ed), self._peak_at(sigma) - PUMP_PENALTY
        ratio = max(opening, 0.0) / to_si(self.best_opening, self.opening.unit)
        best = 0.8 * self.best_q_ed * ratio**0.3 * n_ed / (PUMP_SPEED * self.best_n_ed)
        return best * flow, peak * flow * (2 - flow), best / (peak * (2 - flow))


@dataclass(frozen=True)
class Truth:
    """What perfect instruments would read, by quantity and in SI, and what follows from it."""

    readings: dict[str, float]
    efficiency: float | None
    n_ed: float
    q_ed: float
    sigma: float
    rope_amplitude: float  # Pa


NO_TURBINE = Truth({}, None, 0.0, 0.0, math.inf, 0.0)


def true_state(
    spec: TurbineSpec,
    controls: Mapping[str, float],
    constants: Mapping[str, float],
    *,
    friction_channel: bool = False,
    sigma_velocity_head: bool = True,
    pump: bool = False,
) -> Truth:
    """The steady state at a setting of the controls, on a rig with these constants and entries."""
    g, d = constants["gravity"], constants["diameter"]
    speed, tail = controls["speed"], controls["tail_pressure"]
    head = max(controls["head"], 1e-9)
    energy, omega = g * head, speed * math.pi / 30
    n_ed = speed / 60 * d / energy**0.5
    q_ed = spec.discharge_factor(n_ed, controls["opening"])
    if pump:
        q_ed = spec.pump_state(n_ed, controls["opening"], math.inf)[0]
    discharge = q_ed * d**2 * energy**0.5
    v1, v2 = (discharge / constants.get(area, math.inf) for area in ("inlet_area", "outlet_area"))
    barometer = constants.get("barometer", spec.barometer)
    density = water.density(spec.water_temperature, barometer + tail + 500 * energy)
    differential = density * (energy - (v1**2 - v2**2) / 2)
    suction = (barometer + tail - water.vapour_pressure(spec.water_temperature)) / density
    suction += v2**2 / 2 * sigma_velocity_head - g * constants.get("runner_height", 0.0)
    sigma = suction / energy
    efficiency = spec.efficiency(min(max(n_ed, 1e-6), 3 * spec.best_n_ed), q_ed, sigma)
    p_ed = efficiency * q_ed
    if pump:
        _, efficiency, p_ed = spec.pump_state(n_ed, controls["opening"], sigma)
    # At rest the torque is the limit of power over speed.
    torque = p_ed * density * d**3 * energy / (2 * math.pi * max(n_ed, 1e-6))
    friction = (1.5 + 0.04 * omega) * (speed > 0) if friction_channel else 0.0
    bearing = constants.get("bearing_torque", 0.0)
    bearing += constants.get("bearing_torque_per_krpm", 0.0) * speed / 1000
    preload = constants.get("preload", 0.0) * constants.get("preload_arm", 0.0)
    readings = {
        "speed": speed,
        "discharge": discharge,
        "torque": torque,
        "shaft_torque": torque + (bearing - friction) * (-1 if pump else 1) - preload,
        "friction_torque": friction,
        "differential_pressure": differential,
        "inlet_pressure": tail + differential - density * g * constants.get("gauge_height", 0.0),
        "outlet_pressure": tail,
        "barometer": barometer,
        "water_temperature": spec.water_temperature,
        "water_density": density,
        "net_head": head,
        "opening": controls["opening"],
    }
    # The vortex rope is strongest near 65 % of the best discharge.
    rope = 0.02 * density * energy * math.exp(-(((q_ed / spec.best_q_ed - 0.65) / 0.12) ** 2))
    rope *= speed > 0 and not pump
    return Truth(readings, efficiency if speed > 0 else None, n_ed, q_ed, sigma, rope)
