import configs
from app.lab.calibration_points import take_point
from app.lab.calibrations import find_calibration, open_calibrations, start_calibration
from app.lab.certificates import find_certificate
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run
from tests.labs import at_console


async def test_a_calibration_is_taken_left_resumed_and_issued(ittf):
    start_calibration(ittf, "tail_pressure", "direct", {})
    for reading, reference in (("287", "5"), ("1163", "20")):
        take_point(ittf, "tail_pressure", {"reading": reading, "reference": reference})
    async with at_console(ittf) as operator:
        await operator.press("8", "2", "enter", "enter")
        await operator.see("code")
        await operator.fill(reference="10", seconds="0.4")
        await operator.press("enter")
        await operator.see("Saved point 3: 10 psi")
        assert "Fit so far: degree 1" in operator.screen
        assert abs(find_calibration(ittf, "tail_pressure").points[-1].reading - 578) < 8
        await operator.press("c", "enter")
        assert "! The standard's bias is not known" in operator.screen
        await operator.press("y")
        await operator.see("[SIMULATED] Calibration certificate")
        await operator.press("escape")
        await operator.see("None is in hand")
        await operator.press("escape", "5", "n")
        await operator.fill(seconds="0.2")
        await operator.press("enter")
        await operator.see("Zero check 1, before the test")
        await operator.press("escape", "a")
        await operator.see("New runs take off the zeros of speed")
    assert find_certificate(ittf, "tail_pressure").simulated


async def test_a_new_instrument_gets_a_sheet_and_a_calibration_is_abandoned(ittf):
    async with at_console(ittf) as operator:
        await operator.press("8", "1", "n")
        await operator.fill(name="M1", unit="m")
        await operator.press("enter", "t")
        await operator.fill(coefficients="0 2")
        await operator.press("enter", "y")
        await operator.see("No uncertainty is given")
        await operator.press("escape", "c", "enter")
        await operator.see("type each reading")
        await operator.press("a", "x", "enter")
        await operator.see("8 of 8")
    assert find_certificate(ittf, "M1").curve.coefficients == (0, 2)
    assert open_calibrations(ittf) == []


async def test_reducing_again_is_previewed_kept_traced_and_logged(ittf):
    rehearse_run(ittf, {"seconds": "1"}, seed=1)
    async with at_console(ittf) as operator:
        await operator.press("8", "7")
        await operator.fill(diameter="0.9")
        await operator.press("enter")
        await operator.see("0.9 ± 0.0005 ft")
        assert find_run(ittf, "R1").revision == 1
        await operator.press("k", *"Tape", "enter")
        await operator.see("Kept as new revisions: Tape")
        await operator.press("escape", "8", "enter")
        await operator.see("2*")
        await operator.press("escape", "6", "enter")
        await operator.see("Uncertainty budget: Efficiency")
        await operator.press("escape", "escape", "9", "/", *"tape", "enter")
        await operator.see("1 of 1")
        await operator.press("enter")
        await operator.see("revision 2: Tape")


async def test_a_file_is_fitted(ittf):
    async with at_console(ittf) as operator:
        await operator.press("8", "4")
        operator.console.page.texts["file"] = str(configs.EXAMPLES / "calibration" / "pressure.csv")
        await operator.press("enter")
        await operator.see("2 (by F-test)")
