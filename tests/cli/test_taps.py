import pytest
from pytest import approx

import configs
from app.lab.campaigns import use_rig
from app.lab.certificates import find_certificate, find_certificates
from app.lab.recorder import client
from app.lab.studies import list_studies

TAPS, OTHER = (configs.EXAMPLES / "winter-kennedy" / name for name in ("taps.csv", "other.csv"))
KAPLAN = configs.EXAMPLES / "index-test" / "kaplan.csv"
LOWER_GRANITE = ("a=12166.4+-29", "b=103.4+-30", "a1=12950.5+-36", "b1=-254+-37")
CHANNELS = """
[[channels]]
name = "taps"
unit = "kPa"
signal = "volts"
input = "cDAQ1Mod1/ai7"
range = [-10, 10]
scale = [0, 5]
rest = 9

[[channels]]
name = "flow"
unit = "L/s"
reads = "taps"
scale = [0, 1]
"""


def written(tmp_path, heading, law, differentials=(1, 4, 9, 16, 25)):
    path = tmp_path / "taps.csv"
    path.write_text("\n".join([heading, *(f"{d},{law(d)!r}" for d in differentials)]))
    return path


@pytest.fixture
def lab(francis, tmp_path):
    rig = (configs.RIGS / "francis.toml").read_text(encoding="utf-8")
    (tmp_path / "rig.toml").write_text(rig + CHANNELS, encoding="utf-8")
    use_rig(francis, tmp_path / "rig.toml")
    return francis


def test_the_fits_are_in_the_files_own_units_and_need_no_lab(cli, tmp_path):
    linear = cli.json(
        "winter-kennedy", written(tmp_path, "differential,discharge", lambda d: 700 * d**0.5 - 20)
    )["linear"]
    assert (linear["a"]["value"], linear["b"]["value"]) == approx((700, -20))
    file = written(tmp_path, "differential [ft],discharge [cfs]", lambda d: 6324 * d**0.5204)
    answer = cli.json("winter-kennedy", file)
    assert (answer["power"]["k"], answer["power"]["n"]) == approx((6324, 0.5204))
    assert answer["flags"][0]["code"] == "exponent"


@pytest.mark.parametrize(
    ("differentials", "words"),
    [((1, 0, 9, 16), "line 3"), ((1, 4), "at least 3 points"), ((4, 4, 4), "more levels")],
)
def test_points_that_cannot_be_fitted_are_refused(cli, tmp_path, differentials, words):
    file = written(tmp_path, "differential,discharge", lambda d: d + 1, differentials)
    assert words in cli.refusal("winter-kennedy", file)


def test_lower_granite_has_the_published_bias_and_offset(cli):
    """Topham, equation 8."""
    answer = cli.json("compare-flows", *(f"--set={each}" for each in LOWER_GRANITE))
    assert (round(answer["k"]["value"], 3), round(answer["c"]["value"])) == (1.064, -364)
    assert answer["k"]["u95"] == approx(
        1.0644 * ((29 / 12166.4) ** 2 + (36 / 12950.5) ** 2) ** 0.5, rel=1e-3
    )


def test_the_examples_bias_and_offset_are_recovered_inside_their_limits(cli):
    answer = cli.json("compare-flows", TAPS, OTHER)
    assert abs(answer["k"]["value"] - 1.03) < answer["k"]["u95"] < 0.01
    assert abs(answer["c"]["value"] + 1.2) < answer["c"]["u95"] < 0.5


def test_a_second_system_is_taken_to_the_units_of_the_first(cli, tmp_path):
    file = written(
        tmp_path,
        "differential [Pa],discharge [L/s]",
        lambda d: 18e3 * (d / 1e3) ** 0.5,
        (4e3, 8e3, 9e3, 16e3),
    )
    assert cli.json("compare-flows", TAPS, file)["other"]["a"]["value"] == approx(18)
    bare = written(tmp_path, "differential,discharge", lambda d: d**0.5)
    assert "only one" in cli.refusal("compare-flows", TAPS, bare)


def test_a_certified_channel_reads_discharge_live(cli, lab, tmp_path):
    file = written(tmp_path, "differential [psi],discharge [cfs]", lambda d: 12 * d**0.5 + 0.5)
    cli("winter-kennedy", file, "--issue", "linear", "--set=channel=flow", "--set=bias=0.8")
    expected = approx((12 * (9000 / 6894.757) ** 0.5 + 0.5) * 0.3048**3, rel=1e-3)  # at 9 kPa
    assert client.set_entries(lab, {}, settled=True).channels["flow"].value == expected
    flow = cli.json("record", "--seconds", "0.5")["channels"]["flow"]
    assert flow["mean"] == expected


def test_the_power_law_is_certified_for_pascals_from_a_height_of_water(cli, lab, tmp_path):
    file = written(tmp_path, "differential [mm],discharge [L/s]", lambda d: 40 * d**0.51)
    issuing = ("winter-kennedy", file, "--issue", "power", "--set=instrument=unit 4")
    assert "specific_weight" in cli.refusal(*issuing)
    number = cli.json(*issuing, "--set=specific_weight=9800")["certificate"]
    curve = find_certificate(lab, number).curve
    assert (curve(98.0), curve.span, curve.bias) == (
        approx(0.04 * 10**0.51),
        approx((9.8, 245)),
        None,
    )


def test_no_certificate_is_issued_that_would_misread(cli, lab, tmp_path):
    before, bare = (
        len(find_certificates(lab)),
        written(tmp_path, "differential,discharge", lambda d: d**0.5),
    )
    for file, setting, words in (
        (bare, "channel=flow", "has no unit"),
        (TAPS, "channel=discharge", "cannot take"),
        (TAPS, "bias=1", "either channel or instrument"),
    ):
        assert words in cli.refusal("winter-kennedy", file, "--issue=linear", f"--set={setting}")
    assert len(find_certificates(lab)) == before


def test_the_example_kaplan_unit_has_its_exact_cam_within_limits(cli):
    cam = cli.json("index-test", KAPLAN, "--set=peak=92", "--set=head=20")["cam"]
    assert [point["blade"] for point in cam] == [12, 16, 20, 24, 28]
    for point in cam:
        assert (
            abs(point["discharge"]["value"] - 10 - 2.5 * point["blade"]) < point["discharge"]["u95"]
        )


def test_an_index_test_needs_no_blades(cli, tmp_path):
    file = tmp_path / "francis.csv"
    file.write_text("differential,net head [ft],power [kW]\n1,100,800\n4,100,1800\n9,100,2565\n")
    points = cli.json("index-test", file)["points"]
    assert [point["efficiency"]["value"] for point in points] == approx([8 / 9, 1, 0.95])
    assert "Relative efficiency" in cli("index-test", file)


def test_each_analysis_is_saved_and_exported(cli, francis, tmp_path):
    for name, *files in (
        ("winter-kennedy", TAPS),
        ("compare-flows", TAPS, OTHER),
        ("index-test", KAPLAN),
    ):
        cli(name, *files, "--set=simulated=yes", "--save", name, "-o", tmp_path / f"{name}.csv")
        assert "SIMULATED" in cli("study", "show", name)
    assert [s.kind for s in list_studies(francis)] == [
        "winter-kennedy",
        "flow-comparison",
        "index-test",
    ]
    assert "Its own peak" in (tmp_path / "index-test.csv").read_text(encoding="utf-8-sig")
