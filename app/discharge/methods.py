"""The table of methods. A new method is one module and one line here.

A module has `COLUMNS` (name: meaning), `SETTINGS`, and `gauge(table, given) -> Findings`.
"""

from importlib import import_module
from types import ModuleType

METHODS = {
    "grid": "Current meters or Pitot tubes in a rectangle",
    "verticals": "Verticals across a river or canal",
    "pipe": "Current meters or Pitot tubes in a circle",
    "ultrasonic": "Transit times along acoustic paths",
    "index-velocity": "A rated index velocity, against time",
    "h-adcp": "A horizontal profiler over a surveyed section",
    "tracer-constant": "Dilution of a steady injection",
    "tracer-slug": "Dilution of a sudden injection",
    "tracer-transit": "Travel time of a tracer between two stations",
    "volumetric": "A volumetric or weighing tank",
    "pressure-time": "The pressure rise while a gate closes",
    "weir": "A full-width or V-notch thin-plate weir",
    "orifice": "An orifice plate, nozzle or Venturi tube",
    "thermodynamic": "The warming of the water through a turbine",
}


def load(name: str) -> ModuleType:
    return import_module(f"app.discharge.{name.replace('-', '_')}")
