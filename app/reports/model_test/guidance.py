"""What the plan tells the operator at the rig, in a line or two."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.lab.campaigns import current_campaign
from app.lab.model_test.plan import Progress, plan_progress
from app.lab.store import Lab
from app.physics.model_test.plan import Target
from app.reports.model_test.plan import opening_si, target_text
from app.reports.model_test.source import opening_shown


@dataclass(frozen=True)
class Guidance:
    """`unit` is the openings' inside unit."""

    progress: Progress
    unit: str

    @property
    def target(self) -> Target | None:
        """The next point or, once there is none, the one that would help the chart most."""
        chosen = self.progress.next or self.progress.suggestion
        return chosen.target if chosen else None

    @property
    def aim(self) -> str:
        step, where = self.progress.next, self.target and target_text(self.target, self.unit)
        if step:
            return f"{'Again' if step.state == 'retake' else 'Next'} #{step.number}: {where}"
        return f"Plan done. Extra: {where}" if where else "Plan done."

    @property
    def advice(self) -> str:
        progress = self.progress
        parts = [f"{progress.done} of {len(progress.steps)} done."]
        if progress.suspects:
            parts.append(f"TAKE AGAIN: {', '.join(s.name for s in progress.suspects)}.")
        if progress.next and progress.suggestion:
            parts.append(f"Most useful extra: {target_text(progress.suggestion.target, self.unit)}")
        return " ".join(parts)

    def way(self, live: Mapping[str, float]) -> tuple[str, bool]:
        """What to change to get there at the present head, and whether the rig is there."""
        plan, target = self.progress.plan, self.target
        if plan is None or target is None:
            return "", False
        if not {"opening", "n_ed", "speed"} <= live.keys() or live["n_ed"] <= 0:
            return "no live opening and n_ED", False
        opening, ratio = target.opening - live["opening"], target.n_ed / live["n_ed"]
        shown = opening_shown(self.unit)
        unit = "°" if shown.unit == "deg" else f" {shown.unit}"
        way = f"opening {shown.width(opening):+z.2f}{unit}, {live['speed'] * (ratio - 1):+z.0f} rpm"
        there = abs(opening) <= plan.opening_tolerance and abs(1 / ratio - 1) <= plan.same_speed
        return (f"ON POINT ({way})" if there else f"Move {way}"), there


def guidance_of(lab: Lab) -> Guidance:
    progress = plan_progress(lab)
    return Guidance(progress, opening_si(current_campaign(lab).rig, progress))
