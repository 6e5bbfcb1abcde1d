"""The seven jobs of the home menu, by keys alone."""

import pytest

import configs
from app.acquisition.simulator import SimulatedRig
from app.lab.campaigns import current_campaign, preferred_units
from app.lab.importing import import_file
from app.lab.location import is_lab
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run, find_runs
from tests.labs import at_console


@pytest.fixture
def published(ittf):
    import_file(ittf, configs.EXAMPLES / "ittf-runs" / "runs.csv")
    return ittf


@pytest.mark.parametrize(("rig", "speed"), [("ittf", 830), ("francis", 450)])
async def test_a_run_saved_by_keys_has_the_simulators_efficiency(request, rig, speed):
    lab = request.getfixturevalue(rig)
    async with at_console(lab) as operator:
        await operator.press("1")
        await operator.see("Efficiency")
        assert "SIMULATED" in operator.screen
        await operator.press("N")
        await operator.see(f"speed {speed} rpm")
        await operator.see(" STEADY")
        await operator.press("2")
        await operator.fill(seconds="4")
        await operator.press("enter")
        await operator.see("RECORDING R1")
        await operator.see("R1 saved")
    run = find_run(lab, "R1")
    truth = SimulatedRig(run.rig, {"speed": speed}, run.entries).truth()
    # Five standard deviations of the simulator's noise on a run of 4 s.
    assert run.results["efficiency"].value == pytest.approx(truth.efficiency, abs=0.005)
    assert run.results["speed"].value == pytest.approx(speed, abs=2)
    assert (run.status, run.seconds) == ("complete", 4)


async def test_the_next_run_takes_two_keys_and_can_be_stopped_early(ittf):
    async with at_console(ittf) as operator:
        await operator.press("2")
        await operator.fill(barometer="34")
        assert "allowed: 28 to 32 inHg" in operator.screen
        await operator.press("enter")
        assert not find_runs(ittf)
        await operator.fill(barometer="29.5", seconds="10 min", name="A7")
        await operator.press("enter")
        await operator.see("RECORDING A7")
        await operator.press("x", "y")
        await operator.see("A7 saved")
        await operator.press("2", "enter")
        await operator.see("RECORDING A8")
        await operator.press("x", "y")
        await operator.see("A8 saved")
        await operator.press("b")
        assert "██" in operator.screen
        await operator.press("w")
        await operator.fill(speed="0", preload="0")
        await operator.press("enter", "b")
        await operator.see("Efficiency           - %")
        await operator.press("escape", "6")
        await operator.see("Load cell")
    first, second = find_runs(ittf)
    assert first.entries == second.entries
    assert second.entries["barometer"] == pytest.approx(29.5 * 3386.389)
    assert second.status == "complete"
    assert second.seconds < 600


async def test_a_sheet_and_a_series_reach_the_screen_and_a_file(published):
    async with at_console(published) as operator:
        await operator.press("3", *"R31", "enter")
        assert "The last run is R25" in operator.screen
        await operator.press(*"R12", "enter")
        assert "74.9" in operator.console.page.text
        await operator.press("escape", "escape", "4", *"R12..R14", "enter")
        assert "76.2" in operator.screen
        assert "R15" not in operator.screen
        for answer in ((), ("y",)):
            await operator.press("e", *"series.csv", "enter", *answer)
            assert "Wrote" in operator.screen
    assert len((published.folder / "exports" / "series.csv").read_text().splitlines()) == 4


async def test_each_plot_of_the_menu_is_drawn(ittf):
    for opening in ("30", "40"):
        rehearse_run(ittf, {"seconds": "3", "opening": opening}, seed=1)
    async with at_console(ittf) as operator:
        await operator.press("5")
        labels = [
            "Time [s]",
            "Efficiency",
            "Energy",
            "Power",
            "Discharge",
            "Sigma",
            "Torque",
            "n_ED",
        ]
        for key, label in zip("12345678", labels, strict=True):
            await operator.press(key, "enter")
            assert label in operator.console.page.text
            assert "┤" in operator.screen
            await operator.press("escape", "escape")


async def test_campaigns_are_made_and_switched_and_units_are_remembered(published):
    async with at_console(published) as operator:
        await operator.press("u", "c", "n")
        await operator.fill(name="[bold]Å", rig="francis")
        await operator.press("enter")
        assert "[bold]Å | SIMULATED" in operator.screen
        assert current_campaign(published).rig.name == "francis"
        await operator.press("home", "enter")
        assert "main | SIMULATED" in operator.screen
    assert preferred_units(published) == "si"


async def test_with_no_lab_the_console_offers_to_make_one(tmp_path):
    async with at_console(None, folder=tmp_path / "new") as operator:
        assert "There is no lab" in operator.screen
        await operator.press("enter")
        await operator.see("Save a run")
    assert is_lab(tmp_path / "new")


async def test_a_field_is_edited_as_well_as_replaced(ittf):
    async with at_console(ittf) as operator:
        await operator.press("3", "left", "backspace", *"XY", "home", "delete", "end", "?")
        assert operator.console.page.texts["run"] == "aXYt?"


async def test_help_lists_the_keys_of_the_screen(ittf):
    async with at_console(ittf) as operator:
        await operator.press("c", "?")
        assert "Make a campaign" in operator.screen
