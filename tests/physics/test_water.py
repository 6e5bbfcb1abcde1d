"""Expected values are the verification figures of the IAPWS releases."""

import pytest

from app.errors import Refusal
from app.physics import water


def test_water_has_the_properties_that_iapws_tabulates():
    assert water.density(25, 1e5) == pytest.approx(997.047013, abs=1e-4)
    assert water.density(26.85, 20.0022515e6) == pytest.approx(1005.308, abs=1e-5)
    assert water.viscosity(25, 1e5) == pytest.approx(889.996774e-6, rel=1e-4)
    assert water.sound_speed(25, 1e5) == pytest.approx(1496.69922, abs=0.01)
    assert water.vapour_pressure(1.85) == pytest.approx(698.451167, rel=1e-8)


def test_below_its_vapour_pressure_water_is_still_liquid():
    assert water.density(1.85, 100.0) == pytest.approx(999.887406, abs=1e-5)


def test_a_temperature_in_the_wrong_unit_is_refused():
    with pytest.raises(Refusal, match="293 degC"):
        water.density(293)
