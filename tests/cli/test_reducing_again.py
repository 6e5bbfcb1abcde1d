import sqlite3
from dataclasses import replace

import pytest

import configs
from app.errors import Refusal
from app.lab import revising, zeros
from app.lab.certificates import CertificateDraft, issue_certificate
from app.lab.recorder.averaging import Average
from app.lab.rehearsal import rehearse_run
from app.physics.curves import Curve
from app.physics.quantity import Flag
from app.physics.statistics import Statistics

# The rig file's own curve for the speed, and one that gives 1 % more.
SPEED = Curve("rpm", (0.471, 0.9896, 7.995e-6), stated_u95=0.5, bias=0.0004)
HIGHER = replace(SPEED, coefficients=tuple(1.01 * c for c in SPEED.coefficients))


@pytest.fixture
def lab(ittf):
    for seed in (1, 2):
        rehearse_run(ittf, {"seconds": "2"}, seed=seed)
    issue_certificate(ittf, "speed", CertificateDraft(HIGHER, "typed", "code", number="POST"))
    return ittf


def value(run, key):
    return run["results"][key]["value"]


def test_a_preview_changes_nothing(cli, lab):
    before = cli.json("runs")
    preview = cli.json("reduce", "all", "--certificate", "POST")
    change = preview["runs"][0]["changes"]["speed"]
    assert change["after"]["value"] == pytest.approx(1.01 * change["before"]["value"])
    assert "discharge" not in preview["runs"][0]["changes"]
    assert (preview["kept"], cli.json("runs")) == (False, before)
    assert "ITTF-SPEED" in cli("reduce", "all", "--certificate", "POST")


def test_reducing_again_leaves_the_checksum_and_the_earlier_revision_unchanged(cli, lab):
    before = cli.json("show", "R1")
    cli("reduce", "R1..R2", "--certificate", "POST", "--reason", "Post-test calibration")
    after = cli.json("show", "R1")
    assert (after["revision"], after["checksum"]) == (2, before["checksum"])
    assert value(after, "speed") == pytest.approx(1.01 * value(before, "speed"))
    assert cli.json("show", "R1", "--revision", 1) == before
    trace = cli.json("trace", "R1")
    assert [r["reason"] for r in trace["revisions"]] == ["as recorded", "Post-test calibration"]
    assert trace["certificates"]["speed"][0]["number"] == "POST"
    assert 'name = "ittf"' in cli("trace", "R1", "--rig")
    assert [run["in_force"] for run in cli.json("certificate", "runs", "ITTF-SPEED")] == [False] * 2
    assert [entry["subject"] for entry in cli.json("log", "post-test")] == ["R2", "R1"]
    cli("reduce", "R1", "--as-recorded", "--reason", "The parties agreed")
    assert cli.json("show", "R1")["results"] == before["results"]


def test_the_mean_of_two_certificates_adds_half_their_difference(cli, lab):
    speed = value(cli.json("show", "R1"), "speed")
    cli("reduce", "R1", "--certificate", "ITTF-SPEED+POST", "--reason", "Mean")
    budget = cli.json("budget", "R1", "speed")
    assert budget["value"] == pytest.approx(1.005 * speed)
    assert budget["budget"][0]["source"] == "Speed: before and after"
    assert budget["budget"][0]["u95"] == pytest.approx(0.005 * speed, rel=1e-4)
    assert sum(part["share"] for part in budget["budget"]) == pytest.approx(1)


def test_corrected_geometry_keeps_its_uncertainty_and_shows_on_the_sheet(cli, lab):
    before = cli.json("show", "R1")
    cli("reduce", "R1", "--set", "diameter=0.913", "--reason", "Measured")
    after = cli.json("show", "R1")
    assert value(after, "n11") == pytest.approx(1.1 * value(before, "n11"))
    assert after["corrections"]["diameter"]["u95"] == pytest.approx(0.0005 * 0.3048)
    assert "0.91300 ± 0.00050 ft" in cli("show", "R1")


def test_imported_means_take_geometry_but_no_certificate_and_then_no_run_changes(cli, lab):
    cli("import", configs.EXAMPLES / "ittf-runs" / "runs.csv")
    assert "imported" in cli.refusal("reduce", "all", "--certificate", "POST", "--reason", "All")
    assert {run["revision"] for run in cli.json("runs")} == {1}
    change = cli.json("reduce", "R12", "--set", "diameter=1.245ft")["runs"][0]["changes"]["n11"]
    assert change["after"]["value"] == pytest.approx(1.5 * change["before"]["value"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--certificate", "POST+ITTF-TAIL"], "different instruments"),
        (["--certificate", "discharge=POST"], "needs code turned into cfs"),
        (["--certificate", "POST", "--certificate", "ITTF-SPEED"], "write A+B"),
        (["--certificate", "PAST"], 'Did you mean "POST"'),
        (["--set", "speed=800"], "not a constant or an entry"),
        (["--set", "diameter=-1"], "out of range"),
        (["--set", "barometer=14.7"], "28 to 32 inHg"),
        (["--zero", "7"], "no zero check 7"),
        (["--reason", " "], "Give the reason"),
    ],
)
def test_a_mistaken_change_is_refused(cli, lab, words, message):
    assert message in cli.refusal("reduce", "all", *words)


