"""The data summary of an acceptance test: a row a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.reduction import FieldRun
from app.lab.acceptance.verdicts import Acceptance, Together
from app.physics.units import UnitSystem
from app.reports.cells import Shown
from app.reports.field_test.terms import codes, reading_shown, shown
from exports.document import Block, Cell, Column, Heading, Table

Field = tuple[Column, list[Cell]]


def _field(runs: Sequence[FieldRun], key: str, kind: Shown, *, bare: bool = False) -> Field:
    """A column of results; `bare` leaves out their uncertainties."""
    results = (run.results[key] for run in runs)
    return kind.column(), [kind.cell(q.value if bare else q) for q in results]


def _table(title: str, runs: Sequence[FieldRun], fields: Sequence[Field]) -> Table:
    rows = [[run.name, *(cells[row] for _, cells in fields)] for row, run in enumerate(runs)]
    return Table(title, [Column("Run"), *(column for column, _ in fields)], rows)


def _labels(runs: Sequence[FieldRun]) -> list[Field]:
    return [
        (Column("Unit"), [run.unit for run in runs]),
        (Column("Load point", short="Load"), [run.load_point for run in runs]),
    ]


def _main_fields(runs: Sequence[FieldRun], system: UnitSystem) -> list[Field]:
    keys = ("discharge", "net_head", "power", "output", "efficiency")
    return [*_labels(runs), *(_field(runs, key, shown(key, system)) for key in keys)]


def _by_head(result: Acceptance, key: str, system: UnitSystem, label: str) -> list[Field]:
    return [
        _field(
            result.runs, f"{key}_{h.name}", shown(key, system, f"{label} by {h.name}"), bare=True
        )
        for h in result.test.contract.heads
    ]


def _conversion_fields(result: Acceptance, system: UnitSystem) -> list[Field]:
    contract = result.test.contract
    keys = [*contract.power.corrections, "water_density", "measured_efficiency"]
    keys += [
        "speed_factor_deviation",
        *["guarantee_at_head"] * (contract.conversion == "guarantee"),
    ]
    keys += ["guaranteed_efficiency"] * bool(result.test.guaranteed)
    return [_field(result.runs, key, shown(key, system), bare=True) for key in keys]


def summary_blocks(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    runs, contract = result.runs, result.test.contract
    if not runs:
        return
    yield Heading("Data summary")
    yield _table("Runs", runs, _main_fields(runs, system))
    heads = _by_head(result, "net_head", system, "Head")
    heads += _by_head(result, "efficiency", system, "Efficiency")
    if contract.trash_rack:
        heads.insert(
            0, _field(runs, "trash_rack_loss", shown("trash_rack_loss", system), bare=True)
        )
    if len(contract.heads) > 1 or contract.trash_rack:
        yield _table("Heads side by side", runs, heads)
    yield _table("Corrections and conversion", runs, _conversion_fields(result, system))
    yield from _reading_tables(result.test, runs, system)


def _evenly(kind: Shown, values: Sequence[float | None]) -> Shown:
    """With the decimals that a column needs, up to six digits in all."""
    numbers = [kind.number(value) for value in values if value is not None]
    most = min(max(6 - len(f"{max(map(abs, numbers)):.0f}"), 0), 4)
    exact = (d for d in range(most) if all(abs(round(x, d) - x) < 1e-9 for x in numbers))
    return replace(kind, decimals=next(exact, most))


def _reading_tables(
    test: FieldTest, runs: Sequence[FieldRun], system: UnitSystem
) -> Iterator[Table]:
    means: dict[bool, list[Field]] = {True: [], False: []}
    of_heads = {
        name for head in test.contract.heads for name, _ in test.contract.head_readings(head)
    }
    for name in test.units:
        if any(name in run.means for run in runs):
            values = [run.means[name].quantity.value if name in run.means else None for run in runs]
            kind = _evenly(reading_shown(test, name, system), values)
            means[name in of_heads].append((kind.column(), [kind.cell(value) for value in values]))
    for title, fields in (
        ("Mean readings of head", means[True]),
        ("Other mean readings", means[False]),
    ):
        if fields:
            yield _table(title, runs, fields)
    scatter = [
        [run.name, *row] for run in runs for row in mean_rows(test, run, system) if row[1] != 1
    ]
    if scatter:
        yield Table("Scatter of the readings", [Column("Run"), *MEAN_COLUMNS], scatter)
    struck: list[list[Cell]] = [
        [run.name, f"{reading.name} {reading.text}", reading.struck]
        for run in runs
        for reading in run.sheet.readings
        if reading.struck is not None
    ]
    if struck:
        yield Table(
            "Readings struck out", [Column("Run"), Column("Reading"), Column("Reason")], struck
        )


MEAN_COLUMNS = [
    Column("Reading"),
    Column("Count"),
    Column("Mean"),
    Column("Standard deviation", short="s"),
    Column("Scatter of the mean", short="Scatter"),
    Column("Unit"),
]


def mean_rows(test: FieldTest, run: FieldRun, system: UnitSystem) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for name, mean in run.means.items():
        kind = reading_shown(test, name, system)
        widths = (
            w if w is None else float(f"{kind.width(w):.2g}") for w in (mean.std, mean.scatter)
        )
        rows.append(
            [kind.label, mean.count, kind.cell(mean.quantity.value), *widths, kind.unit_text]
        )
    return rows


def together_table(together: Together, system: UnitSystem) -> Table:
    runs = [*together.together, *together.alone]
    running: list[Cell] = [*["together"] * len(together.together), *["alone"] * len(together.alone)]
    fields = [_labels(runs)[0], (Column("Running"), running)]
    fields.append(
        _field(runs, "net_head", shown("net_head", system, f"Head by {together.head}"), bare=True)
    )
    keys = ["power", "guarantee_at_head", "output"]
    fields += [_field(runs, key, shown(key, system), bare=True) for key in keys]
    return _table("Together and alone", runs, fields)


def plain_table(result: Acceptance, system: UnitSystem) -> Table:
    """All of the runs' results in one table, with their flags."""
    runs = result.runs
    fields: list[Field] = [
        *_main_fields(runs, system),
        *_by_head(result, "net_head", system, "Head"),
        *_by_head(result, "efficiency", system, "Efficiency"),
        *_conversion_fields(result, system),
        (Column("Flags"), [codes(run) for run in runs]),
    ]
    return _table("Runs", runs, fields)
