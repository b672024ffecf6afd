"""A two-node loop at 10 kHz, against the cycles that a lone sleeping thread loses at that period."""

import time

from figures import Figure
from harness.ports import free_port
from rig import Rig, Round
from systems import motor_loop

PERIOD_US = 100


def measure(rig: Rig) -> list[Figure]:
    def takt() -> Round:
        file = rig.save("fast", motor_loop(f"{PERIOD_US}us", f"{PERIOD_US}us"))
        # Not under `takt up`, which would stream some 200,000 events a second to its report.
        ports = free_port(), free_port()
        origin = time.time_ns() + 500_000_000
        bus = ["--origin", origin, "--peers", ",".join(f"127.0.0.1:{port}" for port in ports), "--bus-port"]
        services = [
            rig.takt.start("node", file, "field", *bus, ports[0]),
            rig.takt.start("node", file, "control", *bus, ports[1]),
            rig.takt.start("sync-master", file, *bus, ports[0]),
        ]
        time.sleep(0.5 + rig.seconds)
        releases, misses = rig.releases_and_misses(services[0], actor="actuator")
        for service in services:
            service.stop()
        return {"late": 100 * misses / releases}

    def cyclictest() -> Round:
        latencies = rig.cyclictest(PERIOD_US)
        late = sum(latency // PERIOD_US for latency in latencies)
        return {"late": 100 * late / (late + len(latencies))}

    ours, theirs = rig.alternately(takt, cyclictest)
    return [Figure("late cycles at 10 kHz, two nodes", "%", ours["late"], "cyclictest", theirs["late"], 2)]
