import json
import re
import shlex
import shutil

import pytest
from matplotlib.figure import Figure as Sheet
from pypdf import PdfReader
from pytest import approx

import configs
from app.discharge.methods import METHODS, load
from app.lab.gaugings.files import Request, gauge_file
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run
from app.readers.options import ReadOptions
from app.reports.gaugings.findings import figure
from exports.chart import draw_chart
from exports.terminal_plot import Pen, plot_of
from tests.readers.test_pd0 import ensemble


def commands_of(name):
    readme = (configs.EXAMPLES / name / "README.txt").read_text(encoding="utf-8")
    lines = readme.split("\n\n")[1].replace("\\\n", "").splitlines()
    return [shlex.split(line)[1:] for line in lines]


def sets(*texts):
    return [word for text in texts for word in ("--set", text)]


@pytest.fixture
def template(tmp_path, monkeypatch):
    """Copies an example into the working folder, and gives the commands of its README."""
    monkeypatch.chdir(tmp_path)

    def copy(name):
        shutil.copytree(configs.EXAMPLES / name, tmp_path, dirs_exist_ok=True)
        return commands_of(name)

    return copy


@pytest.mark.parametrize("name", [*METHODS, "pitot"])
def test_each_template_has_a_whole_budget_that_holds_its_true_flow(cli, template, tmp_path, name):
    (command,) = template(name)
    answer = cli.json(*command, "-o", "gauging.txt", "--units", "si")
    discharge = answer["results"]["discharge"]
    readme = " ".join((tmp_path / "README.txt").read_text().split())
    stated = re.search(r"flow of ([\d.]+) m3/s", readme)
    assert abs(discharge["value"] - float(stated[1])) < discharge["u95"] < 0.06 * discharge["value"]
    assert not answer["flags"] and not answer["to_complete"]
    assert "Uncertainty budget" in (tmp_path / "gauging.txt").read_text(encoding="utf-8")
    assert not (tmp_path / "lab").exists()


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_help_and_the_manual_name_every_setting(cli, name):
    help = cli("discharge", name, "--help")
    manual = (configs.EXAMPLES.parents[1] / "docs" / "discharge.md").read_text(encoding="utf-8")
    assert f"`{name}`" in manual and "Columns:" in help
    for setting in load(name).SETTINGS:
        assert f"  {setting.name} " in help and f"`{setting.name}`" in manual, setting.name


def test_a_bare_grid_answers_and_says_what_would_complete_it(cli, template):
    bare = [
        *template("badrabad")[0][:3],
        *sets("width=6.42m", "water_depth=0.45m", "scheme=spline"),
    ]
    text = " ".join(cli(*bare, "--units", "us").split())
    assert re.search(r"Discharge 23\.0 ± >1\.6 cfs", text)
    assert "WITHOUT the meter at station 2.568 m" in text and "with dead meters 17.410 cfs" in text
    assert "give width as VALUE +- U95, water_depth as VALUE +- U95, velocity_u95" in text
    assert re.search("m_range 2 default, unconfirmed", text)


def test_flags_reach_every_export(cli, template, tmp_path):
    command = template("badrabad")[0]
    for name in ("grid.pdf", "grid.csv"):
        cli(*command, "-o", name)
    assert "Dead meter" in PdfReader(tmp_path / "grid.pdf").pages[0].extract_text()
    assert "dead-meter" in (tmp_path / "grid.csv").read_text(encoding="utf-8")


def test_a_wrong_setting_is_refused_and_an_idle_one_is_pointed_out(cli, template):
    command = template("badrabad")[0]
    assert 'Did you mean "width"' in cli.refusal(*command, "--set", "widht=3")
    assert "--set width=VALUE" in cli.refusal(*command[:3])
    assert "no effect on this table: temperature" in cli(*command, "--set", "temperature=10")
    assert cli.run("discharge", "bucket", "x.csv").code == 2


def test_a_clock_window_equals_one_in_seconds(cli, template):
    (command,) = template("tracer-slug")
    in_seconds = cli.json(*command, *sets("start=60", "end=9 min"))
    assert in_seconds["results"] == cli.json(*command)["results"]


