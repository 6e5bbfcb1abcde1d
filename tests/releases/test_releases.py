"""What an earlier release stored opens whole, and what it answered is still answered."""

import json
import shlex
import zipfile
from pathlib import Path

import pytest

import migrations
import tailrace
from tests.interface import leaves

RELEASES = sorted(Path(__file__).parent.glob("*/release.zip"))
PROSE = ("message", "summary")  # wording may improve


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def promised(request, tmp_path, monkeypatch):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads((tmp_path / "promised.json").read_text())


def assert_kept(then, now, where):
    """Keys may have been added. None may have gone, or changed its value."""
    if isinstance(then, dict):
        for key in then:
            assert key in now, (*where, key)
            if key not in PROSE:
                assert_kept(then[key], now[key], (*where, key))
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, item in enumerate(then):
            assert_kept(item, now[place], (*where, place))
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-9), where
    else:
        assert now == then, where


def test_the_present_format_has_its_release_kept():
    assert migrations.HEAD in [path.parent.name for path in RELEASES]


def test_its_lab_rig_files_and_test_files_give_the_same_answers(promised, cli):
    for line, answer in promised["answers"].items():
        assert_kept(answer, cli.json(*shlex.split(line)), (line,))
    cli("verify")
    assert "revision" in cli(
        "reduce", "R26", "--set", "diameter=0.84ft", "--reason", "Measured anew"
    )


def test_its_commands_and_options_are_all_there(promised):
    commands = {" ".join(path): command for path, command in leaves()}
    for name, options in promised["options"].items():
        assert set(options) <= {o for param in commands[name].params for o in param.opts}, name


def test_its_lab_opens_from_python(promised):
    with tailrace.open_lab("lab", campaign="main") as lab:
        assert lab.campaigns() == ["main", "second"]
        efficiency = promised["answers"]["show R26"]["results"]["efficiency"]
        run = lab.runs("R26", where="simulated", discarded=False).loc["R26"]
        assert (run.efficiency, run.efficiency_u95) == (efficiency["value"], efficiency["u95"])
        assert len(lab.samples("R26", ["speed"], raw=True)) == 20
