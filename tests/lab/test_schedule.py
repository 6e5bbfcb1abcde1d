"""Reading a schedule, keeping its time on a clock turned by hand, and telling steadiness."""

from dataclasses import replace

import numpy as np
import pytest

import configs
from app.acquisition.rig import parse_rig
from app.errors import Refusal
from app.lab.backups import back_up
from app.lab.recorder.schedule import Steadiness, read_timing
from app.lab.recorder.stand import Stand
from app.lab.recorder.state import LiveChannel
from app.lab.recorder.timekeeper import Timekeeper, stored_schedule
from app.lab.store import Lab
from tests.lab.recorders import sql
from tests.labs import eventually

RIG = parse_rig((configs.RIGS / "francis.toml").read_text(encoding="utf-8"))


def test_bands_are_in_the_channels_unit_or_their_own():
    watch = "speed, Inlet pressure=2, water_temperature=0.9 degF"
    timing = read_timing(RIG, {"when_steady": "1min", "watch": watch}, 30)
    assert (timing.count, timing.steady_seconds) == (1, 60)
    assert timing.bands == pytest.approx(
        {"speed": 3, "inlet_pressure": 2000, "water_temperature": 0.5}
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"every": "15min"}, "needs one end"),
        ({"every": "15min", "for": "2h", "count": "3"}, "needs one end"),
        ({"count": "3"}, "--every"),
        ({"watch": "speed"}, "--when-steady"),
        ({"every": "10", "count": "3"}, "cannot start every 10 s"),
        ({"every": "3 kg", "count": "3"}, "Repeat every"),
        ({"when_steady": "0"}, "out of range"),
        ({"when_steady": "60", "give_up": "30"}, "too short"),
        ({"when_steady": "5", "watch": "sped"}, 'Did you mean "speed"'),
        ({"when_steady": "5", "watch": "outlet_pressure"}, "needs a band"),
        ({"when_steady": "5", "watch": "speed=-1"}, "needs a band"),
    ],
)
def test_a_schedule_that_makes_no_sense_is_refused(typed, message):
    with pytest.raises(Refusal, match=message):
        read_timing(RIG, typed, 30)


@pytest.fixture
def keeper(francis):
    stand = Stand(francis)
    eventually(lambda: stand.take_arrivals(0.05, lambda chore: chore()) or not stand.bench.warming)
    yield Timekeeper(stand)
    stand.bench.close()
    assert not stand.taking


def test_runs_that_never_find_the_rig_steady_are_missed_and_logged(francis, keeper, tmp_path):
    timing = {"every": "60", "count": "5", "when_steady": "2", "watch": "speed"}
    began = keeper.begin("main", None, {"seconds": "1"}, timing).began
    pinned = LiveChannel(1200.0, 1.0, None, None, "clipped", True, None)
    for live in (pinned, pinned, pinned, replace(pinned, state="ok")):
        keeper.observe({"speed": live})
        keeper.tick(began + 1)
    assert keeper.progress(began + 1).waits == "not steady: speed"
    keeper.tick(began + 130)
    assert (keeper.progress(began + 130).number, keeper.schedule.missed) == (3, 2)

    back_up(francis.folder, tmp_path / "copy")
    with Lab(tmp_path / "copy") as copy:
        assert stored_schedule(copy) is None

    keeper.tick(began + 86400)
    assert keeper.schedule is None
    assert stored_schedule(francis).ended == "given up (not steady: speed)"
    missed = sql(francis, "SELECT detail FROM logentry WHERE action = 'scheduled run missed'")
    assert missed == [(f"run {which} of 5: not steady: speed",) for which in ("1 to 2", "3 to 5")]


def steady_seconds(columns, bands, seconds):
    """The moments at which a run would be let start."""
    steadiness, moments = Steadiness(bands, seconds), []
    for second, values in enumerate(zip(*columns.values(), strict=True)):
        steadiness.add(dict(zip(columns, values, strict=True)))
        moments += [second] * (not steadiness.moving)
    return moments


def test_a_slow_ramp_or_a_missing_reading_is_not_steady():
    assert steady_seconds({"a": np.arange(50) * 0.2}, {"a": 1.0}, 10) == []
    assert steady_seconds({"a": [1, 1, 1, None, 1, 1, 1]}, {"a": 1.0}, 3) == [2, 6]


@pytest.mark.public
def test_a_real_unit_is_steady_at_rest_and_on_load_but_never_between(public):
    files = {"power": "Power", "discharge": "Turbine_flow", "speed": "Rotation"}
    columns = {
        k: np.loadtxt(public / "plant" / f"{n}.txt", skiprows=2)[:, 1] for k, n in files.items()
    }
    # One per cent of full load, and a quarter of one of the speed, for a minute.
    moments = set(steady_seconds(columns, {"power": 1.3e6, "discharge": 0.36, "speed": 0.94}, 60))
    assert moments >= {*range(59, 700), *range(2900, 3600)}
    assert moments.isdisjoint([*range(720, 1150), *range(2450, 2600), *range(2645, 2700)])
    assert 2630 in moments  # on its way down it rested at 3.4 MW for over a minute
    on_load = sorted(moments.intersection(range(1400, 2000)))
    assert len(on_load) > 0.9 * 600
    means = [columns[name][on_load].mean() for name in files]
    assert means == pytest.approx([127.891e6, 36.250, 375.39], rel=5e-4)
