import csv

import pytest

import configs
from app.lab.importing import import_file
from app.lab.matchings import list_matchings
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run, find_runs
from tests.labs import at_console


async def test_a_file_is_picked_matched_imported_and_noticed_the_second_time(ittf, tmp_path):
    path = tmp_path / "[b]log.csv"
    path.write_text("n;x\n1,234;5\n")
    async with at_console(ittf) as operator:
        await operator.press("f", "1")
        operator.console.page.texts["file"] = str(tmp_path / "log")
        await operator.press("f2")
        assert "> [b]log.csv" in operator.screen
        await operator.press("enter")
        assert "decimal" in operator.screen
        await operator.press("r", "down", "down", "right", "right", "enter", "m")
        await operator.fill(quantity="speed", unit="m")
        await operator.press("enter")
        assert "not a unit of rotational speed" in operator.screen
        await operator.fill(unit="rps")
        await operator.press("enter", "s", "k", "enter", "enter", "enter")
        await operator.see("Imported 1 run")
        await operator.press("escape", "1")
        operator.console.page.texts["file"] = str(tmp_path / "*.csv")
        await operator.press("enter")
        await operator.see("imported already")
        await operator.press("y")
        await operator.see("Imported 1 run")
    assert [run.results["speed"].value for run in find_runs(ittf)] == pytest.approx([74.04] * 2)
    assert str(list_matchings(ittf)["k"]) == "decimal=comma; speed=n[rps]"


async def test_history_searches_sorts_marks_compares_and_exports(ittf):
    import_file(ittf, configs.EXAMPLES / "ittf-runs" / "runs.csv")
    async with at_console(ittf) as operator:
        await operator.press("7", "/", *"speed>825", "enter")
        assert "1 of 3" in operator.screen
        await operator.press("o", *"speed", "enter", "space", "space", "c")
        await operator.see("Comparison")
        await operator.press("escape", "g", "enter")
        await operator.see("Efficiency against n_ED")
        await operator.press("escape", "escape", "e", "1", "enter")
        await operator.see("Wrote")
        await operator.press("1", "enter")
        await operator.see("Replace it?")
    rows = csv.DictReader((ittf.folder / "exports" / "main-runs.csv").read_text().splitlines())
    assert [row["Run"] for row in rows] == ["R13", "R19"]


async def test_history_shows_a_runs_state_in_words_and_traces_it(ittf):
    rehearse_run(ittf, {"seconds": "2"}, seed=1)
    async with at_console(ittf, (120, 40)) as operator:
        await operator.press("7", "n", *"[b]Å", "enter", "d", "x", "enter")
        for text in ("DISCARDED SIM", "[b]Å", "±"):
            assert text in operator.screen
        await operator.press("r", "t", "enter")
        await operator.see("Speed in R1")
    assert find_run(ittf, "R1").status == "complete"
