import re

import pytest

import configs
from app.lab.campaigns import current_campaign, switch_campaign
from app.lab.rehearsal import rehearse_run
from app.lab.studies import list_studies
from tests.labs import at_console


@pytest.fixture
def lab(demo):
    switch_campaign(demo, "Francis")
    return demo


async def test_the_hill_chart_is_read_off_with_a_cursor_and_follows_new_runs(lab):
    async with at_console(lab) as operator:
        await operator.press("9", "1", "enter")
        await operator.see("Best: 9")
        assert all(text in operator.screen for text in ("SIMULATED", "48 points", " 90 ", "9.5°"))
        await operator.press(*["down"] * 5)
        await operator.see(" + ")
        efficiency, q_ed = map(
            float, re.search(r"\+ ([\d.]+) ± .* Q_ED ([\d.]+)", operator.screen).groups()
        )
        truth = current_campaign(lab).rig.simulator.efficiency(0.185, q_ed)
        assert q_ed < 0.12 and efficiency == pytest.approx(100 * truth, abs=0.15)
        await operator.press("a", "w")
        await operator.see("P11 [kW]")
        await operator.press("s", "enter")
        assert list_studies(lab)[-1].name == "hill"
        rehearse_run(lab, {"seconds": "1.5"}, seed=1)
        await operator.see("49 points")


async def test_the_live_screen_leads_to_the_next_point_and_the_chart_marks_the_rig(lab):
    async with at_console(lab) as operator:
        await operator.press("1")
        await operator.see("Next #48: 14°, n_ED 0.2090  Move opening +4.0")
        await operator.press("w")
        await operator.fill(opening="14", speed="501")
        await operator.press("enter")
        await operator.see("ON POINT")
        await operator.press("escape", "9", "1", "enter")
        await operator.see("R the rig")


async def test_a_plan_is_made_and_a_point_skipped(francis):
    async with at_console(francis) as operator:
        await operator.press("9", "3")
        await operator.see("has no plan")
        await operator.press("n")
        await operator.fill(openings="6,8", n_ed="0.17,0.19")
        await operator.press("enter", "k")
        await operator.see("skipped")
        await operator.press("enter")
        await operator.see("2: 6°, n_ED 0.1900")


async def test_each_analysis_opens_from_the_menu(lab):
    plant = {"diameter": "2m", "speed": "187", "head": "116m"}
    table = {"file": str(configs.EXAMPLES / "model-test" / "points.csv")}
    async with at_console(lab) as operator:
        await operator.press("9")
        for key, fields, expected in (
            ("2", {}, "Efficiency for each opening"),
            ("4", {}, "Sigma break"),
            ("5", plant, "Runaway speed"),
            ("6", {}, "interpolated"),
            ("7", {}, "Low frequencies"),
        ):
            await operator.press(key)
            await operator.fill(**fields)
            await operator.press("enter")
            await operator.see(expected)
            await operator.press("escape", "escape")
        await operator.press("8")
        operator.console.page.texts |= table
        await operator.press("enter")
        await operator.see("Best: 9")
