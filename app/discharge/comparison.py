"""Two or more gaugings of one flow: each difference against its combined uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from app.discharge.findings import DISCHARGE, Findings, Plot, Sheet, Term, percent
from app.errors import Refusal
from app.physics.quantity import Flag, Part, Quantity
from exports.document import Mark, Series

AGREE, DISAGREE, UNDECIDED = "agree", "disagree", "undecided"


@dataclass(frozen=True)
class Gauged:
    """A gauging as it was saved."""

    name: str
    method: str
    discharge: Quantity
    flags: Sequence[Flag] = ()
    simulated: bool = False

    @property
    def value(self) -> float:
        return self.discharge.value or 0.0


def difference(first: Gauged, second: Gauged) -> tuple[Quantity, str]:
    """The second less the first, taken as independent, and what that says of them.

    Where a part is unknown the uncertainty can only be larger, so agreement still holds, but a
    disagreement is not proven.
    """
    parts = [
        p for each in (first, second) for p in each.discharge.parts or (Part(each.name, None),)
    ]
    gap = Quantity(second.value - first.value, "m3/s", tuple(parts))
    if gap.known_u95 is not None and abs(second.value - first.value) <= gap.known_u95:
        return gap, AGREE
    return gap, UNDECIDED if gap.u95 is None else DISAGREE


def compare(gaugings: Sequence[Gauged]) -> Findings:
    if len(gaugings) < 2:
        raise Refusal("A comparison needs two gaugings or more.")
    if len({each.name for each in gaugings}) < len(gaugings):
        raise Refusal("A gauging is named twice. Name each once.")
    rows, flags = [], []
    for first, second in combinations(gaugings, 2):
        gap, verdict = difference(first, second)
        size, middle = second.value - first.value, (first.value + second.value) / 2
        ratio = abs(size) / gap.known_u95 if gap.known_u95 else None
        rows.append(
            [first.name, second.name, gap, size / middle if middle else None, ratio, verdict]
        )
        if verdict != AGREE:
            why = "more than their combined uncertainty" if gap.u95 is not None else (
                "more than is known of their uncertainty: complete their budgets"
            )  # fmt: skip
            flags.append(Flag(verdict, f"{first.name} and {second.name} differ by {why}."))
    verdicts = {row[-1] for row in rows}
    verdict = next(word for word in (DISAGREE, UNDECIDED, AGREE) if word in verdicts)
    flags += [Flag(f.code, f"{each.name}: {f.message}") for each in gaugings for f in each.flags]
    terms = [Term("First"), Term("Second"), DISCHARGE.named("Difference"), percent("Relative"),
             Term("Over U95", decimals=2), Term("Verdict")]  # fmt: skip
    each_one = [[each.name, each.method, each.discharge] for each in gaugings]
    series = [
        Series([place], [each.value], each.name, y_error=[each.discharge.known_u95 or math.nan])
        for place, each in enumerate(gaugings, 1)
    ]
    mean = _weighted_mean(gaugings) if verdict == AGREE else None
    marks = [Mark(None, mean.value, "Mean")] if mean else []
    said = {AGREE: "agree", DISAGREE: "DISAGREE", UNDECIDED: "cannot be judged"}[verdict]
    return Findings(
        {DISCHARGE.named("Weighted mean"): mean} if mean else {},
        flags,
        [
            Sheet.of_rows("pairs", "Differences", terms, rows),
            Sheet.of_rows(
                "gaugings", "Gaugings", [Term("Gauging"), Term("Method"), DISCHARGE], each_one
            ),
        ],
        [Plot("Gaugings", Term("Gauging"), DISCHARGE, series, marks)],
        ["The gaugings are taken as independent: an error that they share is not seen."],
        f"The gaugings {said}.",
        {"verdict": verdict},
    )


def _weighted_mean(gaugings: Sequence[Gauged]) -> Quantity | None:
    widths = [each.discharge.u95 or 0.0 for each in gaugings]
    if not all(widths):
        return None
    total = sum(width**-2 for width in widths)
    mean = sum(each.value / width**2 for each, width in zip(gaugings, widths, strict=True)) / total
    return Quantity.stated(mean, "m3/s", total**-0.5, "gaugings")
