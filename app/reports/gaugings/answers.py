"""A gauging, a review of ratings, a comparison and a rack, each as an Answer."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.discharge import rating_tables
from app.discharge.comparison import Gauged, compare
from app.discharge.findings import DEPTH, DISCHARGE, STATION, TIME, Findings, Sheet, Term, percent
from app.discharge.given import UNCONFIRMED, Given, source_of
from app.discharge.methods import METHODS
from app.lab.gaugings.files import Gauging, Request, gauge_table
from app.lab.gaugings.saved import KIND
from app.physics.settings import Setting
from app.physics.units import UnitSystem
from app.readers.options import ReadOptions
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED, budget_table, flag_blocks
from app.reports.gaugings.findings import (
    figure,
    findings_json,
    result_facts,
    sheet_blocks,
    sheet_table,
    shown,
    with_flag_column,
)
from app.reports.provenance import file_inputs
from exports.document import Block, Column, Document, Paragraph, Table

if TYPE_CHECKING:
    from app.lab.gaugings.racks import Rack
    from app.lab.gaugings.supply import Supplied


def gauging_answer(gauging: Gauging, rack: "Rack | None" = None) -> Answer:
    request, given, found = gauging.request, gauging.given, gauging.findings
    found = replace(found, flags=[*found.flags, *(rack.flags if rack else ())])
    discharge, simulated = found["discharge"], rack.simulated if rack else _simulated(request)
    wanted, inputs = _wanted(gauging), _inputs(request)
    origin = f'rack "{rack.name}"' if rack else inputs["file"]["file"]
    title, banner = f"Discharge by {gauging.method}", SIMULATED * simulated

    def document(system: UnitSystem) -> Document:
        blocks = [
            *_head(found, system),
            budget_table(discharge, shown(DISCHARGE, system)),
            *([Paragraph(f"To complete the budget, give {', '.join(wanted)}.")] if wanted else ()),
            *_body(found, system),
            *_basis(given, request, inputs),
        ]
        if certificates := found.facts.get("certificates"):
            blocks.append(Paragraph(f"Certificates: {', '.join(certificates)}."))
        if rack:
            blocks.append(Paragraph(f"Runs: {', '.join(row.run.name for row in rack.used)}."))
        return Document(title, blocks, f"{origin}: {METHODS[gauging.method]}", banner)

    def table(system: UnitSystem) -> Document:
        """The series, if there is one; else the results, in one row."""
        series = [sheet for sheet in found.sheets if sheet.key == "series"]
        row = Sheet(
            "",
            title,
            {Term("Method"): [gauging.method]} | {t: [v] for t, v in found.results.items()},
        )
        plain = sheet_table(series[0] if series else row, system)
        return Document(title, [with_flag_column(plain, found.flags)], banner=banner)

    def json() -> dict[str, Any]:
        facts = {"method": gauging.method, "simulated": simulated} | findings_json(found)
        more = {
            "to_complete": wanted,
            "warnings": _warnings(request),
            "settings": _settings(given, request),
        }
        return facts | request.facts | more

    if rack:
        inputs["rack"] = findings_json(_rack_findings(rack))["tables"]
    runs = [row.run for row in rack.used] if rack else ()
    settings = {"method": gauging.method} | _settings(given, request)
    return Answer(document, json, table, StudyDraft(KIND, inputs, settings, runs))


def rating_answer(
    path: Path | None, options: ReadOptions, request: Request, *, issue: bool = False
) -> Answer:
    """The ratings of a file; with none, the one that was typed; with nothing typed, the lab's."""
    typed = path is None and bool(request.typed)
    given = request.given(rating_tables.TYPED if typed else rating_tables.SETTINGS)
    if path:
        ratings = rating_tables.read_ratings(request.read("file", path, options), given)
    elif typed:
        ratings = [rating_tables.typed_rating(given)]
    else:
        from app.lab.gaugings.certified import lab_ratings

        ratings = lab_ratings(request.lab())
    said = ""
    if issue and (path or typed):
        from app.lab.gaugings.certified import issue_ratings

        ratings = issue_ratings(request.lab(), ratings, "typed" if typed else "file")
        said = f"Certificates issued: {', '.join(rating.certificate for rating in ratings)}."
    found, inputs = replace(rating_tables.review(ratings, given), headline=said), _inputs(request)
    return _answer(
        "Current-meter ratings",
        found,
        StudyDraft("ratings", inputs, _settings(given, request)),
        _basis(given, request, inputs),
    )


def comparison_answer(gaugings: Sequence[Gauged]) -> Answer:
    inputs = {each.name: each.discharge.to_json() for each in gaugings}
    simulated = any(each.simulated for each in gaugings)
    return _answer(
        "Gaugings compared", compare(gaugings), StudyDraft("comparison", inputs), (), simulated
    )


def supply_answer(supplied: "Supplied") -> Answer:
    keys = {"discharge": DISCHARGE, "efficiency": percent("Efficiency")}
    terms = [Term("Run"), Term("Revision")]
    terms += [t for term in keys.values() for t in (term.named(f"{term.label} before"), term)]
    rows = [
        [new.name, new.revision, *(run.results[key] for key in keys for run in (old, new))]
        for old, new in supplied.runs
    ]
    gauging = supplied.gauging
    found = Findings({}, gauging.flags, [Sheet.of_rows("runs", "Runs", terms, rows)])
    simulated = any(run.simulated for run, _ in supplied.runs)
    return _answer(f"Discharge from gauging {gauging.name}", found, None, (), simulated)


