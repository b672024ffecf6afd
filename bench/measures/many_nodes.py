"""100 nodes at 10 Hz on one multicast bus, each in its own namespace and reading one other.

Linux charges the delivery of a frame to its sender. Every node sends one and is sent 99 in each period, so
the difference from a ring of two is what the 98 that it does not read cost, the virtual switch included.
"""

import time
from statistics import mean

from figures import Figure
from harness.namespaces import Lan
from rig import Rig, Round, cpu_percent
from systems import pid_actors

NODES = 100


def measure(rig: Rig) -> list[Figure]:
    def ring(count: int) -> Round:
        lan = Lan(rig.processes)
        hosts = [lan.add_host() for _ in range(count)]
        file = rig.save("ring", pid_actors(count, count, "100ms"))
        origin = time.time_ns() + 1_000_000_000 + count * 60_000_000
        nodes = [
            rig.takt.start(
                "node", file, f"n{i}", "--interface", host.interface, "--origin", origin, host=host
            )
            for i, host in enumerate(hosts)
        ]
        for node in nodes:
            node.wait_for("is up")
        time.sleep(max(origin / 1e9 - time.time(), 0) + 0.5)
        cpu = mean(cpu_percent((node.pid for node in nodes), rig.seconds))
        counts = [rig.releases_and_misses(node, hosts[0]) for node in nodes]
        rig.processes.close()
        return {
            "cpu": cpu,
            "missed": 100 * sum(misses for _, misses in counts) / sum(all for all, _ in counts),
        }

    pair, many = ring(2), ring(NODES)
    unread = many["cpu"] - pair["cpu"]
    return [
        Figure("100 nodes at 10 Hz: releases missed", "%", [many["missed"]]),
        Figure("100 nodes at 10 Hz: CPU of each", "%", [many["cpu"]], "2 nodes", [pair["cpu"]]),
        Figure(
            "100 nodes at 10 Hz: CPU for each unread frame", "us", [unread / 100 * 1e6 / (10 * (NODES - 2))]
        ),
    ]