def test_a_time_of_day_is_found_on_the_one_day_that_has_it(cli, tmp_path):
    rows = ["2025-06-01 09:00,0.1", "2025-06-01 14:00,0.3", "2025-06-02 09:00,0.1"]
    (tmp_path / "h.csv").write_text("\n".join(["time,head [m]", *rows]))
    weir = ["discharge", "weir", tmp_path / "h.csv", "--set", "shape=v-notch"]
    assert cli.json(*weir, *sets("start=13:50", "end=14:10"))["results"]["head"]["value"] == 0.3
    assert "several days" in cli.refusal(*weir, "--set", "start=09:00")


def test_a_damaged_pd0_file_gives_its_good_ensembles_and_counts_the_rest(cli, tmp_path):
    whole = ensemble(1)
    (tmp_path / "a.000").write_bytes(whole + whole[:-1] + b"\0" + ensemble(3) + whole[:50])
    (tmp_path / "bed.csv").write_text("station [m],elevation [m]\n0,3\n0,0\n2,0\n2,3\n")
    settings = sets("section=bed.csv", "elevation=1", "reverse=yes")
    answer = cli.json("discharge", "h-adcp", tmp_path / "a.000", *settings)
    assert (answer["ensembles"], answer["skipped_bytes"]) == (2, len(whole) + 50)
    assert answer["results"]["discharge"]["value"] == approx(2 * 0.231 * 1.2509 ** (7 / 6) * 6 / 7)


def test_json_files_are_compared_without_a_lab(cli, template, tmp_path):
    for name, command in zip("ab", template("badrabad"), strict=True):
        (tmp_path / f"{name}.json").write_text(json.dumps(cli.json(*command)))
    answer = cli.json("discharge", "compare", "a.json", "b.json")
    assert answer["tables"]["pairs"]["rows"][0]["difference"]["value"] == approx(-0.064, abs=5e-4)
    assert any(flag["message"].startswith("a.json: Dead meter") for flag in answer["flags"])
    (tmp_path / "c.json").write_text("[1]")
    assert "is not what" in cli.refusal("discharge", "compare", "a.json", "c.json")


def test_a_saved_gauging_supplies_a_run_as_a_new_revision(cli, template, francis):
    rehearse_run(francis, {"seconds": "1"}, "R1", seed=1)
    (command,) = template("weir")
    gauged = cli.json(*command, "--set", "crest_height=0.29 m +- 1 mm", "--save", "outfall")
    study = cli.json("study", "show", "outfall")
    assert study["kind"] == "gauging" and study["inputs"]["file"]["columns"][0]["cells"][0] == 300.2
    cli("discharge", "supply", "outfall", "R1")
    before, after = find_run(francis, "R1", 1), find_run(francis, "R1")
    assert after.revision == 2 and before.results["discharge"].value < 0.6
    assert after.results["discharge"].value == gauged["results"]["discharge"]["value"]
    assert "Gauging outfall v1: coefficient" in [
        p.source for p in after.results["efficiency"].parts
    ]
    assert any(flag.message.startswith("Gauging outfall v1: h/P") for flag in after.flags)
    assert "no study" in cli.refusal("discharge", "supply", "intake", "R1")


def test_fitted_ratings_become_certificates_that_a_gauging_cites(cli, template, ittf, tmp_path):
    fitted, printed = template("meter-ratings")
    assert "meter 750" in cli.refusal(*printed, "--issue")
    assert "no current-meter ratings" in cli.refusal("discharge", "rating")
    assert cli.json(*fitted, "--issue")["results"]["mean_change"]["value"] == approx(
        0.004, abs=5e-4
    )
    numbers = {
        row["certificate"] for row in cli.json("discharge", "rating")["tables"]["segments"]["rows"]
    }
    cli(*fitted, "-o", "fitted.csv", "--units", "us")
    (tmp_path / "p.csv").write_text("station [m],meter,speed [rev/s]\n1,M1,5\n2,M1,10\n")
    grid = ["discharge", "grid", "p.csv", *sets("width=3", "water_depth=1")]
    certified, filed = (
        cli.json(*grid, "--set", f"ratings={name}") for name in ("lab", "fitted.csv")
    )
    assert set(certified["certificates"]) == numbers and len(numbers) == 2
    for answer in (certified, filed):
        velocities = [row["velocity"] for row in answer["tables"]["points"]["rows"]]
        assert velocities == approx([0.672 * 1.002, 1.337 * 1.002], abs=0.001)
        assert "velocity_u95" not in answer["to_complete"]


