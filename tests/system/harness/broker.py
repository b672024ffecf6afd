"""A real mosquitto on loopback, and its command-line clients."""

import os
import pwd
from pathlib import Path

from harness.ports import free_port
from harness.processes import Process, Processes
from harness.waiting import wait_until


class Watcher:
    """Subscribes to all under takt/."""

    def __init__(self, broker: "Broker", name: str) -> None:
        self._process = broker.processes.start(
            "mosquitto_sub", *broker.client, "-i", name, "-v", "-t", "takt/#"
        )
        broker.process.wait_for(f"{name} 0 takt/#")

    def payloads(self, topic: str) -> list[str]:
        rows = (line.partition(" ") for line in self._process.stdout.split("\n")[:-1])
        return [payload for name, _, payload in rows if name == topic]

    def await_last(self, topic: str, payload: str) -> None:
        wait_until(lambda: self.payloads(topic)[-1:] == [payload], f"{payload} on {topic}")


class Broker:
    """`port` is for the node, and has the settings given to `start`. The test's own clients use another."""

    process: Process

    def __init__(self, processes: Processes) -> None:
        self.processes = processes
        self.port, self._open_port = free_port(), free_port()
        self.client = ["-h", "127.0.0.1", "-p", self._open_port]
        self._watchers = 0

    def start(self, *settings: str) -> None:
        lines = [
            f"user {pwd.getpwuid(os.getuid()).pw_name}",
            "per_listener_settings true",
            *(f"log_type {kind}" for kind in ("error", "warning", "notice", "information", "subscribe")),
            f"listener {self._open_port} 127.0.0.1",
            "allow_anonymous true",
            f"listener {self.port} 127.0.0.1",
            *(settings or ["allow_anonymous true"]),
        ]
        file = self.processes.folder / "mosquitto.conf"
        file.write_text("\n".join(lines) + "\n")
        self.process = self.processes.start("/usr/sbin/mosquitto", "-c", file)
        self.process.wait_for("running")

    def watch(self) -> Watcher:
        self._watchers += 1
        return Watcher(self, f"watcher{self._watchers}")

    def subscriptions(self, topic: str) -> int:
        """How many there have been since the start."""
        return self.process.stderr.count(f" 0 {topic}\n")

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> None:
        file = self.processes.folder / "payload"
        file.write_bytes(payload.encode() if isinstance(payload, str) else payload)
        options = ["-q", 1, "-t", topic, "-f", file, *(["-r"] if retain else [])]
        self.processes.run("mosquitto_pub", *self.client, *options)


def make_certificate(processes: Processes, folder: Path, name: str, authority: str | None = None) -> None:
    """NAME.crt and NAME.key: for the host `name` and signed by `authority`, or else of an authority."""
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", f"/CN={name}", "-out", f"{name}.crt", "-keyout", f"{name}.key"]
    if authority:
        command += ["-CA", f"{authority}.crt", "-CAkey", f"{authority}.key"]
        command += ["-addext", f"subjectAltName=DNS:{name}", "-addext", "basicConstraints=CA:FALSE"]
    processes.run(*command, cwd=folder)
