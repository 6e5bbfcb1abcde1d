"""The disk under a lab: its room, whether it is a network share, and who may write its files."""

import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

RESERVE = 32_000_000  # bytes that the write-ahead log and a run's results may need

_NETWORK_SYSTEMS = {
    "9p", "afs", "beegfs", "ceph", "cifs", "davfs", "drvfs", "gcsfuse", "glusterfs", "gpfs",
    "gvfsd-fuse", "lustre", "ncpfs", "nfs", "nfs4", "rclone", "s3fs", "smb3", "smbfs", "sshfs",
    "vboxsf", "vmhgfs-fuse",
}  # fmt: skip
_DRIVE_REMOTE = 4
MOUNTS = Path("/proc/self/mounts")


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def size_text(size: float) -> str:
    """
    >>> size_text(1_234_000_000), size_text(52_400_000), size_text(120_000), size_text(1600)
    ('1.2 GB', '52 MB', '0.1 MB', '2 kB')
    """
    if size < 1e5:
        return f"{size / 1e3:.0f} kB"
    if size >= 1e9:
        return f"{size / 1e9:.1f} GB"
    return f"{size / 1e6:.{0 if size >= 1e7 else 1}f} MB"


def open_to_folder(file: Path) -> None:
    """Let whoever may write the folder write this file too, which SQLite by itself does not."""
    with suppress(OSError):  # another user's file, which its maker has opened up already
        file.chmod(file.stat().st_mode & 0o777 | file.parent.stat().st_mode & 0o066)


def share_warning(folder: Path) -> str | None:
    """What to tell the user if the folder is on a network share."""
    kind = _share_kind(folder)
    return kind and (
        f"{folder} is on a network share ({kind}), where SQLite's locks and log do not work and "
        "runs can be lost. Keep the lab on a local disk, and back it up to the share."
    )


def _share_kind(folder: Path) -> str | None:
    if sys.platform == "win32":
        import ctypes

        drive = folder.resolve().drive
        return windows_share(drive, ctypes.windll.kernel32.GetDriveTypeW(drive + "\\"))
    try:
        mounts = MOUNTS.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return None
    return mounted_share(PurePosixPath(folder.resolve()), mounts)


def windows_share(drive: str, drive_type: int) -> str | None:
    r"""From a path's drive, such as Z: or \\server\share, and what GetDriveType says of it."""
    local_device = drive.startswith(("\\\\?\\", "\\\\.\\")) and drive[4:8].upper() != "UNC\\"
    unc = drive.startswith("\\\\") and not local_device
    return drive if unc or drive_type == _DRIVE_REMOTE else None


def mounted_share(path: PurePosixPath, mounts: str) -> str | None:
    """The file system of the mount that holds a path, if it is a network's."""
    depth, system = 0, ""
    for fields in map(str.split, mounts.splitlines()):
        if len(fields) < 3:
            continue
        point = PurePosixPath(re.sub(r"\\([0-7]{3})", lambda m: chr(int(m[1], 8)), fields[1]))
        if path.is_relative_to(point) and len(point.parts) >= depth:
            depth, system = len(point.parts), fields[2].removeprefix("fuse.")
    return system if system in _NETWORK_SYSTEMS else None
