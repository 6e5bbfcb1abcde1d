"""The devices and ports that can be seen, under the names that a rig file takes."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from app.acquisition.discovery import Devices, NiDevice, SerialPort, find_devices
from app.reports.answer import Answer
from app.reports.cells import SIMULATED
from exports.document import Block, Cell, Column, Document, Heading, Paragraph, Table


def device_list(server: str | None = None) -> Answer:
    """Look now, here or behind an NI gRPC Device Server."""
    found = find_devices(server)

    def json() -> dict[str, Any]:
        return {
            "server": found.server,
            "ni_devices": [asdict(device) for device in found.ni_devices],
            "serial_ports": [asdict(port) for port in found.serial_ports],
            "flags": [found.trouble.to_json()] if found.trouble else [],
        }

    document = Document("Devices", [*_ni_blocks(found), *_port_blocks(found.serial_ports)])
    return Answer(lambda _: document, json)


def _ni_blocks(found: Devices) -> list[Block]:
    title = f"NI devices at {found.server}" if found.server else "NI devices"
    if found.trouble:
        return [Heading(title), Paragraph(found.trouble.message, warning=True)]
    if not found.ni_devices:
        return [Heading(title), Paragraph("The driver sees none. Check the power and the cable.")]
    names = ("Device", "Product", "Serial number", "Analog inputs", "Counters")
    table = Table(title, [Column(name) for name in names], [_row(d) for d in found.ni_devices])
    inputs = [name for d in found.ni_devices for name in (*d.analog_inputs, *d.counters)]
    return [table, *(Paragraph(f'In a rig file: input = "{name}"') for name in inputs[:1])]


def _row(device: NiDevice) -> list[Cell]:
    number = SIMULATED if device.simulated else device.serial_number or ""
    return [
        device.name,
        device.product,
        number,
        _ends(device.analog_inputs),
        _ends(device.counters),
    ]


def _ends(inputs: Sequence[str]) -> str:
    """
    >>> _ends(["Dev1/ai0", "Dev1/ai1", "Dev1/ai2"])
    'ai0 to ai2'
    """
    names = [name.rpartition("/")[2] for name in inputs]
    return f"{names[0]} to {names[-1]}" if len(names) > 1 else "".join(names)


def _port_blocks(ports: Sequence[SerialPort]) -> list[Block]:
    title = "Serial ports"
    if not ports:
        return [Heading(title), Paragraph("This computer has none. Plug in the adapter.")]
    columns = [Column("Port"), Column("Description"), Column("Serial number")]
    rows = [[port.port, port.description, port.serial_number or ""] for port in ports]
    # Too long for a column, and they have to be copied whole.
    lasting = [Paragraph(f"{p.port} is always {p.stable_name}") for p in ports if p.stable_name]
    return [Table(title, columns, rows), *lasting]
