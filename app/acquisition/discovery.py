"""What is plugged in: NI devices and serial ports. Nothing is opened or reserved."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from app.acquisition.source import SourceFault
from app.acquisition.wiring import is_address
from app.errors import Refusal
from app.physics.quantity import Flag

STABLE_NAMES = Path("/dev/serial/by-id")  # Linux's names, which outlast replugging

Value = TypeVar("Value")


@dataclass(frozen=True)
class NiDevice:
    """`simulated` is a device that NI's own software makes up."""

    name: str
    product: str
    serial_number: str | None
    simulated: bool
    analog_inputs: tuple[str, ...]
    counters: tuple[str, ...]


@dataclass(frozen=True)
class SerialPort:
    port: str
    description: str
    serial_number: str | None
    stable_name: str | None


@dataclass(frozen=True)
class Devices:
    """`trouble` says why no NI devices could be listed."""

    server: str | None
    ni_devices: tuple[NiDevice, ...]
    trouble: Flag | None
    serial_ports: tuple[SerialPort, ...]


def find_devices(server: str | None = None) -> Devices:
    """This computer's serial ports, and its NI devices or those behind a gRPC server."""
    if server is not None and not is_address(server):
        raise Refusal(f'"{server}" is not an address. Give HOST:PORT, such as rig-pc:31763.')
    try:
        return Devices(server, _ni_devices(server), None, _serial_ports())
    except SourceFault as fault:
        if server and fault.flag.code != "no-driver":
            raise Refusal(fault.flag.message) from None
        return Devices(server, (), fault.flag, _serial_ports())


def _ni_devices(server: str | None) -> tuple[NiDevice, ...]:
    from nidaqmx import errors

    from app.acquisition.ni_driver import Driver

    driver = Driver("NI-DAQmx", server)
    try:
        return tuple(_describe(device) for device in driver.system().devices)
    except errors.Error as error:
        raise driver.fault(error, "to list its devices") from None
    finally:
        driver.close()


def _describe(device: Any) -> NiDevice:
    from nidaqmx import errors

    def known(ask: Callable[[], Value], otherwise: Value) -> Value:
        try:
            return ask()
        except errors.DaqError:  # not every device has every property
            return otherwise

    number = known(lambda: device.serial_num, 0)
    return NiDevice(
        device.name,
        known(lambda: device.product_type, ""),
        f"{number:08X}" if number else None,
        known(lambda: device.is_simulated, False),
        tuple(known(lambda: device.ai_physical_chans.channel_names, [])),
        tuple(known(lambda: device.ci_physical_chans.channel_names, [])),
    )


def _serial_ports() -> tuple[SerialPort, ...]:
    from serial.tools import list_ports

    stable = {str(link.resolve()): str(link) for link in STABLE_NAMES.glob("*")}
    return tuple(
        SerialPort(
            found.device,
            "" if found.description == "n/a" else found.description,
            found.serial_number,
            stable.get(found.device),
        )
        for found in sorted(list_ports.comports())
    )
