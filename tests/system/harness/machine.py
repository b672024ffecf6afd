"""A booted systemd in a container that has no privilege on this host: its root is an ordinary user here."""

import os
import uuid
from pathlib import Path

from harness.containers import output_of
from harness.processes import Processes
from harness.waiting import wait_until

_FIRST_ID = 1_500_000

_BOOT = """
mount -t tmpfs -o mode=755 root /mnt
cd /mnt
tar --extract --exclude 'dev/*'
mount -t proc proc proc
mount -t sysfs -o ro sys sys
mount -t cgroup2 cgroup sys/fs/cgroup
mount -t tmpfs -o mode=755 dev dev
for device in null zero full random urandom; do touch dev/$device; mount --bind /dev/$device dev/$device; done
rm -f .dockerenv usr/sbin/policy-rc.d etc/systemd/system/*.wants/*
pivot_root . mnt
umount --lazy mnt
exec env --ignore-environment container=test /lib/systemd/systemd
"""


def _own_cgroup() -> Path | None:
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    tops = [mount[1] for mount in mounts if mount[2] == "cgroup2"]
    own = Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip()
    return Path(tops[0]) / own if tops else None


def why_no_machine() -> str:
    """Empty if a Machine can boot here."""
    if os.geteuid() != 0:
        return "giving a container users and a cgroup of its own takes root"
    cgroup = _own_cgroup()
    return "" if cgroup and os.access(cgroup, os.W_OK) else "there is no writable cgroup2 hierarchy"


class Machine:
    """Its only network is its own loopback."""

    def __init__(self, processes: Processes) -> None:
        self._processes = processes
        self._cgroup = Path(f"{_own_cgroup()}/takt-test-{uuid.uuid4().hex[:8]}")
        self._cgroup.mkdir()
        self._init = ""

    def boot(self, root_tar: Path) -> None:
        for path in (self._cgroup, self._cgroup / "cgroup.procs", self._cgroup / "cgroup.subtree_control"):
            os.chown(path, _FIRST_ID, _FIRST_ID)
        users = self._processes.start("unshare", "--user", "sh", "-c", "echo ready; exec sleep infinity")
        users.wait_for("ready")
        for kind in ("uid", "gid"):
            Path(f"/proc/{users.pid}/{kind}_map").write_text(f"0 {_FIRST_ID} 65536")
        parent = self._processes.start(
            *(
                "sh",
                "-ec",
                'echo $$ >"$0/cgroup.procs"; exec <"$1"; shift; exec "$@"',
                self._cgroup,
                root_tar,
            ),
            *("nsenter", "--target", users.pid, "--user"),
            *("unshare", "--mount", "--pid", "--net", "--uts", "--ipc", "--cgroup", "--fork", "--kill-child"),
            *("sh", "-ec", _BOOT),
            cwd=Path("/"),
        )
        children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children")
        self._init = wait_until(lambda: children.read_text().strip(), "the container's first process")
        wait_until(Path(f"/proc/{self._init}/root/run/systemd/private").exists, "systemd", timeout=60)
        self.run("systemctl start multi-user.target")

    def run(self, script: str) -> str:
        """Runs shell code as the container's root. It must succeed."""
        enter = ("nsenter", "--target", self._init, "--all", "env", "--ignore-environment")
        return output_of(*enter, "PATH=/usr/sbin:/usr/bin", "bash", "-ec", script).strip()

    def close(self) -> None:
        (self._cgroup / "cgroup.kill").write_text("1")
        wait_until(
            lambda: "populated 0" in (self._cgroup / "cgroup.events").read_text(), "the container's end"
        )
        for folder, _, _ in os.walk(self._cgroup, topdown=False):
            os.rmdir(folder)
