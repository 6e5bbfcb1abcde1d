"""Other people's gaugings, through the command, against the answers of their own software."""

import json
import zipfile

import pytest
from pytest import approx

pytestmark = pytest.mark.public

FOOT = 0.3048
KELLER = "tracer/205145-10mH2O_26_08_2021-08_30_00.CSV"


def options(flag, *texts):
    return [word for text in texts for word in (flag, text)]


def test_the_aquacalc_gauging_from_its_velocities_and_from_its_counts(cli, public):
    command = ["discharge", "verticals", public / "gauging/AquaCalcSample.csv"]
    command += options("--map", "station=DIST[ft]", "depth=TDPTH[ft]")
    results = cli.json(*command, "--map", "velocity=VVEL[ft/s]")["results"]
    assert results["discharge"]["value"] / FOOT**3 == approx(131.70, abs=0.05)  # two decimals each
    assert results["area"]["value"] / FOOT**2 == approx(95.65, abs=0.005)
    command += options("--map", "revolutions=REVS", "time=TIME[s]")
    command += options("--set", "slope=2.2048 ft", "intercept=0.0178 ft/s")
    counted = cli.json(*command)["results"]["discharge"]["value"]
    assert counted / FOOT**3 == approx(131.67, abs=0.005)


def test_the_flowtracker_gauging_and_its_uncertainty(cli, public, tmp_path):
    with zipfile.ZipFile(public / "gauging/DemoData.ft") as archive:
        gauging = json.loads(archive.read("DataFile.json"))
    rows = ["station [m],depth [m],fraction,velocity [m/s],standard_error [m/s]"]
    for station in gauging["Stations"]:
        place, points = (
            f"{station['Location (m)']},{station['Depth (m)']}",
            station.get("PointMeasurements"),
        )
        rows += [f"{place},,,"] * (not points)
        for point in points or ():
            found = point["Calculations"]
            velocity = found["Velocity (m/s)"]["X"] * station["CorrectionFactor"]
            error = found["VelocityStandardError (m/s)"]["X"]
            rows.append(f"{place},{point['FractionalDepth']},{velocity},{error}")
    (path := tmp_path / "verticals.csv").write_text("\n".join(rows))
    theirs = gauging["Calculations"]["UncertaintyIso"]
    settings = options("--set", "edge_factor=1", "u_c=0", f"u_m={100 * theirs['NumberOfStations']}")
    results = cli.json("discharge", "verticals", path, *settings)["results"]
    discharge = results["discharge"]

    assert discharge["value"] == approx(1.3937945, abs=5e-8)
    assert results["area"]["value"] == approx(3.033284, abs=5e-7)
    assert results["standard_uncertainty"]["value"] == approx(0.0273, abs=5e-5)
    ours = {part["source"]: part["u95"] / 2 / discharge["value"] for part in discharge["budget"]}
    names = {
        "widths": "Width",
        "depths": "Depth",
        "points in a vertical": "Method",
        "exposure": "Velocity",
    }
    assert [ours[name] for name in names] == approx(
        [theirs[name] for name in names.values()], rel=0.025
    )


def slug(public, start, end, mass):
    slope = "slope=1.014336e-3 +- 6.89e-5"  # the field course's fit, with its 95 % limits
    settings = options("--set", f"start={start}", f"end={end}", f"mass={mass}", slope)
    return ["discharge", "tracer-slug", public / KELLER, *settings]


@pytest.mark.parametrize(
    ("window", "expected", "digit"),
    [
        (("09:06", "09:16", "2000 g"), 5.3, 0.1),
        (("13:25", "2021-08-26 13:35", "50 g"), 0.069, 0.001),
    ],
)
def test_the_glacier_salt_slugs(cli, public, window, expected, digit):
    answer = cli.json(*slug(public, *window))
    assert answer["results"]["discharge"]["value"] == approx(expected, abs=digit / 2)
    assert not answer["flags"]
    assert 0.0679 < answer["results"]["discharge"]["u95_at_least"] / expected < 0.075
    assert answer["to_complete"] == ["mass as VALUE +- U95", "mixing_u95"]


@pytest.mark.parametrize("window", [("09:13", "09:16"), ("09:00", "09:07"), ("12:00", "12:10")])
def test_a_real_window_of_noise_is_refused(cli, public, window):
    assert "no tracer wave" in cli.refusal(*slug(public, *window, "2000 g"))


@pytest.mark.parametrize(
    ("name", "ensembles", "skipped", "more"),
    [
        ("JRICHM2210-39.000", 54, 158 + 3, ()),
        ("RDI_test01.000", 22, 772, ("stage=1", "beam_angle=20")),
        ("RDI_7f79.000", 60, 10274 + 6, ("stage=1", "beam_angle=20")),
    ],
)
def test_real_pd0_files_give_a_discharge_for_each_ensemble(
    cli, public, tmp_path, name, ensembles, skipped, more
):
    (section := tmp_path / "section.csv").write_text(
        "station [m],elevation [m]\n0,5\n0,-3\n60,-3\n60,5"
    )
    settings = options("--set", f"section={section}", "elevation=0", *more)
    answer = cli.json("discharge", "h-adcp", public / "pd0" / name, *settings)
    assert answer["ensembles"] == len(answer["tables"]["series"]["rows"]) == ensembles
    assert answer["skipped_bytes"] == skipped  # the published counts leave out the last few bytes
    if not more:
        assert answer["tables"]["series"]["rows"][0]["stage"] == approx(0.2509)
