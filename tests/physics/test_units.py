import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import Refusal
from app.physics import units
from app.physics.settings import Setting
from app.physics.units import from_si, parse_measured, parse_value, to_si

# Our spelling, and what pint calls the same unit.
IN_PINT = {
    "ft-lb": "foot_pound", "cfs": "ft**3/s", "inHg": "inch_Hg", "mwc": "meter_H2O", "psi": "psi",
    "hp": "horsepower", "gpm": "gallon/min", "lb/ft3": "lb/ft**3", "mmHg": "mmHg", "kgf": "kgf",
    "ftH2O": "foot_H2O", "in2": "inch**2", "m3/h": "m**3/hour", "uS/cm": "uS/cm", "ug/L": "ug/L",
}  # fmt: skip


def test_the_table_of_units_agrees_with_pint():
    registry = units._registry()
    for ours, theirs in IN_PINT.items():
        expected = registry.Quantity(1, theirs).to_base_units().magnitude
        assert to_si(1.0, ours) == pytest.approx(expected, rel=2e-7), ours


@pytest.mark.parametrize(
    ("text", "si", "expected"),
    [
        ("68 °F", "degC", 20),
        ("293.15K", "degC", 20),
        ("1,5 m³/s", "m3/s", 1.5),
        ("2 KPA", "Pa", 2000),
        ("3 mW", "W", 0.003),
        ("3 MW", "W", 3e6),
        ("2 yard", "m", 1.8288),
        ("1e-3 km", "m", 1),
        ("10 rev/s", "rpm", 600),
    ],
)
def test_a_value_is_read_with_its_unit(text, si, expected):
    assert parse_value(text, si) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["13,2,1 m", "1,234 m", "nan m", "1e999 m", "3 kg", "3", "m", "3 9**9"]
)
def test_a_doubtful_length_is_refused(text):
    with pytest.raises(Refusal):
        parse_value(text, "m")


def test_an_uncertainty_of_temperature_takes_no_offset():
    assert parse_measured("68 degF +- 0.9", "degC") == pytest.approx((20, 0.5))


@given(st.sampled_from(sorted(units._UNITS)), st.floats(-1e9, 1e9))
def test_converting_there_and_back_changes_nothing(unit, value):
    assert from_si(to_si(value, unit), unit) == pytest.approx(value, abs=1e-6)


@given(st.text(max_size=12) | st.from_regex(r"\A-?\d{1,3} ?[a-zA-Z/%]{0,4}( ?\+- ?\d)?\Z"))
def test_any_text_is_a_length_in_range_or_a_refusal(text):
    setting = Setting("width", "Width", "measured", "m", positive=True, maximum=100)
    try:
        assert 0 < setting.read(text).value <= 100.000001
    except Refusal as refusal:
        assert str(refusal).startswith("Width")


def test_a_bare_number_is_in_the_unit_of_the_system():
    width = Setting("width", "Width", unit="m")
    assert (width.read("10", "si"), width.read("10", "us")) == (10, pytest.approx(3.048))
