"""Fixtures that make labs, run commands and drive the console."""

import asyncio
import json
import shutil
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import pytest

from app.cli.main import main
from app.lab.opening import create_lab, open_lab
from app.lab.recorder import client, lock
from app.lab.store import Lab


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test sees the user's own lab, and an unforeseen error is raised, not logged."""
    for name in ("XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("TAILRACE_LAB", str(tmp_path / "lab"))
    monkeypatch.setenv("TAILRACE_DEBUG", "1")
    monkeypatch.setenv("TAILRACE_RECORDER_IDLE", "30")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    for name in ("COLUMNS", "LINES", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)
    yield
    for held in tmp_path.rglob(lock.NAME):
        with Lab(held.parent) as lab:
            client.shut_down(lab, force=True)


@pytest.fixture(scope="session")
def empty_labs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    for rig in ("ittf", "francis"):
        create_lab(folder / rig, rig).close()
    return folder


def _copied(source, tmp_path):
    shutil.copytree(source, tmp_path / "lab")
    return open_lab(tmp_path / "lab")


@pytest.fixture
def ittf(empty_labs, tmp_path):
    """An empty lab on the simulated ITTF rig, where commands find it."""
    with _copied(empty_labs / "ittf", tmp_path) as lab:
        yield lab


@pytest.fixture
def francis(empty_labs, tmp_path):
    """An empty lab on the simulated Francis rig, where commands find it."""
    with _copied(empty_labs / "francis", tmp_path) as lab:
        yield lab


@pytest.fixture(scope="session")
def demo_template(tmp_path_factory):
    from app.reports.demo import open_demo

    folder = tmp_path_factory.mktemp("demo")
    open_demo(folder).close()
    return folder


@pytest.fixture
def demo(demo_template, tmp_path):
    """A copy of the demo lab, where commands find it."""
    with _copied(demo_template, tmp_path) as lab:
        yield lab


@dataclass
class Outcome:
    code: int
    out: str
    err: str


class Commands:
    def __init__(self, capture):
        self._capture = capture

    def run(self, *words):
        self._capture.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main([str(word) for word in words])
        return Outcome(exit_.value.code or 0, *self._capture.readouterr())

    def __call__(self, *words):
        """The output of a command that must succeed."""
        outcome = self.run(*words)
        assert outcome.code == 0, outcome.err
        return outcome.out

    def json(self, *words):
        return json.loads(self(*words, "--json"))

    def refusal(self, *words):
        """The message of a command that must be refused."""
        outcome = self.run(*words)
        assert outcome.code == 1, outcome
        return outcome.err


@pytest.fixture
def cli(capsys):
    """Runs `tailrace ...` in this process."""
    return Commands(capsys)


def eventually(condition, seconds=40):
    """Wait for another process, and give the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.03)
    return value


class Operator:
    """Someone at a console."""

    def __init__(self, pilot):
        self.pilot, self.console = pilot, pilot.app

    @property
    def screen(self):
        """What is on the terminal."""
        strips = self.console.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips)

    async def settle(self):
        for _ in range(2):
            await self.pilot.pause(0.001)
            while self.console.busy:
                await self.pilot.pause(0.01)

    async def press(self, *keys):
        from textual import events
        from textual.keys import _character_to_key

        for key in keys:
            single = len(key) == 1
            character = key if single else {"space": " "}.get(key)
            self.console.post_message(
                events.Key(_character_to_key(key) if single else key, character)
            )
            await self.settle()

    async def type(self, text):
        await self.press(*text)

    async def fill(self, **texts):
        """Go to each named field of the form in view, and type over it."""
        for name, text in texts.items():
            assert name in self.console.page.texts, self.screen
            while self.console.page.setting.name != name:
                await self.press("down")
            await self.press("delete", *text)

    async def see(self, text, seconds=40):
        """Wait until the text is on the terminal."""
        deadline = time.monotonic() + seconds
        while text not in self.screen:
            assert time.monotonic() < deadline, f"no {text!r} in:\n{self.screen}"
            await asyncio.sleep(0.03)


@asynccontextmanager
async def at_console(lab, size=(80, 24), folder=None):
    from app.console.console import Console

    async with Console(folder or lab.folder, lab).run_test(size=size) as pilot:
        operator = Operator(pilot)
        await operator.settle()
        yield operator
