"""The verdict on each guarantee of a test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from app.lab.acceptance.checks import UNPLACED
from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.means import LabSource
from app.lab.acceptance.reduction import FieldRun, reduce_run, reduce_runs
from app.lab.acceptance.selection import UnitResult, unit_result
from app.lab.acceptance.sheets import Sheet
from app.physics.field_test.guarantees import all_met, meets, weighted_mean
from app.physics.quantity import Quantity
from app.physics.uncertainty import propagate_one
from app.readers.acceptance_file import STATED_GUARANTEE
from app.readers.acceptance_sections import TogetherGuarantee


@dataclass(frozen=True)
class Verdict:
    """`measured` is the lowest of the results that must each reach `required`.

    An outcome is None where it cannot be judged. `notes` say what a signer should know.
    Where the units' guarantees differ each has a verdict, with its name in `unit`.
    """

    guarantee: str
    required: float
    measured: Quantity
    with_credit: bool | None
    without_credit: bool | None
    credited: bool
    runs: list[FieldRun]
    notes: list[str]
    unit: str | None = None

    @property
    def met(self) -> bool | None:
        return self.with_credit if self.credited else self.without_credit

    @property
    def margin(self) -> Quantity:
        value = self.measured.value
        return replace(self.measured, value=None if value is None else value - self.required)


@dataclass(frozen=True)
class Together:
    """All units at once against each alone, by the way of measuring the head named `head`."""

    head: str
    together: list[FieldRun]
    alone: list[FieldRun]
    ratio: Quantity
    notes: list[str]


@dataclass(frozen=True)
class Acceptance:
    test: FieldTest
    runs: list[FieldRun]
    units: list[UnitResult]
    efficiency: Quantity
    by_head: dict[str, Quantity]
    together: Together | None
    verdicts: list[Verdict]

    @property
    def simulated(self) -> bool:
        gaugings = (run.gauging for run in self.runs)
        return self.test.contract.simulated or any(g and g.simulated for g in gaugings)


def judge_test(test: FieldTest, lab: LabSource) -> Acceptance:
    contract, runs = test.contract, reduce_runs(test, lab)
    at_once = contract.guarantees.together if test.together_sheets is None else None
    singly = [run for run in runs if not (at_once and run.name in at_once.together)]
    units = [unit_result(test.of_unit(name), name, singly) for name in contract.unit_names]
    equal, guarantees = [1.0] * len(units), contract.guarantees
    overall = weighted_mean([unit.efficiency for unit in units], equal, "1")
    by_head = {
        head.name: weighted_mean([unit.by_head[head.name] for unit in units], equal, "1")
        for head in contract.heads
    }
    verdicts = [*_on_efficiency(test, units, overall, singly), *_on_output(test, units, singly)]
    together = None
    if spec := guarantees.together:
        together = _together(test, spec, lab)
        used = [*together.together, *together.alone]
        verdicts.append(
            _verdict(test, "units_together", spec.at_least, [together.ratio], used, together.notes)
        )
    return Acceptance(test, runs, units, overall, by_head, together, verdicts)


def _alike(
    test: FieldTest, key: str, units: list[UnitResult]
) -> list[tuple[str | None, float, list[UnitResult]]]:
    """The units that are judged as one, with what they must reach: all, or else each by name."""
    terms = [getattr(test.contract.of_unit(unit.name).guarantees, key) for unit in units]
    if terms[0] is None:
        return []
    if all(each == terms[0] for each in terms):
        return [(None, terms[0].at_least, units)]
    return [(unit.name, each.at_least, [unit]) for unit, each in zip(units, terms, strict=True)]


def _on_efficiency(
    test: FieldTest, everyone: list[UnitResult], overall: Quantity, runs: list[FieldRun]
) -> Iterator[Verdict]:
    of_mean = (spec := test.contract.guarantees.efficiency) and spec.of == "mean"
    for name, required, units in _alike(test, "efficiency", everyone):
        results = [overall] if of_mean else [unit.efficiency for unit in units]
        weighed = [(unit, each) for unit in units for each in unit.selected if each.point.weight]
        used = [run for _, each in weighed for run in each.runs]
        notes = [f'Unit {u.name}, "{s.point.name}": {s.lack}.' for u, s in weighed if s.lack]
        notes += _left_out([run for run in runs if name in (None, run.unit)], "efficiency")
        verdict = _verdict(test, "weighted_efficiency", required, results, used, notes)
        yield replace(verdict, unit=name)


def _on_output(
    test: FieldTest, everyone: list[UnitResult], runs: list[FieldRun]
) -> Iterator[Verdict]:
    point = (spec := test.contract.guarantees.output) and spec.load_point
    runs = [run for run in runs if point in (None, run.load_point)]
    for name, required, units in _alike(test, "output", everyone):
        results = [unit.maximum_output for unit in units]
        used = [unit.top_run for unit in units if unit.top_run]
        notes = [f"Unit {unit.name}: no run that counts." for unit in units if not unit.top_run]
        notes += _left_out([run for run in runs if name in (None, run.unit)], "output")
        yield replace(_verdict(test, "maximum_output", required, results, used, notes), unit=name)


def _names(runs: Sequence[FieldRun]) -> str:
    return ", ".join(dict.fromkeys(run.name for run in runs))


def _left_out(runs: Sequence[FieldRun], key: str) -> list[str]:
    left = [run for run in runs if not run.counts_for(key)]
    unplaced = [run for run in runs if any(flag.code == UNPLACED for flag in run.flags)]
    notes = {"do not count": left, "name no load point": unplaced}
    return [f"Runs that {why}: {_names(some)}." for why, some in notes.items() if some]


def _verdict(
    test: FieldTest,
    guarantee: str,
    required: float,
    results: Sequence[Quantity],
    runs: list[FieldRun],
    notes: list[str],
) -> Verdict:
    with_credit, without = (
        all_met([meets(result, required, credit=credit) for result in results])
        for credit in (True, False)
    )
    lowest = min(results, key=lambda q: required if q.value is None else q.value)
    if without is None:
        lowest = Quantity(None, lowest.unit)
    notes = list(notes)
    if lowest.value is not None and lowest.unknown:
        notes.append(f"No uncertainty is stated for {', '.join(lowest.unknown).lower()}.")
    if lowest.value is not None and abs(lowest.value - required) < (lowest.known_u95 or 0.0):
        notes.append("The margin is smaller than its uncertainty.")
    codes = dict.fromkeys(flag.code for run in runs for flag in run.flags)
    flagged = [
        f"{code} ({_names([r for r in runs if any(f.code == code for f in r.flags)])})"
        for code in codes
    ]
    notes += [f"It rests on flagged runs: {'; '.join(flagged)}."] if flagged else []
    credited = test.contract.guarantees.credit_for_uncertainty
    return Verdict(guarantee, required, lowest, with_credit, without, credited, runs, notes)


def _together(test: FieldTest, spec: TogetherGuarantee, lab: LabSource) -> Together:
    head = spec.head or test.contract.contractual_head
    sheets = test.sheets if test.together_sheets is None else test.together_sheets

    def reduced(sheets: dict[str, Sheet]) -> tuple[list[FieldRun], list[FieldRun]]:
        together, alone = (
            [reduce_run(test, sheets[name], lab, head) for name in names if name in sheets]
            for names in (spec.together, spec.alone)
        )
        return together, alone

    together, alone = reduced(sheets)
    notes = [f'There is no run "{n}".' for n in (*spec.together, *spec.alone) if n not in sheets]
    notes = notes or _left_out([*together, *alone], "output")
    for runs in (together, alone):
        if not notes and {run.unit for run in runs} != set(test.contract.unit_names):
            notes.append(f"Runs {_names(runs)} are not one of each unit.")
    if notes:
        return Together(head, together, alone, Quantity(None, "1"), notes)
    if any(flag.code == "stated-guarantee" for run in (*together, *alone) for flag in run.flags):
        tabled = _ratio(*reduced({name: _unstated(sheet) for name, sheet in sheets.items()}))
        if tabled.value is not None:
            notes.append(
                f"With the table's guarantees, not the stated ones, it is {tabled.value:.3f}."
            )
    return Together(head, together, alone, _ratio(together, alone), notes)


def _unstated(sheet: Sheet) -> Sheet:
    return replace(sheet, readings=[r for r in sheet.readings if r.name != STATED_GUARANTEE])


def _ratio(together: list[FieldRun], alone: list[FieldRun]) -> Quantity:
    top, bottom = (
        weighted_mean([run.results["output"] for run in runs], [1.0] * len(runs), "W")
        for runs in (together, alone)
    )
    if top.value is None or bottom.value is None:
        return Quantity(None, "1")
    return propagate_one(lambda top, bottom: top / bottom, "1", top=top, bottom=bottom)
