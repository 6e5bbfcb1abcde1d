import sys

import pytest
from nidaqmx.errors import DaqNotFoundError
from serial.tools.list_ports_common import ListPortInfo

from app.acquisition import discovery
from app.console.devices import open_devices
from tests.acquisition.ni_server import Chassis
from tests.labs import at_console


@pytest.fixture(autouse=True)
def adapter(monkeypatch, tmp_path):
    """A computer with one serial adapter and no NI driver."""

    def no_driver():
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    port = ListPortInfo("COM7", skip_link_detection=True)
    port.description, port.serial_number = "FT232R USB UART", "A50285BI"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    monkeypatch.setattr("nidaqmx.system.System.local", no_driver)
    monkeypatch.setattr(discovery, "STABLE_NAMES", tmp_path / "by-id")
    return port


def test_with_no_driver_the_ports_are_still_listed(cli):
    text = cli("devices")
    assert "install it from ni.com" in text
    assert "COM7" in text and "FT232R USB UART" in text
    answer = cli.json("devices")
    assert (answer["ni_devices"], answer["flags"][0]["code"]) == ([], "no-driver")


def test_the_devices_behind_a_server_are_listed_and_none_is_opened(cli):
    with Chassis() as chassis:
        chassis.simulated = {"cDAQ1Mod3"}
        text = cli("devices", "--server", chassis.address)
        answer = cli.json("devices", "--server", chassis.address)
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert "cDAQ1Mod1 NI 9205 01A2B3C4 ai0 to ai31" in rows
    assert "cDAQ1Mod3 NI 9401 SIMULATED ctr0 to ctr3" in rows
    assert answer["ni_devices"][2]["analog_inputs"] == [f"cDAQ1Mod2/ai{n}" for n in range(8)]
    assert (answer["flags"], chassis.tasks) == ([], {})


def test_a_server_that_is_misspelt_or_down_is_refused(cli):
    assert "HOST:PORT" in cli.refusal("devices", "--server", "127.0.0.1")
    chassis = Chassis()
    chassis.stop()
    assert "does not answer" in cli.refusal("devices", "--server", chassis.address)


def test_without_the_grpc_extra_the_remedy_is_named(cli, monkeypatch):
    with Chassis() as chassis, monkeypatch.context() as patch:
        patch.setitem(sys.modules, "nidaqmx._grpc_interpreter", None)
        assert "`grpc` extra" in cli("devices", "--server", chassis.address)


@pytest.mark.skipif(sys.platform == "win32", reason="these names are Linux's")
def test_a_port_is_given_with_the_name_that_outlasts_replugging(cli, adapter, tmp_path):
    adapter.device = str(tmp_path.resolve() / "ttyUSB0")
    discovery.STABLE_NAMES.mkdir()
    link = discovery.STABLE_NAMES / "usb-FTDI_FT232R_A50285BI-if00-port0"
    link.symlink_to("../ttyUSB0")
    assert cli.json("devices")["serial_ports"][0]["stable_name"] == str(link)


async def test_the_console_lists_the_same(francis):
    async with at_console(francis) as operator:
        open_devices(operator.console)
        await operator.settle()
        await operator.press("enter")
        await operator.see("FT232R USB UART")
        assert "The NI-DAQmx driver is not on this computer" in operator.screen
