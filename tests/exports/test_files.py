import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exports.document import ExportError
from exports.files import FileExists, safe_name, whole_file


def test_a_file_appears_only_when_whole_with_ordinary_permissions(tmp_path):
    with whole_file(tmp_path / "a") as file:
        file.write(b"whole")
        assert not (tmp_path / "a").exists()
    assert os.listdir(tmp_path) == ["a"]  # noqa: PTH208
    (tmp_path / "b").touch()
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "b").stat().st_mode


def test_a_full_disk_leaves_the_old_file_and_no_scraps(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    with pytest.raises(ExportError, match="disk is full"), whole_file(path, True) as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch, links):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not links:
        monkeypatch.setattr(os, "link", unsupported)
    path = tmp_path / "a"
    with pytest.raises(FileExists), whole_file(path):
        path.write_text("theirs")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "theirs"
    with whole_file(tmp_path / "b") as file:
        file.write(b"ours")
    assert (tmp_path / "b").read_text() == "ours"


@pytest.mark.parametrize(
    ("name", "cause"), [("no/a", "folder does not exist"), ("", "is a folder")]
)
def test_a_place_that_cannot_be_written_is_named(tmp_path, name, cause):
    with pytest.raises(ExportError, match=cause), whole_file(tmp_path / name, True):
        pass


@given(st.text())
def test_a_safe_name_is_never_a_path(text):
    name = safe_name(text)
    assert name.isprintable() and not set(name) & set('/\\:*?"<>| ')
    assert name[0] not in ".-" and name[-1] != "." and len(name.encode()) < 130
