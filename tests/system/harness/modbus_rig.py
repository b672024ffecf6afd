"""A node with the devices and actors that a test gives it, and a Tap."""

import sys

import yaml

from harness.paths import ROOT
from harness.ports import free_port
from harness.tap import Tap
from harness.trace import Trace

SAFE = -99


class ModbusRig:
    def __init__(self, takt, processes):
        self.takt, self.processes, self.tap = takt, processes, Tap(processes)
        self.file, self.csv = processes.folder / "system.yaml", processes.folder / "run.csv"
        self.recording = processes.folder / "run.rec"

    def save(self, devices, shown=None, **actors):
        """The tap gets the expression `shown`. Each actor is its outputs, or those and its period."""
        if shown:
            actors["show"] = {"tap.value": {"value": shown, "safe": SAFE}}
        system = {
            "takt": 1,
            "name": "modbus",
            "nodes": {
                "n": {"precision": "sleep", "devices": {"tap": yaml.safe_load(self.tap.device), **devices}}
            },
            "actors": {},
        }
        for name, actor in actors.items():
            outputs, period = actor if isinstance(actor, tuple) else (actor, "100ms")
            system["actors"][name] = {"node": "n", "period": period, "outputs": outputs}
        self.file.write_text(yaml.safe_dump(system, sort_keys=False))

    def node(self, *options):
        return self.takt.start(
            "node", self.file, "n", "--interface", "lo", "--bus-port", free_port(), *options
        )

    def up(self, *options):
        """Writes `csv` when it is stopped."""
        return self.takt.start("up", self.file, "--http", "127.0.0.1:0", "--csv", self.csv, *options)

    def pymodbus(self, *arguments):
        command = [sys.executable, "-m", "harness.modbus_server", *arguments]
        return self.processes.start(*command, cwd=ROOT / "tests/system")

    def shown(self, since=0):
        return [value for _, value in self.tap.packets(since)]

    def await_shown(self, value, times=1):
        self.tap.wait_for(
            lambda values: values[-times:] == [value] * times, f"{times} times the output {value}"
        )

    def recorded(self, channel):
        """From the CSV of `up`, or from a node's `recording`."""
        if not self.csv.exists():
            self.takt.run("replay", self.recording, "--as-recorded", "--csv", self.csv)
        return [value for _, value in Trace(self.csv).rows.get(channel, [])]
