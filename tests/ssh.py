"""A real OpenSSH server on loopback, with a port and keys of its own."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.labs import eventually

SSHD = shutil.which("sshd", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
AVAILABLE = bool(os.name == "posix" and SSHD and shutil.which("ssh") and shutil.which("ssh-keygen"))

CONFIG = """
ListenAddress 127.0.0.1:{port}
HostKey {folder}/host
AuthorizedKeysFile {folder}/operator.pub
PidFile none
AllowUsers {user}
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitRootLogin prohibit-password
DisableForwarding yes
StrictModes no
UsePAM no
"""


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def ssh_server(folder):
    """Gives a function from a command and its environment to the `ssh` that runs it there."""
    folder.mkdir()
    for key in ("host", "operator"):
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True
        )
    port, user, log = _free_port(), getpass.getuser(), folder / "log"
    (folder / "config").write_text(CONFIG.format(port=port, folder=folder, user=user))
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # Debian leaves this to the service manager
    options = [f"UserKnownHostsFile={folder / 'known'}", "IdentitiesOnly=yes", "BatchMode=yes"]
    client = ["ssh", "-t", "-e", "none", "-F", os.devnull, "-i", folder / "operator", "-p", port]
    client += [*(f"-o{option}" for option in options), f"{user}@127.0.0.1"]

    def over_ssh(command, env):
        return [*client, shlex.join(["env", *(f"{k}={v}" for k, v in env.items()), *command])]

    with subprocess.Popen([SSHD, "-D", "-f", folder / "config", "-E", log]) as server:
        try:
            eventually(
                lambda: (
                    server.poll() is not None or (log.exists() and "listening" in log.read_text())
                )
            )
            assert server.poll() is None, log.read_text()
            yield over_ssh
        finally:
            server.terminate()
