"""A value with its uncertainty budget, and the flags that travel with a result."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["systematic", "random"]
KINDS: tuple[Kind, ...] = ("systematic", "random")


@dataclass(frozen=True)
class Flag:
    """Trouble with a result: a code for programs and a plain message for people."""

    code: str
    message: str

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


@dataclass(frozen=True)
class Part:
    """One source's share of an uncertainty: a 95 % half-width, or None where it is unknown.

    The half-width is signed. Parts of one `source` in different quantities move together, so
    they add or cancel when those quantities meet in a formula.
    """

    source: str
    u95: float | None
    kind: Kind = "systematic"


def _root_sum_square(parts: Iterable[Part]) -> float | None:
    widths = [part.u95 for part in parts]
    return None if None in widths else math.hypot(*(width or 0.0 for width in widths))


@dataclass(frozen=True)
class Quantity:
    """A value in an inside unit. None is a missing value; no parts is an unknown uncertainty."""

    value: float | None
    unit: str
    parts: tuple[Part, ...] = ()

    @classmethod
    def stated(cls, value: float, unit: str, u95: float | None, source: str) -> "Quantity":
        """A value whose one systematic uncertainty was stated, or is unknown."""
        return cls(value, unit, (Part(source, u95),))

    @property
    def u95(self) -> float | None:
        """The total 95 % half-width; None unless every part is known."""
        return _root_sum_square(self.parts) if self.parts else None

    @property
    def known_u95(self) -> float | None:
        """The total of the parts that are known: a floor under `u95`."""
        known = [part for part in self.parts if part.u95 is not None]
        total = _root_sum_square(known)
        return total if total or (known and not self.unknown) else None

    @property
    def unknown(self) -> list[str]:
        """The sources whose share is not known."""
        return [part.source for part in self.parts if part.u95 is None]

    def u95_of(self, kind: Kind) -> float | None:
        """The systematic or the random half-width; None where any of it is unknown."""
        return _root_sum_square(p for p in self.parts if p.kind == kind) if self.parts else None

    def ranked(self) -> list[tuple[Part, float | None]]:
        """Each part with its share of the known variance, largest first and unknown last."""
        total = self.known_u95
        shares = [
            (part, None if part.u95 is None else (part.u95 / total) ** 2 if total else 0.0)
            for part in self.parts
        ]
        return sorted(shares, key=lambda pair: 1.0 if pair[1] is None else -pair[1])

    def to_json(self, budget: bool = False) -> dict[str, Any]:
        answer: dict[str, Any] = {"value": self.value, "unit": self.unit, "u95": self.u95}
        if self.parts:
            answer["systematic"] = self.u95_of("systematic")
            answer["random"] = self.u95_of("random")
        if self.unknown:
            answer["u95_at_least"] = self.known_u95
        if budget:
            answer["budget"] = [
                {"source": p.source, "kind": p.kind, "u95": p.u95 and abs(p.u95), "share": share}
                for p, share in self.ranked()
            ]
        return answer
