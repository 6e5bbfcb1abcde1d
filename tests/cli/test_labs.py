import json
import os
import shlex
import sys

import pytest

import configs

RUNS = configs.EXAMPLES / "ittf-runs" / "runs.csv"


@pytest.fixture
def published(cli, ittf):
    cli("import", RUNS)
    return ittf


def names(cli, *selection):
    return [run["name"] for run in cli.json("runs", *selection)]


def test_only_init_and_demo_make_a_lab(cli, tmp_path):
    assert "tailrace init" in cli.refusal("runs")
    assert not (tmp_path / "lab").exists()


def test_init_leaves_an_existing_lab_alone(cli, published):
    assert "is a lab already" in cli.refusal("init", "--rig", "francis")
    assert len(names(cli)) == 14


def test_init_with_a_bad_rig_makes_nothing(cli, tmp_path):
    assert "francis, ittf" in cli.refusal("init", "--rig", "pelton")
    assert not (tmp_path / "lab").exists()


def test_the_demo_keeps_out_of_a_lab_of_ones_own(cli, ittf):
    assert "lab of your own" in cli.refusal("demo", "--no-console", "--lab", ittf.folder)
    assert names(cli) == []


def test_options_count_before_the_command_as_well_as_after(cli, published, monkeypatch):
    monkeypatch.delenv("TAILRACE_LAB")
    assert len(json.loads(cli("--lab", published.folder, "--json", "runs"))) == 14


def test_wrong_usage_exits_with_2(cli, ittf):
    assert cli.run("runs", "--no-such-option").code == 2
    assert cli.run("record", "--set", "seconds").code == 2
    assert cli.run("runs", "--units", "cubits").code == 2


def test_a_setting_that_means_nothing_is_refused_not_ignored(cli, published):
    assert '"diameter"' in cli.refusal("runs", "--set", "diameter=1m")


def test_a_series_is_a_range_a_list_or_everything(cli, published):
    assert names(cli, "R13..R15") == ["R13", "R14", "R15"]
    assert names(cli, "r20,R12", "R24..R25") == ["R20", "R12", "R24", "R25"]
    assert names(cli, "last") == ["R25"]
    assert "The last run is R25" in cli.refusal("runs", "R12..R31")
    assert "write R12..R14" in cli.refusal("runs", "R14..R12")


def test_a_discarded_run_stays_out_until_it_is_restored(cli, published):
    cli("discard", "R19", "--reason", "air in the line")
    assert "R19" not in names(cli, "R18..R20")
    assert "R19" in names(cli, "--discarded")
    assert "Discarded: air in the line" in cli("show", "R19")
    cli("restore", "R19")
    assert cli.json("show", "R19")["status"] == "complete"
    assert "not discarded" in cli.refusal("restore", "R19")


def test_a_note_reaches_the_sheet_but_its_escape_codes_do_not(cli, published):
    cli("note", "R12", "tap \x1b[2Jflushed")
    sheet = cli("show", "R12")
    assert "flushed" in sheet
    assert "\x1b" not in sheet


def test_campaigns_keep_their_runs_apart(cli, published):
    cli("campaign", "new", "F-47", "--rig", "francis", "--client", "Hydro AS")
    assert names(cli) == []
    assert len(names(cli, "--campaign", "main")) == 14
    cli("campaign", "use", "MAIN")
    assert [(c["name"], c["runs"], c["current"]) for c in cli.json("campaign", "list")] == [
        ("main", 14, True),
        ("F-47", 0, False),
    ]
    assert 'Did you mean "F-47"' in cli.refusal("runs", "--campaign", "F-48")


def test_units_change_the_table_and_never_the_json(cli, published):
    assert "13.198" in cli("runs", "R12")
    assert "0.37373" in cli("runs", "R12", "--units", "si")
    assert cli.json("runs", "--units", "us") == cli.json("runs", "--units", "si")
    cli("units", "si")
    assert "0.37373" in cli("runs", "R12")


def test_a_file_is_replaced_only_when_asked(cli, published, tmp_path):
    path = tmp_path / "sheet.txt"
    cli("show", "R12", "-o", path)
    assert "--force" in cli.refusal("show", "R13", "-o", path)
    assert "Run R12" in path.read_text(encoding="utf-8")
    cli("show", "R13", "-o", path, "--force")
    assert "Run R13" in path.read_text(encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="the command is quoted for a POSIX shell")
def test_a_printout_goes_to_the_print_command(cli, published, tmp_path, monkeypatch):
    tray = tmp_path / "tray"
    script = f"import shutil, sys; shutil.copy(sys.argv[1], {str(tray)!r})"
    monkeypatch.setenv("TAILRACE_PRINT_COMMAND", shlex.join([sys.executable, "-c", script]))
    cli("runs", "--print")
    assert tray.stat().st_size > 1000


def test_each_of_the_pairs_plots_the_published_runs(cli, published):
    plot = cli.json("plot", "R12..R25", "--pair", "discharge-energy")
    assert (plot["x"], plot["y"]) == ("discharge_coefficient", "energy_coefficient")
    assert plot["points"][0]["y"]["value"] == pytest.approx(0.21, abs=0.005)
    assert "Efficiency [%]" in cli("plot", "--x", "net head")
    assert "no plot" in cli.refusal("plot", "--pair", "cavitation-efficiency")
    assert "imported as means" in cli.refusal("plot", "R12", "--channel", "speed")


def test_an_example_is_copied_out_and_replaces_nothing(cli, tmp_path):
    assert {"ittf", "francis", "ittf-runs"} <= {example["name"] for example in cli.json("example")}
    cli("example", "francis", tmp_path / "mine")
    assert cli.json("rig", "check", tmp_path / "mine" / "francis.toml")["simulated"]
    assert "nothing was copied" in cli.refusal("example", "francis", tmp_path / "mine")


def test_an_unforeseen_error_is_one_sentence_and_a_log(cli, ittf, tmp_path, monkeypatch):
    monkeypatch.delenv("TAILRACE_DEBUG")
    monkeypatch.setattr("app.lab.remarks.add_note", lambda *_: 1 / 0)
    message = cli.refusal("note", "R1", "text")
    assert "Traceback" not in message
    log = message.split("The details are in ")[1].strip().rstrip(".")
    with open(log, encoding="utf-8") as file:  # noqa: PTH123
        assert "ZeroDivisionError" in file.read()
