"""Lists of what a lab holds: its campaigns and its saved studies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from app.lab.campaigns import CampaignRecord
from app.lab.studies import StudyRecord, StudySummary
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import local_time
from exports.document import Cell, Column, Document, Fact, Facts, Paragraph, Table

CAMPAIGN_COLUMNS = ("Campaign", "Client", "Model", "Rig", "Runs", "In use")
STUDY_COLUMNS = ("Study", "Kind", "Version", "Saved", "Runs", "State")


def campaign_json(campaign: CampaignRecord) -> dict[str, Any]:
    facts = {"name": campaign.name, "client": campaign.client, "model": campaign.model}
    return facts | {"rig": campaign.rig.name, "simulated": campaign.rig.simulated}


def campaign_row(campaign: CampaignRecord, runs: int, current: str) -> list[Cell]:
    in_use = "yes" if campaign.name == current else ""
    return [campaign.name, campaign.client, campaign.model, campaign.rig.name, runs, in_use]


def campaign_list(campaigns: Sequence[tuple[CampaignRecord, int]], current: str) -> Answer:
    rows = [campaign_row(campaign, runs, current) for campaign, runs in campaigns]
    table = Table("Campaigns", [Column(name) for name in CAMPAIGN_COLUMNS], rows)
    return Answer(
        lambda _: Document("Campaigns", [table]),
        lambda: [
            campaign_json(c) | {"runs": n, "current": c.name == current} for c, n in campaigns
        ],
    )


def study_row(study: StudySummary) -> list[Cell]:
    state = "OUT OF DATE" if study.changes else "current"
    return [
        study.name,
        study.kind,
        study.version,
        local_time(study.created),
        len(study.runs),
        state,
    ]


def _study_json(study: StudySummary) -> dict[str, Any]:
    return {
        "name": study.name,
        "kind": study.kind,
        "version": study.version,
        "who": study.who,
        "created": study.created.isoformat(),
        "runs": [{"name": name, "revision": revision} for name, revision in study.runs],
        "changes": study.changes,
    }


def study_list(studies: Sequence[StudySummary]) -> Answer:
    table = Table("Studies", [Column(name) for name in STUDY_COLUMNS], [*map(study_row, studies)])
    empty = Paragraph("None is saved in this campaign. An analysis takes --save NAME.")
    return Answer(
        lambda _: Document("Studies", [table if studies else empty]),
        lambda: [_study_json(study) for study in studies],
    )


def saved_study(study: StudyRecord) -> Answer:
    """The study as it was saved, with what it rests on and what has since changed."""
    summary = study.summary

    def document(system: UnitSystem) -> Document:
        saved = study.document(system)
        facts = [
            Fact("Study", f"{summary.name}, version {summary.version}"),
            Fact("Saved", f"{local_time(summary.created)} by {summary.who}"),
        ]
        if summary.runs:
            used = ", ".join(f"{name}/{revision}" for name, revision in summary.runs)
            facts.append(Fact("Run/revision", used))
        changed = [Paragraph(f"Out of date: {'; '.join(summary.changes)}.", warning=True)]
        return replace(
            saved, blocks=[*changed * bool(summary.changes), *saved.blocks, Facts(facts)]
        )

    kept = {"inputs": study.inputs, "settings": study.settings, "result": study.result}
    return Answer(document, lambda: _study_json(summary) | kept)
