"""Runs of the examples in virtual time, as they stand or with an edit."""

import json
from collections.abc import Mapping
from pathlib import Path

from harness.paths import EXAMPLES
from harness.takt import Takt, edited
from harness.trace import Trace


class Run(Trace):
    def __init__(self, csv: Path, figures: str) -> None:
        super().__init__(csv)
        self.misses = sum(int(actor["misses"]) for actor in json.loads(figures)["actors"].values())


class Example:
    def __init__(self, takt: Takt, folder: Path, name: str, edits: Mapping[str, str] | None = None) -> None:
        folder.mkdir()
        self._takt = takt
        self._csv = folder / "run.csv"
        self.path = folder / f"{name}.yaml"
        self.path.write_text(edited((EXAMPLES / self.path.name).read_text(), edits or {}))

    def sim(self, duration: str, delay: str = "0ms", seed: int = 1) -> Run:
        return self._run("sim", "--for", duration, "--delay", delay, "--seed", seed)

    def up(self, duration: str) -> Run:
        return self._run("up", "--for", duration)

    def _run(self, command: str, *options: object) -> Run:
        run = self._takt.run(command, self.path, *options, "--json", "--csv", self._csv, status=None)
        # Some examples are there to violate a property.
        if run.returncode != (1 if '"violated"' in run.stdout else 0):
            raise AssertionError(run.describe())
        return Run(self._csv, run.stdout)
