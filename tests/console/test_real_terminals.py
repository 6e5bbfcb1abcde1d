"""The console as a process, on real pseudo-terminals of several kinds."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests.labs import eventually

if os.name != "posix":
    pytest.skip("these need a pseudo-terminal", allow_module_level=True)

from benchmarks.terminal import TAILRACE, Terminal


def tour(terminal):
    """A table, a plot, the live screen and its large digits."""
    terminal.see("Volts/bits check")
    terminal.press("4", "enter")
    terminal.see("74.97")
    terminal.press("escape", "escape", "5", "2", "enter")
    terminal.see("Discharge coefficient")
    terminal.press("escape", "escape", "escape", "1")
    terminal.see("Load cell")
    terminal.press("b")
    terminal.see("Speed [rpm]")


def styles_of(terminal):
    return set(re.findall(rb"\x1b\[([\d;]*)m", bytes(terminal.received)))


@pytest.mark.parametrize("controlling", [True, False], ids=["with SIGHUP", "with no signal"])
def test_a_console_whose_terminal_has_gone_exits(ittf, controlling):
    with Terminal(TAILRACE, controlling=controlling) as terminal:
        terminal.see("Volts/bits check")
        terminal.hang_up()
        assert terminal.process.wait(15) is not None


def test_a_bare_terminal_gets_ascii_and_no_colour(demo):
    with Terminal(TAILRACE, env={"LC_ALL": "C", "NO_COLOR": "1", "TERM": "vt100"}) as terminal:
        tour(terminal)
        assert "####" in terminal.screen
        assert terminal.received.isascii()
        codes = {int(code or 0) for style in styles_of(terminal) for code in style.split(b";")}
        assert codes <= {0, 1, 4, 7, 39, 49}


@pytest.mark.parametrize("term", ["xterm", "xterm-256color"])
def test_only_the_16_basic_colours_are_used_and_a_resize_is_followed(demo, term):
    with Terminal(TAILRACE, env={"TERM": term}) as terminal:
        tour(terminal)
        assert not [style for style in styles_of(terminal) if re.search(rb"[34]8;[25];", style)]
        for columns, rows in ((200, 60), (80, 24)):
            terminal.resize(columns, rows)
            terminal.wait(lambda: "Esc Back" in terminal.screen.split("\n")[-1])
            terminal.wait(lambda n=columns: len(terminal.screen.split("\n")[0]) == n - 1)


@pytest.mark.skipif(not shutil.which("tmux"), reason="tmux is not installed")
def test_the_console_works_inside_tmux(demo, tmp_path_factory):
    socket = tmp_path_factory.mktemp("t") / "s"

    def tmux(*words):
        return subprocess.check_output(
            ["tmux", "-u", "-f", os.devnull, "-S", socket, *words], text=True
        )

    tmux("new", "-d", "-x", "80", "-y", "24", shlex.join(TAILRACE))
    try:
        eventually(lambda: "Volts/bits check" in tmux("capture-pane", "-p"))
        tmux("send-keys", "4", "Enter")
        eventually(lambda: "74.97" in tmux("capture-pane", "-p"))
    finally:
        tmux("kill-server")


def test_an_error_in_the_console_leaves_a_message_a_log_and_a_usable_terminal(ittf):
    sabotage = (
        "import app.console.choosing as c, app.cli.main as m;"
        "c.Menu.on_key = lambda self, event: 1 / 0; m.main([])"
    )
    with Terminal([TAILRACE[0], "-c", sabotage], env={"TAILRACE_DEBUG": ""}) as terminal:
        terminal.see("Volts/bits check")
        terminal.press("1")
        assert terminal.process.wait(30) == 1
        terminal.wait(lambda: b"errors.log" in terminal.received)
        assert b"Traceback" not in terminal.received
        assert terminal.received.rfind(b"\x1b[?1049l") > terminal.received.rfind(b"\x1b[?1049h")
    assert "ZeroDivisionError" in (ittf.folder / "errors.log").read_text()
