"""A prototype's discharge, power, efficiency and runaway speed, and its guarantees."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.physics.model_test import runaway, sifting
from app.physics.model_test.points import values_of
from app.physics.model_test.prototype import (
    MACHINE,
    STEP_UP,
    Duty,
    Guarantee,
    Prototype,
    read_guarantees,
    verdict,
    weighted_efficiency,
)
from app.physics.model_test.suspects import RETAKE
from app.physics.quantity import Flag, Quantity
from app.physics.settings import read_settings
from app.physics.units import UnitSystem
from app.readers.tables import ReadOptions, read_table
from app.reports.answer import Answer
from app.reports.cells import Shown
from app.reports.model_test.chart import Chart, chart_of_points
from app.reports.model_test.hill import layer_at
from app.reports.model_test.runaway import (
    Scale,
    fastest,
    runaway_flags,
    runaway_json,
    runaway_table,
)
from app.reports.model_test.source import (
    EFFICIENCY,
    TERMS,
    Source,
    left_out_texts,
    settings_blocks,
    warnings_of,
)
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

SETTINGS = tuple(dict.fromkeys((*MACHINE, *STEP_UP, *sifting.SETTINGS, RETAKE, *runaway.SETTINGS)))
_ROWS, _CURVE_POINTS = 11, 60
_NOTE = (
    "The step-up formula, its coefficients and the limits for a warning are common practice, not "
    "confirmed against a standard. Uncertainties are those of the model test: they hold nothing "
    "for the formula, nor for the likeness of the two machines. Power is the runner's."
)
_GAIN = replace(EFFICIENCY, label="Step-up", short="")
_MODEL = replace(EFFICIENCY, label="Model efficiency", short="Model")


def prototype_answer(
    source: Source,
    typed: Mapping[str, str],
    system: UnitSystem,
    contract: tuple[Path, ReadOptions] | None = None,
) -> Answer:
    """`contract` is a file of guarantees."""
    settings = read_settings(SETTINGS, typed, system)
    source.need("efficiency", "n_ed", "q_ed")
    chart = chart_of_points(source, settings)
    machine = Prototype(chart.hill, values_of(chart.points, "reynolds"), settings)
    duties, best = machine.duties(_ROWS), machine.best_duty()
    runaways = runaway.find_runaways(source.points, settings)
    head = settings["highest_head"] or settings["head"]
    scale, top = Scale(settings["diameter"], head * settings["gravity"]), fastest(runaways)
    speed = scale.speed(top) if top else Quantity(None, "rpm")
    flags = [*chart.flags, *_scale_flags(chart, machine), *runaway_flags(runaways)]
    guarantees, inputs = [], dict(source.inputs)
    if contract:
        table = read_table(*contract)
        guarantees, inputs["guarantees"] = (
            read_guarantees(table, machine),
            file_inputs(contract[0], table),
        )
        flags += [Flag("reading", text) for text in table.warnings]
    reached = [found for found in runaways if found.n_ed.value]
    used = [*chart.points, *(point for found in reached for point in found.points)]
    title = f"Prototype of {source.name}"

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = [_best_facts(machine, best, speed, system), *warnings_of(flags)]
        blocks += _guarantee_blocks(guarantees, machine, system) if guarantees else []
        blocks += [_figure(machine, guarantees, system), _duty_table(chart, duties, system)]
        blocks += [runaway_table(reached, scale, system)] * bool(reached)
        blocks += [_step_up_facts(machine)] if settings["step_up"] else []
        blocks += [*map(Paragraph, left_out_texts(chart.left_out)), *source.remarks(used)]
        blocks += settings_blocks(SETTINGS, settings, system, _NOTE)
        return Document(title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        return {
            "best": _duty_json(best),
            "points": [_duty_json(duty) for duty in duties],
            "step_up": _step_up_json(machine) if settings["step_up"] else None,
            "runaway": top and runaway_json(top, scale),
            **_guarantees_json(guarantees, machine),
            **source.facts(used, flags),
        }

    return Answer(
        document,
        json,
        lambda system: source.one_table(_duty_table(chart, duties, system), flags),
        replace(source.study("prototype", settings, used), inputs=inputs),
    )


def _scale_flags(chart: Chart, machine: Prototype) -> list[Flag]:
    settings, flags = machine.settings, []
    if settings["step_up"] and machine.best_reynolds < settings["least_reynolds"]:
        message = (
            f"The model's Reynolds number is {machine.best_reynolds / 1e6:.2f} million, below "
            f"{settings['least_reynolds'] / 1e6:g} million: the step-up is less sure."
        )
        flags.append(Flag("low-reynolds", message))
    inputs = (run.rig.inputs(run.entries) | run.means for run in chart.source.used(chart.points))
    diameters = [known["diameter"].value or 0.0 for known in inputs if "diameter" in known]
    if diameters and min(diameters) < settings["least_diameter"]:
        message = (
            f"The model's diameter is {min(diameters):.3g} m, below "
            f"{settings['least_diameter']:.3g} m: the step-up is less sure."
        )
        flags.append(Flag("small-model", message))
    return flags


def _shown(machine_power: float, system: UnitSystem) -> tuple[Shown, Shown, Shown]:
    """Head, discharge and power."""
    power = Shown.of("Power", "W", system, 1)
    if system == "si" and machine_power >= 1e6:
        power = Shown("Power", "W", "MW", 3)
    return Shown.of("Net head", "m", system, 2), Shown.of("Discharge", "m3/s", system, 3), power


def _best_facts(machine: Prototype, best: Duty, speed: Quantity, system: UnitSystem) -> Facts:
    head, discharge, power = _shown(best.power.value or 0.0, system)
    facts = [EFFICIENCY.fact(best.efficiency), _MODEL.fact(best.model_efficiency)]
    facts += [_GAIN.fact(best.step_up), power.fact(best.power), discharge.fact(best.discharge)]
    facts += [head.fact(best.head), TERMS["n_ed"].fact(best.n_ed), TERMS["q_ed"].fact(best.q_ed)]
    if speed.value:
        facts.append(Shown.of("Runaway speed", "rpm", system, 1).fact(speed))
        facts.append(
            Fact("Runaway over speed", speed.value / machine.settings["speed"], decimals=3)
        )
    return Facts(facts, "Best point at this head")


def _duty_table(chart: Chart, duties: Sequence[Duty], system: UnitSystem) -> Table:
    _, discharge, power = _shown(max(duty.power.value or 0.0 for duty in duties), system)
    shown = [discharge, power, EFFICIENCY, _MODEL, _GAIN]
    shown += [chart.layers["opening"].shown] if "opening" in chart.layers else []
    rows = []
    for duty in duties:
        values = [duty.discharge, duty.power, duty.efficiency, duty.model_efficiency, duty.step_up]
        if "opening" in chart.layers:
            values.append(layer_at(chart, "opening", (duty.n_ed, duty.q_ed)))
        rows.append([s.cell(value) for s, value in zip(shown, values, strict=True)])  # type: ignore[arg-type]
    return Table("At this head", [each.column() for each in shown], rows)


def _figure(machine: Prototype, guarantees: Sequence[Guarantee], system: UnitSystem) -> Figure:
    duties = machine.duties(_CURVE_POINTS)
    discharge = _shown(0.0, system)[1]
    x = [discharge.number(duty.discharge) for duty in duties]
    band = [100 * (duty.efficiency.known_u95 or 0.0) for duty in duties]
    series = [
        Series(
            x, [100 * (d.efficiency.value or 0) for d in duties], "Prototype", "line", None, band
        ),
        Series(x, [100 * (d.model_efficiency.value or 0) for d in duties], "Model", "dashed"),
    ]
    here = [(g.duty, g.efficiency) for g in guarantees if g.duty]
    if here := [(d, e) for d, e in here if abs(d.head / machine.settings["head"] - 1) < 1e-3]:
        x = [discharge.number(duty.discharge) for duty, _ in here]
        series.append(Series(x, [100 * promised for _, promised in here], "Guaranteed"))
    return Figure("Efficiency at this head", discharge.axis, EFFICIENCY.axis, series)


def _guarantee_blocks(
    guarantees: Sequence[Guarantee], machine: Prototype, system: UnitSystem
) -> list[Block]:
    head, discharge, power = _shown(max(g.power or 0.0 for g in guarantees), system)
    given = {"discharge": discharge, "power": power}
    given = {key: s for key, s in given.items() if any(getattr(g, key) for g in guarantees)}
    rows: list[list[Cell]] = [
        [head.cell(g.head), *(s.cell(getattr(g, key)) for key, s in given.items()), g.weight,
         100 * g.efficiency, EFFICIENCY.cell(g.found), verdict(g.found, g.efficiency)]
        for g in guarantees
    ]  # fmt: skip
    columns = [head.column(), *(shown.column() for shown in given.values()), Column("Weight")]
    columns += [Column("Guaranteed", "%", 2), Column("Found", "%", 2), Column("Verdict")]
    promised, found = weighted_efficiency(guarantees, machine.hill)
    facts = [
        Fact("Guaranteed", 100 * promised, "%", 2),
        replace(EFFICIENCY, label="Found").fact(found),
    ]
    facts.append(Fact("Verdict", verdict(found, promised)))
    blocks: list[Block] = [Facts(facts, "Weighted efficiency"), Table("Guarantees", columns, rows)]
    outside = "A guaranteed point lies outside the measured region, and is not judged."
    return blocks + [Paragraph(outside, warning=True)] * any(g.duty is None for g in guarantees)


def _step_up_json(machine: Prototype) -> dict[str, float]:
    return {
        "model_reynolds": machine.best_reynolds,
        "prototype_reynolds": machine.own_reynolds,
        "v_ref": machine.share,
        "delta_ref": machine.scalable_loss,
    }


def _step_up_facts(machine: Prototype) -> Facts:
    facts = [
        Fact("Model Re at its best", machine.best_reynolds / 1e6, "million", 2),
        Fact("Prototype Re", machine.own_reynolds / 1e6, "million", 2),
        Fact("Scalable share V_ref", machine.share),
        Fact("Scalable loss δ_ref", 100 * machine.scalable_loss, "%", 3),
    ]
    return Facts(facts, "Step-up")


def _duty_json(duty: Duty) -> dict[str, Any]:
    exact = {
        "net_head": (duty.head, "m"),
        "discharge": (duty.discharge, "m3/s"),
        "n_ed": (duty.n_ed, "1"),
        "q_ed": (duty.q_ed, "1"),
        "step_up": (duty.step_up, "1"),
    }
    results = {key: Quantity(*value) for key, value in exact.items()}
    results |= {key: getattr(duty, key) for key in ("efficiency", "model_efficiency", "power")}
    return {key: quantity.to_json() for key, quantity in results.items()}


def _judged(found: Quantity, promised: float) -> dict[str, Any]:
    met = None if found.value is None else found.value >= promised
    facts = {"guaranteed": promised, "efficiency": found.to_json(), "met": met}
    return facts | {"verdict": verdict(found, promised)}


def _guarantees_json(guarantees: Sequence[Guarantee], machine: Prototype) -> dict[str, Any]:
    listed = [
        {"net_head": g.head, "discharge": g.discharge, "power": g.power, "weight": g.weight}
        | _judged(g.found, g.efficiency)
        for g in guarantees
    ]
    weighted = _judged(*weighted_efficiency(guarantees, machine.hill)[::-1]) if listed else None
    return {"guarantees": listed, "weighted": weighted}
