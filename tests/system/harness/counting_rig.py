"""A loop whose output tells which instance's sample it came from, and how often its controller has run."""

import itertools
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from harness.namespaces import Host
from harness.own_clock import OwnClock
from harness.paths import PROBE
from harness.processes import Process, Processes
from harness.running import Metrics, scrape
from harness.takt import Takt, edited
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -1.0
PERIOD_NS = 100_000_000
DEADLINE_NS = 80_000_000
_RUNS = 100_000

SYSTEM = f"""\
takt: 1
name: counting
holdover: 500ms
signals:
  sample: {{instance: lint}}
  command: {{value: lreal}}
nodes:
  field:
    devices: {{tap: TAP}}
  a: {{}}
  b: {{}}
transactions:
  loop: {{period: 100ms, deadline: 80ms, actors: [sensor, controller, actuator]}}
actors:
  sensor:
    node: field
    outputs: {{sample.instance: TIME_TO_LINT(now()) / 100}}
  controller:
    node: [a, b]
    blocks:
      count: {{type: st, parameters: {{stride: 1.0}}, outputs: {{n: lreal}}, code: 'n := n + stride;'}}
    outputs: {{command.value: LINT_TO_LREAL(sample.instance) * {_RUNS}.0 + count.n}}
  actuator:
    node: field
    outputs: {{tap.value: {{value: command.value, safe: {SAFE}}}}}
"""


@dataclass(frozen=True)
class Write:
    stamp: int
    instance: int
    runs: int


def writes_at(tap: Tap, since: int = 0) -> list[Write]:
    """All but the safe values."""
    return [Write(stamp, *divmod(int(value), _RUNS)) for stamp, value in tap.packets(since) if value != SAFE]


def steps(writes: list[Write]) -> list[tuple[int, int]]:
    """By how much the instance and the count rose from each write to the next, without repetitions."""
    each = ((b.instance - a.instance, b.runs - a.runs) for a, b in itertools.pairwise(writes))
    return [step for step, _ in itertools.groupby(each)]


class CountingRig:
    """Its services abort if a real-time thread allocates. Each gets `options`."""

    def __init__(
        self,
        processes: Processes,
        *options: object,
        edits: Mapping[str, str] | None = None,
        host: Host | None = None,
    ) -> None:
        self.takt, self.tap, self.options = Takt(processes, PROBE), Tap(processes, host), options
        self.services: dict[str, Process] = {}
        self.clocks: dict[str, OwnClock] = {}  # of the services that do not start on the host's
        self.gateway = ""
        self._folder = processes.folder
        self._text = edited(SYSTEM, {**(edits or {}), "TAP": self.tap.device})
        self._numbers = itertools.count()
        self.file = self.version({})

    def version(self, edits: Mapping[str, str]) -> Path:
        path = self._folder / f"counting-{next(self._numbers)}.yaml"
        path.write_text(edited(self._text, edits))
        return path

    def start(
        self, name: str, *options: object, host: Host | None = None, file: Path | None = None
    ) -> Process:
        """`name` is a node's, or begins with "master"."""
        env = self.clocks[name].env if name in self.clocks else None
        file = file or self.file
        what = ["sync-master", file] if name.startswith("master") else ["node", file, name]
        self.services[name] = self.takt.start(*what, *self.options, *options, host=host, env=env)
        self.services[name].wait_for("is up")
        return self.services[name]

    def start_gateway(self) -> None:
        self.services["gateway"] = self.takt.start("gateway", self.file, *self.options, "--http", "0")
        self.gateway = self.services["gateway"].wait_for(r"http://(\S+)/")[1]

    def option(self, name: str) -> str:
        return str(self.options[self.options.index(name) + 1])

    def command(self, *arguments: object, status: int | None = 0) -> Process:
        return self.takt.run(
            *arguments, "--gateway", self.gateway, "--keys", self.option("--keys"), status=status
        )

    def metrics(self) -> Metrics:
        return scrape(self.gateway)

    def await_writes(self, count: int = 5) -> int:
        """Waits for so many more, and returns when the last of them came."""
        now = time.time_ns()
        wait_until(lambda: len(writes_at(self.tap, now)) >= count, f"{count} more outputs")
        return writes_at(self.tap, now)[-1].stamp

    def await_safe(self) -> None:
        self.tap.wait_for(lambda values: values[-1:] == [SAFE], "the safe value")

    def wrong_writes(self) -> list[Write]:
        """Those that came early, a period late, twice or out of order."""
        writes = writes_at(self.tap)
        off = [
            each
            for each in writes
            if not 0 <= each.stamp - each.instance * PERIOD_NS - DEADLINE_NS < PERIOD_NS
        ]
        return off + [b for a, b in itertools.pairwise(writes) if b.instance <= a.instance]

    def steps_since(self, since: int) -> list[tuple[int, int]]:
        """[(1, 1)] if no instance was lost and no state."""
        return steps(writes_at(self.tap, since))
