"""What a person may type, described once for `--set key=value` and for the console's forms."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from app.errors import Refusal
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem, from_si, parse_measured, parse_value, shown_unit

SettingKind = Literal["number", "measured", "integer", "text", "choice", "switch", "file"]

_SWITCH = {"yes": True, "y": True, "true": True, "on": True, "1": True}
_SWITCH |= {"no": False, "n": False, "false": False, "off": False, "0": False}


@dataclass(frozen=True)
class Setting:
    """One typed value.

    A `number` is read into `unit`, an inside unit, in which `minimum` and `maximum` are given too.
    A `measured` value may add its uncertainty ("6.42 m +- 1 cm") and is read into a Quantity.
    A number typed bare is in `typed_in`, else in `unit` or its US counterpart. `default` is text
    as it would be typed; a setting with none is required unless it is `optional`.
    """

    name: str
    label: str
    kind: SettingKind = "number"
    unit: str = "1"
    typed_in: str | None = None
    default: str | None = None
    optional: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: Sequence[str] = ()
    help: str = ""

    def bare_unit(self, system: UnitSystem) -> str:
        """The unit of a number typed without one."""
        return self.typed_in or (self.unit if system == "si" else shown_unit(self.unit, system))

    def allowed(self, system: UnitSystem) -> str:
        """What may be typed, in a few words: "28 to 32 inHg"."""
        if self.kind in ("choice", "switch"):
            return ", ".join(self.choices or ("yes", "no"))
        if self.kind in ("text", "file"):
            return ""
        unit = self.bare_unit(system)
        low, high = (
            None if limit is None else f"{from_si(limit, unit, self.unit):.6g}"
            for limit in (self.minimum, self.maximum)
        )
        if high:
            span = f"{low} to {high}" if low else f"{'above 0, ' * self.positive}up to {high}"
        else:
            span = f"at least {low}" if low else "above 0" * self.positive
        return f"{span} {'' if unit == '1' else unit}".strip()

    def read(self, text: str, system: UnitSystem = "si") -> Any:
        """The value of the text; None for an optional setting that is left empty."""
        text = text.strip() or self.default or ""
        if not text:
            if self.optional:
                return None
            allowed = self.allowed(system)
            raise Refusal(f"{self.label} is needed{f' ({allowed})' if allowed else ''}.")
        try:
            return self._convert(text, system)
        except Refusal as refusal:
            raise Refusal(f"{self.label}: {refusal}") from None

    def _convert(self, text: str, system: UnitSystem) -> Any:
        if self.kind in ("text", "file"):
            return text
        if self.kind in ("choice", "switch"):
            known = _SWITCH if self.kind == "switch" else {c.lower(): c for c in self.choices}
            if text.lower() not in known:
                raise Refusal(f'"{text}" is not one of {self.allowed(system)}.')
            return known[text.lower()]
        if self.kind == "measured":
            value, u95 = parse_measured(text, self.unit, self.bare_unit(system))
        else:
            value, u95 = parse_value(text, self.unit, self.bare_unit(system)), None
        slack = 1e-9 * abs(value)  # a limit typed in another unit must not fail by rounding
        if (
            (self.minimum is not None and value < self.minimum - slack)
            or (self.maximum is not None and value > self.maximum + slack)
            or (self.positive and value <= 0)
        ):
            raise Refusal(f"{text} is out of range; allowed: {self.allowed(system)}.")
        if self.kind == "integer":
            if value != int(value):
                raise Refusal(f'"{text}" is not a whole number.')
            return int(value)
        if self.kind == "measured":
            return Quantity.stated(value, self.unit, u95, self.label.lower())
        return value


def key_of(name: str) -> str:
    """A name as a key, whatever its case and spacing.

    >>> key_of(" Net  Head"), key_of("water-depth")
    ('net_head', 'water_depth')
    """
    return "_".join(name.lower().replace("-", " ").replace("_", " ").split())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    close = difflib.get_close_matches(name, names, n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Known: {', '.join(names)}." if names else "There are none."


def read_settings(
    settings: Sequence[Setting], typed: Mapping[str, str], system: UnitSystem = "si"
) -> dict[str, Any]:
    """The value of every setting, from what was typed. An unknown key is refused."""
    known = {key_of(setting.name): setting for setting in settings}
    texts = {key_of(key): text for key, text in typed.items()}
    for key in texts:
        if key not in known:
            raise Refusal(f'There is no setting "{key}" here. {suggestion(key, known)}')
    values = {}
    for key, setting in known.items():
        try:
            values[setting.name] = setting.read(texts.get(key, ""), system)
        except Refusal as refusal:
            if texts.get(key, "").strip():
                raise
            raise Refusal(f"{refusal} Give it as --set {setting.name}=VALUE.") from None
    return values
