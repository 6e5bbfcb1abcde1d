"""What is wrong with a run, or worth a second look. Messages are in the test's own units."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from app.lab.acceptance.folder import FieldTest, plant_unit
from app.lab.acceptance.formulas import FLOW, RunFormulas
from app.lab.acceptance.sheets import Reading, Sheet
from app.physics import water
from app.physics.quantity import Flag
from app.physics.repeats import grubbs_outlier
from app.physics.units import from_si
from app.readers.acceptance_file import (
    CALIBRATED_POWER,
    DENSITY,
    DISCHARGE,
    SPEED,
    STATED_GUARANTEE,
    TEMPERATURE,
)
from app.readers.acceptance_sections import CORRECTIONS, Head

IMPOSSIBLE = "impossible"  # a run with this flag counts for no guarantee
UNPLACED = "no-load-point"


def said(test: FieldTest, value: float, si: str) -> str:
    """A value for a message."""
    unit = "%" if si == "1" else plant_unit(si, test.contract.report_units)
    return f"{from_si(value, unit, si):.5g} {unit}"


def _one_step_apart(readings: list[Reading]) -> bool:
    """Whether they differ by just one in the last digit: 5, 5, 5, 5, 6 fails Grubbs' test."""
    found = [re.match(r"[-+]?\d*[.,]?\d+(?=\s|$)", reading.text) for reading in readings]
    numbers = [Decimal(match[0].replace(",", ".")) for match in found if match]
    if len(numbers) < len(readings) or len(set(numbers)) != 2:
        return False
    step = Decimal(10) ** min(int(number.as_tuple().exponent) for number in numbers)
    return max(numbers) - min(numbers) == step


