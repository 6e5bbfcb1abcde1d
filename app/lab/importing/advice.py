"""What an imported run lacks for the results that its file was evidently meant to give."""

from app.acquisition.rig import Rig
from app.lab.importing.drafts import Draft
from app.lab.reduction import Reduced

_NO_HEAD = (
    "A net head takes the discharge, the water's temperature or density, and either the "
    "differential pressure or both pressures and gauge_height. Give what the file lacks with "
    '--set, such as --set gauge_height="0.5 m".'
)
_NO_TORQUE = (
    "This rig corrects the shaft torque by the speed or a friction torque. Give that in a column "
    'or with --set, or head the column "torque" if it is the runner\'s.'
)
_NO_PRELOAD = (
    "This rig adds a preload to the shaft torque, and none was given, so the torque and the "
    'efficiency are without one. If a weight hung on the arm, give it as --set preload="100 lbf".'
)


def advice_on(draft: Draft, reduced: Reduced, rig: Rig) -> list[str]:
    given = {*draft.means, *draft.entries, *(c.quantity for c in reduced.channels.values())}
    advice = []
    pressures = given & {"differential_pressure", "inlet_pressure"}
    if pressures and reduced.results["net_head"].value is None:
        advice.append(_NO_HEAD)
    if "shaft_torque" in given and "torque" not in given:
        fixed = rig.fixed_inputs
        if reduced.results["torque"].value is None:
            advice.append(_NO_TORQUE)
        elif "preload_arm" in fixed and "preload" not in {*given, *fixed}:
            advice.append(_NO_PRELOAD)
    return advice
