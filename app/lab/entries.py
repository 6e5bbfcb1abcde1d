"""The form for a run, which remembers the last, and the simulator's controls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session

from app.acquisition.rig import Rig
from app.acquisition.turbine_model import CONTROL_UNITS
from app.errors import Refusal
from app.lab.campaigns import CampaignRecord, campaign_in
from app.lab.selection import next_name
from app.lab.store import Lab, recall, remember, user_name
from app.physics.performance import OPENING
from app.physics.settings import Setting, key_of, read_settings
from app.physics.units import from_si

SECONDS = Setting("seconds", "Duration", unit="s", default="30", positive=True, maximum=604800)
OPERATOR = Setting("operator", "Operator", "text", optional=True)

Entries = dict[str, float | str]


@dataclass(frozen=True)
class RunForm:
    """The fields of a rig's form, and their texts as the last run left them."""

    settings: list[Setting]
    texts: dict[str, str]
    next_name: str


def form_settings(rig: Rig) -> list[Setting]:
    """An entry's default fills the first form only: one that is then emptied stays empty."""
    return [SECONDS, OPERATOR, *(replace(entry.setting, default=None) for entry in rig.entries)]


def control_settings(rig: Rig) -> list[Setting]:
    """What can be moved on a simulated rig; nothing on a real one."""
    if not rig.simulated or rig.simulator is None:
        return []
    return [replace(rig.simulator.setting(name), default=None) for name in CONTROL_UNITS]


def run_form(lab: Lab) -> RunForm:
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        texts = form_texts(session, campaign)
        return RunForm(form_settings(campaign.rig), texts, next_name(session, campaign))


def form_texts(session: Session, campaign: CampaignRecord) -> dict[str, str]:
    rig = campaign.rig
    texts = {"seconds": SECONDS.default or "", "operator": ""}
    texts |= {entry.name: entry.setting.default or "" for entry in rig.entries}
    if "model" in texts:
        texts["model"] = campaign.model or texts["model"]
    last = recall(session, f"form/{campaign.id}", {})
    texts |= {name: text for name, text in last.items() if name in texts}
    if OPENING in texts and (controls := recall_controls(session, rig)):
        # On the simulator the form shows where the gate is, as an operator would read it off.
        entry = next(entry for entry in rig.entries if entry.name == OPENING)
        if rig.simulator and rig.simulator.setting(OPENING).unit == entry.setting.unit:
            texts[OPENING] = f"{from_si(controls[OPENING], entry.unit or '1'):.6g}"
    return texts


def entries_in_force(session: Session, campaign: CampaignRecord) -> Entries:
    """The remembered entries in SI, without any that the rig file no longer accepts."""
    texts, entries = form_texts(session, campaign), {}
    for entry in campaign.rig.entries:
        try:
            entries[entry.name] = replace(entry.setting, default=None).read(texts[entry.name])
        except Refusal:
            continue
    return {name: value for name, value in entries.items() if value is not None}


def recall_controls(session: Session, rig: Rig) -> dict[str, float]:
    """Where the simulator was left, in SI; empty on a real rig."""
    if not rig.simulated or rig.simulator is None:
        return {}
    return rig.simulator.starting_point() | recall(session, f"simulator/{rig.name}", {})


@dataclass(frozen=True)
class FilledForm:
    """A form that has been checked. `texts` are to be remembered, and `controls` moved."""

    seconds: float
    operator: str
    entries: Entries
    texts: dict[str, str]
    controls: dict[str, float]


def fill_form(
    session: Session, campaign: CampaignRecord, typed: Mapping[str, str], *, whole: bool = True
) -> FilledForm:
    """Check what was typed, over what is remembered. Unless `whole`, only what was typed counts."""
    rig = campaign.rig
    typed = {key_of(name): text for name, text in typed.items()}
    form = {setting.name: setting for setting in form_settings(rig)}
    controls = {setting.name: setting for setting in control_settings(rig)}
    texts = form_texts(session, campaign) | typed
    fields = controls | form
    wanted = [field for name, field in fields.items() if whole or name in typed]
    unknown = {name: text for name, text in typed.items() if name not in fields}
    read_settings([replace(field, optional=True) for field in fields.values()], unknown)
    values: dict[str, Any] = read_settings(wanted, {f.name: texts.get(f.name, "") for f in wanted})
    moved = {n: s.read(typed[n]) for n, s in controls.items() if typed.get(n, "").strip()}
    return FilledForm(
        seconds=values.get("seconds", 0.0),
        operator=values.get("operator") or user_name(),
        entries={e.name: v for e in rig.entries if (v := values.get(e.name)) is not None},
        texts={name: texts[name] for name in form},
        controls=moved,
    )


def remember_form(session: Session, campaign: CampaignRecord, form: FilledForm) -> None:
    remember(session, f"form/{campaign.id}", form.texts)
    remember_controls(session, campaign.rig, form.controls)


def remember_controls(session: Session, rig: Rig, moved: Mapping[str, float]) -> None:
    if moved:
        remember(session, f"simulator/{rig.name}", recall_controls(session, rig) | dict(moved))


def nudged(session: Session, rig: Rig, control: str, steps: int) -> float:
    """Where some of its steps would put a control of the simulator, within its range."""
    if rig.simulator is None:
        raise Refusal(f'Rig "{rig.name}" has no [simulator] turbine to move.')
    setting = rig.simulator.setting(control)
    target = recall_controls(session, rig)[control] + steps * rig.simulator.step(control)
    return min(max(target, setting.minimum or 0.0), setting.maximum or 0.0)
