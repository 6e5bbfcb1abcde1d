"""The product as users install it: from a wheel, and from a git address."""

import json
import os
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def a_wheel(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, ROOT], check=True)
    return next(tmp_path.glob("tailrace-*.whl"))


def a_git_address(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("source", [a_wheel, a_git_address])
def test_an_installed_copy_runs_the_demo_outside_the_checkout(tmp_path, source, monkeypatch):
    from benchmarks.terminal import Terminal

    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    # The dependencies are borrowed from this environment; the product is not.
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    install = [python, *PIP[1:], "install", "--ignore-installed", *OFFLINE, source(tmp_path)]
    subprocess.run(install, check=True)
    (tmp_path / "app").mkdir()  # a folder of the user's own must not shadow ours
    (tmp_path / "app" / "__init__.py").write_text("raise SystemExit('the wrong app')")
    monkeypatch.chdir(tmp_path)
    found = subprocess.check_output([python, "-Pc", "import app; print(app.__file__)"], text=True)
    assert Path(found.strip()).is_relative_to(home)

    tailrace = home / "bin" / "tailrace"
    with Terminal([tailrace, "demo", "--lab", "demo"]) as terminal:
        terminal.see("Volts/bits check")
        terminal.press("1")
        terminal.see("Net head")
        terminal.press("escape", "q")
        assert terminal.process.wait(30) == 0
    runs = json.loads(subprocess.check_output([tailrace, "runs", "--lab", "demo", "--json"]))
    assert len(runs) == 14


def test_opening_the_console_loads_no_heavy_library(ittf):
    script = (
        "import sys, app.cli.main; from pathlib import Path;"
        "from app.console.console import Console; from app.lab.opening import open_lab;"
        "folder = Path(sys.argv[1]); Console(folder, open_lab(folder)); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, ittf.folder], text=True).split()
    heavy = {"alembic", "chemicals", "matplotlib", "nidaqmx", "pandas", "pint", "plotext", "scipy"}
    assert not heavy.intersection(loaded)
