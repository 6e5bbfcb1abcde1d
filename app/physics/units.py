"""Units as people write them, and their conversion to and from SI.

Inside the program values are SI, except that speed is in rpm, temperature in degC and angles in
degrees. The units of the laboratory come from the table here; any other is left to pint, whose
registry is too slow to load at start-up.
"""

import math
import re
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar

from app.errors import Refusal

UnitSystem = Literal["si", "us"]
Values = TypeVar("Values")  # a float or an array of them

FOOT = 0.3048
INCH = 0.0254
POUND = 0.45359237
STANDARD_GRAVITY = 9.80665
POUND_FORCE = POUND * STANDARD_GRAVITY
GALLON = 231 * INCH**3


class Unit(NamedTuple):
    """A value in this unit is `value * factor + offset` in the unit `si`."""

    si: str
    factor: float
    offset: float = 0.0


# SI unit: (what it measures, {spellings: factor}).
_FAMILIES: dict[str, tuple[str, dict[str, float]]] = {
    "1": ("a pure number", {"1|-|fraction|pu": 1, "%|percent|pct": 0.01,
                            "million": 1e6}),
    "m": ("length", {"m": 1, "mm": 1e-3, "cm": 0.01, "km": 1e3, "ft|feet": FOOT, "in|inch": INCH}),
    "m2": ("area", {"m2": 1, "cm2": 1e-4, "mm2": 1e-6, "ft2|sqft": FOOT**2, "in2": INCH**2}),
    "m3": ("volume", {"m3": 1, "L|litre|liter": 1e-3, "mL": 1e-6, "ft3": FOOT**3, "gal": GALLON}),
    "s": ("time", {"s|sec|second|seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60,
                   "h|hr|hour|hours": 3600, "d|day|days": 86400}),
    "m/s": ("velocity", {"m/s": 1, "cm/s": 0.01, "mm/s": 1e-3, "ft/s|fps": FOOT}),
    "m/s2": ("acceleration", {"m/s2": 1, "ft/s2": FOOT}),
    "m2/s": ("kinematic viscosity", {"m2/s": 1, "ft2/s": FOOT**2}),
    "m3/s": ("discharge", {"m3/s|cumec|cumecs": 1, "L/s": 1e-3, "mL/s": 1e-6, "L/min": 1e-3 / 60,
                           "m3/h": 1 / 3600, "cfs|ft3/s|cusec": FOOT**3, "gpm": GALLON / 60}),
    "kg": ("mass", {"kg": 1, "g": 1e-3, "mg": 1e-6, "t": 1e3, "lb|lbm": POUND}),
    "kg/s": ("mass flow", {"kg/s": 1, "lb/s": POUND}),
    "kg/m3": ("density", {"kg/m3|g/L": 1, "g/cm3": 1e3, "mg/L": 1e-3, "ug/L": 1e-6,
                          "lb/ft3": POUND / FOOT**3}),
    "N": ("force", {"N": 1, "kN": 1e3, "lbf": POUND_FORCE, "kgf": STANDARD_GRAVITY}),
    "N/m3": ("specific weight", {"N/m3": 1, "kN/m3": 1e3, "lbf/ft3": POUND_FORCE / FOOT**3}),
    "N m": ("torque", {"N m|Nm|N-m|N.m": 1, "kN m|kNm|kN-m": 1e3,
                       "ft-lb|ft-lbs|ft-lbf|ft lb|ft lbf|ftlb|lb-ft|lbf-ft|lb ft|lbf ft":
                           FOOT * POUND_FORCE}),
    "Pa": ("pressure", {"Pa": 1, "hPa|mbar": 100, "kPa": 1e3, "MPa": 1e6, "bar": 1e5,
                        "atm": 101325, "psi": POUND_FORCE / INCH**2, "inHg|in Hg": 3386.389,
                        "mmHg": 133.322387, "mwc|mH2O": 1e3 * STANDARD_GRAVITY,
                        "mmwc|mmH2O": STANDARD_GRAVITY, "inH2O": 1e3 * STANDARD_GRAVITY * INCH,
                        "ftH2O": 1e3 * STANDARD_GRAVITY * FOOT}),
    "Pa s": ("viscosity", {"Pa s|Pa.s": 1, "mPa s|cP": 1e-3}),
    "J/kg": ("specific energy", {"J/kg|m2/s2": 1, "kJ/kg": 1e3, "ft2/s2": FOOT**2}),
    "W": ("power", {"W": 1, "kW": 1e3, "MW": 1e6, "mW": 1e-3, "hp": 550 * FOOT * POUND_FORCE}),
    "rpm": ("rotational speed", {"rpm|r/min|rev/min|1/min|min-1": 1, "rev/s|r/s|rps": 60,
                                 "rad/s": 30 / math.pi}),
    "Hz": ("frequency", {"Hz|1/s": 1, "kHz": 1e3}),
    "deg": ("angle", {"deg|°|degree|degrees": 1, "rad": 180 / math.pi}),
    "degC": ("temperature", {"degC|°C|deg C|C|celsius": 1}),
    "V": ("voltage", {"V|volt|volts": 1, "mV": 1e-3, "kV": 1e3}),
    "A": ("current", {"A|amp|amps": 1, "mA": 1e-3}),
    "S/m": ("conductivity", {"S/m": 1, "mS/cm": 0.1, "uS/cm": 1e-4, "mS/m": 1e-3}),
}  # fmt: skip