def rack_gauging_answer(rack: "Rack", request: Request) -> Answer:
    return gauging_answer(gauge_table("grid", rack.table(), request), rack)


def rack_answer(rack: "Rack") -> Answer:
    return _answer(f'Rack "{rack.name}"', _rack_findings(rack), None, (), rack.simulated)


def _rack_findings(rack: "Rack") -> Findings:
    rows = [[row.run.name, row.depth, row.run.seconds, row.state] for row in rack.rows]
    sheets = [Sheet.of_rows("rows", "Rows", [Term("Run"), DEPTH, TIME, Term("State")], rows)]
    if rack.used:
        table = rack.table()
        columns = {
            STATION: table.numbers("station"),
            DEPTH: table.numbers("depth"),
            Term("Meter"): table.texts("meter"),
            Term("Counts", decimals=0): table.numbers("counts", gaps=True).round(3),
            TIME: table.numbers("time", gaps=True),
        }
        sheets.insert(0, Sheet("counts", "Counts", columns))
    return Findings({}, rack.flags, sheets)


def _answer(
    title: str,
    found: Findings,
    study: StudyDraft | None,
    basis: Sequence[Block],
    simulated: bool = False,
) -> Answer:
    banner = SIMULATED * simulated

    def document(system: UnitSystem) -> Document:
        figures = [figure(plot, system) for plot in found.plots]
        blocks = [*_head(found, system), *sheet_blocks(found.sheets, system), *figures]
        return Document(title, [*blocks, *map(Paragraph, found.notes), *basis], banner=banner)

    def table(system: UnitSystem) -> Document:
        plain = with_flag_column(sheet_table(found.sheets[0], system), found.flags)
        return Document(title, [plain], banner=banner)

    return Answer(document, lambda: {"simulated": simulated} | findings_json(found), table, study)


def _head(found: Findings, system: UnitSystem) -> list[Block]:
    blocks: list[Block] = [result_facts(found, system)] if found.results else []
    if found.headline:
        blocks.append(Paragraph(found.headline, warning=bool(found.flags)))
    return [*blocks, *flag_blocks(found.flags)]


def _body(found: Findings, system: UnitSystem) -> list[Block]:
    figures = [figure(plot, system) for plot in found.plots]
    sheets = sorted(found.sheets, key=lambda sheet: sheet.key == "series")
    return [*map(Paragraph, found.notes), *figures, *sheet_blocks(sheets, system)]


def _simulated(request: Request) -> bool:
    """An export of simulated readings says so in a column."""
    columns = (column for _, table in request.files.values() for column in table.columns)
    return any(column.cells is not None and column.cells[0] == SIMULATED for column in columns)


def _wanted(gauging: Gauging) -> list[str]:
    """The settings that would give the unknown parts of the discharge's uncertainty."""
    unknown = gauging.findings["discharge"].unknown
    return [
        setting.name if setting.kind == "number" else f"{setting.name} as VALUE +- U95"
        for setting in gauging.given.settings.values()
        if source_of(setting) in unknown and setting.name in gauging.given.used
    ]


def _as_typed(setting: Setting, request: Request) -> str:
    """A setting's text, with the unit that a bare number was taken in."""
    text = request.typed.get(setting.name) or setting.default or ""
    unit = setting.bare_unit(request.system)
    bare = setting.kind in ("number", "measured") and text[-1:].isdigit() and unit != "1"
    return f"{text} {unit}" if bare and not re.search(r"[^\d\s.,eE+±/-]", text) else text


def _settings(given: Given, request: Request) -> dict[str, str]:
    used = (
        setting for name, setting in given.settings.items() if name in given.used and name in given
    )
    return {setting.name: _as_typed(setting, request) for setting in used}


def _inputs(request: Request) -> dict[str, Any]:
    return {name: file_inputs(path, table) for name, (path, table) in request.files.items()}


def _warnings(request: Request) -> list[str]:
    return [
        f"{path.name}: {text}" for path, table in request.files.values() for text in table.warnings
    ]


def _basis(given: Given, request: Request, inputs: dict[str, Any]) -> list[Block]:
    """The settings that counted, what the reader had to say, and the files' checksums."""

    def source(setting: Setting) -> str:
        if request.typed.get(setting.name, setting.default) != setting.default:
            return "given"
        return "default, unconfirmed" if setting.help.endswith(UNCONFIRMED) else "default"

    rows = [
        [name, text, source(given.settings[name])]
        for name, text in _settings(given, request).items()
    ]
    blocks: list[Block] = [
        Table("Settings", [*map(Column, ("Setting", "Value", "From"))], rows)
    ] * bool(rows)
    if idle := [
        n for n in request.typed if n not in given.used and source(given.settings[n]) == "given"
    ]:
        blocks.append(
            Paragraph(f"Given, but of no effect on this table: {', '.join(idle)}.", warning=True)
        )
    blocks += map(Paragraph, _warnings(request))
    files = (inputs[name] for name in request.files)
    return [*blocks, *(Paragraph(f"{file['file']}: SHA-256 {file['sha256']}") for file in files)]
