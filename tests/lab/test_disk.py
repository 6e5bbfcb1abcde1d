import sys
from pathlib import PurePosixPath

import pytest

from app.lab import disk
from app.lab.opening import create_lab
from app.lab.recorder.link import Link
from tests.lab.recorders import recorder_in_thread

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX mounts and modes")
MOUNTS = r"""
/dev/sda1 / ext4 rw 0 0
systemd-1 /mnt/lab\040files autofs rw 0 0
server:/labs /mnt/lab\040files nfs4 rw 0 0
/dev/sdb1 /mnt/lab\040files/local xfs rw 0 0
//server/tests /mnt/tests cifs rw 0 0
me@host:/ /home/me/far fuse.sshfs rw 0 0
"""


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("/mnt/lab files/lab", "nfs4"),
        ("/mnt/lab files/local/lab", None),
        ("/mnt/tests", "cifs"),
        ("/mnt/tests2/lab", None),
        ("/home/me/far/lab", "sshfs"),
    ],
)
def test_the_innermost_mount_says_whether_a_folder_is_on_a_share(path, kind):
    assert disk.mounted_share(PurePosixPath(path), MOUNTS) == kind


@pytest.mark.parametrize(
    ("drive", "drive_type", "remote"),
    [("C:", 3, False), ("Z:", 4, True), (r"\\host\labs", 1, True), (r"\\?\C:", 3, False),
     (r"\\?\UNC\host\labs", 1, True)],
)  # fmt: skip
def test_mapped_drives_and_unc_paths_are_shares(drive, drive_type, remote):
    assert bool(disk.windows_share(drive, drive_type)) == remote


@posix
def test_a_lab_on_a_share_is_warned_about(francis, cli, tmp_path, monkeypatch):
    assert cli.run("recorder", "status").err == ""
    (tmp_path / "mounts").write_text(f"server:/labs {tmp_path.resolve()} nfs rw 0 0")
    monkeypatch.setattr(disk, "MOUNTS", tmp_path / "mounts")
    for command in (["verify"], ["recorder", "status"]):
        outcome = cli.run(*command)
        assert (outcome.code, outcome.err.count("network share (nfs)")) == (0, 1)


@posix
def test_whoever_may_write_the_folder_may_write_its_files(tmp_path):
    (folder := tmp_path / "shared").mkdir()
    folder.chmod(0o770)
    with create_lab(folder, "ittf") as lab, recorder_in_thread(lab):
        modes = {file.name: file.stat().st_mode & 0o062 for file in folder.iterdir()}
    assert {"lab.db-wal", "live.db-shm", "recorder.lock"} < modes.keys()
    assert set(modes.values()) == {0o060}


def test_the_link_needs_no_more_room_than_it_took_at_the_start(tmp_path):
    def sizes():
        return {file.name: file.stat().st_size for file in tmp_path.iterdir()}

    with Link.set_up(tmp_path) as link, Link(tmp_path) as console:
        before = sizes()
        for number in range(300):
            link.post("charts", f"{number}" * 60_000)
            console.withdraw(console.ask("use", {}, 1))
        assert sizes() == before