_UNITS = {
    spelling: Unit(si, factor)
    for si, (_, members) in _FAMILIES.items()
    for spellings, factor in members.items()
    for spelling in spellings.split("|")
}
_UNITS |= dict.fromkeys(["degF", "°F", "deg F", "F"], Unit("degC", 5 / 9, -160 / 9))
_UNITS["K"] = Unit("degC", 1, -273.15)

# Letter case is forgiven, except where it tells milli from mega.
_ANY_CASE = {name.lower(): unit for name, unit in _UNITS.items() if name.lower() != "mw"}
_PLAIN = str.maketrans({"²": "2", "³": "3", "µ": "u", "μ": "u", "·": " ", "*": " ", "º": "°"})

_SHOWN: dict[UnitSystem, dict[str, str]] = {
    "si": {"Pa": "kPa", "W": "kW"},
    "us": {"m": "ft", "m2": "ft2", "m3": "ft3", "m/s": "ft/s", "m/s2": "ft/s2", "m2/s": "ft2/s",
           "m3/s": "cfs", "kg": "lb", "kg/s": "lb/s", "kg/m3": "lb/ft3", "N": "lbf",
           "N/m3": "lbf/ft3", "N m": "ft-lb", "Pa": "psi", "J/kg": "ft2/s2", "W": "hp",
           "degC": "degF"},
}  # fmt: skip


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> Unit | None:
    # pint evaluates what it is given, so only names and one-digit powers are let through.
    if len(name) > 40 or not re.fullmatch(r"[A-Za-z_]+\d?([ /][A-Za-z_]+\d?)*", name):
        return None
    try:
        one = _registry().Quantity(1.0, re.sub(r"(\d)", r"**\1", name))
    except Exception:  # pint has no common base class for text that it cannot parse
        return None
    for si in _FAMILIES:
        target = re.sub(r"(?<=[a-z])(\d)", r"**\1", si)
        if si not in ("1", "deg", "rpm", "degC") and one.is_compatible_with(target):
            return Unit(si, float(one.to(target).magnitude))
    return None


@cache
def find_unit(name: str) -> Unit | None:
    """The unit that a name stands for, or None if it is not one."""
    plain = " ".join(name.replace("**", "").translate(_PLAIN).replace("^", "").split())
    return _UNITS.get(plain) or _ANY_CASE.get(plain.lower()) or _from_pint(plain)


