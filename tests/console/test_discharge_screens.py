import configs
from app.lab.opening import create_lab
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run
from tests.labs import at_console


async def test_a_gauging_is_made_saved_and_given_to_a_run(francis, monkeypatch):
    monkeypatch.chdir(configs.EXAMPLES / "badrabad")
    rehearse_run(francis, {"seconds": "1"}, "R1", seed=1)
    async with at_console(francis) as operator:
        await operator.press("d", "1")
        operator.console.page.texts |= {"file": "h-adcp.csv", "width": "6.42", "scheme": "spline"}
        await operator.fill(water_depth="45cm")
        await operator.press("enter")
        await operator.see("0.588")
        await operator.press("s", "enter")
        await operator.see("Saved as study")
        await operator.press("escape", "escape", "s", "enter")
        await operator.see("Discharge from gauging gauging v1")
    assert round(find_run(francis, "R1").results["discharge"].value, 3) == 0.588


async def test_a_row_of_a_rack_is_counted_from_the_console(tmp_path, monkeypatch):
    monkeypatch.chdir(configs.EXAMPLES / "rack")
    with create_lab(tmp_path / "lab", "rig.toml") as lab:
        async with at_console(lab) as operator:
            await operator.press("d", "r", "A", "enter", "n")
            operator.console.page.texts |= {"depth": "1", "seconds": "1", "layout": "layout.csv"}
            await operator.press("enter")
            await operator.see("used")
            await operator.press("g")
            texts = {"width": "3", "water_depth": "2", "revolutions_per_pulse": "1"}
            operator.console.page.texts |= texts | {"ratings": "ratings.csv"}
            await operator.press("enter")
            await operator.see("[SIMULATED] Discharge by grid")
