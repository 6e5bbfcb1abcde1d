import sqlite3
from datetime import date, timedelta

import pytest

import configs
from app.acquisition.rig import parse_rig
from app.lab.calibration_points import drift_flags
from app.lab.campaigns import add_campaign, current_campaign
from app.lab.recorder import client
from app.lab.recorder.averaging import Average
from app.lab.rehearsal import rehearse_run
from app.lab.rigs import certificates_in_force, read_rig
from app.physics.statistics import Statistics
from app.physics.units import to_si

EXAMPLE = configs.EXAMPLES / "calibration"
FIT = ("fit", EXAMPLE / "pressure.csv", "--x", "reading", "--y", "reference")


def sets(**texts):
    return [word for key, text in texts.items() for word in ("--set", f"{key}={text}")]


def typed_points(cli, instrument, *pairs):
    cli("calibration", "start", instrument, *sets(bias=0.025))
    for reading, reference in pairs:
        cli("calibration", "point", instrument, *sets(reading=reading, reference=reference))


def flags_of(cli, lab, **typed):
    rehearse_run(lab, {"seconds": "1", **typed}, seed=1)
    return {flag["code"] for flag in cli.json("show", "last")["flags"]}


def test_a_fit_needs_no_lab_and_answers_in_the_files_own_units(cli, tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("U [mV];p [bar]\n0;0,9\n1;3,3\n2;\n2;4,7\n3;7,1\n")
    fit = cli.json("fit", path, "--x", "U [mV]", "--y", "p", "--at", 1.5, "--at", 9)
    assert (fit["degree"], fit["coefficients"]) == (1, pytest.approx([1, 2]))
    assert fit["standard_error"] == pytest.approx(0.1**0.5)
    assert fit["at"][0] == {
        "x": 1.5,
        "value": pytest.approx(4),
        "u95": pytest.approx(4.3027 * 0.1**0.5 / 2, rel=1e-4),
        "extrapolated": False,
    }
    assert {"empty-cells", "extrapolated"} <= {flag["code"] for flag in fit["flags"]}
    assert "not a number" in cli.refusal(*FIT, "--at", "nan")
    assert "no setting" in cli.refusal(*FIT, "--set", "order=2")


def test_a_fit_is_saved_and_exported(cli, ittf, tmp_path):
    assert "Saved as study" in cli(*FIT, "--save", "DP", "-o", tmp_path / "fit.csv")
    assert len((tmp_path / "fit.csv").read_text().splitlines()) >= 37
    assert "Analysis of variance" in cli(*FIT)


def test_points_from_a_tank_become_the_certificate_of_new_runs(cli, ittf):
    rehearse_run(ittf, {"seconds": "1"}, seed=1)
    tank = sets(table=EXAMPLE / "tank.csv", volume_u95="13.5ft3", time_u95=0.75)
    cli("calibration", "start", "discharge", "--standard", "tank", *tank)
    cli("calibration", "import", "discharge", EXAMPLE / "discharge.csv")
    assert "already" in cli.refusal("calibration", "import", "discharge", EXAMPLE / "discharge.csv")
    cli("calibration", "leave-out", "discharge", 3, "--reason", "Diverter stuck")
    issued = cli.json("calibration", "issue", "discharge", *sets(number="Q-2", valid="6 months"))
    assert issued["coefficients"] == pytest.approx([-9.588, 0.0258, -2.845e-7], rel=0.1)
    assert (issued["supersedes"], issued["simulated"]) == ("ITTF-DISCHARGE", False)
    assert issued["details"]["degrees_of_freedom"] == 17
    assert all(abs(drift["drift"]) < drift["u95"] for drift in issued["drift"])
    text = cli("certificate", "show", "Q-2")
    assert "left out: Diverter stuck" in text
    assert "Drift since ITTF-DISCHARGE" in text
    assert cli.json("calibration", "list") == []
    rehearse_run(ittf, {"seconds": "1"}, seed=1)
    assert [run["run"] for run in cli.json("certificate", "runs", "Q-2")] == ["R2"]
    assert cli.json("show", "R1")["certificates"]["discharge"] == ["ITTF-DISCHARGE"]
    with sqlite3.connect(ittf.store) as store, pytest.raises(sqlite3.IntegrityError):
        store.execute("UPDATE certificate SET operator = 'another'")


def test_a_bad_row_adds_no_point(cli, ittf, tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("reading,pulses,time [s]\n200,8000,300\n400,16000,0\n")
    cli("calibration", "start", "speed", "--standard", "pulses", *sets(pulses_per_revolution=8))
    assert "line 3" in cli.refusal("calibration", "import", "speed", path)
    assert cli.json("calibration", "list", "speed")["points"] == []
    assert "direct or arm" in cli.refusal("calibration", "start", "load_cell", "--standard", "tank")


@pytest.mark.parametrize(
    ("pairs", "degree", "words"),
    [
        ([(100, 2), (200, 4)], 1, "at least 3 points"),
        ([(100, 2), (101, 2), (99, 2.001)], 1, "one level"),
        ([(100, 2), (101, 2), (200, 4), (201, 4), (202, 4)], 2, "2 levels cannot settle"),
        ([(100, 2), (200, 5), (300, 6), (400, 5.1), (500, 3)], 2, "turns back"),
    ],
)
def test_unfit_points_get_no_certificate_and_stay_in_hand(cli, ittf, pairs, degree, words):
    typed_points(cli, "tail_pressure", *pairs)
    assert words in cli.refusal("calibration", "issue", "tail_pressure", "--degree", degree)
    assert len(cli.json("calibration", "list", "tail_pressure")["points"]) == len(pairs)
    cli("calibration", "abandon", "tail_pressure", "--reason", "Leak")
    assert "No calibration" in cli.refusal("calibration", "fit", "tail_pressure")


def test_a_sheet_in_milliamperes_and_bar_gives_the_same_values(cli, francis):
    sheet = sets(coefficients="-2.5 0.375", unit="bar", reading_unit="mA", readings="4 20")
    issued = cli.json("certificate", "type", "inlet_pressure", *sheet, *sets(u95="80 Pa"))
    assert issued["coefficients"] == pytest.approx([-2.5, 375])
    assert (issued["u95"], issued["details"]["warnings"]) == (pytest.approx(0.0008), [])
    assert [drift["drift"] for drift in issued["drift"]] == pytest.approx([0] * 5, abs=1e-9)
    mistaken = cli.run("certificate", "type", "inlet_pressure", *sets(coefficients="-250 37.5"))
    assert "Check the units" in mistaken.err


@pytest.mark.parametrize(
    ("form", "coefficients", "formula", "at_four"),
    [
        ("polynomial", "1,2,3", "a0 + a1 x + a2 x^2", 57),
        ("segments", "0 1; -2 2", "x over 2", 6),
        ("root", "1 2", "sqrt(x)", 5),
        ("power", "3 0.5", "a0 x^a1", 6),
    ],
)
def test_a_certificate_of_each_form_prints(cli, ittf, form, coefficients, formula, at_four):
    cli("instrument", "add", "M1", *sets(unit="m/s", serial="750"))
    sheet = sets(form=form, coefficients=coefficients, readings="0 4", u95_relative=1)
    cli("certificate", "type", "M1", *sheet, *sets(breaks="2" * (form == "segments")))
    cli("instrument", "edit", "M1", *sets(serial="751"))
    assert formula in cli("certificate", "show", "M1")
    issued = cli.json("certificate", "show", "M1")
    assert issued["band"][-1] == pytest.approx(
        {"reading": 4, "value": at_four, "u95": at_four / 100}
    )
    assert issued["serial"] == "750"


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"coefficients": "1"}, "Give 2 coefficients"),
        ({"coefficients": "1 0"}, "does not follow"),
        ({"coefficients": "0 1 -1", "readings": "0 2"}, "turns back"),
        ({"coefficients": "0 1", "unit": "psi"}, "not a unit of rotational speed"),
        ({"coefficients": "0 1", "reading_unit": "V"}, "code"),
        ({"coefficients": "0 1", "number": "ittf-speed"}, "already"),
        ({"coefficients": "0 1", "valid": "2001-01-01"}, "cannot expire"),
        ({"coefficients": "0 1", "date": "1/2/2020"}, "YYYY-MM-DD"),
    ],
)
def test_a_mistaken_sheet_is_refused(cli, ittf, texts, words):
    assert words in cli.refusal("certificate", "type", "speed", *sets(**texts))
    assert len(cli.json("certificate", "list", "speed")) == 1


