"""What a node costs: CPU for 1,000 PID actors, and memory for the example."""

import time

from figures import Figure
from harness.paths import EXAMPLES
from harness.ports import free_port
from rig import Rig, Round, cpu_percent
from systems import pid_actors


def measure(rig: Rig) -> list[Figure]:
    file = rig.save("ring", pid_actors(1000))

    def thousand() -> Round:
        node = rig.takt.start("node", file, "n0", "--interface", "lo", "--bus-port", free_port())
        node.wait_for("is up")
        time.sleep(0.3)
        cpu = cpu_percent([node.pid], rig.seconds)[0]
        releases, misses = rig.releases_and_misses(node)
        node.stop()
        return {"cpu": cpu, "missed": 100 * misses / releases}

    (busy,) = rig.alternately(thousand)
    return [
        Figure("1,000 PID actors at 100 Hz: CPU", "%", busy["cpu"], at_most=25),
        Figure("1,000 PID actors at 100 Hz: releases missed", "%", busy["missed"]),
        Figure(
            "the example's field node, resident",
            "MB",
            [rig.up(EXAMPLES / "dc_motor.yaml", "field").resident_megabytes],
            at_most=40,
        ),
    ]
