"""A prototype's performance from its model's hill chart, at equal n_ED and Q_ED."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics import water
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.model_test import step_up
from app.physics.model_test.hill import Hill
from app.physics.model_test.interpolation import weighted_sum
from app.physics.quantity import Part, Quantity
from app.physics.settings import Setting

MACHINE = (
    Setting("diameter", "Prototype diameter", unit="m", positive=True,
            help="The same reference diameter as the model's."),
    Setting("speed", "Prototype speed", unit="rpm", positive=True),
    Setting("head", "Net head", unit="m", positive=True),
    Setting("highest_head", "Highest head", unit="m", positive=True, optional=True,
            help="For the runaway speed; else the net head."),
    Setting("machine", "Machine", "choice", default="francis",
            choices=tuple(step_up.SCALABLE_SHARES), help="It sets the scalable share of the loss."),
    Setting("water_temperature", "Plant water temperature", unit="degC", default="20 degC",
            minimum=0, maximum=60),
    Setting("gravity", "Plant gravity", unit="m/s2", default="9.80665 m/s2", minimum=9.7,
            maximum=9.9),
)  # fmt: skip
STEP_UP = (
    Setting("step_up", "Step up", "switch", default="yes", help="No for an impulse turbine."),
    Setting("v_ref", "Scalable share", optional=True, positive=True, maximum=1,
            help="V_ref; else 0.7 for Francis and propeller, 0.8 for Kaplan, 0.6 for a pump."),
    Setting("model_reynolds", "Model Reynolds number", optional=True, minimum=1e4,
            help="Such as 5e6, for points that do not have their own."),
    Setting("reference_reynolds", "Reference Reynolds number", default="7e6", minimum=1e4),
    Setting("exponent", "Exponent", default="0.16", positive=True, maximum=1),
    Setting("least_reynolds", "Warn below Reynolds number", default="4e6", minimum=0),
    Setting("least_diameter", "Warn below model diameter", unit="m", default="0.25 m", minimum=0),
)  # fmt: skip
_STEPS = 400


@dataclass(frozen=True)
class Duty:
    """One operating point of the prototype, in SI."""

    head: float
    n_ed: float
    q_ed: float
    discharge: float
    model_efficiency: Quantity
    step_up: float
    efficiency: Quantity
    power: Quantity


@dataclass(frozen=True)
class Guarantee:
    """At a head, and at a discharge or else a power. `duty` is None outside the measured region."""

    head: float
    discharge: float | None
    power: float | None
    efficiency: float
    weight: float
    duty: Duty | None

    @property
    def found(self) -> Quantity:
        return self.duty.efficiency if self.duty else Quantity(None, "1")


@dataclass(frozen=True)
class Prototype:
    """`hill` is efficiency over n_ED and Q_ED, and `reynolds` is that of each of its points."""

    hill: Hill
    reynolds: Array
    settings: Mapping[str, Any]

    @cached_property
    def density(self) -> float:
        return water.density(self.settings["water_temperature"])

    @cached_property
    def own_reynolds(self) -> float:
        viscosity = water.viscosity(self.settings["water_temperature"]) / self.density
        return step_up.reynolds_number(self.settings["speed"], self.settings["diameter"], viscosity)

    @property
    def share(self) -> float:
        return self.settings["v_ref"] or step_up.SCALABLE_SHARES[self.settings["machine"]]

    @property
    def _law(self) -> tuple[float, float]:
        return self.settings["reference_reynolds"], self.settings["exponent"]

    @cached_property
    def best_reynolds(self) -> float:
        return self._model_reynolds(self.hill.best.x.value or 0.0, self.hill.best.y.value or 0.0)

    @cached_property
    def scalable_loss(self) -> float:
        best = self.hill.best.z.value or 0.0
        return step_up.scalable_loss(best, self.best_reynolds, self.share, *self._law)

    def _model_reynolds(self, n_ed: float, q_ed: float) -> float:
        reynolds = self.settings["model_reynolds"] or self.hill.nearby(self.reynolds, n_ed, q_ed)
        if not reynolds:
            raise Refusal(
                "The step-up needs the model's Reynolds number, which these points lack. "
                "Give model_reynolds, such as 5e6, or set step_up to no."
            )
        return reynolds

    def root_energy(self, head: float) -> float:
        return (self.settings["gravity"] * head) ** 0.5

    def speed_factor(self, head: float) -> float:
        return self.settings["speed"] / 60 * self.settings["diameter"] / self.root_energy(head)

    def discharge_scale(self, head: float) -> float:
        """The discharge for a Q_ED of one."""
        return self.settings["diameter"] ** 2 * self.root_energy(head)

    def gain(self, n_ed: float, q_ed: float) -> float:
        if not self.settings["step_up"]:
            return 0.0
        model = self._model_reynolds(n_ed, q_ed)
        return step_up.step_up(self.scalable_loss, model, self.own_reynolds, *self._law)

    def duty(self, head: float, q_ed: float) -> Duty | None:
        """None outside the measured region."""
        n_ed = self.speed_factor(head)
        model = self.hill.at(n_ed, q_ed)
        if model.value is None:
            return None
        gain, discharge = self.gain(n_ed, q_ed), q_ed * self.discharge_scale(head)
        efficiency = Quantity(model.value + gain, "1", model.parts)
        power = weighted_sum([(self.density * discharge * self.root_energy(head) ** 2, efficiency)])
        power = Quantity(power.value, "W", power.parts)
        return Duty(head, n_ed, q_ed, discharge, model, gain, efficiency, power)

    def _line(self, head: float) -> tuple[Array, Array]:
        """Q_ED and the prototype's efficiency at one head, NaN outside the measured region."""
        n_ed, q_ed = (
            self.speed_factor(head),
            np.linspace(self.hill.y.min(), self.hill.y.max(), _STEPS),
        )
        model = self.hill.values(np.full(_STEPS, n_ed), q_ed)
        return q_ed, model + [self.gain(n_ed, q) for q in q_ed.tolist()]

    def duties(self, count: int) -> list[Duty]:
        """Evenly from the least discharge that was measured at its head to the greatest."""
        head = self.settings["head"]
        q_ed, efficiency = self._line(head)
        measured = q_ed[np.isfinite(efficiency)]
        if not len(measured):
            raise Refusal(
                f"This prototype runs at n_ED {self.speed_factor(head):.4f}, and the model was "
                f"tested from {self.hill.x.min():.4f} to {self.hill.x.max():.4f}. Check its "
                "diameter, speed and head, or test the model there."
            )
        steps = np.linspace(measured[0], measured[-1], count).tolist()
        return [duty for q in steps if (duty := self.duty(head, q))]

    def best_duty(self) -> Duty:
        q_ed, efficiency = self._line(self.settings["head"])
        best = self.duty(self.settings["head"], float(q_ed[np.nanargmax(efficiency)]))
        assert best is not None
        return best

    def duty_at_power(self, head: float, power: float) -> Duty | None:
        """At the least discharge that gives it."""
        q_ed, efficiency = self._line(head)
        scale = self.density * self.discharge_scale(head) * self.root_energy(head) ** 2
        powers = scale * q_ed * efficiency
        for i in np.flatnonzero((powers[:-1] <= power) & (power <= powers[1:]))[:1]:
            return self.duty(head, float(np.interp(power, powers[i : i + 2], q_ed[i : i + 2])))
        return None


