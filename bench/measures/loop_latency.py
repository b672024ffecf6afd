"""Sensor, remote controller and actuator at 1 kHz, against round trips that do no work.

All contenders are two processes at one real-time priority, on the loopback of one private namespace.
"""

import math
import re
from collections.abc import Sequence
from statistics import median

from figures import Figure
from harness.namespaces import Lan
from harness.paths import BUILD
from rig import REAL_TIME, Rig, Round
from systems import motor_loop


def measure(rig: Rig) -> list[Figure]:
    host = Lan(rig.processes).switch
    host.ip("link set lo up multicast on", "route add 224.0.0.0/4 dev lo")
    file = rig.save("loop", motor_loop("1ms", "800us"))
    seconds = math.ceil(rig.seconds)

    def converse(server: Sequence[object], client: Sequence[object], ready: str = "") -> str:
        answering = rig.processes.start(*host.prefix, *REAL_TIME, *server)
        answering.wait_for(ready)
        output = rig.run(*REAL_TIME, *client, host=host).stdout
        answering.kill()
        return output

    def takt() -> Round:
        return rig.up(file, "field", host).microseconds("latency")

    def sockperf() -> Round:
        address = ["--ip", "127.0.0.1", "--port", 7471]
        ping = ["ping-pong", *address, "--mps", 1000, "--msg-size", 128, "--time", seconds, "--full-rtt"]
        output = converse(["sockperf", "server", *address], ["sockperf", *ping], "block on socket")
        return {f"p{q}": float(re.findall(rf"percentile {q}\.000 =\s*(\S+)", output)[0]) for q in (50, 99)}

    def cyclone() -> Round:
        output = converse(["ddsperf", "pong"], ["ddsperf", "-D", seconds + 0.5, "ping", "1kHz", "size", 128])
        # Each second it prints the quantiles of half the round trip.
        return {"p50": 2 * median(float(half) for half in re.findall(r"50% ([\d.]+)us", output))}

    def lcm() -> Round:
        program = BUILD / "bench/bench_lcm_ping"
        return {"p50": median(map(int, converse([program], [program, rig.cycles(1000)]).split())) / 1000}

    ours, raw, dds, lightweight = rig.alternately(takt, sockperf, cyclone, lcm)
    title = "loop latency at 1 kHz"
    return [
        Figure(f"{title}, p50", "us", ours["p50"], "sockperf", raw["p50"], 1.25),
        Figure(f"{title}, p50", "us", ours["p50"], "Cyclone DDS", dds["p50"], 1),
        Figure(f"{title}, p50", "us", ours["p50"], "LCM", lightweight["p50"], 1),
        Figure(f"{title}, p99", "us", ours["p99"], "sockperf", raw["p99"]),
    ]
