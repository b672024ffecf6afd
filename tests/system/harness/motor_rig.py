"""The example's loop as separate services, with a copy of the motor's voltage going to a Tap."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

from harness.namespaces import Host
from harness.processes import Process
from harness.takt import Takt
from harness.tap import Packet, Tap

NODES = ("field", "control", "station")
SERVICES = (*NODES, "sync-master")
SAFE = -99.0  # of the copy, where no controller would go


class MotorRig:
    def __init__(
        self, takt: Takt, tap: Tap, save: Callable[[Mapping[str, str]], Path], *options: object
    ) -> None:
        """`save` writes the example with replacements. Each service gets `options`."""
        self.takt, self.tap, self.options = takt, tap, options
        voltage = "      motor.voltage: {value: command.volts, safe: 0}\n"
        self.file = save(
            {
                # At a long period the example's gains swing between the limits. These keep it moving gently.
                "kp: 0.1": "kp: 0.01",
                "ki: 1.5": "ki: 0.05",
                "    devices:\n": f"    devices:\n      tap: {tap.device}\n",
                voltage: voltage + f"      tap.value: {{value: command.volts, safe: {SAFE}}}\n",
            }
        )
        self.services: dict[str, Process] = {}

    def start(
        self, name: str, *options: object, host: Host | None = None, file: Path | None = None
    ) -> Process:
        what = ["node", file or self.file, name] if name in NODES else [name, file or self.file]
        self.services[name] = self.takt.start(*what, *self.options, *options, host=host)
        return self.services[name]

    def start_all(self, *options: object) -> None:
        for name in SERVICES:
            self.start(name, *options)

    def await_control(self, writes: int = 3) -> list[Packet]:
        """Waits for so many voltages in a row from now on, each different, as they are under feedback."""

        def controlled(values: list[float]) -> bool:
            return len(set(values[-writes:]) - {SAFE}) == writes

        return self.tap.wait_for(controlled, "the loop to be in control", since=time.time_ns())

    def await_safe(self) -> list[Packet]:
        return self.tap.wait_for(lambda values: values[-1:] == [SAFE], "the safe value")

    def api(self, node: str) -> str:
        return self.services[node].wait_for(r"gRPC on (\S+)")[1]
