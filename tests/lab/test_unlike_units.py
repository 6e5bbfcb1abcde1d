"""A plant whose units have guarantees of their own, made by editing St. Cloud."""

import csv

import pytest
from pytest import approx

from app.errors import Refusal
from tests.plants import Plant, flags, value


@pytest.fixture
def cloud(tmp_path):
    return Plant("st-cloud", tmp_path)


def unit_2(plant, text):
    return plant.edit('name = "2"', f'name = "2"\n{text}')


def test_each_unit_is_judged_against_its_own_guarantees(cloud, cli):
    # The published results are 90.25 % and 4528 kW for unit 1, and 89.02 % and 4428 kW for unit 2.
    cloud.edit('of = "mean"', 'of = "each"').edit('"87.2 %"', '"90.5 %"')
    answer = unit_2(cloud, 'guarantees = { efficiency = "88 %", output = "4.5 MW" }').judged()
    verdicts = answer["verdicts"]
    assert [(v["guarantee"], v["unit"], v["met"]) for v in verdicts] == [
        ("weighted_efficiency", "1", False),
        ("weighted_efficiency", "2", True),
        ("maximum_output", "1", True),
        ("maximum_output", "2", False),
        ("units_together", None, True),
    ]
    margins = [verdict["margin"]["value"] for verdict in verdicts]
    assert margins[:2] == approx([-0.0025, 0.0102], abs=6e-4)
    assert margins[2:4] == approx([353e3, -72e3], abs=3e3)
    assert value(answer, "maximum_output") == approx(4428e3, abs=3e3)
    text = " ".join(cli("acceptance", cloud.test).split())
    assert "Not met: weighted efficiency of unit 1, maximum output of unit 2." in text


def test_a_unit_may_have_its_own_table_speed_and_load_points(cloud, cli):
    rows = list(csv.reader((cloud.folder / "guarantees.csv").read_text().splitlines()))
    lines = [",".join(rows[0])] + [",".join([*row[:-1], "80"]) for row in rows[1:]]
    (cloud.folder / "flat.csv").write_text("\n".join(lines))
    own = 'guarantees.table = "flat.csv"\noutputs.full = "4.4 MW"\nspecified_speed = "90 rpm"'
    answer = unit_2(cloud, own).judged()
    first, second = answer["run"]["12"], answer["run"]["1"]
    assert value(first, "guaranteed_efficiency") == approx(0.8689, abs=6e-5)  # Table V-1
    assert value(second, "guaranteed_efficiency") == approx(0.80)
    assert value(second, "efficiency") == approx(value(second, "measured_efficiency"))
    assert "missing-reading" in flags(second) and "missing-reading" not in flags(first)
    assert [unit["selected"][0]["runs"] for unit in answer["units"]] == [["12"], []]
    text = " ".join(cli("acceptance", cloud.test).split())
    for words in ("Guarantee G, unit 2", "Load point full, unit 2", "Specified speed, unit 2"):
        assert words in text


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ('guarantees.efficiency = "88 %"', 'needs of = "each"'),
        ('outputs.ful = "4 MW"', 'units.2.outputs: there is no "ful"'),
        ('guarantees.table = "gone.csv"', "gone.csv"),
    ],
)
def test_terms_that_cannot_apply_are_refused(cloud, own, said):
    with pytest.raises(Refusal, match=said):
        unit_2(cloud, own).judged()
