"""The jitter of a `udp` device's period, by the kernel's timestamps at a receiver."""

import itertools
import time

from figures import Figure, quantile
from harness.paths import BUILD
from harness.tap import Tap
from rig import REAL_TIME, Rig, Round

QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99}
PAUSE = 0.05  # seconds between the receiver's reads, for which its socket has room

SYSTEM = """
takt: 1
name: sender
nodes: {only: {devices: {out: DEVICE}}}
actors: {source: {node: only, period: 1ms, outputs: {out.value: 1.0}}}
"""


def measure(rig: Rig) -> list[Figure]:
    tap = Tap(rig.processes, pause=PAUSE)
    file = rig.save("sender", SYSTEM.replace("DEVICE", tap.device))

    def jitter(since: int) -> Round:
        time.sleep(2 * PAUSE)
        stamps = [at for at, value in tap.packets(since) if value != 0]  # zero is the safe value
        errors = [abs(later - at - 1_000_000) / 1000 for at, later in itertools.pairwise(stamps)]
        return {name: quantile(errors, share) for name, share in QUANTILES.items()}

    def takt() -> Round:
        began = time.time_ns()
        rig.up(file, "only")
        return jitter(began)

    def sleeper() -> Round:
        began = time.time_ns()
        rig.run(*REAL_TIME, BUILD / "bench/bench_sleep_sender", tap.port, rig.cycles(1000))
        return jitter(began)

    ours, theirs = rig.alternately(takt, sleeper)
    return [
        Figure(f"period jitter seen from outside, {q}", "us", ours[q], "clock_nanosleep", theirs[q], 1)
        for q in QUANTILES
    ]
