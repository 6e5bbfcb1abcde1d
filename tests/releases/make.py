"""Keep what this version stores and promises: `python -m tests.releases.make`, once a format.

It writes a folder named after the store's format version, and never replaces one.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import migrations
from tests.interface import leaves

MAKING = """
example ittf-runs published
example calibration points
example badrabad canal
example model-test model
example cdaq cdaq
example francis-plant plant
example st-cloud st-cloud
init --rig ittf --client "Example client" --model F
import published/runs.csv
record --seconds 2
zero check before --set seconds=1 --set load_cell=skip
calibration start differential_pressure --set bias=0.025%
calibration import differential_pressure points/pressure.csv
calibration issue differential_pressure --set number=DP-2 --set valid=always
calibration start tail_pressure
calibration point tail_pressure --set reference=5psi --set seconds=1
reduce R26 --certificate ITTF-DIFFERENTIAL+DP-2 --reason "Mean of two certificates"
note R26 "Å note, with <b>markup</b>"
discard R19 --reason "An example"
matching save logger --map "discharge=Q[L/s]" --set decimal=comma
discharge grid canal/h-adcp.csv --set width=6.42m --set water_depth=0.45m --save canal
readings add plant/test.toml 1 --set discharge=10
readings strike plant/test.toml 1 --reason "An example"
campaign new second --rig francis
plan make --set openings=8,10 --set n_ed=0.17,0.185
record --seconds 0.6
curves model/points.csv --save curves
campaign use main
recorder stop
"""
ASKING = """
runs --discarded
show R12
show R26
show R26 --revision 1
show R1 --campaign second
plot R26 --channel speed
certificate show DP-2
calibration list
zero list
study show canal
study list --campaign second
plan show --campaign second
matching list
log
rig check cdaq/rig.toml
acceptance plant/test.toml
acceptance st-cloud/test.toml
inspect published/runs.csv
fit points/pressure.csv --x reading --y reference --at 800
discharge grid canal/h-adcp.csv --set width=6.42m --set water_depth=0.45m
recorder status
"""


def main():
    kept = Path(__file__).parent / migrations.HEAD
    kept.mkdir()
    with tempfile.TemporaryDirectory() as desk:
        env = os.environ | {"TAILRACE_LAB": "lab", "LOGNAME": "operator"}

        def run(line):
            command = [sys.executable, "-m", "tailrace", *shlex.split(line), "--json"]
            return json.loads(subprocess.check_output(command, cwd=desk, env=env))

        for line in MAKING.strip().splitlines():
            run(line)
        answers = {line: run(line) for line in ASKING.strip().splitlines()}
        for scratch in set(Path(desk, "lab").iterdir()) - {Path(desk, "lab", "lab.db")}:
            scratch.unlink()
        options = {
            " ".join(path): sorted(o for p in command.params for o in p.opts if o.startswith("-"))
            for path, command in leaves()
        }
        Path(desk, "promised.json").write_text(json.dumps({"answers": answers, "options": options}))
        shutil.make_archive(str(kept / "release"), "zip", desk)


if __name__ == "__main__":
    main()
