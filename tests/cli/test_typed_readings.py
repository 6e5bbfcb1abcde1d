import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import configs
from app.lab.acceptance.entry import add_readings
from app.lab.acceptance.folder import open_test
from tests.plants import Plant, flags, no_lab, value

FOOT = 0.3048
RUN_13 = {
    "unit": "1",
    "load_point": "peak",
    "discharge": "2057",
    "power_reading": "2915 kW",
    "headwater_gauge": "981.643 981.653 981.663",
    "tailwater_gauge": "963.205",
    "trash_rack_loss": "0.2",
    "water_temperature": "10",
    "blade": "60",
    "power_factor_adjustment": "1",
}


@pytest.fixture
def cloud(tmp_path):
    return Plant("st-cloud", tmp_path)


def adding(plant, run, **typed):
    return ["readings", "add", plant.test, run, *(f"--set={k}={v}" for k, v in typed.items())]


def test_typed_readings_are_averaged_and_give_the_efficiency_at_once(cli, cloud):
    assert "provisional efficiency 93.3 ± 1.4 %" in cli(*adding(cloud, "20", **RUN_13))
    run = cli.json("readings", "show", cloud.test, "20")
    assert value(run, "efficiency") == approx(0.9332, abs=6e-4)
    mean = run["means"]["headwater_gauge"]
    assert (mean["count"], mean["value"], mean["std"]) == approx((3, 981.653 * FOOT, 0.01 * FOOT))
    assert mean["random"] == approx(((4.303 * 0.01) ** 2 / 3 + 0.00141**2) ** 0.5 * FOOT, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("2050, 2056", ["2050 cfs", "2056 cfs"]),
        ("58,1; 58,2 m3/s", ["58,1 m3/s", "58,2 m3/s"]),
        ("58 m3/s 2050", ["58 m3/s", "2050 cfs"]),
        ("2050 +- 0.8 % 2056 ± 17", ["2050 cfs +- 0.8 %", "2056 cfs +- 17"]),
        ("58 +- 0.5 m3/s", ["58 m3/s +- 0.5 m3/s"]),
    ],
)
def test_each_reading_is_kept_with_its_unit(cloud, text, kept):
    deed = add_readings(open_test(cloud.test), "13", {"discharge": text}, "us", no_lab)
    assert deed.readings == {"discharge": kept}


def test_a_gauging_that_was_saved_gives_a_run_its_discharge(cli, francis, tmp_path):
    plant, closure = (
        Plant("francis-plant", tmp_path),
        configs.EXAMPLES / "pressure-time" / "closure.csv",
    )
    settings = (
        "length=60m+-2cm",
        "diameter=2m+-2mm",
        "leakage=0.05+-0.01",
        "temperature=10+-1",
        "pressure_u95=0.2%",
        "method_u95=0.5%",
    )
    gauging = cli.json(
        "discharge", "pressure-time", closure, "--save=G7", *(f"--set={s}" for s in settings)
    )
    run = cli.json(*adding(plant, "F7", gauging="G7"))
    for key in ("value", "u95"):
        assert run["results"]["discharge"][key] == approx(gauging["results"]["discharge"][key])
    assert "two-discharges" in flags(run)
    assert "G7" in cli("acceptance", plant.test)


def test_a_key_given_twice_keeps_both_readings(cli, cloud):
    run = cli.json(*adding(cloud, "13", discharge=2058), "--set", "discharge=2059")
    assert run["means"]["discharge"]["count"] == 3


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"unit": 1, "discharge": 2050, "blade": "sixty"}, "not a number"),
        ({"unit": 1, "discharge": "2050 ft"}, "not a unit of discharge"),
        ({"unit": 1, "dischrage": 2050}, 'Did you mean "discharge"'),
        ({"discharge": 2050}, "needs its unit"),
        ({"unit": 1, "gauging": "G1"}, "no lab"),
        ({}, "nothing new"),
    ],
)
def test_a_refused_entry_keeps_none_of_it(cli, cloud, typed, words):
    assert words in cli.refusal(*adding(cloud, "20", **typed))
    assert not cloud.journal.exists()


def test_a_wrong_reading_is_flagged_struck_out_and_restored(cli, cloud):
    run = cli.json(*adding(cloud, "13", discharge="2055 2059 2057 2507"))
    wrong = run["readings"][-1]["number"]
    assert f"Reading {wrong}, discharge 2507 cfs" in flags(run)["outlier"]
    assert "reason" in cli.refusal("readings", "strike", cloud.test, 13, wrong, "--reason", " ")
    cli("readings", "strike", cloud.test, 13, wrong, "--reason", "misheard")
    cloud.edit(
        "\n14,", f"\n13,1,peak,2057{',' * 14}\n14,", "runs.csv"
    )  # the numbers move; the strike holds
    run = cloud.judged()["run"]["13"]
    assert (value(run, "discharge"), run["flags"]) == (approx(2057 * FOOT**3), [])
    assert "misheard" in cli("acceptance", cloud.test)
    cli("readings", "restore", cloud.test, 13, wrong + 1)
    assert "outlier" in flags(cloud.judged()["run"]["13"])


def test_a_step_in_the_last_digit_is_no_outlier(cli, cloud):
    run = cli.json(*adding(cloud, "13", tailwater_gauge="963.205 963.205 963.205 963.206"))
    assert not run["flags"]


def test_a_run_that_is_struck_out_counts_for_nothing(cli, cloud):
    cli("readings", "strike", cloud.test, 13, "--reason", "weed on the meters")
    assert cloud.judged()["units"][0]["selected"][1]["runs"] == ["14"]
    assert "already" in cli.refusal("readings", "strike", cloud.test, 13, "--reason", "again")
    assert "1 to 14" in cli.refusal("readings", "restore", cloud.test, 13, 99)


def test_a_line_torn_by_a_crash_costs_no_other_reading(cli, cloud):
    cli(*adding(cloud, "13", discharge=2058))
    with cloud.journal.open("ab") as journal:
        journal.write(b'{"deed": "add", "run": "13", "readings": {"discharge": ["20')
    run = cli.json(*adding(cloud, "13", discharge=2059))
    assert value(run, "discharge") == approx(2058 * FOOT**3)
    assert "line 2 is incomplete" in run["warnings"][0]


def test_a_reading_is_on_the_disk_before_it_is_acknowledged(cli, cloud, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_size))
    cli(*adding(cloud, "13", discharge=2058))
    assert synced[-1] == cloud.journal.stat().st_size > 0


@pytest.mark.skipif(os.name == "nt", reason="Windows does not append atomically")
def test_people_may_type_at_once(cloud):
    test = open_test(cloud.test)
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda n: add_readings(test, "13", {"blade": f"{n}"}, "us", no_lab), range(24))
        )
    assert len(open_test(cloud.test).sheet("13").standing("blade")) == 25


def test_a_test_may_begin_with_no_readings_at_all(cli, tmp_path):
    plant = Plant("francis-plant", tmp_path).edit('readings = "readings.csv"', "")
    assert "Not judged: weighted efficiency, maximum output." in cli("acceptance", plant.test)
    assert "no efficiency yet" in cli(*adding(plant, "1", power="9600"))
    assert value(plant.judged()["run"]["1"], "power") == approx(9600e3 * 1.0012)
    assert "SIMULATED" in cli("acceptance", plant.test)
