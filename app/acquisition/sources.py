"""The table of source kinds. A new kind is one module and one line here."""

from importlib import import_module

from app.acquisition.rig import Rig
from app.acquisition.simulator import SimulatedRig, Simulator
from app.acquisition.source import Source

# kind: (module, class). Each class takes the source's name, its spec and its channels.
HARDWARE = {
    "nidaqmx": ("app.acquisition.nidaq", "NiDaq"),
    "serial": ("app.acquisition.serial_text", "SerialText"),
    "modbus": ("app.acquisition.modbus", "Modbus"),
}


def make_sources(rig: Rig, simulated: SimulatedRig | None) -> dict[str, Source]:
    """A closed source for each that has channels. Only the rig file can ask for the simulator."""
    sources: dict[str, Source] = {}
    for name, spec in rig.sources.items():
        channels = rig.channels_of(name)
        if not channels:
            continue
        if spec.kind == "simulator" and simulated is not None:
            sources[name] = Simulator(simulated, name)
        else:
            module, kind = HARDWARE[spec.kind]
            sources[name] = getattr(import_module(module), kind)(name, spec, channels)
    return sources
