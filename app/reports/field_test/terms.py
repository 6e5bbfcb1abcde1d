"""The names, units and words of an acceptance test's results."""

from collections.abc import Iterable

from app.lab.acceptance.folder import FieldTest, plant_unit
from app.lab.acceptance.reduction import FieldRun
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.readers.acceptance_sections import CORRECTIONS
from app.reports.cells import Shown

# key: (label, short label, SI unit, decimals)
_RESULTS = {
    "discharge": ("Discharge", "Q", "m3/s", 2),
    "converted_discharge": ("Converted discharge", "Q conv.", "m3/s", 2),
    "net_head": ("Net head", "H", "m", 3),
    "trash_rack_loss": ("Trash rack loss", "Rack", "m", 3),
    "power": ("Power", "P", "W", 0),
    "output": ("Converted output", "Output", "W", 0),
    "measured_efficiency": ("Efficiency as measured", "η meas.", "1", 2),
    "efficiency": ("Efficiency", "η", "1", 2),
    "guarantee_at_head": ("Guarantee at net head", "G(H)", "1", 2),
    "guaranteed_efficiency": ("Guaranteed", "G", "1", 2),
    "speed_factor_deviation": ("n/√E off by", "n/√E", "1", 1),
    "water_density": ("Water density", "ρ", "kg/m3", 3),
}
GUARANTEES = {
    "weighted_efficiency": "Weighted efficiency",
    "maximum_output": "Maximum output",
    "units_together": "Together over alone",
}
OUTCOMES = {True: "met", False: "NOT MET", None: "not judged"}


def shown(key: str, system: UnitSystem, label: str = "") -> Shown:
    if key in CORRECTIONS:
        return Shown(CORRECTIONS[key], "1", "1", 4)
    name, short, si, decimals = _RESULTS[key]
    unit = "%" if si == "1" else plant_unit(si, system)
    return Shown(label or name, si, unit, decimals, "" if label else short)


def guarantee_name(guarantee: str, unit: str | None = None) -> str:
    return GUARANTEES[guarantee] + (f" of unit {unit}" if unit else "")


def verdict_shown(guarantee: str, system: UnitSystem, unit: str | None = None) -> Shown:
    label = guarantee_name(guarantee, unit)
    if guarantee == "units_together":
        return Shown(label, "1", "1", 3)
    return shown("output" if guarantee == "maximum_output" else "efficiency", system, label)


def reading_shown(test: FieldTest, name: str, system: UnitSystem) -> Shown:
    """In the test's own system of units, a reading is shown as it was written."""
    si, unit = test.units[name], test.written_unit(name, system)
    if system != test.contract.report_units and si != "1":
        unit = plant_unit(si, system)
    return Shown(name.capitalize(), si, unit, 3 if si == "m" else None)


def relative(quantity: Quantity) -> float | str | None:
    """The uncertainty in per cent of the value."""
    if not quantity.value:
        return None
    return "unknown" if quantity.u95 is None else 100 * quantity.u95 / abs(quantity.value)


def run_names(runs: Iterable[FieldRun]) -> str:
    return ", ".join(run.name for run in runs) or "-"


def codes(run: FieldRun) -> str:
    return ", ".join(dict.fromkeys(flag.code for flag in run.flags))
