"""What a node costs: CPU for 1,000 PID actors, and memory for the example."""

import json
import time

from figures import Figure
from harness.namespaces import Host
from harness.paths import EXAMPLES
from harness.ports import free_port
from harness.processes import Process
from rig import Rig, Round, cpu_percent
from systems import pid_actors


def releases_and_misses(rig: Rig, node: Process, host: Host | None = None) -> tuple[int, int]:
    address = node.wait_for(r"gRPC on (\S+)")[1]
    status = rig.takt.run("status", "--json", "--gateway", address, host=host, status=None)
    actors = json.loads(status.stdout)["actors"].values()
    return sum(actor["releases"] for actor in actors), sum(actor["misses"] for actor in actors)


def measure(rig: Rig) -> list[Figure]:
    file = rig.save("ring", pid_actors(1000))

    def thousand() -> Round:
        node = rig.takt.start("node", file, "n0", "--interface", "lo", "--bus-port", free_port())
        node.wait_for("is up")
        time.sleep(0.3)
        cpu = cpu_percent([node.pid], rig.seconds)[0]
        releases, misses = releases_and_misses(rig, node)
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
