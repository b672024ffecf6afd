"""Runs Takt and its peers, and reads off what they cost."""

import json
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.namespaces import Host
from harness.processes import Process, Processes
from harness.takt import Takt

PRIORITY = 80  # of a node's latch thread
REAL_TIME = ["chrt", "--fifo", str(PRIORITY)]

# What one contender measured in one round, by name.
Round = dict[str, float]


class Rounds(dict[str, list[float]]):
    """What one contender measured in all rounds, by name."""

    def add(self, measured: Round) -> None:
        for name, value in measured.items():
            self.setdefault(name, []).append(value)


def cpu_seconds(pid: int) -> float:
    """Of all its threads so far. The id of a process's CPU clock follows from its own."""
    return time.clock_gettime(~pid << 3 | 2)


def cpu_percent(pids: Iterable[int], seconds: float) -> list[float]:
    """The share of a core that each process uses in the next `seconds`."""
    began, before = time.monotonic(), {pid: cpu_seconds(pid) for pid in pids}
    time.sleep(seconds)
    return [100 * (cpu_seconds(pid) - used) / (time.monotonic() - began) for pid, used in before.items()]


def resident_megabytes(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6


@dataclass
class UpRun:
    summary: Any  # of `takt up --json`
    cpu_percent: float
    resident_megabytes: float

    def microseconds(self, distribution: str) -> Round:
        """The quantiles of the motor loop's "latency" or "output_error"."""
        return {name: nanos / 1000 for name, nanos in self._loop[f"{distribution}_ns"].items()}

    @property
    def missed_percent(self) -> float:
        return float(100 * self._loop["misses"] / self._loop["instances"])

    @property
    def _loop(self) -> Any:
        return self.summary["transactions"]["speed_loop"]


@dataclass
class Rig:
    processes: Processes
    rounds: int
    seconds: float  # of each timed run

    @property
    def takt(self) -> Takt:
        return Takt(self.processes)

    def save(self, name: str, text: str) -> Path:
        path = self.processes.folder / f"{name}.yaml"
        path.write_text(text)
        return path

    def alternately(self, *contenders: Callable[[], Round]) -> list[Rounds]:
        """Runs each once in every round, so that a noisy spell of the host hits them all."""
        results = [Rounds() for _ in contenders]
        for _ in range(self.rounds):
            for contender, result in zip(contenders, results, strict=True):
                result.add(contender())
        return results

    def run(self, *command: object, host: Host | None = None) -> Process:
        return self.processes.run(*(host.prefix if host else []), *command, timeout=self.seconds + 60)

    def up(self, file: Path, node: str, host: Host | None = None, insecure: bool = False) -> UpRun:
        """Runs a system, and looks at the process of `node` in the middle of the run."""
        options = ["--for", f"{self.seconds}s", "--json", "--http", "0", *["--insecure"] * insecure]
        up = self.takt.start("up", file, *options, host=host)
        up.wait_for("Dashboard")
        children = Path(f"/proc/{up.pid}/task/{up.pid}/children").read_text().split()
        commands = {int(pid): Path(f"/proc/{pid}/cmdline").read_text().split("\0") for pid in children}
        pid, words = next(
            (pid, words) for pid, words in commands.items() if words[1:4] == ["node", str(file), node]
        )
        origin = int(words[words.index("--origin") + 1]) / 1e9
        time.sleep(max(origin + 0.1 * self.seconds - time.time(), 0))
        cpu, resident = cpu_percent([pid], 0.8 * self.seconds)[0], resident_megabytes(pid)
        if up.wait() != 0:
            raise RuntimeError(up.describe())
        return UpRun(json.loads(up.stdout), cpu, resident)

    def releases_and_misses(
        self, node: Process, host: Host | None = None, actor: str = ""
    ) -> tuple[int, int]:
        """Of a running node's actors so far, or of the one that is named."""
        address = node.wait_for(r"gRPC on (\S+)")[1]
        status = self.takt.run("status", "--json", "--gateway", address, host=host, status=None)
        actors = [each for name, each in json.loads(status.stdout)["actors"].items() if actor in ("", name)]
        return sum(each["releases"] for each in actors), sum(each["misses"] for each in actors)

    def cyclictest(self, period_us: int) -> list[int]:
        """Each wake-up's latency, in whole microseconds. It leaves out the cycles that it slept through."""
        limit = 50_000
        options = ["--quiet", "--mlockall", f"--priority={PRIORITY}", f"--interval={period_us}"]
        output = self.run(
            "cyclictest", *options, f"--loops={self.cycles(period_us)}", f"--histogram={limit}"
        ).stdout
        counts = [(int(us), int(count)) for us, count in re.findall(r"^(\d+) (\d+)", output, re.MULTILINE)]
        counts.append((limit, int(re.findall(r"Overflows: (\d+)", output)[0])))
        return [us for us, count in counts for _ in range(count)]

    def cycles(self, period_us: int) -> int:
        return round(self.seconds * 1e6 / period_us)
