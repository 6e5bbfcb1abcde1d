"""An acceptance test as JSON, in SI."""

import math
from typing import Any

from app.lab.acceptance.reduction import FieldRun
from app.lab.acceptance.selection import UnitResult
from app.lab.acceptance.verdicts import Acceptance, Verdict
from app.physics.quantity import Quantity
from app.physics.settings import key_of

Json = dict[str, Any]


def acceptance_json(result: Acceptance) -> Json:
    contract, together = result.test.contract, result.together
    results = {
        "overall_efficiency": result.efficiency.to_json(budget=True),
        **{f"overall_efficiency_{name}": q.to_json() for name, q in result.by_head.items()},
    }
    if outputs := [v.measured for v in result.verdicts if v.guarantee == "maximum_output"]:
        results["maximum_output"] = min(outputs, key=lambda q: q.value or 0.0).to_json()
    for verdict in result.verdicts:
        if verdict.guarantee == "units_together":
            results[verdict.guarantee] = verdict.measured.to_json()
    return {
        "plant": contract.plant,
        "simulated": result.simulated,
        "specified_head": Quantity.stated(contract.specified_head, "m", 0.0, "Agreed").to_json(),
        "contractual_head": contract.contractual_head,
        "runs": [run_json(run) for run in result.runs],
        "units": [_unit_json(unit) for unit in result.units],
        "units_together": together and {
            "head": together.head,
            "together": [run_json(run) for run in together.together],
            "alone": [run_json(run) for run in together.alone],
        },
        "results": results,
        "verdicts": [_verdict_json(verdict) for verdict in result.verdicts],
        "limits": contract.limits.model_dump(),
        "warnings": result.test.warnings,
    }  # fmt: skip


def run_json(run: FieldRun, *, whole: bool = False) -> Json:
    """`whole` adds every single reading."""
    answer: Json = {
        "name": run.name,
        "unit": run.unit or None,
        "load_point": run.load_point or None,
        "gauging": run.gauging and {"name": run.gauging.name, "version": run.gauging.version},
        "counts": run.counts_for("efficiency"),
        "flags": [flag.to_json() for flag in run.flags],
        "results": {key: q.to_json(budget=key == "efficiency") for key, q in run.results.items()},
        "means": {
            key_of(name): mean.quantity.to_json() | {"count": mean.count, "std": mean.std}
            for name, mean in run.means.items()
        },
    }
    if whole:
        answer["readings"] = [
            {
                "number": number,
                "name": reading.name,
                "value": None if math.isnan(reading.value) else reading.value,
                "text": reading.text,
                "origin": reading.place,
                "struck_out": reading.struck,
            }
            for number, reading in enumerate(run.sheet.readings, 1)
        ]
    return answer


def _unit_json(unit: UnitResult) -> Json:
    return {
        "name": unit.name,
        "selected": [
            {
                "load_point": each.point.name,
                "weight": each.point.weight,
                "runs": [run.name for run in each.runs],
                "efficiency": each.result("efficiency", "1").to_json(),
            }
            for each in unit.selected
        ],
        "maximum_output_run": unit.top_run and unit.top_run.name,
        "results": {
            "weighted_efficiency": unit.efficiency.to_json(),
            **{f"weighted_efficiency_{name}": q.to_json() for name, q in unit.by_head.items()},
            "maximum_output": unit.maximum_output.to_json(),
        },
    }


def _verdict_json(verdict: Verdict) -> Json:
    required = Quantity.stated(verdict.required, verdict.measured.unit, 0.0, "Agreed")
    return {
        "guarantee": verdict.guarantee,
        "unit": verdict.unit,
        "met": verdict.met,
        "met_with_credit": verdict.with_credit,
        "met_without_credit": verdict.without_credit,
        "credit_for_uncertainty": verdict.credited,
        "required": required.to_json(),
        "measured": verdict.measured.to_json(budget=True),
        "margin": verdict.margin.to_json(),
        "runs": list(dict.fromkeys(run.name for run in verdict.runs)),
        "notes": verdict.notes,
    }
