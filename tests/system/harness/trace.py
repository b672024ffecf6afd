"""The values of a run, as `--csv` writes them."""

import csv
from bisect import bisect_right
from collections import defaultdict
from pathlib import Path

MS = 1_000_000
SECOND = 1000 * MS

Row = tuple[int, float]


class Trace:
    """trace["motor.speed"] is that name's rows, each (nanoseconds, value)."""

    def __init__(self, path: Path) -> None:
        rows: dict[str, list[Row]] = defaultdict(list)
        with path.open(newline="") as file:
            for row in csv.DictReader(file):
                rows[row["name"]].append((int(row["time_ns"]), float(row["value"])))
        self.rows = dict(rows)

    def __getitem__(self, name: str) -> list[Row]:
        return self.rows[name]

    def at(self, name: str, time: int) -> float:
        """The value in force at `time`."""
        count = bisect_right(self[name], time, key=lambda row: row[0])
        if count == 0:
            raise LookupError(f"{name} has no value yet at {time} ns")
        return self[name][count - 1][1]

    def changes(self, name: str, initial: float = 0) -> list[Row]:
        """The rows whose value is not the one before."""
        before = [initial] + [value for _, value in self[name]]
        return [row for row, previous in zip(self[name], before, strict=False) if row[1] != previous]
