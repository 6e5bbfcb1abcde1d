import pytest

from app.errors import Refusal
from app.lab import history
from app.lab.importing import import_file
from app.lab.search import read_search

TABLE = """run,date,operator,note,speed [rpm],discharge [m3/s],net head [m],torque [N m],water density [kg/m3]
R9,2024-02-28 10:00,Åse,air in 50% of taps,600,0.2,20,580,1000
R10,2024-03-01 10:00,Kim,,500,0.2,20,600,1000
R11,2024-03-01 11:00,kim,,0,0.2,10,600,1000
S1,,,,600,0.2,30,580,1000
"""  # noqa: E501  Efficiencies: 0.93, 0.80, none and 0.62.


@pytest.fixture
def lab(francis, tmp_path):
    (tmp_path / "runs.csv").write_text(TABLE, "utf-8")
    import_file(francis, tmp_path / "runs.csv")
    return francis


def searched(lab, where, sort=None):
    return " ".join(run.name for run in history.search_runs(lab, read_search(where, sort, "si")))


def names(cli, *options):
    return " ".join(run["name"] for run in cli.json("runs", *options))


def test_a_search_finds_runs_by_result_date_words_and_flag(lab):
    for where, found in {
        "efficiency > 0.9": "R9",
        "eta<=81% and head >= 60 ft": "R10 S1",
        "efficiency = 0.80": "R10",
        "power out > 35": "R9 S1",  # kW, as the tables show it
        "date = 2024-03": "R10 R11",
        "date > 2024-02-28, date < 2024-03-01 10:30": "R10",
        "operator = KIM": "R10 R11",
        "operator = åse": "R9",
        "operator != kim": "R9 S1",
        "note has 50%": "R9",
        "note has 5_%": "",
        "flag = standstill": "R11",
        "flag = none": "R9 R10 S1",
        "flagged": "R11",
        "at rest": "R11",
        "name = r1*": "R10 R11",
        "simulated": "",
        "name has '; DROP TABLE run": "",
    }.items():
        assert searched(lab, where) == found, where


def test_a_search_that_could_mislead_is_refused():
    for where, message in {
        "efficiency > 90": "write 0.9, or 90 %",
        "efficency > 0.9": 'Did you mean "efficiency"',
        "net head > 3 kg": "not a unit of length",
        "date > 01/02/2024": "is not a date",
        "speed > 1 or speed < 0": "more than one condition",
        "operator > k": "Compare operator with",
        "opening > 3": "opening's unit",
    }.items():
        with pytest.raises(Refusal, match=message):
            read_search(where, None, "si")


@pytest.mark.parametrize(
    ("sort", "order"),
    [
        ("efficiency", "S1 R10 R9 R11"),
        ("-efficiency", "R9 R10 S1 R11"),
        ("-speed", "S1 R9 R10 R11"),
        ("name", "R9 R10 R11 S1"),
        ("-date", "R11 R10 R9 S1"),
        ("operator", "R10 R11 R9 S1"),
        ("-flag", "R11 S1 R10 R9"),
        ("-order", "S1 R11 R10 R9"),
    ],
)
def test_runs_sort_the_same_whole_or_a_run_at_a_time(lab, monkeypatch, sort, order):
    assert searched(lab, "", sort) == order
    monkeypatch.setattr(history, "STRETCH", 1)
    found = history.Found(lab, read_search("", sort, "si"))
    assert " ".join(found.records(place, 1)[0].name for place in range(4)) == order


def test_selections_campaigns_and_discarded_runs(cli, lab, tmp_path):
    cli("discard", "R10", "--reason", "Unsteady")
    assert names(cli, "R9..R11", "--sort", "-efficiency") == "R9 R11"
    assert names(cli, "--where", "discarded") == "R10"
    assert names(cli, "--discarded", "--sort", "speed", "--limit", "2") == "R11 R10"
    cli("campaign", "new", "second")
    cli("import", tmp_path / "runs.csv")
    assert names(cli, "--where", "efficiency > 0.9", "--all-campaigns") == "R9 R9"
    assert names(cli, "--where", "campaign = main") == "R9 R11 S1"
    assert "R9 (second)" in cli("runs", "--where", "name = R9", "--all-campaigns", "--compare")
