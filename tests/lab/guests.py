"""Emulated hosts: Debian's kernel, and an initramfs of busybox and this host's programs."""

import re
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

from harness.waiting import wait_until

MODULES = [
    "virtio_ring",
    "virtio",
    "virtio_pci_modern_dev",
    "virtio_pci_legacy_dev",
    "virtio_pci",
    "failover",
    "net_failover",
    "virtio_net",
    "sch_prio",
    "sch_netem",
    "cls_u32",
]

INIT = """#!/bin/busybox sh
/bin/busybox --install -s
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
depmod
modprobe virtio_pci
modprobe virtio_net
ip link set lo up
export TAKT_KEYS=/keys
stty -echo
echo lab-ready
while read -r line; do eval "$line" </dev/null; done
"""


def make_initramfs(kernel, files, folder):
    """`files` maps paths in the guest to files here. The libraries of programs come along."""
    tree = folder / "tree"
    for empty in ["proc", "sys", "dev", "tmp", "var/run", "sbin", "usr/bin", "usr/sbin"]:
        (tree / empty).mkdir(parents=True)
    files = {"/bin/busybox": shutil.which("busybox"), **files}
    for source in list(files.values()):
        libraries = subprocess.run(["ldd", source], capture_output=True, text=True).stdout
        files |= {path: path for path in re.findall(r"(/\S+) \(0x", libraries)}
    files |= {f"/{path.relative_to(kernel)}": path for path in kernel.rglob("*.ko") if path.stem in MODULES}
    for path, source in files.items():
        (tree / path[1:]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tree / path[1:])
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../initramfs", shell=True, cwd=tree, check=True)
    return folder / "initramfs"


class Guest:
    """Takes shell commands on its serial console. Each of `cables` is a (local, remote) pair of loopback
    ports, between which one network card's frames travel as datagrams."""

    def __init__(self, processes, number, kernel, initramfs, cables):
        self.lines = []  # of the console, each with the host's time
        self._commands = 0
        path = processes.folder / f"console-{number}"
        command = [
            "qemu-system-x86_64",
            "-accel",
            "tcg",
            "-cpu",
            "qemu64,+rdrand",
            "-m",
            "768",
            "-nodefaults",
        ]
        command += ["-display", "none", "-no-reboot", "-serial", f"unix:{path}", "-initrd", initramfs]
        command += ["-kernel", next(Path(kernel).glob("boot/vmlinuz-*"))]
        # The kernel's test of its timer can fail on a busy host.
        command += ["-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off ipv6.disable=1"]
        for card, (local, remote) in enumerate(cables):
            command += ["-netdev", f"socket,id=n{card},udp=127.0.0.1:{remote},localaddr=127.0.0.1:{local}"]
            command += [
                "-device",
                f"virtio-net-pci,netdev=n{card},romfile=,mac=52:54:00:00:0{card}:0{number}",
            ]
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(path))
            listener.listen()
            listener.settimeout(30)
            processes.start(*command)
            self._console = listener.accept()[0]
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in self._console.makefile(errors="replace"):
            self.lines.append((time.time(), line.rstrip()))

    def wait_for(self, pattern, since=0.0, timeout=90):
        """Returns the host's time of the first matching line after `since`, and the match."""

        def search():
            matches = ((at, re.search(pattern, line)) for at, line in self.lines if at >= since)
            return next(((at, match) for at, match in matches if match), None)

        return wait_until(search, repr(pattern), timeout)

    def send(self, command):
        self._console.sendall(f"{command}\n".encode())

    def run(self, command, status=0):
        """Returns what the command prints."""
        self._commands += 1
        mark, began = f"#{self._commands}#", time.time()
        self.send(f"({command}) >/tmp/out 2>&1; s=$?; sed 's/^/{mark} /' /tmp/out; echo; echo '{mark}='$s")
        ended = int(self.wait_for(rf"{mark}=(\d+)", began)[1][1])
        output = "\n".join(line.partition(f"{mark} ")[2] for _, line in self.lines if f"{mark} " in line)
        if ended != status:
            raise RuntimeError(f"`{command}` ended with status {ended}:\n{output}")
        return output

    def start(self, name, command):
        """Its output goes to the console."""
        self.send(f"{command} & {name}=$!")

    def stop(self, name):
        self.send(f"kill ${name}; wait ${name}")
        self.run("true")
