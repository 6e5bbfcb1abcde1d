from app.lab.location import is_lab
from app.lab.recorder import client
from app.lab.rehearsal import rehearse_run
from tests.lab.recorders import recorder_in_thread
from tests.labs import at_console


async def test_the_lab_is_verified_and_backed_up_by_keys(ittf, tmp_path):
    rehearse_run(ittf, {"seconds": "1"}, seed=1)
    async with at_console(ittf) as operator:
        await operator.press("l", "1")
        await operator.see("No damage was found")
        await operator.press("escape", "2")
        await operator.fill(name="b")
        await operator.press("enter")
        await operator.see("It opens as a lab")
    assert is_lab(tmp_path / "b")


async def test_an_example_is_copied_and_its_rig_file_checked_by_keys(ittf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with at_console(ittf) as operator:
        await operator.press("l", "8", "1", "enter")
        await operator.see("Wrote francis.toml")
        (tmp_path / "francis" / "francis.toml").rename("r")
        await operator.press("escape", "7", "r", "enter")
        await operator.see('Rig "francis" has no mistakes')


async def test_a_schedule_and_a_fault_are_made_seen_and_ended_by_keys(francis):
    with recorder_in_thread(francis):
        async with at_console(francis) as operator:
            await operator.press("l", "5")
            await operator.fill(when_steady="600")
            await operator.press("enter")
            await operator.see("RUN WHEN STEADY")
            await operator.press("6", "3", "enter")
            await operator.see('ALARM: "cdaq" is')
            await operator.press("0", "escape", "4")
            await operator.see("The run waits: not steady")
            await operator.press("c", "y")
            await operator.see("Cancelled, with 0 of 1")
            await operator.see("not recording")
            await operator.press("o")
            await operator.see("The recorder is not running")
        assert client.live_state(francis) is None
