"""From the means of a run's readings to its results, as the test file prescribes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

import numpy as np

from app.lab.acceptance.folder import FieldTest
from app.physics import water
from app.physics.field_test.heads import (
    affinity,
    piezometric_level,
    speed_factor_deviation,
    velocity_head,
)
from app.readers.acceptance_file import (
    CALIBRATED_POWER,
    DENSITY,
    DISCHARGE,
    OUTPUT,
    SPEED,
    STATED_GUARANTEE,
    TEMPERATURE,
)
from app.readers.acceptance_sections import CORRECTIONS, Head, Station

# Inputs that are not readings. A reading's name has no underscore, so none can clash.
GRAVITY = "_gravity"
FLOW = "_flow"  # the discharge as it enters the velocity heads
GAP = "_gap"  # -1 to 1: from one calibration of the power to the other
RACK = "_rack"

# The results that each way of measuring the head has, with their units.
BY_HEAD = {
    "net_head": "m",
    "efficiency": "1",
    "output": "W",
    "measured_efficiency": "1",
    "guarantee_at_head": "1",
}
CONTRACTUAL = {
    "converted_discharge": "m3/s",
    "guaranteed_efficiency": "1",
    "speed_factor_deviation": "1",
    "water_density": "kg/m3",
}
Values = Mapping[str, float]


@dataclass(frozen=True)
class RunFormulas:
    """Those of one unit at one load point. `head` names the way that gives the plain keys."""

    test: FieldTest
    unit: str
    load_point: str
    head: str

    @property
    def units(self) -> dict[str, str]:
        contract = self.test.contract
        units = BY_HEAD | CONTRACTUAL | {"discharge": "m3/s", "power": "W"}
        units |= dict.fromkeys(contract.power.corrections, "1")
        units |= {"trash_rack_loss": "m"} if contract.trash_rack else {}
        units |= {"table_position": self.test.guaranteed.unit} if self.test.guaranteed else {}
        return units | {f"{k}_{h.name}": si for h in contract.heads for k, si in BY_HEAD.items()}

    def __call__(self, values: Values) -> dict[str, float | None]:
        power = self.power(values)
        results = {"discharge": values.get(DISCHARGE, nan), "power": power}
        results["trash_rack_loss"] = self.trash_rack_loss(values)
        for head in self.test.contract.heads:
            found = self._converted(head, power, values)
            results |= {f"{key}_{head.name}": found[key] for key in BY_HEAD}
            results |= found if head.name == self.head else {}
        return {key: value if math.isfinite(value) else None for key, value in results.items()}

    def power(self, values: Values) -> float:
        """At the generator's terminals: the mean of the calibrations of the reading."""
        if CALIBRATED_POWER in values:
            return values[CALIBRATED_POWER]
        spec = self.test.contract.power
        reading = values.get(spec.reading, nan)
        each = [
            values[f"_slope {c.name}"] * reading + values[f"_offset {c.name}"]
            for c in spec.calibrations_of(self.unit)
        ] or [reading]
        power = (each[0] + each[-1]) / 2 + values[GAP] * (each[-1] - each[0]) / 2
        return power * self._factor("instrument_transformers", values, power, nan)

    def density(self, head: Head, values: Values) -> float:
        """At the mean of the pressures at the two stations."""
        if DENSITY in values:
            return values[DENSITY] if values[DENSITY] > 0 else nan
        temperature, (low, high) = values.get(TEMPERATURE, nan), water.TEMPERATURE_RANGE
        pressure = sum(values.get(s.pressure, nan) for s in head.stations if s.pressure) / 2
        if not (low <= temperature <= high and pressure < 5e7):
            return nan
        return water.density(temperature, water.ATMOSPHERE + pressure)

    def level(self, head: Head, station: Station, values: Values) -> float:
        if station.level:
            return values.get(station.level, nan)
        pressure = values.get(station.gauge, nan)
        elevation = values[f"_elevation {head.name} {station.gauge}"]
        return piezometric_level(pressure, elevation, self.density(head, values), values[GRAVITY])

    def trash_rack_loss(self, values: Values) -> float:
        rack = self.test.contract.trash_rack
        if rack is None:
            return 0.0
        if rack.reading:
            return values.get(rack.reading, nan)
        return values[RACK] * self._velocity_head(rack.area, values)

    def net_head(self, head: Head, values: Values) -> float:
        """NaN if a reading is missing, the tailwater is the higher, or no head is left."""
        levels = [self.level(head, station, values) for station in head.stations]
        upstream, downstream = (
            level
            + self._velocity_head(station.area, values)
            + sum(values.get(name, nan) for name in station.add)
            - sum(values.get(name, nan) for name in station.subtract)
            for level, station in zip(levels, head.stations, strict=True)
        )
        net = upstream - downstream - (self.trash_rack_loss(values) if head.trash_rack else 0.0)
        return net if net > 0 and levels[0] > levels[1] else nan

    def positions(self, net_head: float, power: float, values: Values) -> tuple[float, float]:
        """Where the run stands in the guarantee table, at its own head and at the specified."""
        table = self.test.guaranteed
        if table is None:
            return nan, nan
        here = power if table.against == OUTPUT else values.get(table.against, nan)
        exponent = {OUTPUT: 1.5, DISCHARGE: 0.5}.get(table.against)
        scale = affinity(net_head, self.test.contract.specified_head, exponent) if exponent else 1
        if self.load_point in table.fixed:
            return table.fixed[self.load_point] / scale, table.fixed[self.load_point]
        return here, here * scale

    def _velocity_head(self, area: str | None, values: Values) -> float:
        if area is None:
            return 0.0
        return velocity_head(values.get(FLOW, nan), values[f"_area {area}"], values[GRAVITY])

    def _factor(self, key: str, values: Values, power: float, position: float) -> float:
        """A correction, or 1 if the test has none. Beyond its points the last one holds."""
        contract = self.test.contract
        correction = contract.power.corrections.get(key)
        if correction is None:
            return 1.0
        if correction.column and self.test.guaranteed:
            factor = self.test.guaranteed.corrections[key].at(contract.specified_head, position)
        elif correction.points:
            place = power if correction.against == "power" else values.get(correction.against, nan)
            places, factors = zip(*correction.curve, strict=True)
            factor = float(np.interp(place, places, factors))
        else:
            factor = correction.value or values.get(correction.reading or "", nan)
        return factor * values[f"_factor {key}"]

    def _converted(self, head: Head, power: float, values: Values) -> dict[str, float]:
        contract, table = self.test.contract, self.test.guaranteed
        net_head, specified = self.net_head(head, values), contract.specified_head
        here, there = self.positions(net_head, power, values)
        at_head = table.efficiency.at(net_head, here) if table else nan
        at_head = values.get(STATED_GUARANTEE, at_head) if head.name == self.head else at_head
        guaranteed = table.efficiency.at(specified, there) if table else nan
        step = 1.0
        if contract.conversion == "guarantee":
            step = guaranteed / at_head if 0 < at_head <= 1 else nan
        factors = {key: self._factor(key, values, power, there) for key in CORRECTIONS}
        beyond = [key for key in contract.power.corrections if key != "instrument_transformers"]
        of_output = [key for key in beyond if contract.power.corrections[key].corrects_output]
        power = power if power > 0 else nan
        density, discharge = self.density(head, values), values.get(DISCHARGE, nan)
        hydraulic = density * values[GRAVITY] * (discharge if discharge > 0 else nan) * net_head
        measured = power * math.prod(factors[key] for key in beyond) / hydraulic
        output = power * math.prod(factors[key] for key in of_output)
        rated = contract.specified_speed
        speed_ratio = values.get(SPEED, rated) / rated if rated else 1.0
        return factors | {
            "net_head": net_head,
            "water_density": density,
            "measured_efficiency": measured,
            "table_position": there,
            "guarantee_at_head": at_head,
            "guaranteed_efficiency": guaranteed,
            "efficiency": measured * step,
            "output": output * step * affinity(net_head, specified, 1.5),
            "converted_discharge": discharge * affinity(net_head, specified, 0.5),
            "speed_factor_deviation": speed_factor_deviation(net_head, specified, speed_ratio),
        }