def test_another_instruments_certificate_must_be_meant(cli, lab):
    cli("instrument", "add", "Tacho-2", "--set", "channel=speed")
    issue_certificate(lab, "Tacho-2", CertificateDraft(HIGHER, "typed", "code", number="T2"))
    assert "speed=T2" in cli.refusal("reduce", "R1", "--certificate", "T2")
    assert "speed" in cli.json("reduce", "R1", "--certificate", "speed=T2")["runs"][0]["changes"]


def test_a_record_that_no_longer_matches_its_seal_is_not_reduced(cli, lab):
    with sqlite3.connect(lab.store) as store:
        store.execute("DROP TRIGGER block_is_never_deleted")
        store.execute("DELETE FROM block WHERE id = (SELECT max(id) FROM block)")
    assert "R2 does not match the checksum" in cli.refusal("reduce", "all", "--reason", "Again")
    assert {run["revision"] for run in cli.json("runs")} == {1}


def test_flags_that_came_with_a_correction_outlast_the_next_revision(cli, lab):
    (previewed,) = revising.preview(lab, "R1", revising.Change())
    flagged = replace(previewed.after.basis, flags=[Flag("dead-meter", "Meter 3 stood still.")])
    revising.keep(
        lab, [replace(previewed, after=replace(previewed.after, basis=flagged))], "Gauged"
    )
    cli("reduce", "R1", "--certificate", "POST", "--reason", "Post-test")
    assert [flag["code"] for flag in cli.json("show", "R1")["flags"]] == ["dead-meter"]


def test_a_stale_preview_keeps_nothing(cli, lab):
    previewed = revising.preview(lab, "all", revising.Change(["POST"]))
    cli("reduce", "R2", "--reason", "Meanwhile")
    with pytest.raises(Refusal, match="since this preview"):
        revising.keep(lab, previewed, "Late")
    assert [run["revision"] for run in cli.json("runs")] == [1, 2]


def test_zeros_come_off_new_runs_and_old_ones_and_follow_the_certificate(cli, lab, monkeypatch):
    def check(stage, reading):
        raw = Statistics(50, reading, std=0.5, scatter=0.1, drift=0.0)
        average = {"speed": Average(raw, raw, 0, 5.0)}
        monkeypatch.setattr(zeros, "average_under", lambda *_: average)
        others = ("discharge", "differential_pressure", "tail_pressure", "load_cell")
        zeros.check_zeros(lab, stage, dict.fromkeys(others, "skip"))

    check("before", 2.0)
    check("after", 6.0)
    speed, offset = value(cli.json("show", "R1"), "speed"), 0.471 + 0.9896 * 4
    cli("reduce", "R1", "--zero", "1+2", "--reason", "Zeros")
    assert value(cli.json("show", "R1"), "speed") == pytest.approx(speed - offset)
    parts = {part["source"]: part["u95"] for part in cli.json("budget", "R1", "speed")["budget"]}
    assert parts["Speed: zero shift"] == pytest.approx(0.9896 * 2, rel=1e-3)
    cli("reduce", "R1", "--certificate", "POST", "--reason", "Post-test")
    assert value(cli.json("show", "R1"), "speed") == pytest.approx(1.01 * (speed - offset))
    assert "Since check 1" in cli("zero", "list")

    cli("zero", "apply", 1)
    rehearse_run(lab, {"seconds": "2"}, seed=1)
    cli("zero", "clear")
    rehearse_run(lab, {"seconds": "2"}, seed=1)
    zeroed, plain = (value(cli.json("show", name), "speed") for name in ("R3", "R4"))
    assert plain - zeroed == pytest.approx(1.01 * (0.471 + 0.9896 * 2), rel=1e-4)
    assert "Zeros taken off" in cli("show", "R3")


def test_the_sheet_fits_80_columns_and_sets_t_s_over_root_n_beside_the_scatter(
    cli, lab, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "80")
    sheet = cli("show", "R1")
    assert max(map(len, sheet.splitlines())) <= 80
    assert "Random  t s/√n  Certificate" in sheet
    assert "ITTF-LOAD-CELL" in sheet