def _unit_of(name: str, si: str) -> Unit:
    if name == si:
        return Unit(si, 1)
    if si == "N" and name.lower() in ("lb", "lbs"):
        return _UNITS["lbf"]
    unit = find_unit(name)
    if unit is not None and unit.si == si:
        return unit
    if si not in _FAMILIES:
        raise Refusal(f'"{name}" cannot be converted to {si}.')
    measures, members = _FAMILIES[si]
    examples = [spellings.split("|")[0] for spellings in members]
    examples += ["degF", "K"] if si == "degC" else []
    raise Refusal(f'"{name}" is not a unit of {measures}: use {", ".join(examples[:8])}.')


def si_unit(name: str) -> str:
    """The inside unit for a written one. One that is unknown, such as `NTU`, stands for itself.

    >>> si_unit("cfs"), si_unit("NTU")
    ('m3/s', 'NTU')
    """
    unit = find_unit(name)
    return unit.si if unit else name


def to_si(value: Values, unit: str, si: str | None = None, *, difference: bool = False) -> Values:
    """Convert from `unit`; refuse it if it does not measure what `si` does.

    A `difference`, such as an uncertainty, takes no offset.

    >>> round(to_si(212.0, "°F"), 9), round(to_si(9.0, "degF", difference=True), 9)
    (100.0, 5.0)
    """
    found = _unit_of(unit, si or si_unit(unit))
    return value * found.factor + (0.0 if difference else found.offset)  # type: ignore[operator, return-value]


def from_si(value: Values, unit: str, si: str | None = None, *, difference: bool = False) -> Values:
    """Convert to `unit`: the inverse of `to_si`."""
    found = _unit_of(unit, si or si_unit(unit))
    return (value - (0.0 if difference else found.offset)) / found.factor  # type: ignore[operator, return-value]


def shown_unit(si: str, system: UnitSystem) -> str:
    """The unit in which a person of that system reads a value.

    >>> shown_unit("Pa", "si"), shown_unit("Pa", "us"), shown_unit("rpm", "us")
    ('kPa', 'psi', 'rpm')
    """
    return _SHOWN[system].get(si, si)


_VALUE = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*|1/.+)?")


def split_value(text: str) -> tuple[float, str]:
    """A typed number and the unit that follows it, which may be empty.

    >>> split_value("6,42m")
    (6.42, 'm')
    """
    match = _VALUE.fullmatch(text.strip().replace("−", "-"))
    if not match or not math.isfinite(number := float(match[1].replace(",", "."))):
        raise Refusal(f'"{text.strip()}" is not a number.')
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
        raise Refusal(
            f'"{match[1]}" is ambiguous: write {match[1].replace(",", "")} '
            f"or {match[1].replace(',', '.')}."
        )
    return number, match[2] or ""


def parse_value(text: str, si: str, bare_unit: str | None = None) -> float:
    """A typed value in SI. A number with no unit is in `bare_unit`, and refused without one.

    >>> parse_value("10 ft", "m")
    3.048
    """
    number, unit = split_value(text)
    if not unit and bare_unit is None and si != "1":
        raise Refusal(f'"{text.strip()}" needs its unit, such as "{text.strip()} {si}".')
    return to_si(number, unit or bare_unit or si, si)


def parse_measured(text: str, si: str, bare_unit: str | None = None) -> tuple[float, float | None]:
    """A typed value and its 95 % half-width, if it has one, both in SI.

    A half-width in per cent is relative to the value, unless the value is in per cent itself.

    >>> parse_measured("2 m +- 0.5 %", "m"), parse_measured("2 +- 0.5 m", "m")
    ((2.0, 0.01), (2.0, 0.5))
    """
    head, *tail = re.split(r"±|\+/?-", text, maxsplit=1)
    if not tail:
        return parse_value(head, si, bare_unit), None
    width, width_unit = split_value(tail[0])
    if width < 0:
        raise Refusal(f'"{text.strip()}" has a negative uncertainty.')
    unit = split_value(head)[1] or (width_unit if width_unit != "%" else "") or bare_unit
    value = parse_value(head, si, unit)
    if width_unit == "%" and unit != "%":
        return value, abs(value) * width / 100
    return value, to_si(width, width_unit or unit or si, si, difference=True)
