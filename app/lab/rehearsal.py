"""Simulated runs made at once, raw samples and all, with no recorder: for the demo and tests."""

from collections.abc import Mapping

from app.acquisition.simulator import BLOCK_SECONDS, Sensors, SimulatedRig
from app.errors import Refusal
from app.lab.blocks import add_block
from app.lab.campaigns import campaign_in
from app.lab.entries import fill_form, recall_controls
from app.lab.recording import add_stream, begin_run, finish_run
from app.lab.store import Lab


def rehearse_run(
    lab: Lab, typed: Mapping[str, str], name: str | None = None, seed: int | None = None
) -> int:
    """Store a settled run with this form and these controls, remembering neither; give its id."""
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        rig = campaign.rig
        if any(source.kind != "simulator" for source in rig.sources.values()):
            raise Refusal(f'Rig "{rig.name}" is not wholly simulated.')
        form = fill_form(session, campaign, typed)
        state = SimulatedRig(rig, recall_controls(session, rig) | form.controls, form.entries)
        run = begin_run(session, campaign, name, form.seconds, form.operator, form.entries)
        for number, source in enumerate(filter(rig.channels_of, rig.sources)):
            sensors = Sensors(state, source, None if seed is None else seed + 1000 * number)
            names, rate = [channel.name for channel in sensors.channels], sensors.rate
            total, size = max(round(form.seconds * rate), 1), max(round(BLOCK_SECONDS * rate), 1)
            for first in range(0, total, size):
                samples = sensors.block(min(size, total - first)).samples
                if not first:
                    stream = add_stream(session, run.id, source, names, samples, rate)
                add_block(session, stream, first / rate, samples)
    finish_run(lab, run.id)
    return run.id
