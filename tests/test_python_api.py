import math
import subprocess
import sys

import pytest

import configs
import tailrace
from app.lab.importing import import_file
from app.lab.recorder import lock
from app.lab.rehearsal import rehearse_run


def test_runs_come_as_a_frame_in_si(ittf):
    import_file(ittf, configs.EXAMPLES / "ittf-runs" / "runs.csv")
    with tailrace.open_lab() as lab:
        runs = lab.runs()
        assert lab.campaigns() == ["main"]
        assert list(lab.runs("R12..R15", where="speed > 800").index) == ["R12", "R13"]
        assert lab.runs(where="speed < 0").efficiency.empty
        with pytest.raises(tailrace.Refusal, match="imported as means"):
            lab.samples("R12")
    assert runs.loc["R12", "efficiency"] == pytest.approx(0.7497, abs=5e-5)  # Fig. A17
    assert math.isnan(runs.loc["R12", "efficiency_u95"])
    assert runs.attrs["units"]["discharge"] == "m3/s"


def test_samples_come_calibrated_or_raw_and_start_no_recorder(ittf):
    rehearse_run(ittf, {"seconds": "3"}, seed=1)
    with tailrace.open_lab(str(ittf.folder)) as lab:
        values, codes = lab.samples("R1"), lab.samples("last", ["speed"], raw=True)
        mean = lab.runs().speed["R1"]
    assert list(values.index[:3]) == [0, 0.1, 0.2]
    expected = 0.471 + 0.9896 * codes.speed + 7.995e-6 * codes.speed**2  # the rig file's scale
    assert list(values.speed) == pytest.approx(list(expected))
    assert values.speed.mean() == pytest.approx(mean)
    assert (codes.attrs["units"], codes.attrs["simulated"]) == ({"speed": "code"}, True)
    assert not lock.is_held(ittf.folder)


def test_importing_it_loads_nothing_heavy():
    script = "import sys, tailrace; print({'numpy', 'pandas', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
