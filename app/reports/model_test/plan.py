"""The test plan: how far it is, what is next, and what to take again."""

from collections.abc import Mapping
from typing import Any

from app.acquisition.rig import Rig
from app.lab.campaigns import current_campaign
from app.lab.model_test.plan import Progress, opening_unit, plan_progress, points_of_runs
from app.lab.store import Lab
from app.physics.model_test.plan import Step, Target
from app.physics.units import UnitSystem, si_unit
from app.reports.answer import Answer
from app.reports.model_test.source import (
    TERMS,
    Source,
    opening_shown,
    opening_text,
    suspect_flag,
    warnings_of,
)
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Fact,
    Facts,
    Figure,
    Paragraph,
    Series,
    Table,
)

STATES = {"open": "to do", "done": "done", "retake": "TAKE AGAIN", "skipped": "skipped"}


def opening_si(rig: Rig, progress: Progress) -> str:
    """The inside unit of the openings."""
    units = (run.results["opening"].unit for run in progress.runs if "opening" in run.results)
    return si_unit(opening_unit(rig)) if progress.plan else next(units, "")


def target_text(target: Target, unit: str) -> str:
    return f"{opening_text(target.opening, unit)}, n_ED {target.n_ed:.4f}"


def step_columns(unit: str) -> list[Column]:
    opening, speed = opening_shown(unit).column(), TERMS["n_ed"].column()
    return [Column("Point"), opening, speed, Column("State"), Column("Runs")]


def step_row(step: Step, unit: str) -> list[Cell]:
    opening = opening_shown(unit).cell(step.target.opening)
    return [step.number, opening, step.target.n_ed, STATES[step.state], ", ".join(step.runs)]


def plan_answer(lab: Lab, typed: Mapping[str, str] | None = None) -> Answer:
    campaign, progress = current_campaign(lab), plan_progress(lab, typed)
    unit, title = opening_si(campaign.rig, progress), f"Test plan of {campaign.name}"
    source = Source(campaign.name, points_of_runs(progress.runs), progress.runs)
    flags = [suspect_flag(suspect) for suspect in progress.suspects]
    table = Table("Points", step_columns(unit), [step_row(step, unit) for step in progress.steps])
    advice = progress.suggestion

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = [Paragraph("This campaign has no plan. Make or import one.")]
        if progress.plan:
            coming = (
                progress.next
                and f"{progress.next.number}: {target_text(progress.next.target, unit)}"
            )
            done = Fact("Done", f"{progress.done} of {len(progress.steps)}")
            blocks = [Facts([done, Fact("Next point", coming or "none is left")])]
        if advice:
            where = f"{target_text(advice.target, unit)} (Q_ED {advice.q_ed:.4f})"
            gain = f"would narrow the chart's random band most, by {100 * advice.gain:.1f} %"
            blocks.append(Paragraph(f"One more run at {where} {gain}."))
        blocks += warnings_of(flags) + [_figure(progress, unit), table] * bool(progress.plan)
        return Document(title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        return {
            "done": progress.done,
            "next": progress.next and _step_json(progress.next),
            "points": [_step_json(step) for step in progress.steps],
            "suggestion": advice and {"opening": advice.target.opening, "n_ed": advice.target.n_ed,
                                      "q_ed": advice.q_ed, "gain": advice.gain},
            "take_again": [{"name": s.name, "off": s.off, "against": s.against}
                           for s in progress.suspects],
            **source.facts(source.points, flags),
        }  # fmt: skip

    study = source.study("plan", dict(typed or {}), source.points)
    return Answer(document, json, lambda _: source.one_table(table, flags), study)


def _step_json(step: Step) -> dict[str, Any]:
    target = {"opening": step.target.opening, "n_ed": step.target.n_ed}
    return {"number": step.number, **target, "state": step.state, "runs": list(step.runs)}


def _figure(progress: Progress, unit: str) -> Figure:
    shown, series = opening_shown(unit), []
    for state in ("done", "open", "retake", "skipped"):
        if targets := [step.target for step in progress.steps if step.state == state]:
            openings = [shown.number(target.opening) for target in targets]
            series.append(Series([t.n_ed for t in targets], openings, STATES[state].capitalize()))
    return Figure("Points of the plan", TERMS["n_ed"].axis, shown.axis, series)
