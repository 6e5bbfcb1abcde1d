"""The test report: what a chief of tests signs and a client keeps."""

from collections.abc import Sequence
from dataclasses import replace

from app.lab.lineage import Lineage, lineage_of
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.lab.studies import StudyRecord, find_study, list_studies
from app.physics.performance import OPENING
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.reports.cells import SIMULATED, budget_table, local_time
from app.reports.delivery import evidence
from app.reports.delivery.method import method_paragraphs
from app.reports.plots import points_of, result_plot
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
from app.reports.terms import COEFFICIENTS, opening_shown, result_shown, term_shown
from exports.document import Block, Document, Facts, Figure, Heading, Paragraph, Signatures

_AT_THE_BEST = ("efficiency", "speed", "discharge", "net_head", "power_out", "n_ed", "q_ed")
# Each plot is the first of its pairs that the runs have.
_PLOTS = (
    (("n_ed", "efficiency"), ("speed", "efficiency")),
    (("q_ed", "efficiency"), ("discharge", "efficiency")),
)
_MOST_OPENINGS = 8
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
        Heading("Method"),
        *method_paragraphs(runs),
        evidence.constants_table(runs, lineage, system),
        *_results(runs, system),
        *_plots([run for run in runs if run.status != "discarded"], system),
        *_budget(best, system),
        *_calibration(runs, lineage, system),
        *_remarks(runs, lineage),
        *(block for study in saved for block in _study_blocks(study, system)),
        Heading("Traceability"),
        evidence.record_table(runs),
        evidence.file_table(runs, lineage),
        Heading("Signatures"),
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


def _plots(runs: Sequence[RunRecord], system: UnitSystem) -> list[Block]:
    blocks: list[Block] = []
    for pairs in _PLOTS:
        for x, y in pairs:
            if any(None not in (run.results[x].value, run.results[y].value) for run in runs):
                blocks.append(
                    _by_opening(
                        result_plot(runs, x, y).document(system).figures[0], runs, x, y, system
                    )
                )
                break
    if not blocks:
        return []
    unknown = any(run.results["efficiency"].u95 is None for run in runs)
    legend = "Bars are 95 % uncertainties." + " A point with no bar has an unknown one." * unknown
    return [Heading("Plots"), *blocks, Paragraph(legend)]


def _by_opening(
    figure: Figure, runs: Sequence[RunRecord], x: str, y: str, system: UnitSystem
) -> Figure:
    """The same points with a mark for each opening, if the runs were taken at a few."""
    points: dict[tuple[float, str], list[tuple[Quantity, Quantity]]] = {}
    for run in runs:
        opening = run.results.get(OPENING)
        if opening is None or opening.value is None:
            return figure
        shown = opening_shown(opening.unit)
        if None not in (run.results[x].value, run.results[y].value):
            key = round(shown.number(opening.value), 3 if shown.unit == "m" else 1), shown.unit
            points.setdefault(key, []).append((run.results[x], run.results[y]))
    if len(figure.series) > 1 or not 1 < len(points) <= min(_MOST_OPENINGS, len(runs) / 2):
        return figure
    across, up = result_shown(x, system), result_shown(y, system)
    series = [
        points_of(own, across, up, f"Opening {value:g} {unit}")
        for (value, unit), own in sorted(points.items())
    ]
    return replace(figure, series=series)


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
    adjustments = evidence.adjustments_table(runs, system)
    return [*blocks, adjustments] if adjustments.rows else blocks


def _remarks(runs: Sequence[RunRecord], lineage: Lineage) -> list[Block]:
    blocks = remark_blocks(runs) or [Heading("Flags"), Paragraph("No run is flagged.")]
    if lineage.left_out:
        listed = "; ".join(f"{name} ({reason})" for name, reason in lineage.left_out)
        blocks.append(Paragraph(f"Discarded, and not in this report: {listed}."))
    notes = evidence.notes_table(runs)
    return [*blocks, notes] if notes.rows else blocks


def _study_blocks(study: StudyRecord, system: UnitSystem) -> list[Block]:
    summary, document = study.summary, study.document(system)
    saved = f"Version {summary.version}, saved on {local_time(summary.created)} by {summary.who}."
    warnings = [f"This study is {document.banner}."] * bool(document.banner)
    warnings += [f"Since it was saved, {'; '.join(summary.changes)}."] * bool(summary.changes)
    return [
        Heading(f'Study "{summary.name}": {document.title}'),
        Paragraph(f"{document.subtitle.rstrip('.')}. {saved}" if document.subtitle else saved),
        *(Paragraph(warning, True) for warning in warnings),
        *(block for block in document.blocks if not isinstance(block, Signatures)),
    ]
