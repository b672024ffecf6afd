"""Stands where an actuator would: receives the doubles that a `udp` device sends.

It runs as a process of its own, so that it can be in another network namespace.
"""

import socket
import struct
import sys
import time
from collections.abc import Callable

from harness.namespaces import Host
from harness.paths import ROOT
from harness.ports import free_port
from harness.processes import Processes
from harness.waiting import wait_until

_SO_TIMESTAMPNS = 35

# When the kernel received it, in nanoseconds since the Unix epoch, and its first value.
Packet = tuple[int, float]


class Tap:
    def __init__(self, processes: Processes, host: Host | None = None, pause: float = 0) -> None:
        """With a `pause` it reads only that often, in seconds, so that no packet has to wake it."""
        self.port = free_port()
        command = [*(host.prefix if host else []), sys.executable, "-m", "harness.tap", self.port, pause]
        self._process = processes.start(*command, cwd=ROOT / "tests/system")
        self._process.wait_for("listening")

    @property
    def device(self) -> str:
        """For the system file: a device with the output channel `value`."""
        return f"{{driver: udp, send_to: '127.0.0.1:{self.port}', write: {{value: double}}}}"

    def packets(self, since: int = 0) -> list[Packet]:
        rows = (line.split() for line in self._process.stdout.split("\n")[:-1])
        return [(int(stamp), float(value)) for stamp, value in rows if int(stamp) >= since]

    def wait_for(self, condition: Callable[[list[float]], bool], what: str, since: int = 0) -> list[Packet]:
        """Waits until the values satisfy `condition`."""

        def satisfying() -> list[Packet] | None:
            packets = self.packets(since)
            return packets if condition([value for _, value in packets]) else None

        return wait_until(satisfying, what)


def _listen(port: int, pause: float) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ear:
        ear.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        ear.bind(("127.0.0.1", port))
        ear.setblocking(not pause)
        print("listening", file=sys.stderr, flush=True)
        while True:
            try:
                data, control, _, _ = ear.recvmsg(64, 64)
            except BlockingIOError:
                time.sleep(pause)
                continue
            seconds, nanoseconds = struct.unpack("ll", control[0][2])
            print(seconds * 10**9 + nanoseconds, struct.unpack_from("<d", data)[0], flush=True)


if __name__ == "__main__":
    _listen(int(sys.argv[1]), float(sys.argv[2]))
