"""Saved analyses. Each keeps its inputs, settings, result and Document as they were."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import Session, col, func, select

from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.runs import RunRecord
from app.lab.store import Lab, checked_name, log, user_name
from app.physics.settings import suggestion
from app.physics.units import UnitSystem
from exports.document import Document
from exports.storage import document_from_json, document_to_json
from models import Run, Study, StudyRun


@dataclass(frozen=True)
class StudySummary:
    """`runs` are the names and revisions that it used; `changes` say which have since changed."""

    name: str
    version: int
    kind: str
    who: str
    created: datetime
    runs: list[tuple[str, int]]
    changes: list[str]


@dataclass(frozen=True)
class StudyRecord:
    summary: StudySummary
    inputs: dict[str, Any]
    settings: dict[str, Any]
    result: dict[str, Any]
    documents: dict[str, Any]

    def document(self, system: UnitSystem) -> Document:
        return document_from_json(self.documents[system])


def save_study(
    lab: Lab,
    kind: str,
    name: str,
    *,
    inputs: Mapping[str, Any],
    settings: Mapping[str, Any],
    result: Mapping[str, Any],
    document: Callable[[UnitSystem], Document],
    runs: Sequence[RunRecord] = (),
) -> int:
    """Save a study, as a new version if the name is taken by one of its kind; give that version.

    `inputs`, `settings` and `result` are JSON; `result` is what the command's --json gives.
    """
    name = checked_name(name, "a study")
    documents = {"si": document_to_json(document("si")), "us": document_to_json(document("us"))}
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        before = _latest(session, campaign.id, name)
        if before and before.kind != kind:
            raise Refusal(f'"{before.name}" is a saved {before.kind} study. Choose another name.')
        study = Study(
            campaign_id=campaign.id,
            name=before.name if before else name,
            version=before.version + 1 if before else 1,
            kind=kind,
            who=user_name(),
            inputs=dict(inputs),
            settings=dict(settings),
            result=dict(result),
            documents=documents,
        )
        session.add(study)
        session.flush()
        used = {run.id: run.revision for run in runs}
        session.add_all(StudyRun(study_id=study.id, run_id=i, revision=n) for i, n in used.items())
        log(session, "study saved", study.name, f"{kind}, version {study.version}")
        return study.version


def list_studies(lab: Lab, kind: str | None = None) -> list[StudySummary]:
    """The latest version of each of the campaign's studies, oldest first."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        latest = select(func.max(Study.id)).filter_by(campaign_id=campaign.id).group_by(Study.name)
        query = select(Study).where(col(Study.id).in_(latest)).order_by(col(Study.id))
        return [_summary(session, s) for s in session.exec(query) if kind in (None, s.kind)]


def find_study(
    lab: Lab, name: str, version: int | None = None, *, kind: str | None = None
) -> StudyRecord:
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        study = _latest(session, campaign.id, name.strip())
        if study is None:
            names = session.exec(select(Study.name).filter_by(campaign_id=campaign.id).distinct())
            hint = suggestion(name, names)
            raise Refusal(f'Campaign "{campaign.name}" has no study "{name}". {hint}')
        if kind not in (None, study.kind):
            raise Refusal(f'"{study.name}" is a {study.kind} study, not a {kind} study.')
        if version is not None:
            if not 1 <= version <= study.version:
                raise Refusal(f'"{study.name}" has versions 1 to {study.version}, not {version}.')
            query = select(Study).filter_by(campaign_id=campaign.id, name=study.name)
            study = session.exec(query.filter_by(version=version)).one()
        summary = _summary(session, study)
        return StudyRecord(summary, study.inputs, study.settings, study.result, study.documents)


def _latest(session: Session, campaign_id: int, name: str) -> Study | None:
    query = select(Study).filter_by(campaign_id=campaign_id, name=name)
    return session.exec(query.order_by(col(Study.version).desc()).limit(1)).first()


def _summary(session: Session, study: Study) -> StudySummary:
    query = select(Run, StudyRun.revision).join(StudyRun).where(StudyRun.study_id == study.id)
    used = session.exec(query.order_by(col(Run.id))).all()
    changes = [f"{run.name} is now discarded" for run, _ in used if run.status == "discarded"]
    changes += [
        f"{run.name} is now at revision {run.revision}, not {revision}"
        for run, revision in used
        if run.revision != revision
    ]
    runs = [(run.name, revision) for run, revision in used]
    return StudySummary(
        study.name, study.version, study.kind, study.who, study.created, runs, changes
    )
