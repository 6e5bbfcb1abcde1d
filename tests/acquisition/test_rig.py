import re

import pytest

import configs
from app.acquisition.rig import parse_rig
from app.errors import Refusal
from app.lab.rigs import read_rig

ITTF = (configs.RIGS / "ittf.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            'unit = "cfs"',
            'unit = "psi"',
            'channels.discharge: unit: "psi" is not a unit of discharge',
        ),
        ('unit = "cfs"', 'unti = "cfs"', "channels.discharge.unti: there is no such key"),
        ('quantity = "discharge"', 'quantity = "dischrge"', 'Did you mean "discharge"'),
        ('quantity = "discharge"', "quantity = 3", "channels.discharge.quantity"),
        ('name = "discharge"', 'name = "speed"', 'two have the name "speed"'),
        ("rate = 10 ", "rate = 0 ", "sources.converter.rate"),
        ('kind = "simulator"', 'kind = "labview"', "sources.converter.kind"),
        ('"1.36 ft2 +- 0.1 %"', "1.36", 'constants.inlet_area: "1.36" needs its unit'),
        ('"1.36 ft2 +- 0.1 %"', '"0 ft2"', "constants.inlet_area: must be above 0"),
        ("outlet_area =", "# outlet_area =", "constants.outlet_area: a rig with discharge needs"),
        ('"32.17 ft/s2 +- 0.005 ft/s2"', '"32.17 m/s2"', "gravity: 32.17 m/s2 is not within"),
        ("[constants]", '[constants]\nwater_density = "1 kg/m3"', "constants.water_density"),
        ("[constants]", '[site]\nlatitude = 45\naltitude = "250 km"\n[constants]', "altitude"),
        ('bias = "0.04 %"', 'bias = "-0.04 %"', "channels.speed.certificate.bias: give a share"),
        ("{ high = 1750 }", "{ low = 1750, high = 0 }", "channels.speed: alarm"),
        ("range = [200, 1500]", "range = [200, 200]", "certificate.range"),
        ("points = 98", "points = 98\nvalid_until = 1988-01-01", "certificate.valid_until"),
        ("max = 500", "max = -1", "entries.preload: min"),
        ('"5 rpm"', '"-5 rpm"', "reduction.standstill"),
        ("gravity =", "# gravity =", "constants.gravity"),
        ("scale = [-9.588, 0.0258, -2.845e-7]", "", "channels.discharge: scale"),
        ("default = 30\n", "default = 34\n", "entries.barometer: default"),
        ("[reduction]", "[reduction", "not valid TOML"),
    ],
)
def test_a_mistake_is_reported_with_its_key(right, wrong, message):
    assert right in ITTF
    with pytest.raises(Refusal, match=re.escape(message)):
        parse_rig(ITTF.replace(right, wrong, 1), "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_rig_file_saved_by_notepad_reads_the_same(tmp_path, encoding):
    text = ITTF.replace("degF", "°F").replace("+-", "±")
    path = tmp_path / "rig.toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_rig(path) == text
    assert parse_rig(text).fixed_inputs == parse_rig(ITTF).fixed_inputs


def test_simulated_channels_that_measure_a_turbine_need_one_with_a_diameter():
    text = read_rig("francis")
    with pytest.raises(Refusal, match="simulator: simulated channels that measure a turbine"):
        parse_rig(text[: text.index("\n[simulator]")])
    with pytest.raises(Refusal, match=r"constants\.diameter"):
        parse_rig(text.replace("diameter =", "# diameter ="))


def test_a_channel_can_be_switched_off():
    rig = parse_rig(ITTF.replace("rest = 110", "enabled = false\nrest = 110"))
    assert "motor_temperature" not in [channel.name for channel in rig.channels_of("converter")]
