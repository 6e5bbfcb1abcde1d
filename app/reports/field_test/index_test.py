"""An index test, and the cam of a Kaplan unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.field_test import index_test as method
from app.physics.field_test.index_test import IndexTest
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED, Shown
from app.reports.field_test.taps import INVENTED, axis, warning_blocks, with_flags
from app.reports.provenance import file_inputs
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

SETTINGS = (*method.SETTINGS, INVENTED)
EFFICIENCY = Shown.percent("Relative efficiency")
OUTPUT = Shown("Output", "W", "kW", 0)


def index_report(path: Path, table: Readings, settings: Mapping[str, Any]) -> Answer:
    test = method.index_test(table, settings)
    title, banner = f"Index test: {table.origin}", SIMULATED * settings["simulated"]

    def document(system: UnitSystem) -> Document:
        sheet = _Sheet(test, table, system)
        blocks = [*sheet.opening(settings), *warning_blocks(table.warnings, test.flags)]
        blocks += (
            [sheet.cam(), sheet.efficiencies(), *sheet.cam_figures()]
            if test.cam
            else [sheet.efficiencies()]
        )
        return Document(title, [*blocks, sheet.points()], "Relative results", banner)

    def plain(system: UnitSystem) -> Document:
        sheet = _Sheet(test, table, system)
        main = sheet.cam() if test.cam else sheet.points()
        return Document(title, [with_flags(main, test.flags)], banner=banner)

    facts = _json(test) | {"simulated": settings["simulated"], "warnings": list(table.warnings)}
    return Answer(
        document, lambda: facts, plain, StudyDraft("index-test", file_inputs(path, table), settings)
    )


def _json(test: IndexTest) -> dict[str, Any]:
    def bare(value: float | None, unit: str) -> dict[str, Any]:
        return Quantity(None if value is None else float(value), unit).to_json()

    return {
        "relative": True,
        "head": bare(test.head, "m"),
        "k": test.k,
        "points": [
            {
                "blade": None if test.blade is None else float(test.blade[row]),
                "gate": None if test.gate is None else float(test.gate[row]),
                "discharge": bare(test.discharge[row], "m3/s"),
                "output": bare(test.output[row], "W"),
                "efficiency": bare(test.efficiency[row], "1"),
            }
            for row in range(len(test.output))
        ],
        "cam": [
            {
                "blade": point.blade,
                "gate": point.gate,
                "discharge": point.discharge.to_json(),
                "output": bare(point.output, "W"),
                "efficiency": point.efficiency.to_json(),
                "peak_discharge": bare(point.peak_discharge, "m3/s"),
                "extrapolated": point.extrapolated,
            }
            for point in test.cam
        ],
        "flags": [flag.to_json() for flag in test.flags],
    }


@dataclass(frozen=True)
class _Sheet:
    test: IndexTest
    table: Readings
    system: UnitSystem

    @property
    def discharge(self) -> Shown:
        return Shown.of("Index discharge", "m3/s", self.system, 2)

    def _unit(self, name: str) -> str:
        return (self.table.column(name).unit or "") if name in self.table else ""

    def opening(self, settings: Mapping[str, Any]) -> Iterator[Block]:
        taps = "differential" in self.table
        law = f"{self.discharge.number(self.test.k):.6g} × "
        law += f"differential^{settings['exponent']:g}" if taps else "discharge"
        yield Facts([
            Shown.of("Common head", "m", self.system, 3).fact(self.test.head),
            Fact("Assumed peak", 100 * settings["peak"], "%"),
            Fact("Index discharge", law, self.discharge.unit),
            Fact("Limit of n/√E", 100 * settings["affinity"], "%"),
        ])  # fmt: skip
        yield Paragraph(
            "Discharge and efficiency are relative: they are scaled so that the best point has the "
            "assumed peak."
            + " The cam is where each blade angle's parabola touches the envelope of them all; "
            "its limits are those of the scatter alone." * bool(self.test.cam)
        )

    def cam(self) -> Table:
        discharge = self.discharge
        columns = [Column("Blade", self._unit("blade")), Column("Gate", self._unit("gate"), 2)]
        columns += [kind.column() for kind in (discharge, OUTPUT, EFFICIENCY)]
        columns.append(replace(discharge, label="Its own peak at").column())
        rows: list[list[Cell]] = [
            [
                *(point.blade, point.gate, discharge.cell(point.discharge)),
                *(OUTPUT.cell(point.output), EFFICIENCY.cell(point.efficiency)),
                discharge.cell(point.peak_discharge),
            ]
            for point in self.test.cam
        ]
        return Table("Cam", columns, rows)

    def points(self) -> Table:
        test = self.test
        fields: list[tuple[Column, Array]] = [
            (Column(name.capitalize(), self._unit(name)), values)
            for name, values in (("blade", test.blade), ("gate", test.gate))
            if values is not None
        ]
        results = (
            (self.discharge, test.discharge),
            (OUTPUT, test.output),
            (EFFICIENCY, test.efficiency),
        )
        fields += [(kind.column(), kind.number(values)) for kind, values in results]
        rows = np.array([values for _, values in fields]).T.tolist()
        columns = [Column("Point"), *(column for column, _ in fields)]
        return Table("Points", columns, [[number, *row] for number, row in enumerate(rows, 1)])

    def efficiencies(self) -> Figure:
        test = self.test

        def series(
            q: Any, eta: Any, label: str, style: Any = "points", quiet: bool = False
        ) -> Series:
            x, y = self.discharge.number(np.asarray(q, float)), 100 * np.asarray(eta, float)
            return Series(x.tolist(), y.tolist(), label, style, quiet=quiet)

        drawn = [series(test.discharge, test.efficiency, "Points")]
        for each in test.propellers:
            if each.curve:
                q = np.linspace(each.curve.x.min(), each.curve.x.max(), 30)
                drawn.append(series(q, each.curve(q), f"{each.blade:g}", "line", quiet=True))
        if test.envelope is not None:
            drawn.append(series(test.envelope[0], test.envelope[1], "Envelope", "line"))
            cam = [(point.discharge.value, point.efficiency.value) for point in test.cam]
            drawn.append(series([q for q, _ in cam], [eta for _, eta in cam], "On cam"))
        title = "Propeller curves" if test.propellers else "Relative efficiency"
        return Figure(title, self.discharge.axis, EFFICIENCY.axis, drawn)

    def cam_figures(self) -> Iterator[Figure]:
        if not (cam := [point for point in self.test.cam if point.discharge.value is not None]):
            return
        across, x = axis("Gate", self._unit("gate")), [point.gate or 0.0 for point in cam]
        if self.test.gate is None:
            across, x = (
                self.discharge.axis,
                [self.discharge.number(p.discharge.value or 0.0) for p in cam],
            )
        line = Series(x, [point.blade for point in cam], style="joined")
        yield Figure("Cam curve", across, axis("Blade", self._unit("blade")), [line])
