"""A day at the rig, by keyboard at 80x24, through a real OpenSSH server."""

import os

import openpyxl
import psutil
import pypdf
import pytest

import configs
from tests import ssh
from tests.labs import eventually

if not ssh.AVAILABLE:
    pytest.skip("there is no OpenSSH server here", allow_module_level=True)

from benchmarks.terminal import TAILRACE, Terminal

PASSED_ON = ("TAILRACE_LAB", "TAILRACE_RECORDER_IDLE", "XDG_DATA_HOME", "XDG_STATE_HOME", "LC_ALL")
SPEEDS = {"0.17": "408", "0.185": "444", "0.2": "480"}  # n_ED, and its rpm under 20 m


def home(terminal):
    terminal.press(*["escape"] * 4)
    terminal.see("Volts/bits check")


def make_a_lab(terminal, rig):
    terminal.see("There is no lab")
    terminal.press(str(rig), "down", "F-46", "down", "Hydro AS", "enter")
    terminal.see("F-46 | SIMULATED")


def calibrate_the_inlet_transducer(terminal, number):
    terminal.press("8", "1", "home", "down", "down", "c", "Dead weights", "down", "0.025", "enter")
    for point, kilopascals in enumerate(["100", "150", "200", "250", "300", "200"], 1):
        terminal.press("enter", kilopascals, "down", "0.4", "enter")
        terminal.see(f"Saved point {point}")
    terminal.press("c", "1", "down", number, "enter")
    terminal.see("y Yes")
    terminal.press("y")
    terminal.see(f"Calibration certificate {number}")
    home(terminal)


def check_the_volts(terminal):
    terminal.press("6")
    terminal.see("Inlet pressure")
    assert " mA " in terminal.screen
    assert "CLIPPED" not in terminal.screen
    home(terminal)


def take_a_series_to_a_plan(terminal):
    terminal.press("9", "3", "n", "8..12:2", "down", ", ".join(SPEEDS), "enter")
    terminal.see("of 9")
    home(terminal)
    terminal.press("1")
    terminal.see("Next")
    points = [(opening, speed) for opening in ("8", "10", "12") for speed in SPEEDS.values()]
    for number, (opening, speed) in enumerate(points, 1):
        terminal.press("w", opening, "down", speed, "enter")
        terminal.see(f"opening {opening} deg  n/N speed {speed} rpm")
        terminal.press("2", "down", "1", "enter")
        terminal.see(f"R{number} saved")
    terminal.see("9 of 9")


def cut_the_connection_in_mid_run(terminal, lab):
    terminal.press("2", "down", "600", "enter")
    terminal.see("RECORDING R10")
    (console,) = [
        process
        for process in psutil.process_iter(["cmdline", "environ"])
        if process.info["cmdline"] == list(TAILRACE)
        and (process.info["environ"] or {}).get("TAILRACE_LAB") == str(lab)
    ]
    terminal.close()
    eventually(lambda: not console.is_running() or console.status() == psutil.STATUS_ZOMBIE, 15)


def stop_and_discard_the_run(terminal):
    terminal.see("RECORDING R10")
    terminal.press("1")
    terminal.see("x Stop run")
    terminal.press("x", "y")
    terminal.see("R10 saved")
    terminal.press("escape", "7", "d", "A repeat, taken by mistake", "enter")
    terminal.wait(lambda: "discarded" in terminal.screen.lower())
    home(terminal)


def look_at_the_hill_chart(terminal):
    terminal.press("9", "1", "enter")
    terminal.see("Q_ED")
    terminal.see("Best")
    home(terminal)


def reduce_again(terminal):
    terminal.press("8", "7", "R1..R9", "down", "IN-1+IN-2", "enter")
    terminal.see("k Keep")
    terminal.press("k", "Mean of pre- and post-test", "enter")
    terminal.see("Kept as new revisions")
    home(terminal)


def export(terminal, key, name):
    terminal.press("f", key, name, "enter")
    terminal.see("Wrote")
    home(terminal)


def test_a_day_at_the_rig(tmp_path, cli):
    lab, rig = tmp_path / "lab", tmp_path / "rig.toml"
    text = (configs.RIGS / "francis.toml").read_text(encoding="utf-8")
    rig.write_text(
        text.replace("[simulator]\n", '[simulator]\nsettling = "1 ms"\n'), encoding="utf-8"
    )
    with ssh.ssh_server(tmp_path / "ssh") as over_ssh:
        login = over_ssh(TAILRACE, {name: os.environ[name] for name in PASSED_ON})
        with Terminal(login) as terminal:
            make_a_lab(terminal, rig)
            calibrate_the_inlet_transducer(terminal, "IN-1")
            check_the_volts(terminal)
            take_a_series_to_a_plan(terminal)
            cut_the_connection_in_mid_run(terminal, lab)
        with Terminal(login) as terminal:
            stop_and_discard_the_run(terminal)
            look_at_the_hill_chart(terminal)
            calibrate_the_inlet_transducer(terminal, "IN-2")
            reduce_again(terminal)
            export(terminal, "4", "day.xlsx")
            export(terminal, "5", "day.pdf")
            terminal.press("q")
            assert terminal.process.wait(30) == 0

    runs = cli.json("runs")
    assert [(run["name"], run["revision"]) for run in runs] == [(f"R{n}", 2) for n in range(1, 10)]
    assert cli.json("show", "R5")["certificates"]["inlet_pressure"] == ["IN-1", "IN-2"]
    assert runs[4]["results"]["efficiency"]["value"] == pytest.approx(0.93, abs=0.008)
    survivor = cli.json("show", "R10")
    assert survivor["channels"]["speed"]["count"] == round(5000 * survivor["seconds"]) > 0
    assert not {"gap", "interrupted"} & {flag["code"] for flag in survivor["flags"]}
    sheet = openpyxl.load_workbook(lab / "exports" / "day.xlsx")["Runs"]
    assert [cell.value for cell in sheet["A"]][-9:] == [run["name"] for run in runs]
    report = "".join(
        page.extract_text() for page in pypdf.PdfReader(lab / "exports" / "day.pdf").pages
    )
    assert all(word in report for word in ("Hydro AS", "SIMULATED", "IN-2"))
    assert not (lab / "errors.log").exists()
    cli("verify")
