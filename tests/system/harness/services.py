"""A system whose services are separate processes on loopback, and a sensor that is fed from outside."""

import socket
import struct
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from harness.paths import TAKT
from harness.ports import free_port
from harness.processes import Process, Processes
from harness.takt import Takt
from harness.tap import Tap
from harness.waiting import wait_until


class Services:
    """Each gets `options`. They keep their state in the folder `kept`."""

    def __init__(self, processes: Processes, file: Path, *options: object, program: Path = TAKT) -> None:
        self.takt, self.file = Takt(processes, program), file
        self.options = ("--interface", "lo", "--bus-port", free_port(), *options)
        self.kept = processes.folder / "kept"
        self.nodes: dict[str, Process] = {}
        self.gateway = ""

    def start(
        self, *nodes: str, options: tuple[object, ...] = (), env: Mapping[str, str] | None = None
    ) -> None:
        for node in nodes:
            self.nodes[node] = self.takt.start(
                "node", self.file, node, *self.options, *options, env={**self._environment(), **(env or {})}
            )
        for node in nodes:
            self.nodes[node].wait_for("is up")

    def kill(self, *nodes: str) -> None:
        for node in nodes:
            self.nodes[node].kill()

    def start_gateway(self) -> None:
        gateway = self.takt.start("gateway", self.file, *self.options, "--http", "0", env=self._environment())
        self.gateway = gateway.wait_for(r"http://(\S+)/")[1]

    def await_well(self) -> None:
        wait_until(lambda: self.command("status", status=None).returncode == 0, "a good verdict")

    def command(self, *arguments: object, status: int | None = 0) -> Process:
        return self.takt.run(*arguments, "--gateway", self.gateway, status=status)

    def _environment(self) -> dict[str, str]:
        return {"TAKT_APPLIED": str(self.kept)}


class Sensor:
    """Sends `value` to a `udp` device every 10 ms, or nothing while that is None."""

    def __init__(self, value: float | None) -> None:
        self.value = value
        self._port = free_port()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    @property
    def device(self) -> str:
        """For the system file: a device with the input channel `value`."""
        return f"{{driver: udp, listen: '127.0.0.1:{self._port}', max_age: 500ms, read: {{value: double}}}}"

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _feed(self) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mouth:
            while not self._closed.wait(0.01):
                if (value := self.value) is not None:
                    mouth.sendto(struct.pack("<d", value), ("127.0.0.1", self._port))


def await_value(tap: Tap, value: float, since: int = 0) -> int:
    """Waits until the plant has `value`. Returns when it first got that, from `since` on."""
    packets = tap.wait_for(lambda values: values[-1:] == [value], f"the plant to have {value}", since)
    return next(stamp for stamp, each in packets if each == value)


def await_instant(instant: int) -> None:
    wait_until(lambda: time.time_ns() >= instant, "the clock")


def values_during(tap: Tap, since: int, seconds: float) -> set[float]:
    """What the plant gets from `since` until `seconds` from now."""
    await_instant(time.time_ns() + int(seconds * 1e9))
    return {value for _, value in tap.packets(since)}