def test_a_typed_rating_is_checked_for_continuity(cli):
    typed = ["discharge", "rating", "--units", "us"]
    typed += sets(
        "from=0.75", "slope=0.4347", "from2=7.711", "slope2=0.4601", "intercept2=-0.1206", "to=13"
    )
    assert not cli.json(*typed, "--set", "intercept=0.0752")["flags"]
    assert cli.json(*typed, "--set", "intercept=-0.0752")["flags"][0]["code"] == "rating-step"


def test_a_rack_is_counted_through_the_recorder_into_a_grid(cli, template, tmp_path):
    init, first, second, grid = template("rack")
    cli(*init)
    assert "needs its layout" in cli.refusal(*second)
    cli(*first, "--set", "seconds=1")
    cli(*second, "--set", "seconds=1")
    answer = cli.json(*grid)
    speeds = [row["speed"] / 60 for row in answer["tables"]["points"]["rows"]]
    assert speeds == approx([8.2, 9.6, 10.0, 9.5, 8.0] * 2, abs=1.2)
    assert answer["simulated"] and answer["results"]["discharge"]["u95"]
    assert {flag["code"] for flag in answer["flags"]} >= {"few-points", "short-duration"}
    runs = [run["name"] for run in cli.json("study", "show", "intake")["runs"]]
    cli("discharge", "rack", "show", "intake", "-o", "counts.csv")
    from_file = cli.json("discharge", "grid", "counts.csv", *grid[4:-2])
    assert from_file["results"]["discharge"]["value"] == approx(
        answer["results"]["discharge"]["value"]
    )
    assert from_file["simulated"]
    cli("discard", runs[0], "--reason", "weed on the rack")
    assert "is discarded" in cli("discharge", "rack", "show", "intake")


def test_a_negative_discharge_is_flagged_and_an_absurd_one_refused(cli, tmp_path):
    def command(velocity, width="3m"):
        rows = [f"{station},{velocity}" for station in (1, 2)]
        (path := tmp_path / "grid.csv").write_text("\n".join(["station [m],velocity [m/s]", *rows]))
        return ["discharge", "grid", path, *sets(f"width={width}", "water_depth=1m")]

    assert cli.json(*command(-1))["flags"][0]["code"] == "reverse-flow"
    assert "no gauging can" in cli.refusal(*command(9.9e12))
    assert "width cannot be 1e+300" in cli.refusal(*command(1, "1e300m"))


def test_a_pipes_velocity_map_is_round():
    request = Request({"diameter": "2.4 m"}, "si", lambda: None)
    found = gauge_file("pipe", configs.EXAMPLES / "pipe" / "points.csv", ReadOptions(), request)
    drawn = figure(found.findings.plots[0], "si")
    axes = Sheet((8, 3)).add_subplot()
    draw_chart(axes, drawn, 8)
    axes.apply_aspect()
    across, up = axes.transData.transform((1, 1)) - axes.transData.transform((0, 0))
    assert across == approx(up, rel=0.01)
    canvas = plot_of(drawn, 200, 30, Pen(False, False)).canvas
    assert canvas.columns == approx(2 * canvas.rows, rel=0.05)


@pytest.mark.parametrize(
    ("command", "heading", "said"),
    [
        (["discharge", "rating"], "speed [rpm],velocity [m/s]", "no carriage"),
        (["winter-kennedy"], "differential,discharge", "logger's mark"),
    ],
)
def test_a_loggers_mark_for_a_bad_value_is_not_fitted(cli, tmp_path, command, heading, said):
    (path := tmp_path / "points.csv").write_text(f"{heading}\n1,1\n2,2\n3,9.9e37\n4,4\n5,5\n")
    refusal = cli.refusal(*command, path)
    assert "line 4" in refusal and said in refusal
