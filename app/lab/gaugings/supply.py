"""Giving runs the discharge of a saved gauging."""

from dataclasses import dataclass, replace

from app.discharge.comparison import Gauged
from app.errors import Refusal
from app.lab.basis import basis_of
from app.lab.gaugings.saved import saved_gauging
from app.lab.reduction import reduce_run
from app.lab.revising import Revised, keep
from app.lab.revisions import check_sealed
from app.lab.runs import RunRecord, find_runs, runs_by_id
from app.lab.store import Lab
from app.physics.quantity import Flag, Quantity
from models import Run


@dataclass(frozen=True)
class Supplied:
    """Each run before and after."""

    gauging: Gauged
    runs: list[tuple[RunRecord, RunRecord]]


def supply_discharge(lab: Lab, name: str, selection: str) -> Supplied:
    """Add a revision to each run, or to none. The gauging's budget and flags go with it."""
    gauging, before = saved_gauging(lab, name), find_runs(lab, selection)
    title = f"Gauging {gauging.name}"
    if not before:
        raise Refusal("No run is selected.")
    if gauging.value <= 0:
        raise Refusal(f"{title} has no positive discharge. Check its sign.")
    for run in before:
        if not run.revision:
            raise Refusal(f"{run.name} is being recorded. Wait until it has ended.")
        if gauging.simulated and not run.simulated:
            raise Refusal(f"{title} is simulated, and {run.name} is not.")
    parts = tuple(replace(p, source=f"{title}: {p.source}") for p in gauging.discharge.parts)
    discharge = replace(gauging.discharge, parts=parts)
    flags = [Flag(flag.code, f"{title}: {flag.message}") for flag in gauging.flags]
    troubles = dict.fromkeys(flag.code for flag in flags)
    reason = f"Discharge from gauging {gauging.name} ({', '.join([gauging.method, *troubles])})"
    keep(lab, [_revised(lab, run, discharge, flags) for run in before], reason)
    now = runs_by_id(lab, [run.id for run in before])
    return Supplied(gauging, list(zip(before, now, strict=True)))


def _revised(lab: Lab, record: RunRecord, discharge: Quantity, flags: list[Flag]) -> Revised:
    with lab.reading() as session:
        run = session.get_one(Run, record.id)
        basis = basis_of(session, run)
    corrections = {**basis.corrections, "discharge": discharge}
    after = reduce_run(lab, run, replace(basis, corrections=corrections, flags=flags))
    check_sealed(run, after)
    return Revised(record, basis, after)
