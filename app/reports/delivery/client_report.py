"""The test report: what a chief of tests signs and a client keeps."""

from collections.abc import Sequence
from dataclasses import replace

from app.lab.lineage import Lineage, lineage_of
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.lab.studies import StudyRecord, find_study, list_studies
from app.physics.performance import OPENING
from app.physics.units import UnitSystem
from app.reports.cells import SIMULATED, budget_table, local_time
from app.reports.delivery import evidence
from app.reports.delivery.method import definitions, method_paragraphs
from app.reports.delivery.report_plots import plot_blocks
from app.reports.run_table import Chosen, input_keys, run_table
from app.reports.series import (
    banner_of,
    campaigns_text,
    count_text,
    named,
    remark_blocks,
    results_table,
    runs_text,
)
from app.reports.terms import COEFFICIENTS, result_shown, term_shown
from exports.document import Block, Document, Facts, Heading, Paragraph, Signatures

_AT_THE_BEST = ("efficiency", "speed", "discharge", "net_head", "power_out", "n_ed", "q_ed")
_ROLES = ("Test engineer", "Chief of tests", "Witness for the client")


def client_report(
    lab: Lab,
    runs: Sequence[RunRecord],
    system: UnitSystem,
    laboratory: str,
    studies: Sequence[str] = (),
) -> Document:
    """`studies` are the names of saved ones, or `all`."""
    lineage, saved = lineage_of(lab, runs), _studies(lab, studies)
    rated = [
        run
        for run in runs
        if run.status != "discarded" and run.results["efficiency"].value is not None
    ]
    best = max(rated, key=lambda run: run.results["efficiency"].value or 0.0, default=None)
    blocks: list[Block] = [
        evidence.cover_facts(laboratory, runs, lineage),
        *_summary(runs, best, system),
        *_enclosed(saved),
        Heading("Method"),
        *method_paragraphs(runs),
        *definitions(runs),
        evidence.constants_table(runs, lineage, system),
        *_results(runs, system),
        *plot_blocks([run for run in runs if run.status != "discarded"], system),
        *_budget(best, system),
        *_calibration(runs, lineage, system),
        *_remarks(runs, lineage),
        *(block for study in saved for block in _study_blocks(study, system)),
        Heading("Traceability"),
        *evidence.if_any(evidence.reasons_table(runs)),
        evidence.record_table(runs),
        evidence.file_table(runs, lineage),
        Heading("Signatures"),
        Paragraph(
            f"For {count_text(len(runs))} of {campaigns_text(runs)}, at the revisions and with the "
            "checksums listed under Traceability."
        ),
        Signatures(_ROLES),
    ]
    pretended = any(study.document(system).banner for study in saved)
    banner = banner_of(runs) or f"PARTLY {SIMULATED}" * pretended
    return Document(f"Test report: {campaigns_text(runs)}", blocks, laboratory, banner)


def _studies(lab: Lab, names: Sequence[str]) -> list[StudyRecord]:
    if [name.lower() for name in names] == ["all"]:
        names = [study.name for study in list_studies(lab)]
    return [find_study(lab, name) for name in dict.fromkeys(names)]


def _summary(runs: Sequence[RunRecord], best: RunRecord | None, system: UnitSystem) -> list[Block]:
    blocks: list[Block] = [Heading("Summary")]
    if best is None:
        blocks.append(Paragraph("None of these runs has an efficiency.", True))
    else:
        keys = [
            key
            for key in (*_AT_THE_BEST, OPENING)
            if (q := best.quantity(key)) and q.value is not None
        ]
        facts = [term_shown(key, [best], system).fact(best.quantity(key)) for key in keys]
        name = named(runs)[runs.index(best)]
        blocks.append(Facts(facts, f"The highest efficiency of any run: {name}"))
    if simulated := sum(run.simulated for run in runs):
        text = (
            f"{count_text(simulated)} of {len(runs)} came from the simulator, not from a turbine."
        )
        blocks.append(Paragraph(text, True))
    if best:
        blocks += [Paragraph(f"{best.name}: {flag.message}", True) for flag in best.flags]
    if flagged := sum(bool(run.flags) for run in runs):
        blocks.append(Paragraph(f"Flagged: {count_text(flagged)} of {len(runs)}. See Flags."))
    return blocks


