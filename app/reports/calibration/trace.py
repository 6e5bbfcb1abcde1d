"""The budget of a result, what lies behind a run, what rests on a certificate, and the log."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from app.errors import Refusal
from app.lab.certificates import CertificateRecord
from app.lab.runs import RunRecord
from app.lab.tracing import Dependant, Logged, Trace
from app.physics.quantity import KINDS, Quantity
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.calibration.certificate import certificate_json
from app.reports.calibration.register import listed
from app.reports.cells import SIMULATED, budget_table, flag_blocks, local_time
from app.reports.run_sheet import basis_blocks, width_cell
from app.reports.terms import find_term, result_shown, term_shown
from exports.document import Block, Cell, Column, Document, Fact, Facts, Paragraph, Table

LOG_COLUMNS = ("When", "Who", "Action", "Subject", "Detail")


def budget(run: RunRecord, name: str) -> Answer:
    """The uncertainty of any result, channel or entry of a run, source by source."""
    key = find_term(name, [run])
    quantity = run.quantity(key) or Quantity(None, "1")
    if quantity.value is None:
        raise Refusal(
            f"{run.name} has no {key.replace('_', ' ')}. `tailrace show` gives its flags."
        )

    def document(system: UnitSystem) -> Document:
        shown = term_shown(key, [run], system)
        widths = {kind.capitalize(): width_cell(quantity, kind, shown) for kind in KINDS}
        parts = [Fact(k, w, shown.unit_text * isinstance(w, float)) for k, w in widths.items()]
        blocks: list[Block] = [Facts([shown.fact(quantity), *parts]), *flag_blocks(run.flags)]
        unknown = Paragraph("The run's inputs came with no uncertainty, so there is no budget.")
        blocks.append(budget_table(quantity, shown) if quantity.parts else unknown)
        title, subtitle = f"{shown.label} of run {run.name}", f"Revision {run.revision}"
        return Document(title, blocks, subtitle, SIMULATED * run.simulated)

    facts = {"name": run.name, "revision": run.revision, "simulated": run.simulated, "result": key}
    flags = {"flags": [flag.to_json() for flag in run.flags]}
    return Answer(document, lambda: facts | quantity.to_json(budget=True) | flags)


def trace_answer(trace: Trace) -> Answer:
    return Answer(lambda system: _trace_document(trace, system), lambda: _trace_json(trace))


def _trace_document(trace: Trace, system: UnitSystem) -> Document:
    run, efficiency = trace.run, result_shown("efficiency", system)
    files = [Fact("Raw SHA-256", run.checksum or "not sealed yet")]
    for label, file in (("Rig file", trace.rig_file), ("Imported", trace.imported_file)):
        files += [Fact(label, file.name), Fact("Its SHA-256", file.sha256)] if file else []
    revisions: list[list[Cell]] = [
        [
            f"{r.number}{'*' * (r.number == run.revision)}",
            (local_time(r.created) or "")[:16], r.who, efficiency.cell(r.efficiency), r.reason,
        ]
        for r in trace.revisions
    ]  # fmt: skip
    columns = [*map(Column, ("Revision", "When", "Who")), efficiency.column(), Column("Reason")]
    if run.revision:
        files.append(Fact("Reduced by", f"Tailrace {trace.revisions[run.revision - 1].version}"))
    blocks: list[Block] = [Facts(files), Table("Revisions (* is traced)", columns, revisions)]
    certificates: list[list[Cell]] = [
        [channel, c.number, c.instrument.serial, str(c.issued)]
        for channel, sheets in trace.certificates.items()
        for c in sheets
    ]
    if certificates:
        names = ("Channel", "Certificate", "Serial", "Date")
        blocks.append(Table("Certificates", [*map(Column, names)], certificates))
    blocks += [*basis_blocks(run, system), *flag_blocks(run.flags)]
    subtitle = f"Campaign {run.campaign}, revision {run.revision}"
    return Document(f"Trace of run {run.name}", blocks, subtitle, SIMULATED * run.simulated)


def _trace_json(trace: Trace) -> dict[str, Any]:
    run = trace.run
    return {
        "name": run.name,
        "campaign": run.campaign,
        "simulated": run.simulated,
        "revision": run.revision,
        "checksum": run.checksum,
        "rig_file": asdict(trace.rig_file) | {"text": trace.rig_text},
        "imported_file": trace.imported_file and asdict(trace.imported_file),
        "certificates": {
            channel: [certificate_json(sheet) for sheet in sheets]
            for channel, sheets in trace.certificates.items()
        },
        "zeros": {
            name: zero.to_json() | {"checks": trace.zero_checks.get(name, [])}
            for name, zero in trace.zeros.items()
        },
        "corrections": {name: value.to_json() for name, value in trace.corrections.items()},
        "revisions": [
            asdict(r) | {"created": r.created.isoformat(), "efficiency": r.efficiency.to_json()}
            for r in trace.revisions
        ],
        "flags": [flag.to_json() for flag in run.flags],
    }


def dependant_list(certificate: CertificateRecord, runs: Sequence[Dependant]) -> Answer:
    rows = [
        [
            d.run, d.campaign, d.channel, ", ".join(map(str, d.revisions)),
            "yes" if d.in_force else "no", d.status + f", {SIMULATED}" * d.simulated,
        ]
        for d in runs
    ]  # fmt: skip
    columns = ("Run", "Campaign", "Channel", "Revisions", "In force", "Status")
    title, json = f"Runs that depend on {certificate.number}", [asdict(d) for d in runs]
    return listed(title, columns, rows, json, "No run has used it.")


def log_row(entry: Logged) -> list[Cell]:
    return [local_time(entry.created), entry.who, entry.action, entry.subject, entry.detail]


def log_answer(entries: Sequence[Logged], total: int) -> Answer:
    title = "Log" if len(entries) == total else f"Log: the latest {len(entries)} of {total}"
    json = [asdict(entry) | {"created": entry.created.isoformat()} for entry in entries]
    return listed(title, LOG_COLUMNS, [*map(log_row, entries)], json, "Nothing matches.")
