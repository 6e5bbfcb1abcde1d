"""Efficiency and discharge along each opening, and two tests over one another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from app.errors import Refusal
from app.physics.model_test import sifting
from app.physics.model_test.comparison import Difference, curves_of, differences, mean_difference
from app.physics.model_test.points import Point, axes_of
from app.physics.settings import Setting, read_settings
from app.physics.units import UnitSystem
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED
from app.reports.model_test.source import (
    EFFICIENCY,
    TERMS,
    Source,
    left_out_texts,
    line_json,
    line_name,
    settings_blocks,
)
from app.reports.plots import points_of
from exports.document import Block, Cell, Column, Document, Figure, Mark, Paragraph, Series, Table

INSTRUMENTS = Setting(
    "instruments", "Instruments of the two", "choice", default="auto",
    choices=("auto", "same", "different"),
    help="If the same, systematic errors cancel. auto compares rigs and certificates.",
)  # fmt: skip
SETTINGS = (*sifting.SETTINGS, INSTRUMENTS)
DIFFERENCE = replace(EFFICIENCY, label="Difference in efficiency", short="Difference")
_VERDICTS = {True: "significant", False: "not significant", None: "unknown"}


@dataclass(frozen=True)
class _Test:
    source: Source
    points: list[Point]
    left_out: Mapping[str, Sequence[str]]
    curves: list[list[Point]]


def _test_of(source: Source, settings: Mapping[str, Any]) -> _Test:
    source.need("efficiency", "n_ed", "q_ed")
    sifted = sifting.sift(source.points, settings, pumps=True)
    if not sifted.kept:
        why = " ".join(left_out_texts(sifted.left_out))
        raise Refusal(f"No point of {source.name} can be drawn. {why}")
    curves = curves_of(sifted.kept, settings["same_opening"])
    return _Test(source, sifted.kept, sifted.left_out, curves)


def curves_answer(source: Source, typed: Mapping[str, str], other: Source | None = None) -> Answer:
    settings = read_settings(SETTINGS, typed)
    if other is not None and other.name == source.name:
        source, other = (
            replace(s, name=f"{s.name} {s.inputs.get('selection', n)}")
            for n, s in enumerate((source, other), 1)
        )
    tests = [_test_of(each, settings) for each in (source, other) if each]
    found, alike = _compared(tests, settings) if other else ([], False)
    title = f"Curves of {' against '.join(test.source.name for test in tests)}"
    banners = {test.source.banner for test in tests}
    banner = banners.pop() if len(banners) == 1 else f"PARTLY {SIMULATED}"

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = _figures(tests)
        if found:
            blocks = [*_difference_blocks(tests, found, alike), *blocks, _differences_table(found)]
        for test in tests:
            blocks += [*_points_tables(test), *map(Paragraph, left_out_texts(test.left_out))]
            blocks += test.source.remarks(test.points)
        blocks += settings_blocks(SETTINGS if other else sifting.SETTINGS, settings, system)
        return Document(title, blocks, banner=banner)

    def json() -> dict[str, Any]:
        answer = _test_json(tests[0]) | {"simulated": bool(banner)}
        if not found:
            return answer
        comparison = {
            "same_instruments": alike,
            "overall": _difference_json(_overall(found)),
            "curves": [
                line_json(curve[0].points)
                | {"mean": _difference_json(mean_difference(curve))}
                | {"points": [_difference_json(each) for each in curve]}
                for curve in found
            ],
        }
        return answer | {"against": _test_json(tests[1]), "difference": comparison}

    inputs = {**source.inputs, "against": dict(other.inputs)} if other else source.inputs
    runs = [run for test in tests for run in test.source.used(test.points)]
    return Answer(
        document,
        json,
        lambda _: Document(title, [_flat_table(tests, found)]),
        StudyDraft("curves", inputs, settings, runs),
    )


def _compared(
    tests: Sequence[_Test], settings: Mapping[str, Any]
) -> tuple[list[list[Difference]], bool]:
    ours, theirs = tests
    runs = [test.source.used(test.points) for test in tests]
    if {run.id for run in runs[0]} & {run.id for run in runs[1]}:
        raise Refusal("The two tests have runs in common. Select different runs for each.")
    if not all(point.has("opening") for test in tests for point in test.points):
        raise Refusal("Tests are compared opening by opening, and some points have no opening.")
    units = {test.points[0]["opening"].unit or "no unit" for test in tests}
    if len(units) > 1:
        raise Refusal(f"The openings are in different units: {' and '.join(sorted(units))}.")
    bases = [(run.certificates, run.rig.fixed_inputs) for each in runs for run in each]
    same = all(runs) and all(basis == bases[0] for basis in bases)
    alike = settings["instruments"] == "same" or (settings["instruments"] == "auto" and same)
    if not (found := differences(ours.points, theirs.points, settings, alike=alike)):
        raise Refusal(
            "The two tests share no opening over a common range of speed, so there is no "
            "difference to take. If their openings are only nearly equal, widen same_opening."
        )
    return found, alike


def _overall(found: Sequence[Sequence[Difference]]) -> Difference:
    return mean_difference([each for curve in found for each in curve])


def _series(curve: Sequence[Point], x: str, y: str, label: str, *, other: bool) -> Series:
    series = points_of([(point[x], point[y]) for point in curve], TERMS[x], TERMS[y], label)
    if other:
        return replace(series, style="dashed" if len(curve) > 1 else "points", x_error=None)
    return replace(series, style="joined" if curve[0].has("opening") else "points")


def _figures(tests: Sequence[_Test]) -> list[Block]:
    figures: list[Block] = []
    for pump in sorted({curve[0].pump for test in tests for curve in test.curves}):
        x, second = axes_of(pump)
        for y in ("efficiency", second):
            series = [
                _series(curve, x, y, line_name(curve), other=bool(number))
                for number, test in enumerate(tests)
                for curve in test.curves
                if curve[0].pump == pump
            ]
            title = f"{'Pump: ' * pump}{TERMS[y].label} for each opening"
            title += f"; dashed: {tests[-1].source.name}" * (len(tests) > 1)
            figures.append(Figure(title, TERMS[x].axis, TERMS[y].axis, series))
    return figures


def _difference_blocks(
    tests: Sequence[_Test], found: Sequence[Sequence[Difference]], alike: bool
) -> list[Block]:
    title = f"{tests[0].source.name} less {tests[1].source.name}"
    means = [(line_name(curve[0].points), mean_difference(curve)) for curve in found]
    rows: list[list[Cell]] = [
        [name, len(mean.points), DIFFERENCE.cell(mean.efficiency), _VERDICTS[mean.significant]]
        for name, mean in [*means, ("All", _overall(found))]
    ]
    columns = [Column("Opening"), Column("Points"), DIFFERENCE.column(), Column("At 95 %")]
    basis = (
        "The tests share their instruments, so systematic errors cancel. Drift between them is "
        "not allowed for."
        if alike
        else "The tests have different instruments, so the systematic errors of both count."
    )
    blocks: list[Block] = [Table(f"Mean difference: {title}", columns, rows), Paragraph(basis)]
    for pump in sorted({curve[0].points[0].pump for curve in found}):
        x = axes_of(pump)[0]
        series = [
            points_of([(d.points[0][x], d.efficiency) for d in curve], TERMS[x], DIFFERENCE, name)
            for curve, (name, _) in zip(found, means, strict=True)
            if curve[0].points[0].pump == pump
        ]
        blocks.append(Figure(title, TERMS[x].axis, DIFFERENCE.axis, series, marks=[Mark(None, 0)]))
    return blocks


def _differences_table(found: Sequence[Sequence[Difference]]) -> Table:
    rows: list[list[Cell]] = [
        [
            d.points[0].name,
            line_name(d.points),
            DIFFERENCE.cell(d.efficiency),
            _VERDICTS[d.significant],
        ]
        for curve in found
        for d in curve
    ]
    columns = [Column("Run"), Column("Opening"), DIFFERENCE.column(), Column("At 95 %")]
    return Table("Difference at each point", columns, rows)


def _points_tables(test: _Test) -> list[Table]:
    tables = []
    for pump in sorted({point.pump for point in test.points}):
        keys = (*axes_of(pump), "efficiency")
        rows = [
            [point.name, line_name(curve), *(TERMS[key].cell(point[key]) for key in keys)]
            for curve in test.curves
            for point in curve
            if point.pump == pump
        ]
        columns = [Column("Run"), Column("Opening"), *(TERMS[key].column() for key in keys)]
        tables.append(
            Table(f"{'Pump points' if pump else 'Points'} of {test.source.name}", columns, rows)
        )
    return tables


def _flat_table(tests: Sequence[_Test], found: Sequence[Sequence[Difference]]) -> Table:
    keys = ("n_ed", "q_ed", *axes_of(pump=True), "efficiency")
    by_point = {id(each.points[0]): each for curve in found for each in curve}
    rows = []
    for test in tests:
        flags = {run.name: " ".join(f.message for f in run.flags) for run in test.source.runs}
        for curve in test.curves:
            for point in curve:
                row: list[Cell] = [point.name, test.source.name, line_name(curve)]
                row += [TERMS[key].cell(point[key]) for key in keys]
                if each := by_point.get(id(point)):
                    row += [DIFFERENCE.cell(each.efficiency), _VERDICTS[each.significant]]
                elif found:
                    row += [None, None]
                rows.append([*row, test.source.banner, flags.get(point.name, "")])
    columns = [*map(Column, ("Run", "Test", "Curve")), *(TERMS[key].column() for key in keys)]
    columns += [DIFFERENCE.column(), Column("At 95 %")] * bool(found)
    return Table("Curves", [*columns, Column("Source"), Column("Flags")], rows)


def _test_json(test: _Test) -> dict[str, Any]:
    def point_json(point: Point) -> dict[str, Any]:
        keys = ("n_ed", "q_ed", *axes_of(point.pump), "efficiency")
        return {"name": point.name} | {key: point[key].to_json() for key in keys}

    curves = [line_json(c) | {"points": [point_json(p) for p in c]} for c in test.curves]
    return {"curves": curves, "left_out": dict(test.left_out), **test.source.facts(test.points)}


def _difference_json(difference: Difference) -> dict[str, Any]:
    return {
        "runs": [point.name for point in difference.points],
        "efficiency": difference.efficiency.to_json(),
        "significant": difference.significant,
    }
