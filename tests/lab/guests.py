"""The emulated hosts of the scenario, which have busybox and some of this host's programs."""

import re
import socket
import threading
import time

from harness.waiting import wait_until
from initramfs import boot_command

MODULES = ["virtio_pci", "virtio_net", "sch_prio", "sch_netem", "cls_u32"]

INIT = """modprobe virtio_pci
modprobe virtio_net
ip link set lo up
export TAKT_KEYS=/keys
stty -echo
echo lab-ready
while read -r line; do eval "$line" </dev/null; done
"""


class Guest:
    """Takes shell commands on its serial console. Each of `cables` is a (local, remote) pair of loopback
    ports, between which one network card's frames travel as datagrams."""

    def __init__(self, processes, number, kernel, initramfs, cables):
        self.lines = []  # of the console, each with the host's time
        self._commands = 0
        path = processes.folder / f"console-{number}"
        command = [*boot_command(kernel, initramfs), "-accel", "tcg", "-cpu", "qemu64,+rdrand", "-m", "768"]
        command += ["-serial", f"unix:{path}"]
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
