"""How the results in a report were obtained, in words that are true of these very runs."""

from collections.abc import Sequence

from app.lab.runs import RunRecord
from app.reports.series import runs_text
from exports.document import Paragraph

_OVERRIDES = {"net_head": "net head", "torque": "runner's torque", "water_density": "water density"}
_FORMULAS = (
    "The specific energy is E = (p1 − p2)/ρ + (v1² − v2²)/2 + g (z1 − z2) between the high- and "
    "low-pressure sections, and the net head is H = E/g. The water's power is ρ Q E and the "
    "shaft's is T ω, where T is the shaft torque with the rig's corrections for friction and "
    "preload. Efficiency is power out over power in. Water follows IAPWS-95. With D the runner's "
    "diameter and n in rev/s, n_ED = n D/√E and Q_ED = Q/(D² √E)."
)
_UNCERTAINTY = (
    "An uncertainty is the half-width of a 95 % interval. Those of the inputs (each certificate's "
    "curve and standard, the scatter of each mean, the rig's constants, or what an imported file "
    "states) are carried through the formulas to first order, and combined as a root sum of "
    "squares. No conformity with any test standard is claimed."
)


def method_paragraphs(runs: Sequence[RunRecord]) -> list[Paragraph]:
    given = [
        f"{runs_text(own, runs)}: the {name} was measured or given, not computed."
        for key, name in _OVERRIDES.items()
        if (own := [run for run in runs if run.measured(key)])
    ]
    if pumps := [run for run in runs if run.rig.conventions(run.entries.get("mode")).pump]:
        given.append(f"{runs_text(pumps, runs)}: a pump, so the shaft's power is the power in.")
    return [
        Paragraph(text) for text in (_origins(runs), " ".join([_FORMULAS, *given]), _UNCERTAINTY)
    ]


def _origins(runs: Sequence[RunRecord]) -> str:
    sentences = []
    for origin in ("recorded", "series", "means"):
        if own := [run for run in runs if run.origin == origin]:
            sentences.append(f"{runs_text(own, runs)}: {_origin(origin, own)}")
    return " ".join(sentences)


def _origin(origin: str, runs: Sequence[RunRecord]) -> str:
    if origin == "means":
        return "imported as means, so they trace to the file named below, and not to samples."
    seconds = [run.seconds or 0.0 for run in runs]
    span = " to ".join(dict.fromkeys(f"{s:.4g}" for s in (min(seconds), max(seconds))))
    if origin == "series":
        return (
            f"imported as {span} s of samples. Raw signals went through the certificates named "
            "below; channels in physical units were averaged as they came."
        )
    return (
        f"recorded for {span} s. Each raw sample went through its channel's calibration before "
        "the mean was taken."
    )
