"""What each result, channel and entry of a run is called, and the unit that it is read in."""

import math
from collections.abc import Sequence
from dataclasses import replace

from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.runs import RunRecord
from app.physics.performance import OPENING, RESULTS
from app.physics.settings import key_of, suggestion
from app.physics.units import UnitSystem, from_si, shown_unit
from app.reports.cells import Shown

# key: (label, short label, decimals in SI, decimals in US units)
_TERMS = {
    "speed": ("Speed", "Speed", 2, 2),
    "discharge": ("Discharge", "Q", 5, 3),
    "torque": ("Torque", "Torque", 2, 2),
    "velocity_head": ("Velocity head", "H vel", 3, 3),
    "pressure_head": ("Pressure head", "H pres", 3, 3),
    "net_head": ("Net head", "H net", 3, 3),
    "specific_energy": ("Specific energy", "E", 2, 1),
    "water_density": ("Water density", "Density", 2, 3),
    "power_in": ("Power in", "P in", 3, 3),
    "power_out": ("Power out", "P out", 3, 3),
    "efficiency": ("Efficiency", "Eff.", 2, 2),
    "n_ed": ("n_ED", "n_ED", 4, 4),
    "q_ed": ("Q_ED", "Q_ED", 4, 4),
    "t_ed": ("T_ED", "T_ED", 4, 4),
    "p_ed": ("P_ED", "P_ED", 4, 4),
    "n11": ("n11", "n11", 2, 2),
    "q11": ("Q11", "Q11", 4, 4),
    "discharge_coefficient": ("Discharge coefficient", "Discharge", 4, 4),
    "energy_coefficient": ("Energy coefficient", "Energy", 4, 4),
    "power_coefficient": ("Power coefficient", "Power", 5, 5),
    "torque_coefficient": ("Torque coefficient", "Torque", 5, 5),
    "sigma": ("Sigma", "Sigma", 3, 3),
    "reynolds": ("Reynolds number", "Re", 3, 3),
    "blade_angle": ("Blade angle", "Blade", 1, 1),
}
_ALIASES = {"cavitation": "sigma", "head": "net_head", "flow": "discharge", "eta": "efficiency"}

MEAN_RESULTS = (
    "speed", "discharge", "velocity_head", "pressure_head", "net_head", "torque",
    "power_in", "power_out", "efficiency",
)  # fmt: skip
COEFFICIENTS = (
    "discharge_coefficient", "energy_coefficient", "power_coefficient", "torque_coefficient",
    "sigma",
)  # fmt: skip
IEC_TERMS = ("n_ed", "q_ed", "t_ed", "p_ed", "n11", "q11", "reynolds")


def result_shown(key: str, system: UnitSystem) -> Shown:
    """n11 and Q11 are those of a 1 m runner under 1 m of head, whatever the system."""
    label, short, *decimals = _TERMS[key]
    unit = (
        "%" if key == "efficiency" else shown_unit(RESULTS[key], "si" if key == "q11" else system)
    )
    unit = "million" if key == "reynolds" else unit
    return Shown(label, RESULTS[key], unit, decimals[system == "us"], short)


def opening_shown(si: str) -> Shown:
    return Shown("Opening", si, "%" if si == "1" else si, 2 if si != "m" else 4)


def rig_shown(label: str, si: str, unit: str, rig: Rig, system: UnitSystem) -> Shown:
    """In the rig file's own unit, unless the reader has asked for the other system."""
    same_in_both = shown_unit(si, "si") == shown_unit(si, "us")
    keep = system == rig.units or same_in_both or unit == "mg/L"
    return Shown(label, si, unit if keep else shown_unit(si, system))


def channel_shown(rig: Rig, name: str, system: UnitSystem) -> Shown:
    """With decimals that suit the channel's noise or its band of steadiness, for a live value."""
    channel = rig.channels[name]
    shown = rig_shown(channel.title, channel.si, channel.unit, rig, system)
    grain = channel.noise or (channel.steady or 0.0) / 5
    if not grain:
        return shown
    grain *= shown.width(1.0) / from_si(1.0, channel.unit, difference=True)
    return replace(shown, decimals=max(0, math.ceil(0.3 - math.log10(grain))))


def term_shown(key: str, runs: Sequence[RunRecord], system: UnitSystem) -> Shown:
    """For any key that `RunRecord.quantity` takes."""
    if key in _TERMS:
        return result_shown(key, system)
    for run in runs:
        quantity = run.quantity(key)
        if quantity is None:
            continue
        if key == OPENING:
            return opening_shown(quantity.unit)
        named = {entry.name: (entry.setting.label, entry.unit) for entry in run.rig.entries}
        named |= {name: (channel.title, channel.unit) for name, channel in run.rig.channels.items()}
        label, unit = named.get(key, (key.replace("_", " ").capitalize(), None))
        unit = unit or shown_unit(quantity.unit, system)
        return rig_shown(label, quantity.unit, unit, run.rig, system)
    raise Refusal(f'None of these runs has "{key}".')


def term_keys(runs: Sequence[RunRecord]) -> list[str]:
    """Every key that some of the runs have a number for, results first."""
    keys = dict.fromkeys(_TERMS)
    for run in runs:
        numbers = [name for name, value in run.entries.items() if not isinstance(value, str)]
        keys |= dict.fromkeys([*run.results, *run.channels, *numbers, *run.means])
    return list(keys)


def find_term(name: str, runs: Sequence[RunRecord]) -> str:
    """The key that a person means by a name."""
    keys = term_keys(runs)
    key = _ALIASES.get(key_of(name), key_of(name))
    if key not in keys:
        raise Refusal(f'There is no result "{name}". {suggestion(key, keys)}')
    return key
