"""CPU time and peak memory at 10,000 actors, against those at 1,000."""

import functools
import os
import subprocess
from pathlib import Path

from figures import Figure
from rig import Rig, Round
from systems import pid_actors

COMMANDS = {"load and check": ["check"], "load and simulate 1 s": ["sim", "--for", "1s"]}


def measure(rig: Rig) -> list[Figure]:
    def cost(arguments: list[str], file: Path) -> Round:
        with subprocess.Popen([rig.takt.program, *arguments, file], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise RuntimeError(f"takt {arguments[0]} failed on {file}")
        return {"time": usage.ru_utime + usage.ru_stime, "memory": usage.ru_maxrss * 1024 / 1e6}

    files = [rig.save(f"ring{count}", pid_actors(count)) for count in (10_000, 1000)]
    figures = []
    for name, arguments in COMMANDS.items():
        large, small = rig.alternately(*(functools.partial(cost, arguments, file) for file in files))
        for what, unit in (("time", "s"), ("memory", "MB")):
            figures.append(
                Figure(f"10,000 actors, {name}: {what}", unit, large[what], "1,000", small[what], 12)
            )
    return figures
