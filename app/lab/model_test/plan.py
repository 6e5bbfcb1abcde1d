"""A campaign's test plan. Only its targets are kept: the ticks follow from the runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.campaigns import campaign_in, current_campaign
from app.lab.model_test.changes import plan_key
from app.lab.runs import RunRecord, find_runs
from app.lab.store import Lab, log, recall, remember
from app.physics.model_test import sifting
from app.physics.model_test.plan import (
    Plan,
    Step,
    Suggestion,
    Target,
    matrix,
    read_series,
    steps_of,
    suggest,
)
from app.physics.model_test.points import SAME_OPENING, SAME_SPEED, Point
from app.physics.model_test.suspects import RETAKE, Suspect, find_suspects, hill_if_any
from app.physics.model_test.table import column_for, result_column
from app.physics.performance import OPENING
from app.physics.settings import Setting, read_settings
from app.physics.units import STANDARD_GRAVITY, si_unit, to_si
from app.readers.tables import ReadOptions, read_table

TOLERANCES = (SAME_OPENING, SAME_SPEED)
CHECKS = (RETAKE, *(setting for setting in sifting.SETTINGS if setting not in TOLERANCES))
MATRIX = (
    Setting("openings", "Openings", "text",
            help="In the rig's own unit: a list, or FIRST..LAST:STEP, like 4..14:2."),
    Setting("n_ed", "Speed factors n_ED", "text",
            help="A list, or FIRST..LAST:STEP, like 0.15..0.22:0.01."),
    *TOLERANCES,
)  # fmt: skip


@dataclass(frozen=True)
class Progress:
    """`plan` is None in a campaign that has none; its runs are checked all the same."""

    plan: Plan | None
    steps: Sequence[Step]
    suspects: Sequence[Suspect]
    suggestion: Suggestion | None
    runs: Sequence[RunRecord]

    @property
    def next(self) -> Step | None:
        return next((step for step in self.steps if step.state in ("open", "retake")), None)

    @property
    def done(self) -> int:
        return sum(step.state == "done" for step in self.steps)


def points_of_runs(runs: Sequence[RunRecord]) -> list[Point]:
    return [
        Point(run.name, run.results, run.rig.conventions(run.entries.get("mode")).pump)
        for run in runs
    ]


def opening_unit(rig: Rig) -> str:
    """The unit in which the rig measures the opening, or has it typed."""
    units = [channel.unit for channel in rig.channels.values() if channel.quantity == OPENING]
    units += [entry.unit for entry in rig.entries if entry.name == OPENING and entry.unit]
    if not units:
        raise Refusal(
            f'Rig "{rig.name}" records no opening, so it cannot follow a plan. '
            'Give it a channel with quantity = "opening", or an entry of that name.'
        )
    return units[0]


def make_plan(lab: Lab, typed: Mapping[str, str], *, replacing: bool = False) -> Plan:
    """Every opening at every speed factor."""
    values, own = read_settings(MATRIX, typed), opening_unit(current_campaign(lab).rig)
    openings, unit = read_series(values["openings"])
    speeds, speed_unit = read_series(values["n_ed"])
    targets = matrix(
        [to_si(opening, unit or own, si_unit(own)) for opening in openings],
        [to_si(speed, speed_unit or "1", "1") for speed in speeds],
    )
    return _adopt(lab, Plan(targets, values["same_opening"], values["same_speed"]), replacing)


def import_plan(
    lab: Lab, path: Path, options: ReadOptions, typed: Mapping[str, str], *, replacing: bool = False
) -> Plan:
    """A row a point, in the order to take them, with columns opening and n_ED or n11."""
    values, rig = read_settings(TOLERANCES, typed), current_campaign(lab).rig
    table = read_table(path, options)
    openings = table.numbers(column_for(table, OPENING) or OPENING, si_unit(opening_unit(rig)))
    if column_for(table, "n_ed") or (n11 := result_column(table, "n11")) is None:
        speeds = table.numbers(column_for(table, "n_ed") or "n_ED", "1")
    else:
        gravity = rig.fixed_inputs.get("gravity")
        speeds = n11 / (60 * ((gravity and gravity.value) or STANDARD_GRAVITY) ** 0.5)
    targets = tuple(map(Target, openings.tolist(), speeds.tolist()))
    return _adopt(lab, Plan(targets, values["same_opening"], values["same_speed"]), replacing)


def _stored(plan: Plan) -> dict[str, Any]:
    targets = [[target.opening, target.n_ed, target.skipped] for target in plan.targets]
    return {"targets": targets, "same_opening": plan.same_opening, "same_speed": plan.same_speed}


def _restored(stored: Mapping[str, Any] | None) -> Plan | None:
    if not stored:
        return None
    targets = tuple(Target(*target) for target in stored["targets"])
    return Plan(targets, stored["same_opening"], stored["same_speed"])


def _in_words(plan: Plan) -> str:
    """For the log, from which a plan that was replaced can be had again."""
    pairs = " ".join(f"{target.opening:g},{target.n_ed:g}" for target in plan.targets)
    return f"{len(plan.targets)} points of opening,n_ED: {pairs}"


def _adopt(lab: Lab, plan: Plan, replacing: bool) -> Plan:
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        if recall(session, plan_key(campaign.id)) and not replacing:
            raise Refusal(f'Campaign "{campaign.name}" has a plan. Give --replace to replace it.')
        remember(session, plan_key(campaign.id), _stored(plan))
        log(session, "plan made", campaign.name, _in_words(plan))
    return plan


def current_plan(lab: Lab) -> Plan | None:
    with lab.reading() as session:
        return _restored(recall(session, plan_key(campaign_in(session, lab.campaign_name).id)))


def _needed(stored: Mapping[str, Any] | None, campaign: str) -> Plan:
    if (plan := _restored(stored)) is None:
        raise Refusal(f'Campaign "{campaign}" has no plan. Make or import one first.')
    return plan


def clear_plan(lab: Lab) -> None:
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        _needed(recall(session, plan_key(campaign.id)), campaign.name)
        remember(session, plan_key(campaign.id), {})
        log(session, "plan cleared", campaign.name)


def skip_points(lab: Lab, numbers: Sequence[int], *, skipped: bool = True) -> None:
    """Pass over points that the rig cannot reach, or take them up again."""
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        plan = _needed(recall(session, plan_key(campaign.id)), campaign.name)
        targets = list(plan.targets)
        for number in numbers:
            if not 1 <= number <= len(targets):
                raise Refusal(f"The plan has points 1 to {len(targets)}, not {number}.")
            targets[number - 1] = replace(targets[number - 1], skipped=skipped)
        remember(session, plan_key(campaign.id), _stored(replace(plan, targets=tuple(targets))))
        action = "plan points skipped" if skipped else "plan points taken up"
        log(session, action, campaign.name, ", ".join(map(str, numbers)))


def plan_progress(lab: Lab, typed: Mapping[str, str] | None = None) -> Progress:
    """The ticks, the runs to take again, and where one more would help most."""
    plan = current_plan(lab)
    settings = read_settings(CHECKS, typed or {}) | read_settings(TOLERANCES, {})
    if plan:
        settings |= {"same_opening": plan.same_opening, "same_speed": plan.same_speed}
    runs = [run for run in find_runs(lab) if run.status != "recording"]
    points = points_of_runs(runs)
    sifted = sifting.sift(points, settings)
    hill = hill_if_any(sifted.kept)
    suspects = find_suspects(sifted.kept, hill, settings)
    cavitating = sifted.left_out.get(sifting.IN_SIGMA_SERIES, [])
    counted = [
        p for p in points if p.has(OPENING, "n_ed", "efficiency") and p.name not in cavitating
    ]
    doubted = {s.name for s in suspects} | {run.name for run in runs if _is_spoilt(run)}
    steps = steps_of(plan, counted, doubted) if plan else []
    return Progress(plan, steps, suspects, suggest(hill, sifted.kept) if hill else None, runs)


def _is_spoilt(run: RunRecord) -> bool:
    return any(flag.code in ("interrupted", "implausible", "unsteady") for flag in run.flags)