def _enclosed(studies: Sequence[StudyRecord]) -> list[Block]:
    """A study that its runs have left behind must not wait for page 15 to say so."""
    names = ", ".join(f'"{study.summary.name}"' for study in studies)
    stale = [
        Paragraph(f'Runs have changed since the study "{study.summary.name}" was saved.', True)
        for study in studies
        if study.summary.changes
    ]
    return [Paragraph(f"Studies in this report: {names}."), *stale] if studies else []


def _results(runs: Sequence[RunRecord], system: UnitSystem) -> list[Block]:
    blocks: list[Block] = [Heading("Results")]
    for title, keys in (
        ("Operating points", ("speed", "discharge", "net_head", "power_out", "efficiency")),
        ("Heads, torque and power", ("velocity_head", "pressure_head", "torque", "power_in")),
        ("IEC factors", ("n_ed", "q_ed", "t_ed", "p_ed")),
        ("Unit quantities", ("n11", "q11", "reynolds")),
        ("Dimensionless coefficients", COEFFICIENTS),
    ):
        if held := [key for key in keys if any(run.results[key].value is not None for run in runs)]:
            blocks.append(results_table(title, held, runs, system))
    readings = [Chosen(key) for key in input_keys(runs) if key != "model"]
    readings += [Chosen("water_density")] * any(
        run.measured("water_density") is not None for run in runs
    )
    if readings:
        blocks.append(run_table(runs, system, readings, "Readings and entries", for_paper=True))
    return blocks


def _budget(best: RunRecord | None, system: UnitSystem) -> list[Block]:
    if best is None:
        return []
    efficiency = best.results["efficiency"]
    if not efficiency.parts:
        text = (
            f"{best.name} came with no uncertainty for its readings, so its results have none that "
            "is known, and there is no budget. Unknown does not mean small."
        )
        return [Heading("Uncertainty"), Paragraph(text, True)]
    table = budget_table(efficiency, result_shown("efficiency", system))
    return [
        Heading("Uncertainty"),
        replace(table, title=f"Budget of the efficiency of {best.name}"),
    ]


def _calibration(runs: Sequence[RunRecord], lineage: Lineage, system: UnitSystem) -> list[Block]:
    blocks: list[Block] = [Heading("Instruments and certificates")]
    if lineage.certificates:
        blocks.append(evidence.certificate_table(runs, lineage, ""))
    if bare := [run for run in runs if not run.certificates]:
        text = f"{runs_text(bare, runs)}: no certificate of this laboratory was used."
        blocks.append(Paragraph(text, True))
    return [*blocks, *evidence.if_any(evidence.adjustments_table(runs, system))]


def _remarks(runs: Sequence[RunRecord], lineage: Lineage) -> list[Block]:
    blocks = remark_blocks(runs) or [Heading("Flags"), Paragraph("No run is flagged.")]
    return [*blocks, *evidence.left_out(lineage), *evidence.if_any(evidence.notes_table(runs))]


def _study_blocks(study: StudyRecord, system: UnitSystem) -> list[Block]:
    summary, document = study.summary, study.document(system)
    saved = f"Version {summary.version}, saved on {local_time(summary.created)} by {summary.who}."
    warnings = [f"This study is {document.banner}."] * bool(document.banner)
    warnings += [f"Since it was saved, {'; '.join(summary.changes)}."] * bool(summary.changes)
    return [
        Heading(f'Study "{summary.name}": {document.title}'),
        Paragraph(f"{document.subtitle.rstrip('.')}. {saved}" if document.subtitle else saved),
        *(Paragraph(warning, True) for warning in warnings),
        *(
            Heading(f"{summary.name}: {block.text}") if isinstance(block, Heading) else block
            for block in document.blocks
            if not isinstance(block, Signatures)
        ),
    ]
