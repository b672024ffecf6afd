"""Measures Takt against its peers. Exits 1 if a target does not hold."""

import argparse
import contextlib
import dataclasses
import importlib
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

from figures import Figure, table
from harness.keys import make_keys
from harness.namespaces import why_no_namespaces
from harness.paths import BUILD
from harness.processes import Processes
from rig import REAL_TIME, Rig

# Each is a module in measures/, with `measure(rig: Rig) -> list[Figure]`.
MEASURES = [
    "output_error",
    "under_stress",
    "from_outside",
    "loop_latency",
    "authentication",
    "fastest_loop",
    "one_node",
    "many_nodes",
    "simulator",
    "growth",
]


def obstacle() -> str:
    if not re.search(r"CMAKE_BUILD_TYPE:\w+=Rel", (BUILD / "CMakeCache.txt").read_text()):
        return f"{BUILD} is not an optimised build; name another folder with TAKT_BUILD"
    if subprocess.run([*REAL_TIME, "true"], capture_output=True).returncode != 0:
        return "the measures need real-time priority: run this as root"
    return why_no_namespaces()


def describe_host() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    preemption = "with" if "PREEMPT_RT" in platform.version() else "without"
    linux = platform.release().partition("-")[0]
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Linux {linux} {preemption} PREEMPT_RT"


def run_measure(name: str, rounds: int, seconds: float) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Processes(Path(folder))) as processes:
        # Authentication is on unless a measure turns it off. `takt up` and a Lan make keys of their own.
        os.environ["TAKT_KEYS"] = str(make_keys(processes.folder))
        return list(importlib.import_module(f"measures.{name}").measure(Rig(processes, rounds, seconds)))


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument(
        "measures", nargs="*", metavar="MEASURE", help=f"of {', '.join(MEASURES)} (default: all)"
    )
    parser.add_argument("--rounds", type=int, default=3, help="how often each contender runs (default: 3)")
    parser.add_argument("--seconds", type=float, default=3, help="the length of each timed run (default: 3)")
    parser.add_argument("--json", action="store_true", help="print every round's values as JSON")
    options = parser.parse_args()
    if unknown := set(options.measures) - set(MEASURES):
        parser.error(f"no measure {min(unknown)}; there are {', '.join(MEASURES)}")
    if options.rounds < 1 or options.seconds < 1:
        parser.error("--rounds and --seconds must be at least 1")
    if reason := obstacle():
        parser.error(reason)

    figures: list[Figure] = []
    failed = False
    for name in options.measures or MEASURES:
        print(f"Measuring {name}", file=sys.stderr)
        try:
            measured = run_measure(name, options.rounds, options.seconds)
            print("\n".join("  " + " | ".join(figure.cells()) for figure in measured), file=sys.stderr)
            figures += measured
        except Exception:  # the other measures' figures are still worth having
            traceback.print_exc()
            failed = True

    if options.json:
        rows = [{**dataclasses.asdict(each), "ratio": each.ratio, "holds": each.holds} for each in figures]
        print(json.dumps({"host": describe_host(), "seconds": options.seconds, "figures": rows}, indent=2))
    else:
        print(f"{describe_host()}. Median and range of {options.rounds} rounds of {options.seconds:g} s.\n")
        print(table(figures))
    return 2 if failed else int(any(figure.holds is False for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
