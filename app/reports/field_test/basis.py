"""What an acceptance test was reduced with: formulas, constants, limits and files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from app import __version__
from app.lab.acceptance.folder import plant_unit
from app.lab.acceptance.sheets import unused_columns
from app.lab.acceptance.verdicts import Acceptance
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.readers.acceptance_file import Contract
from app.readers.acceptance_sections import CORRECTIONS, Correction, Head, LoadPoint, Station
from app.reports.cells import Shown
from exports.document import Block, Cell, Column, Fact, Facts, Heading, Paragraph, Table

_LIMITS = {
    "steady_power": "Power within a run",
    "steady_head": "Head within a run",
    "steady_speed": "Speed within a run",
    "affinity": "n/√E from the specified",
    "conversion": "n/√E from the specified",
    "heads_agree": "Heads against the contractual",
}


def basis_blocks(
    result: Acceptance, files: Sequence[Mapping[str, Any]], system: UnitSystem
) -> Iterator[Block]:
    test, contract = result.test, result.test.contract
    yield Heading("Basis")
    yield Table("Method", [Column("Item"), Column("Rule")], list(_rules(contract)))
    yield Paragraph(
        "Uncertainties are combined as a root sum of squares, and a source that runs share does "
        "not average out. The guarantees and the agreed corrections are exact unless the test "
        "file says otherwise."
        + " Net head is treated as independent of discharge."
        * contract.independent_head
    )
    yield _constants(contract, system)
    unused = "affinity" if contract.conversion == "guarantee" else "conversion"
    limits = [
        Fact(_LIMITS[key], 100 * limit, "%")
        for key, limit in contract.limits.model_dump().items()
        if key != unused
    ]
    yield Facts(limits, "Limits for flags")
    yield Paragraph(
        "The limits are settings of this test; conformity with a standard is not claimed. "
        f"A run beyond one is flagged, and still counts. Reduced by Tailrace {__version__}."
    )
    sources: list[list[Cell]] = [[file["file"], file["sha256"]] for file in files]
    yield Table("Files", [Column("File"), Column("SHA-256")], sources)
    for file in contract.readings:
        if spare := unused_columns(test.tables[test.path.parent / file], test.units):
            yield Paragraph(f"Columns of {file} that are not used: {', '.join(spare)}.")
    gauged: list[list[Cell]] = [
        [r.name, r.gauging.name, r.gauging.version] for r in result.runs if r.gauging
    ]
    if gauged:
        yield Table("Gaugings", [Column("Run"), Column("Study"), Column("Version")], gauged)


def _station(station: Station, sign: str) -> list[tuple[str, str]]:
    gauge = station.level or f"({station.pressure}/ρg + its elevation)"
    terms = [gauge, *[f"v²/2g in {station.area}"] * bool(station.area), *station.add]
    opposite = "−" if sign == "+" else "+"
    return [(sign, term) for term in terms] + [(opposite, term) for term in station.subtract]


def _head_rule(head: Head) -> str:
    terms = _station(head.upstream, "+") + [("−", "trash rack loss")] * head.trash_rack
    terms += _station(head.downstream, "−")
    return "H = " + " ".join(f"{sign} {term}" for sign, term in terms).removeprefix("+ ")


def _correction_rule(correction: Correction) -> str:
    if correction.points:
        points = ", ".join(f"{factor:g} at {place}" for place, factor in correction.points)
        rule = f"Linear in {correction.against}: {points}"
    elif correction.column:
        rule = "From the guarantee table, at the specified head"
    else:
        rule = f"{correction.value:g}" if correction.value else "As entered for each run"
    rule += f" (± {100 * correction.u95:g} %)" if correction.u95 else ""
    return rule + ". Not applied" * (not correction.applied)


def _selection_rule(point: LoadPoint) -> str:
    output = f"{(point.output or 0) / 1e3:g} kW"
    rule = {
        "best": "The most efficient run",
        "mean": "The mean of the runs",
        "nearest": f"The run nearest {output}",
        "interpolated": f"Interpolated at {output} between the runs either side",
    }[point.select]
    rule += f" of at least {output}" if point.output and point.select in ("best", "mean") else ""
    return rule + (f"; guarantees at {point.position}" if point.position else "")


def _rules(contract: Contract) -> Iterator[list[Cell]]:
    for head in contract.heads:
        yield [f"Head by {head.name}", _head_rule(head)]
    if (rack := contract.trash_rack) and rack.coefficient:
        yield ["Trash rack loss", f"{rack.coefficient.value:g} × v²/2g in {rack.area}"]
    power = contract.power
    yield ["Power", "P = the mean of the calibrations" if power.calibrations else "P = as read"]
    for each in power.calibrations:
        offset = f"{each.offset.value:+.7g} W".replace("+", "+ ").replace("-", "− ")
        of = f", unit {each.unit}" if each.unit else ""
        yield [f"Calibration {each.name}{of}", f"{each.slope.value:.7g} × {power.reading} {offset}"]
    for key, label in CORRECTIONS.items():
        if correction := getattr(power, key):
            in_power = key == "instrument_transformers" and correction.applied
            yield [label, _correction_rule(correction) + ". Included in P" * in_power]
    beyond = {key: c for key, c in power.corrections.items() if key != "instrument_transformers"}
    step = " × G(Hs)/G(H)" * (contract.conversion == "guarantee")
    factors = {key: f" × {CORRECTIONS[key].lower()}" for key in beyond}
    yield ["Efficiency", f"P/(ρ g Q H){''.join(factors.values())}{step}"]
    of_output = "".join(factors[key] for key, c in beyond.items() if c.corrects_output)
    yield ["Converted output", f"P × (Hs/H)^1.5{of_output}{step}; Hs is the specified head"]
    yield from (plant := list(_terms(contract)))
    for unit in contract.unit_names:
        own = (row for row in _terms(contract.of_unit(unit)) if row not in plant)
        yield from ([f"{item}, unit {unit}", rule] for item, rule in own)


def _terms(contract: Contract) -> Iterator[list[Cell]]:
    """The rules in which a unit may differ from the plant."""
    if table := contract.guarantees.table:
        yield ["Guarantee G", f"Linear in head and {table.against} in {table.file}"]
    for point in contract.load_points:
        yield [f"Load point {point.name}", _selection_rule(point)]


def _constants(contract: Contract, system: UnitSystem) -> Table:
    constants = {"Gravity": contract.gravity}
    speeds = {"Specified speed": contract.specified_speed}
    speeds |= {f"Specified speed, unit {u.name}": u.specified_speed for u in contract.units}
    constants |= {label: Quantity.stated(n, "rpm", 0, "Agreed") for label, n in speeds.items() if n}
    constants |= {f"Area: {name}": area for name, area in contract.areas.items()}
    for unit in contract.units:
        constants |= {f"Area: {name}, unit {unit.name}": a for name, a in unit.areas.items()}
    stations = (station for head in contract.heads for station in head.stations)
    constants |= {f"Elevation: {s.gauge}": s.elevation for s in stations if s.elevation}
    rows: list[list[Cell]] = []
    for label, quantity in constants.items():
        # The value is given in full, as agreed, whatever its uncertainty.
        kind, u95 = Shown(label, quantity.unit, plant_unit(quantity.unit, system)), quantity.u95
        width = "unknown" if u95 is None else float(f"{kind.width(u95):.2g}")
        rows.append([label, kind.cell(quantity.value), width, kind.unit])
    return Table("Constants", [*map(Column, ("Constant", "Value", "U95", "Unit"))], rows)
