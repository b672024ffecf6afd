"""A private Ethernet of network namespaces.

Each namespace is held by a process and has no name, so none is left behind however its owner ends. Without
root they all live in one user namespace.
"""

import functools
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.keys import make_keys
from harness.processes import Process, Processes

_UNSHARE = ["unshare", "--net"] + ([] if os.geteuid() == 0 else ["--map-root-user"])
_SEARCH_PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
_IP = shutil.which("ip", path=_SEARCH_PATH) or "ip"
_NFT = shutil.which("nft", path=_SEARCH_PATH) or "nft"


@functools.cache
def why_no_namespaces() -> str:
    """Empty if a Lan can be made here."""
    script = f"{_IP} link add v0 type veth peer name v1 && {_IP} link add br0 type bridge"
    probe = subprocess.run([*_UNSHARE, "sh", "-c", script], capture_output=True, text=True)
    return "" if probe.returncode == 0 else f"cannot make network namespaces: {probe.stderr.strip()}"


@functools.cache
def why_no_nftables() -> str:
    """Empty if a Host can drop packets here."""
    probe = subprocess.run([*_UNSHARE, _NFT, "add table ip probe"], capture_output=True, text=True)
    return "" if probe.returncode == 0 else f"cannot use nftables: {probe.stderr.strip()}"


@dataclass
class Host:
    """Run a program on it with `processes.start(*host.prefix, ...)`, or `takt.start(..., host=host)`."""

    holder: Process
    address: str = ""
    interface: str = "lan0"
    keys: Path | None = None  # what each program here has as TAKT_KEYS

    @property
    def prefix(self) -> list[str]:
        user = [] if os.geteuid() == 0 else ["--user", "--preserve-credentials"]
        keys = ["env", f"TAKT_KEYS={self.keys}"] if self.keys else []
        return ["nsenter", "--target", str(self.holder.pid), "--net", *user, *keys]

    def ip(self, *commands: str) -> None:
        """Runs `ip COMMAND` here for each command."""
        batch = "".join(f"{command}\n" for command in commands)
        subprocess.run([*self.prefix, _IP, "-batch", "-"], input=batch, text=True, check=True)

    def drop(self, *rules: str) -> None:
        """Has nftables drop the packets that arrive here and match a rule, and no others."""
        lines = "".join(f"{rule} drop\n" for rule in rules)
        chain = f"chain in {{\ntype filter hook input priority 0;\n{lines}}}"
        script = f"flush ruleset\ntable ip cut {{\n{chain}\n}}\n"
        subprocess.run([*self.prefix, _NFT, "-f", "-"], input=script, text=True, check=True)


class Lan:
    """Hosts 10.74.0.1/24 and up on one bridge, which is in the namespace `switch`. They share `keys`."""

    def __init__(self, processes: Processes) -> None:
        self._processes = processes
        self.hosts: list[Host] = []
        self.keys = make_keys(processes.folder)
        self.switch = Host(self._hold(_UNSHARE), interface="br0", keys=self.keys)
        self.switch.ip("link add br0 type bridge mcast_snooping 0", "link set br0 up")

    def add_host(self) -> Host:
        number = len(self.hosts) + 1
        holder = self._hold([*self.switch.prefix, "unshare", "--net"])
        host = Host(holder, f"10.74.0.{number}", keys=self.keys)
        self.hosts.append(host)
        self.plug_in(host)
        return host

    def plug_in(self, host: Host) -> None:
        """Makes the host's interface, also after `link delete`."""
        number = self.hosts.index(host) + 1
        self.switch.ip(
            f"link add port{number} type veth peer name {host.interface} netns {host.holder.pid}",
            f"link set port{number} master br0 up",
        )
        host.ip(
            "link set lo up",
            f"address add {host.address}/24 broadcast + dev {host.interface}",
            f"link set {host.interface} up",
        )

    def add_second_network(self) -> None:
        """Gives each host lan1, with 10.75.0.N/24, on a bridge of its own."""
        self.switch.ip("link add br1 type bridge mcast_snooping 0", "link set br1 up")
        for number, host in enumerate(self.hosts, 1):
            self.switch.ip(
                f"link add second{number} type veth peer name lan1 netns {host.holder.pid}",
                f"link set second{number} master br1 up",
            )
            host.ip(f"address add 10.75.0.{number}/24 broadcast + dev lan1", "link set lan1 up")

    def _hold(self, unshare: list[str]) -> Process:
        holder = self._processes.start(*unshare, "sh", "-c", "echo ready; exec sleep infinity")
        holder.wait_for("ready")
        return holder
