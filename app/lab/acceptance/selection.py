"""Which runs stand for a unit at each load point, and its weighted efficiency and top output."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.lab.acceptance.checks import said
from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.reduction import FieldRun
from app.physics.field_test.guarantees import weighted_mean
from app.physics.quantity import Quantity
from app.readers.acceptance_sections import LoadPoint


@dataclass(frozen=True)
class Selected:
    """Runs with their shares. If there are none, `lack` says why."""

    point: LoadPoint
    runs: list[FieldRun]
    shares: list[float]
    lack: str = ""

    def result(self, key: str, unit: str) -> Quantity:
        return weighted_mean([run.results[key] for run in self.runs], self.shares, unit)


@dataclass(frozen=True)
class UnitResult:
    """`by_head` has the weighted efficiency of the same runs by each way of measuring head."""

    name: str
    selected: list[Selected]
    efficiency: Quantity
    by_head: dict[str, Quantity]
    top_run: FieldRun | None

    @property
    def maximum_output(self) -> Quantity:
        return self.top_run.results["output"] if self.top_run else Quantity(None, "W")


def unit_result(test: FieldTest, unit: str, runs: Sequence[FieldRun]) -> UnitResult:
    contract, own = test.contract, [run for run in runs if run.unit == unit]
    selected = [_select(test, point, own) for point in contract.load_points]
    weighed = [each for each in selected if each.point.weight]

    def weighted(key: str) -> Quantity:
        weights = [each.point.weight for each in weighed]
        return weighted_mean([each.result(key, "1") for each in weighed], weights, "1")

    at = contract.guarantees.output and contract.guarantees.output.load_point
    contenders = [run for run in own if run.counts_for("output") and at in (None, run.load_point)]
    return UnitResult(
        unit,
        selected,
        weighted("efficiency"),
        {head.name: weighted(f"efficiency_{head.name}") for head in contract.heads},
        max(contenders, key=lambda run: run.value("output"), default=None),
    )


def _select(test: FieldTest, point: LoadPoint, runs: Sequence[FieldRun]) -> Selected:
    usable = [run for run in runs if run.counts_for("efficiency") and run.counts_for("output")]
    target = point.output or 0.0
    if point.select == "interpolated":
        return _interpolated(test, point, usable, target)
    usable = [run for run in usable if run.load_point == point.name]
    if not usable:
        return Selected(point, [], [], "no run that counts")
    if point.select == "nearest":
        return Selected(point, [min(usable, key=lambda r: abs(r.value("output") - target))], [1])
    usable = [run for run in usable if run.value("output") >= target]
    if not usable:
        return Selected(point, [], [], f"no run that reaches {said(test, target, 'W')}")
    if point.select == "best":
        usable = [max(usable, key=lambda run: run.value("efficiency"))]
    return Selected(point, usable, [1 / len(usable)] * len(usable))


def _interpolated(
    test: FieldTest, point: LoadPoint, runs: list[FieldRun], target: float
) -> Selected:
    """Linear in output, between the unit's nearest runs on either side."""
    runs = sorted(runs, key=lambda run: run.value("output"))
    below = [run for run in runs if run.value("output") <= target]
    above = [run for run in runs if run.value("output") >= target]
    if not below or not above:
        return Selected(point, [], [], f"no runs on both sides of {said(test, target, 'W')}")
    low, high = below[-1].value("output"), above[0].value("output")
    if low == high:
        return Selected(point, [above[0]], [1])
    share = (target - low) / (high - low)
    return Selected(point, [below[-1], above[0]], [1 - share, share])