def read_guarantees(table: Readings, prototype: Prototype) -> list[Guarantee]:
    """Columns: efficiency, and discharge or power; weight and net head where they vary."""
    if "discharge" not in table and "power" not in table:
        raise Refusal(f'{table.origin} needs a column "discharge" or "power", with its unit.')

    def column(name: str, si: str) -> list[float | None]:
        values = table.numbers(name, si, gaps=True) if name in table else [np.nan] * len(table)
        return [None if np.isnan(value) else float(value) for value in values]

    heads = column("net head" if "net head" in table else "head", "m")
    weights = table.numbers("weight") if "weight" in table else np.ones(len(table))
    rows = zip(heads, column("discharge", "m3/s"), column("power", "W"), strict=True)
    efficiencies, guarantees = table.numbers("efficiency", "1"), []
    for row, (head, discharge, power) in enumerate(rows):
        head = prototype.settings["head"] if head is None else head
        if not 0 < efficiencies[row] < 1:
            raise Refusal(f'{table.where(row)}: the efficiency is not between 0 and 1. If it is '
                          'in per cent, head its column "efficiency [%]".')  # fmt: skip
        if min(head, discharge or power or 0.0) <= 0 or weights[row] < 0:
            raise Refusal(f"{table.where(row)}: a guarantee needs a head and a discharge or power "
                          "above 0, and a weight of 0 or more.")  # fmt: skip
        if discharge:
            duty = prototype.duty(head, discharge / prototype.discharge_scale(head))
        else:
            duty = prototype.duty_at_power(head, power or 0.0)
        promised = float(efficiencies[row]), float(weights[row])
        guarantees.append(Guarantee(head, discharge, power, *promised, duty))
    if not weights.sum():
        raise Refusal(f"{table.origin}: no guarantee has a weight above 0.")
    return guarantees


def weighted_efficiency(guarantees: Sequence[Guarantee], hill: Hill) -> tuple[float, Quantity]:
    """As guaranteed and as found. Near points err together, which the surface's covariance holds.

    Nothing is found if a point that counts lies outside the measured region.
    """
    counted = [guarantee for guarantee in guarantees if guarantee.weight]
    weights = np.array([guarantee.weight for guarantee in counted])
    weights /= weights.sum()
    promised = float(weights @ [guarantee.efficiency for guarantee in counted])
    duties = [guarantee.duty for guarantee in counted if guarantee.duty]
    if len(duties) < len(counted):
        return promised, Quantity(None, "1")
    found = weighted_sum([(w, d.efficiency) for w, d in zip(weights.tolist(), duties, strict=True)])
    covariance = hill.surface.covariance(
        hill.place(*zip(*((d.n_ed, d.q_ed) for d in duties), strict=True))
    )
    band = hill.surface.coverage * max(float(weights @ covariance @ weights), 0.0) ** 0.5
    parts = (Part(p.source, band, p.kind) if p.kind == "random" else p for p in found.parts)
    return promised, Quantity(found.value, "1", tuple(parts))


def verdict(found: Quantity, promised: float) -> str:
    """Whether a shortfall within the uncertainty passes is for the contract to say."""
    if found.value is None:
        return "not measured"
    if found.value >= promised:
        return "met"
    return "within uncertainty" if promised - found.value <= (found.known_u95 or 0.0) else "missed"
