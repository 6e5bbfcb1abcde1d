"""What the screens look like. TAILRACE_NEW_SNAPSHOTS=1 writes the snapshots anew: read the diff."""

import math
import os
import time
from dataclasses import replace
from pathlib import Path

import pytest

import configs
from app.console.choosing import Listing, Menu
from app.lab.campaigns import current_campaign, switch_campaign
from app.lab.importing import import_file
from app.lab.recorder.state import LiveChannel, LiveRun, LiveState
from app.physics.quantity import Flag
from tests.labs import at_console

SNAPSHOTS = Path(__file__).parent / "snapshots"
SIZES = [(80, 24), (200, 60)]
# channel: (value in SI, code)
READINGS = {
    "speed": (820.3, 823),
    "discharge": (0.3741, 892),
    "water_temperature": (20.0, 720),
    "differential_pressure": (96830.0, 564),
    "tail_pressure": (17240.0, 142),
    "motor_temperature": (169.5, 2047),
    "load_cell": (47.33, 90),
}
RESULTS = {
    "speed": 820.3, "efficiency": 0.7597, "net_head": 10.272, "power_in": 37600.0,
    "power_out": 28565.0, "torque": 332.66, "n_ed": 0.3445, "q_ed": 0.5823, "sigma": 0.978,
}  # fmt: skip
TOUR = {
    "home": [],
    "display": ["1"],
    "large-digits": ["1", "b"],
    "save-a-run": ["2"],
    "run-sheet": ["3", *"R12", "enter"],
    "series": ["4", "enter"],
    "plot": ["5", "2", "enter"],
    "volts-and-bits": ["6"],
    "history": ["7"],
    "instruments": ["8", "1"],
}


def freeze_the_rig(lab, monkeypatch, recording=None):
    """Stand in for the recorder with one fixed moment, in which a channel is clipped."""
    campaign = current_campaign(lab)
    channels = {
        name: LiveChannel(
            value, code, code, code / 204.8, "clipped" if code == 2047 else "ok", True, 9.0
        )
        for name, (value, code) in READINGS.items()
    }
    state = LiveState(
        pid=1, time=0.0, campaign=campaign.name, rig_file_id=campaign.rig_file_id, simulated=True,
        ready=True, steady=True, channels=channels, results=RESULTS, warnings=[], run=recording,
        alarms=[Flag("clipped", "Pump motor temp. is clipped at the end of its range.")],
        entries={"preload": 622.751}, controls=campaign.rig.simulator.starting_point(),
    )  # fmt: skip

    def past(value):
        return [value * (1 + 0.002 * math.sin(second / 4)) for second in range(100)]

    charts = {
        "channels": {name: past(value) for name, (value, _) in READINGS.items()},
        "results": {key: past(RESULTS[key]) for key in ("efficiency", "net_head")},
    }
    client = "app.lab.recorder.client"
    monkeypatch.setattr(f"{client}.live_state", lambda lab: replace(state, time=time.time()))
    monkeypatch.setattr(f"{client}.live_charts", lambda lab: charts)
    monkeypatch.setattr(f"{client}.attach", lambda lab: state)


def compare(name, size, screen):
    path = SNAPSHOTS / f"{name}-{size[0]}x{size[1]}.txt"
    if os.environ.get("TAILRACE_NEW_SNAPSHOTS"):
        path.write_text(screen + "\n", encoding="utf-8")
    assert screen + "\n" == path.read_text(encoding="utf-8"), path.name


@pytest.mark.parametrize("size", SIZES, ids=str)
async def test_the_main_screens_look_as_they_did(ittf, monkeypatch, size):
    import_file(ittf, configs.EXAMPLES / "ittf-runs" / "runs.csv")
    freeze_the_rig(ittf, monkeypatch, LiveRun(999, "R26", "operator", 12.0, 30.0))
    async with at_console(ittf, size) as operator:
        await operator.see("RECORDING R26")
        for name, keys in TOUR.items():
            await operator.press(*keys)
            compare(name, size, operator.screen)
            await operator.press(*["escape"] * 3)


async def walk(operator, path=()):
    """Every screen that a menu leads to, by its keys."""
    page = operator.console.page
    yield path, page
    for choice in page.choices if isinstance(page, Menu) else ():
        await operator.press(choice.key)
        if operator.console.page is not page:
            async for found in walk(operator, (*path, choice.key)):
                yield found
            await operator.press("escape")
        assert operator.console.page is page, (path, choice.key)


@pytest.mark.parametrize("size", SIZES, ids=str)
async def test_nothing_is_clipped_on_any_screen_of_any_menu(demo, monkeypatch, size):
    switch_campaign(demo, "ITTF")
    freeze_the_rig(demo, monkeypatch)
    monkeypatch.setattr("app.lab.recorder.client.shut_down", lambda lab, force=False: False)
    clipped, count = [], 0
    async with at_console(demo, size) as operator:
        async for path, page in walk(operator):
            count += 1
            lines = page.body.text.splitlines()
            cut = [line for line in lines if len(line.rstrip()) > page.width]
            # A list may shorten its users' long names; our own words must fit.
            cut += [line for line in lines if "…" in line and not isinstance(page, Listing)]
            if cut or len(lines) > page.height:
                clipped.append(("".join(path), cut))
            assert "Help" in operator.screen.splitlines()[-1]
    assert not clipped, "\n".join(map(str, clipped))
    assert count > 70


async def test_in_ascii_an_uncertainty_is_spelt_out(demo, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    switch_campaign(demo, "Francis")
    async with at_console(demo) as operator:
        await operator.press("9", "1", "enter")
        await operator.see("Best: 92.9")
        assert operator.screen.isascii()
        assert " +/- 0.1" in operator.screen.splitlines()[-3]
