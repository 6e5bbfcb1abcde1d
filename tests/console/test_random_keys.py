"""Thousands of random keys: no crash, and the store verifies afterwards."""

import asyncio
import os
import random
import time

import pytest
from textual import events
from textual.keys import _character_to_key

from app.console.form import Form
from app.errors import Refusal
from app.lab.recorder import client
from tests.labs import at_console

KEYS = int(os.environ.get("TAILRACE_RANDOM_KEYS", 1500))
SEED = int(os.environ.get("TAILRACE_RANDOM_SEED", 1))
NAMED = ["up", "down", "left", "right", "pageup", "pagedown", "home", "end", "tab", "backspace"]
NAMED += ["delete", "space", "f1", "f2"]
# Nothing here spells a path, so that no file is written outside the test's own folder.
TYPED = "0123456789abcdefghijklmnopqrstuvwxyzNOHT?-,=[Å"


def next_key(chance, page):
    """Mostly a key that the page offers, or the walk would seldom get deep."""
    roll = chance.random()
    if roll < 0.1:
        return "escape"
    if roll < 0.3:
        return "enter"
    if roll < 0.45:
        return chance.choice(NAMED)
    if roll < 0.6:
        return chance.choice(TYPED)
    if isinstance(page, Form):
        return chance.choice([*"0112", "down", "down"])
    offered = [choice.key for choice in getattr(page, "choices", ())]
    return chance.choice(offered or [binding.key for _, binding in page.working_keys()])


def no_server(server=None):
    raise Refusal("A random key must not reach out to a host.")


@pytest.mark.parametrize("kind", ["francis", "demo"])
async def test_random_keys_break_nothing(request, kind, tmp_path, monkeypatch, cli):
    lab = request.getfixturevalue(kind)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("exports.printer.print_document", lambda document: None)
    monkeypatch.setattr("app.console.devices.device_list", no_server)
    chance, seen = random.Random(SEED), set()
    async with at_console(lab) as operator:
        console = operator.console
        for _ in range(KEYS):
            key = next_key(chance, console.page)
            if key == "q" and len(console.screen_stack) == 2:
                continue
            single = len(key) == 1
            console.post_message(
                events.Key(_character_to_key(key) if single else key, key * single or None)
            )
            began = time.monotonic()
            await asyncio.sleep(0.001)
            while console.busy and console.is_running:
                assert time.monotonic() - began < 60, operator.screen
                if time.monotonic() - began > 1.5 and console._cancel:
                    console._cancel.set()  # as an impatient operator would
                await asyncio.sleep(0.002)
            assert console.is_running, f"it stopped at {key!r}"
            seen.add(console.page.heading)
    client.shut_down(lab, force=True)
    assert len(seen) > 30
    assert not (lab.folder / "errors.log").exists()
    cli("verify")
