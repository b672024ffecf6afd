"""A two-node loop at 10 kHz, against the cycles that a lone sleeping thread loses at that period."""

import os

from figures import Figure
from rig import Rig, Round
from systems import motor_loop

PERIOD_US = 100


def measure(rig: Rig) -> list[Figure]:
    def takt(node_keys: str) -> Round:
        file = rig.save("fast", motor_loop(f"{PERIOD_US}us", f"{PERIOD_US}us", node_keys))
        loop = rig.up(file, "field").summary["transactions"]["speed_loop"]
        return {"late": 100 * loop["misses"] / loop["instances"]}

    def cyclictest() -> Round:
        latencies = rig.cyclictest(PERIOD_US)
        late = sum(latency // PERIOD_US for latency in latencies)
        return {"late": 100 * late / (late + len(latencies))}

    core = f"cpu: {max(os.sched_getaffinity(0))}"
    free, pinned, theirs = rig.alternately(lambda: takt(""), lambda: takt(core), cyclictest)
    return [
        Figure("late cycles at 10 kHz", "%", free["late"], "cyclictest", theirs["late"], 2),
        Figure(
            "late cycles at 10 kHz, both nodes on one core",
            "%",
            pinned["late"],
            "cyclictest",
            theirs["late"],
            2,
        ),
    ]
