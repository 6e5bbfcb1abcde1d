"""List what is plugged in."""

from typing import TYPE_CHECKING

from app.console.form import Form, Typed
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.devices import device_list

if TYPE_CHECKING:
    from app.console.console import Console

SERVER = Setting("server", "NI gRPC server", "text", optional=True,
                 help="HOST:PORT. Leave it empty for this computer's own driver.")  # fmt: skip
ABOUT = "Enter lists the NI devices and serial ports. It opens none, so it is safe during a run."


def open_devices(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        return device_list(typed["server"].strip() or None)

    servers = [spec.server for spec in console.campaign.rig.sources.values() if spec.server]
    texts = {"server": servers[0]} if servers else {}
    console.open(Form("Devices", [SERVER], submit, texts=texts, about=ABOUT, doing="Looking"))
