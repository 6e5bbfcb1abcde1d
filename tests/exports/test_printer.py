import sys

import pytest

from exports.document import Document, ExportError
from exports.printer import SETTING, print_document


def use_printer(monkeypatch, tmp_path, code):
    (tmp_path / "printer.py").write_text(f"import shutil, sys\n{code}")
    monkeypatch.setenv(SETTING, f'"{sys.executable}" "{tmp_path / "printer.py"}"')


def test_the_chosen_command_is_handed_a_pdf(monkeypatch, tmp_path):
    use_printer(monkeypatch, tmp_path, f"shutil.copy(sys.argv[1], {str(tmp_path)!r})")
    print_document(Document("../Run 1"))
    assert (tmp_path / "Run-1.pdf").read_bytes().startswith(b"%PDF")


def test_a_failing_command_is_quoted(monkeypatch, tmp_path):
    use_printer(monkeypatch, tmp_path, "sys.exit('No default destination')")
    with pytest.raises(ExportError, match="No default destination"):
        print_document(Document("Run"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows chooses a program itself")
@pytest.mark.parametrize("command", ["", "absent-printer", "'unclosed"])
def test_without_a_command_the_remedy_is_named(monkeypatch, tmp_path, command):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(SETTING, command)
    with pytest.raises(ExportError, match=SETTING):
        print_document(Document("Run"))
