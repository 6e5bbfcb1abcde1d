"""How the results in a report were obtained, in words that are true of these very runs."""

from collections.abc import Sequence

from app.lab.runs import RunRecord
from app.reports.series import runs_text
from app.reports.terms import result_shown
from exports.document import Block, Fact, Facts, Paragraph

_OVERRIDES = {"net_head": "net head", "torque": "runner's torque", "water_density": "water density"}
_FORMULAS = (
    "The specific energy is E = (p1 − p2)/ρ + (v1² − v2²)/2 + g (z1 − z2) between the high- and "
    "low-pressure sections, and the net head is H = E/g. The water's power is ρ Q E and the "
    "shaft's is T ω, where T is the shaft torque with the rig's corrections for friction and "
    "preload. Efficiency is power out over power in. Water follows IAPWS-95."
)
_DEFINITIONS = {
    "n_ed": "n D/√E",
    "q_ed": "Q/(D² √E)",
    "t_ed": "T/(ρ D³ E)",
    "p_ed": "P/(ρ D² E √E)",
    "n11": "N D/√H, with D and H in metres",
    "q11": "Q/(D² √H), with D and H in metres",
    "reynolds": "π n D²/ν",
    "discharge_coefficient": "Q/(ω D³)",
    "energy_coefficient": "E/(ω D)²",
    "power_coefficient": "P/(ρ ω³ D⁵)",
    "torque_coefficient": "T/(ρ ω² D⁵)",
}
_SYMBOLS = (
    "D is the runner's diameter and P the shaft's power. The speed is N in rpm, n in rev/s and ω "
    "in rad/s."
)
_SIGMA_SYMBOLS = (
    " In sigma, p2 is absolute, pv is the vapour pressure and z is the runner's height over the "
    "outlet gauge."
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


def definitions(runs: Sequence[RunRecord]) -> list[Block]:
    """Of the terms that these runs have: laboratories differ in them, and in sigma most."""
    facts = [
        Fact(result_shown(key, "si").label, formula)
        for key, formula in _DEFINITIONS.items()
        if any(run.results[key].value is not None for run in runs)
    ]
    sigmas: dict[bool, list[RunRecord]] = {}
    for run in runs:
        if run.results["sigma"].value is not None:
            conventions = run.rig.conventions(run.entries.get("mode"))
            sigmas.setdefault(conventions.sigma_velocity_head, []).append(run)
    for with_velocity, own in sigmas.items():
        label = "Sigma" + f" of {runs_text(own, runs)}" * (len(sigmas) > 1)
        facts.append(Fact(label, f"((p2 − pv)/ρ − g z{' + v2²/2' * with_velocity})/E"))
    symbols = Paragraph(_SYMBOLS + _SIGMA_SYMBOLS * bool(sigmas))
    return [Facts(facts, "Definitions"), symbols] if facts else []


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