@dataclass(frozen=True)
class Checks:
    """`values` are the inputs at their means. A run `for_output` needs no efficiency."""

    formulas: RunFormulas
    sheet: Sheet
    values: Mapping[str, float]
    for_output: bool

    @property
    def test(self) -> FieldTest:
        return self.formulas.test

    @property
    def head(self) -> Head:
        return next(h for h in self.test.contract.heads if h.name == self.formulas.head)

    def flags(self) -> list[Flag]:
        results = {k: v for k, v in self.formulas(self.values).items() if v is not None}
        return [
            *self._absent(),
            *self._unplaced(),
            *self._senseless(results),
            *self._uncovered(results),
            *self._outliers(),
            *self._unsteady(),
            *self._far(results),
            *self._disagreeing(results),
            *self._held(results),
            *self._two_powers(),
        ]

    def _ways(self) -> list[Head]:
        return [self.head] if self.for_output else list(self.test.contract.heads)

    def _needed(self) -> list[str]:
        contract, head, table = self.test.contract, self.head, self.test.guaranteed
        needed = [name for name, _ in contract.head_readings(head)]
        if not self.for_output or any(station.area for station in head.stations):
            needed.append(DISCHARGE)
        if DENSITY not in self.values and (
            not self.for_output or "Pa" in map(self.test.units.get, needed)
        ):
            needed.append(TEMPERATURE)
        if CALIBRATED_POWER not in self.values:
            needed.append(contract.power.reading)
        if contract.position_reading and table and self.formulas.load_point not in table.fixed:
            needed.append(contract.position_reading)
        for key, c in contract.power.corrections.items():
            wanted = not self.for_output or c.corrects_output or key == "instrument_transformers"
            if wanted and (c.reading or (c.points and c.against != "power")):
                needed.append(c.reading or c.against)
        if contract.specified_speed and not self.for_output:
            needed.append(SPEED)
        return list(dict.fromkeys(needed))

    def _absent(self) -> Iterator[Flag]:
        unreadable = [r for r in self.sheet.readings if math.isnan(r.value) and r.struck is None]
        for r in unreadable:
            message = f'{r.place}: {r.name} "{r.text}" is no reading. Correct it, or strike it out.'
            yield Flag("unreadable", message)
        there = {*self.values, *(reading.name for reading in unreadable)}
        there |= {DISCHARGE} if self.sheet.labels.get("gauging") else set()
        needed = self._needed()
        if missing := [name for name in needed if name not in there]:
            yield Flag("missing-reading", f"No reading of {', '.join(missing)}.")
        for head in self._ways():
            names = (name for name, _ in self.test.contract.head_readings(head))
            if missing := [name for name in names if name not in there and name not in needed]:
                message = f"No {head.name} head: no reading of {', '.join(missing)}."
                yield Flag("missing-head", message)

    def _unplaced(self) -> Iterator[Flag]:
        contract = self.test.contract
        output, together = contract.guarantees.output, contract.guarantees.together
        by_name = any(p.weight and p.select != "interpolated" for p in contract.load_points)
        at_once = together and not together.readings and self.sheet.name in together.together
        if self.formulas.load_point or self.for_output or at_once:
            return
        if by_name or (output and output.load_point):
            yield Flag(UNPLACED, "The run names no load point, so none can select it.")

    def _senseless(self, results: Mapping[str, float]) -> Iterator[Flag]:
        for name, value in (
            *((name, self.values.get(name, 1)) for name in (DISCHARGE, DENSITY, STATED_GUARANTEE)),
            ("power", results.get("power", 1)),
        ):
            if value <= 0:
                yield Flag(IMPOSSIBLE, f"The {name} is not above zero. Check its readings.")
        low, high = water.TEMPERATURE_RANGE
        if not low <= self.values.get(TEMPERATURE, low) <= high:
            temperature = said(self.test, self.values[TEMPERATURE], "degC")
            yield Flag("no-density", f"Water at {temperature} is not liquid. Check the unit.")
        for key in self.test.contract.power.corrections:
            if not 0.5 < results.get(key, 1) <= 1.5:
                message = f"{CORRECTIONS[key]}: {results[key]:.5g} is no factor near 1."
                yield Flag(IMPOSSIBLE, f"{message} Check its unit.")
        efficiency = max(results.get(key, 0) for key in ("efficiency", "measured_efficiency"))
        if efficiency >= 1 and not self.for_output:
            message = f"An efficiency of {100 * efficiency:.2f} % is impossible."
            yield Flag(IMPOSSIBLE, f"{message} Check the readings; the run counts for nothing.")
        for head in self._ways():
            if f"net_head_{head.name}" not in results:
                yield from self._headless(head)

    def _headless(self, head: Head) -> Iterator[Flag]:
        upper, lower = (self.formulas.level(head, s, self.values) for s in head.stations)
        if upper <= lower:
            yield Flag(
                "tailwater-above-headwater",
                f"No {head.name} head: the tailwater ({head.downstream.gauge}, "
                f"{said(self.test, lower, 'm')}) is not below the headwater "
                f"({head.upstream.gauge}, {said(self.test, upper, 'm')}). Check both readings.",
            )
        elif upper > lower and all(
            name in self.values for name in (FLOW, *dict(self.test.contract.head_readings(head)))
        ):
            message = f"No {head.name} head: losses and velocity heads exceed the gross head."
            yield Flag("no-net-head", f"{message} Check them, and the discharge.")

    def _uncovered(self, results: Mapping[str, float]) -> Iterator[Flag]:
        contract, table = self.test.contract, self.test.guaranteed
        if table is None:
            return
        for head in self._ways():
            net_head = results.get(f"net_head_{head.name}")
            if net_head is None:
                continue
            here, there = self.formulas.positions(
                net_head, results.get("power", math.nan), self.values
            )
            points = [(contract.specified_head, there)]
            if contract.conversion == "guarantee":
                if head is self.head and STATED_GUARANTEE in self.values:
                    yield from self._stated(table.efficiency.at(net_head, here))
                else:
                    points.insert(0, (net_head, here))
            for at_head, position in points:
                if not math.isnan(position) and math.isnan(table.efficiency.at(at_head, position)):
                    yield Flag("not-covered", self._beyond(head, at_head, position))
                    if head is self.head:
                        return
                    break

    def _beyond(self, head: Head, at_head: float, position: float) -> str:
        test, table = self.test, self.test.guaranteed
        assert table is not None
        if span := table.efficiency.span(at_head):
            asked, low, high = (said(test, x, table.unit) for x in (position, *span))
            asked = f"{table.against} {asked} at {said(test, at_head, 'm')}"
        else:
            heads = table.efficiency.heads
            asked, low, high = (said(test, x, "m") for x in (at_head, heads[0], heads[-1]))
        return (
            f"The guarantee table does not cover {asked} ({head.name} head): it runs from {low} "
            f"to {high}, and is not extrapolated."
        )

    def _stated(self, tabled: float) -> Iterator[Flag]:
        stated = self.values[STATED_GUARANTEE]
        if not abs(stated - tabled) < 2e-4:  # more than the rounding of a printed table
            own = "none" if math.isnan(tabled) else f"{100 * tabled:.2f} %"
            message = f"The stated guarantee of {100 * stated:.2f} % is used"
            yield Flag("stated-guarantee", f"{message}; the table gives {own} at this head.")

    def _outliers(self) -> Iterator[Flag]:
        for name in filter(self.values.__contains__, self.test.units):
            readings = self.sheet.standing(name)
            place = grubbs_outlier([reading.value for reading in readings])
            if place is not None and not _one_step_apart(readings):
                number = self.sheet.readings.index(readings[place]) + 1
                yield Flag(
                    "outlier",
                    f"Reading {number}, {name} {readings[place].text}, is an outlier among "
                    f"{len(readings)} by Grubbs' test. It counts unless you strike it out.",
                )

    def _unsteady(self) -> Iterator[Flag]:
        """Each round of readings is reduced by itself, with the means for what it lacks."""
        rounds: dict[str, dict[str, float]] = {}
        for reading in self.sheet.readings:
            if reading.struck is None and reading.name in self.values:
                rounds.setdefault(reading.round, dict(self.values))[reading.name] = reading.value
        limits, formulas = self.test.contract.limits, self.formulas
        for what, limit, formula in (
            ("power", limits.steady_power, formulas.power),
            ("head", limits.steady_head, lambda values: formulas.net_head(self.head, values)),
            ("speed", limits.steady_speed, lambda values: values.get(SPEED, math.nan)),
        ):
            if not (mean := formula(self.values)) > 0:
                continue
            strays = [abs(formula(values) / mean - 1) for values in rounds.values()]
            stray = max((1.0 if math.isnan(s) else s for s in strays), default=0.0)
            if stray > limit:
                message = f"The {what} strayed {100 * stray:.2f} % from its mean"
                yield Flag("unsteady", f"{message}; the limit is {100 * limit:g} %.")

    def _far(self, results: Mapping[str, float]) -> Iterator[Flag]:
        contract, deviation = self.test.contract, results.get("speed_factor_deviation", 0.0)
        by_affinity = contract.conversion == "affinity"
        limit = contract.limits.affinity if by_affinity else contract.limits.conversion
        if abs(deviation) > limit:
            yield Flag(
                "far-from-specified",
                f"At {said(self.test, results['net_head'], 'm')}, n/√E is {100 * deviation:+.1f} % "
                f"from the specified; the limit is {100 * limit:g} %.",
            )

    def _disagreeing(self, results: Mapping[str, float]) -> Iterator[Flag]:
        limit, net_head = self.test.contract.limits.heads_agree, results.get("net_head")
        gaps = [
            f"{head.name} {100 * (other / net_head - 1):+.1f} %"
            for head in self._ways()
            if net_head and (other := results.get(f"net_head_{head.name}"))
            if abs(other / net_head - 1) > limit
        ]
        if gaps:
            message = f"Against the {self.head.name} head: {', '.join(gaps)}"
            yield Flag("heads-disagree", f"{message}; the limit is {100 * limit:g} %.")

    def _two_powers(self) -> Iterator[Flag]:
        if CALIBRATED_POWER in self.values and self.test.contract.power.reading in self.values:
            yield Flag("two-powers", "The calibrated power is used, and the power reading is not.")

    def _held(self, results: Mapping[str, float]) -> Iterator[Flag]:
        for key, correction in self.test.contract.power.corrections.items():
            if correction.points and key in results:
                place = (results if correction.against == "power" else self.values).get(
                    correction.against
                )
                if (
                    place is not None
                    and not correction.curve[0][0] <= place <= correction.curve[-1][0]
                ):
                    message = f"{CORRECTIONS[key]}: the {correction.against} is beyond the points"
                    yield Flag("correction-held", f"{message}, so the nearest one is used.")
