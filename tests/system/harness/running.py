"""A system that runs under `takt up`, and what its gateway serves."""

import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any

from harness.paths import ROOT
from harness.processes import Process
from harness.takt import Takt, http_get
from harness.waiting import wait_until


class Metrics:
    """One scrape."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.samples = [
            (name, dict(re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', labels)), float(value))
            for name, labels, value in re.findall(r"^(takt_\w+)(\{.*\})? (\S+)$", text, re.MULTILINE)
        ]

    def values(self, name: str, **labels: str) -> list[float]:
        return [
            value for known, has, value in self.samples if known == name and labels.items() <= has.items()
        ]

    def total(self, name: str, **labels: str) -> float:
        """The sum of the matching series, of which there must be one."""
        values = self.values(name, **labels)
        if not values:
            raise KeyError(f"there is no {name} with {labels}")
        return sum(values)


def scrape(address: str) -> Metrics:
    return Metrics(http_get(f"http://{address}/metrics"))


def is_alive(pid: int) -> bool:
    """A process that has ended, and only waits to be reaped, is not."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def generate_client(folder: Path) -> None:
    """The Python modules of the API, made as examples/client.py says."""
    plugin = "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin"
    protos = sorted((ROOT / "proto/takt/v1").glob("*.proto"))
    subprocess.run(
        ["protoc", "-I", ROOT / "proto", f"--python_out={folder}", f"--grpc_out={folder}", plugin, *protos],
        check=True,
    )


class Running:
    """Its services end with `process`. They are known by name: a node's, "sync-master" or "gateway"."""

    def __init__(self, takt: Takt, file: Path, *options: object) -> None:
        self._takt = takt
        self.process = takt.start("up", file, *options)
        self.address = self.process.wait_for(r"Dashboard: http://(\S+)/")[1]
        self.pids: dict[str, int] = {}
        self.arguments: dict[str, list[str]] = {}
        pid = self.process.pid
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            words = Path(f"/proc/{child}/cmdline").read_text().split("\0")[1:-1]
            name = words[2] if words[0] == "node" else words[0]
            self.pids[name], self.arguments[name] = int(child), words
        self.keys = Path(words[words.index("--keys") + 1])
        variables = Path(f"/proc/{child}/environ").read_text().split("\0")
        self.environment = dict(each.split("=", 1) for each in variables if each.startswith("TAKT_APPLIED="))

    def signal(self, service: str, number: int) -> None:
        os.kill(self.pids[service], number)

    def restart(self, service: str) -> Process:
        """Starts a service that was killed again, as `takt up` had started it."""
        wait_until(lambda: not is_alive(self.pids[service]), f"{service} to end")
        process = self._takt.start(*self.arguments[service], env=self.environment)
        self.pids[service] = process.pid
        return process

    def command(self, *arguments: object, status: int | None = 0) -> Process:
        return self._takt.run(*arguments, "--gateway", self.address, status=status)

    def status(self) -> Any:
        process = self.command("status", "--json", status=None)
        if process.returncode not in (0, 1):
            raise RuntimeError(process.describe())
        return json.loads(process.stdout)

    def state(self, query: str = "") -> Any:
        return json.loads(http_get(f"http://{self.address}/state.json?{query}"))

    def metrics(self) -> Metrics:
        return scrape(self.address)

    def await_instances(self, more: int) -> None:
        def count() -> float:
            return sum(self.metrics().values("takt_transaction_instances_total"))

        goal = count() + more
        wait_until(lambda: count() >= goal, f"{more} more instances")

    def await_verdict(self, cause: str | None) -> Any:
        """Waits until the first loop is blamed on something that contains `cause`, or with None is well."""

        def matches() -> Any:
            verdict = self.state()["verdicts"][0]
            blame = verdict["blame"]
            return verdict if (not blame if cause is None else blame and cause in blame["cause"]) else None

        return wait_until(matches, f"the verdict {cause!r}")