def test_a_run_is_flagged_for_an_expired_a_narrow_or_a_missing_certificate(cli, ittf):
    assert flags_of(cli, ittf) == set()
    last_day = date.today() - timedelta(1)
    sheet = sets(coefficients="0.471 0.996", readings="200 700", u95=1)
    cli("certificate", "type", "speed", *sheet, *sets(date="2020-01-01", valid=last_day))
    assert flags_of(cli, ittf) == {"certificate-expired", "out-of-range"}
    speed = cli.json("instrument", "list")[0]
    assert (speed["due"], speed["status"]) == (str(last_day), "expired")
    cli("instrument", "add", "Tacho-2", *sets(channel="speed", range_high=2000))
    add_campaign(ittf, "second", read_rig("ittf"))  # which must not put the old one back
    assert flags_of(cli, ittf) == {"no-certificate"}
    efficiency = cli.json("budget", "last")
    assert (efficiency["u95"], efficiency["systematic"]) == (None, None)
    assert efficiency["u95_at_least"] > 0
    assert "unknown" in cli("budget", "last")


def test_calibrating_and_zeroing_on_the_simulator(cli, francis):
    cli("calibration", "start", "shaft_torque", "--standard", "arm", *sets(arm=2, bias=0.03))
    for weight in (10, 100, 50):
        taken = cli.json("calibration", "point", "shaft_torque", *sets(weight=weight, seconds=0.2))
    assert [point["direction"] for point in taken["points"]] == ["rising", "rising", "falling"]
    assert taken["points"][-1]["reading"] == pytest.approx(50 * 9.7869 * 2 / 300, abs=0.02)
    clipped = cli.refusal("calibration", "point", "shaft_torque", *sets(weight=900, seconds=0.2))
    assert "clipped" in clipped
    assert client.attach(francis).channels["shaft_torque"].state == "ok"  # the weight is off

    check = cli.json("zero", "check", "before", *sets(seconds=0.2, inlet_pressure="8 kPa"))
    assert abs(check["channels"]["inlet_pressure"]["offset"]["value"]) < 1000
    assert "shaft_torque" in cli.json("zero", "apply", 1)["applied"]
    assert cli.json("calibration", "issue", "shaft_torque")["simulated"]
    assert "shaft_torque" not in cli.json("zero", "list")[0]["applied"]

    real = parse_rig(read_rig("francis").replace('kind = "simulator"', 'kind = "nidaqmx"'))
    with francis.reading() as session:
        assert certificates_in_force(session, current_campaign(francis).rig)[
            "shaft_torque"
        ].simulated
        assert certificates_in_force(session, real)["shaft_torque"].number == "EXAMPLE-SHAFT-TORQUE"


def test_record_warns_of_a_missing_certificate(cli, ittf):
    cli("instrument", "add", "Tacho-2", *sets(channel="speed"))
    assert "Speed has no certificate" in cli.run("record", "--seconds", 1, "--json").err


@pytest.mark.parametrize(
    ("drift", "std", "warned"), [(6, 2.6, True), (6, 6, False), (0.5, 0.2, False)]
)
def test_a_reading_that_moves_more_than_it_trembles_is_a_drift(drift, std, warned):
    channel = parse_rig(read_rig("ittf")).channels["tail_pressure"]
    raw = Statistics(50, 500.0, std=std, drift=drift)
    values = Statistics(50, 6e4, drift=to_si(0.0173 * drift, "psi"))
    assert bool(drift_flags(channel, Average(raw, values, 0, 5.0))) == warned
