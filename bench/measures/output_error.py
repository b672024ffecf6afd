"""How far from its instant the motor is written at 1 kHz, against how late a sleeping thread wakes."""

from figures import Figure, quantile
from rig import Rig, Round
from systems import local_loop, motor_loop

QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
LARGEST_RATIO = {"p50": 1 / 50, "p90": 1 / 20, "p99": 1.0}


def measure(rig: Rig, condition: str = "idle") -> list[Figure]:
    def takt(system: str) -> Round:
        run = rig.up(rig.save("loop", system), "field")
        return {**run.microseconds("output_error"), "cpu": run.cpu_percent, "missed": run.missed_percent}

    def cyclictest() -> Round:
        latencies = rig.cyclictest(1000)
        return {name: quantile(latencies, share) for name, share in QUANTILES.items()}

    local, remote, theirs = rig.alternately(
        lambda: takt(local_loop("spin_cap: 6%")), lambda: takt(motor_loop("1ms", "800us")), cyclictest
    )
    figures = []
    for title, ours in ((f"1 kHz, {condition}, one node", local), (f"1 kHz, {condition}, two nodes", remote)):
        for q in QUANTILES:
            figures.append(
                Figure(
                    f"{title}: output error {q}", "us", ours[q], "cyclictest", theirs[q], LARGEST_RATIO.get(q)
                )
            )
        figures.append(Figure(f"{title}: CPU", "%", ours["cpu"], at_most=15))
        figures.append(Figure(f"{title}: instances missed", "%", ours["missed"]))
    return figures
