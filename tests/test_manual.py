"""The manual's commands run, its links lead somewhere, and the help is complete."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.interface import leaves

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


def commands_of(page):
    blocks = re.findall(r"^```console\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line[2:]) for line in lines if line.startswith("$ ")]


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)])
def test_the_commands_of_a_page_run_in_order(page, cli, tmp_path, monkeypatch):
    (tmp_path / "desk").mkdir()
    monkeypatch.chdir(tmp_path / "desk")
    for program, *words in commands_of(page):
        assert program == "tailrace"
        outcome = cli.run(*words)
        assert outcome.code == 0, (words, outcome.err)


def test_each_link_leads_to_a_page_and_a_heading():
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            assert (folder / target).exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[Path(target).name or page], re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page, target, anchor)


def test_the_readme_lists_every_page_and_the_manual_every_command():
    assert [page for page in PAGES if f"docs/{page}" not in PAGES["README.md"]] == ["README.md"]
    listed = PAGES["keys-and-commands.md"]
    assert [path for path, _ in leaves() if f"`{path[0]}`" not in listed] == []


def test_each_command_has_examples_that_parse():
    commands = dict(leaves())
    for path, command in commands.items():
        lines = command.epilog.replace("\\\n", " ").splitlines()
        examples = [shlex.split(line) for line in lines if "tailrace " in line]
        own = [words for words in examples if tuple(words[1 : 1 + len(path)]) == path]
        assert own, path
        for words in own:
            arguments = words[1 + len(path) : words.index(">") if ">" in words else None]
            if "--help" not in arguments:
                command.make_context(path[-1], arguments)


def test_no_summary_is_cut_short_in_80_columns(cli):
    groups = {path[:-1] for path, _ in leaves()}
    lines = [line for group in groups for line in cli(*group, "--help").splitlines()]
    assert [line for line in lines if line.endswith("...") and "Usage" not in line] == []


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("tailrace rec", ["record", "recorder"]), ("tailrace runs --js", ["--json"])],
)
def test_the_shell_completes_commands_and_options(typed, offered, monkeypatch):
    monkeypatch.setenv("_TAILRACE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split()) - 1))
    output = subprocess.check_output([sys.executable, "-m", "tailrace"], text=True)
    assert output.split() == offered
