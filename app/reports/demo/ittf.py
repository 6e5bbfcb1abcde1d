"""The demo's first campaign: the published runs R12 to R25, on the simulated ITTF rig."""

import configs
from app.lab.importing import import_file
from app.lab.store import Lab
from app.physics.quantity import Flag

PUBLISHED = Flag(
    "published-example",
    "From Fig. A17 of the ITTF report (1989), which shows a layout; these are not measurements.",
)


def add_to(lab: Lab) -> None:
    import_file(lab, configs.EXAMPLES / "ittf-runs" / "runs.csv", flag=PUBLISHED)
