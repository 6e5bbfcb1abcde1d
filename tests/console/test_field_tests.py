import configs
from app.lab.acceptance.folder import open_test
from app.lab.acceptance.recent import remember_test
from app.lab.certificates import find_certificate
from app.lab.studies import find_study
from tests.labs import at_console
from tests.plants import Plant

TAPS = configs.EXAMPLES / "winter-kennedy"


async def paste(operator, **texts):
    operator.console.page.texts |= {name: str(text) for name, text in texts.items()}
    await operator.press("enter")


async def test_the_demos_acceptance_test_is_read_and_saved(demo):
    async with at_console(demo) as operator:
        await operator.press("0", "1", "enter")
        await operator.see("Every guarantee is met.")
        assert "16.932" in operator.screen
        await operator.press("v")
        await operator.see("89.61")
        await operator.press("s", "enter")
    assert find_study(demo, "acceptance").result["verdicts"][0]["met"]


async def test_readings_are_kept_as_typed_and_a_wrong_one_is_struck_out(francis, tmp_path):
    plant = Plant("francis-plant", tmp_path)
    remember_test(francis, plant.test)
    async with at_console(francis) as operator:
        await operator.press("0", "1", "enter", "n")
        await operator.fill(discharge="9 9.02")
        await operator.press("enter")
        await operator.see("Run F8: no efficiency yet")
        assert len(open_test(plant.test).sheet("F8").readings) == 2
        await operator.press("enter")
        await operator.see("nothing new")
        more = {"inlet pressure": 1140, "tailwater": 410.1, "water temperature": 12}
        await paste(operator, power=9560, **more)
        await operator.see("provisional efficiency 90.2")  # 9571 kW of 9805 x 9.01 x 120.16
        await operator.press("9", "escape")
        await operator.see("not kept")
        await operator.press("y")
        await operator.see("8 of 8")
        await operator.press("enter", "down", "d", "x", "enter")
        await operator.see("STRUCK OUT: x")
    assert [r.text for r in open_test(plant.test).sheet("F8").standing("discharge")] == ["9 m3/s"]


async def test_another_runs_name_brings_its_own_unit_and_the_units_go_back(francis, tmp_path):
    plant = Plant("st-cloud", tmp_path)
    remember_test(francis, plant.test)
    async with at_console(francis) as operator:
        await operator.press("0", "1", "enter", "n", "4")
        await paste(operator, blade=58)
        assert operator.console.system == "us"
        await operator.press("escape", "escape")
        assert operator.console.system == "si"
    assert open_test(plant.test).sheet("4").labels == {"unit": "2", "load point": "peak"}


async def test_the_taps_are_fitted_certified_compared_and_indexed(francis):
    async with at_console(francis) as operator:
        await operator.press("0", "2")
        await paste(operator, file=TAPS / "taps.csv")
        await operator.see("18.038 ± 0.045")
        await operator.press("escape", "escape", "3")
        await paste(operator, file=TAPS / "taps.csv", instrument="unit 1")
        await operator.see("issued as certificate")
        await operator.press("escape", "4")
        await paste(operator, reference=TAPS / "taps.csv", other=TAPS / "other.csv")
        await operator.see("1.0318")
        await operator.press("escape", "escape", "5")
        await paste(operator, a=12166.4, b=103.4, a1=12950.5, b1=-254)
        await operator.see("-364")
        await operator.press("escape", "escape", "6")
        await paste(operator, file=configs.EXAMPLES / "index-test" / "kaplan.csv")
        await operator.see("Its own peak")
    assert find_certificate(francis, "unit 1").curve.form == "root"
