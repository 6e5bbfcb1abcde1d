"""The demo's model test: a simulated Francis campaign with its plan and its studies."""

import configs
from app.acquisition.turbine_model import ROPE_FREQUENCY
from app.lab.campaigns import add_campaign
from app.lab.model_test.plan import make_plan
from app.lab.rehearsal import rehearse_run
from app.lab.rigs import read_rig
from app.lab.store import Lab
from app.physics.model_test.plan import Target
from app.readers.options import ReadOptions
from app.reports.model_test.cavitation import cavitation_answer
from app.reports.model_test.chart import chart_of_runs
from app.reports.model_test.drawing import Look
from app.reports.model_test.hill import hill_answer
from app.reports.model_test.prototype import prototype_answer
from app.reports.model_test.source import runs_source
from app.reports.model_test.spectrum import run_spectrum

CAMPAIGN = "Francis"
HEAD = 20.0  # m
RATE = 40  # samples a second: enough for the rope, and it keeps the demo small
PLAN = {"openings": "5..14:1.5", "n_ed": "0.149..0.221:0.012"}
LEFT_TO_DO = 2  # so that the live screen has a next point
TAIL_PRESSURES = (-24, -38, -46, -52, -55.5, -57.5, -59, -60, -61, -62)  # kPa
RUNAWAY = [Target(opening, n_ed) for opening in (9.5, 14) for n_ed in (0.29, 0.305, 0.32)]
PROTOTYPE = {"diameter": "2 m", "speed": "187.5 rpm", "head": "116 m", "highest_head": "125 m"}


def add_to(lab: Lab) -> None:
    text = read_rig("francis").replace("rate = 5000", f"rate = {RATE}")
    # Its noise forgets quickly, so that a run of a second or two is as good as a real one.
    text = text.replace("[simulator]\n", '[simulator]\nnoise_memory = "0.02 s"\n')
    rig = add_campaign(lab, CAMPAIGN, text, client="Demo", model="Francis").rig
    gravity, diameter = (rig.fixed_inputs[key].value or 0.0 for key in ("gravity", "diameter"))
    seeds = iter(range(1000))

    def take(target: Target, remark: str, tail: float = 0.0, turns: int = 3) -> None:
        speed = target.n_ed * (gravity * HEAD) ** 0.5 / diameter  # rev/s
        # Whole turns of the rope keep so short a run's mean free of it.
        seconds = turns / (ROPE_FREQUENCY * speed)
        form = {"opening": target.opening, "speed": 60 * speed, "head": HEAD, "seconds": seconds}
        form |= {"tail_pressure": tail, "remark": remark, "operator": "Demo"}  # type: ignore[dict-item]
        rehearse_run(lab, {key: str(value) for key, value in form.items()}, seed=next(seeds))

    for target in make_plan(lab, PLAN).targets[:-LEFT_TO_DO]:
        take(target, "Hill chart")
    for tail in TAIL_PRESSURES:
        take(Target(9.5, 0.185), "Sigma series", tail)
    for target in RUNAWAY:
        take(target, "Runaway", turns=2)
    take(Target(6.5, 0.185), "Vortex rope", turns=21)
    _save_studies(lab)


def _save_studies(lab: Lab) -> None:
    source = runs_source(lab, None)
    contract = configs.EXAMPLES / "model-test" / "guarantees.csv", ReadOptions()
    hill_answer(chart_of_runs(source, {}), Look()).save(lab, "Hill chart")
    cavitation_answer(source, {"plant_sigma": "0.12"}).save(lab, "Cavitation")
    prototype_answer(source, PROTOTYPE, "si", contract).save(lab, "Prototype")
    run_spectrum(lab, "last", None, {}).save(lab, "Vortex rope")
