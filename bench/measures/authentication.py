"""What keys cost the two-node loop at 1 kHz, against the same loop without them."""

from figures import Figure
from rig import Rig, Round
from systems import motor_loop

UNITS = {
    "latency p50": "us",
    "output error p50": "us",
    "output error p90": "us",
    "CPU": "%",
    "instances missed": "%",
}


def measure(rig: Rig) -> list[Figure]:
    file = rig.save("loop", motor_loop("1ms", "800us"))

    def takt(insecure: bool) -> Round:
        run = rig.up(file, "field", insecure=insecure)
        error = run.microseconds("output_error")
        return {
            "latency p50": run.microseconds("latency")["p50"],
            "output error p50": error["p50"],
            "output error p90": error["p90"],
            "CPU": run.cpu_percent,
            "instances missed": run.missed_percent,
        }

    keyed, bare = rig.alternately(lambda: takt(insecure=False), lambda: takt(insecure=True))
    return [
        Figure(f"1 kHz, two nodes, with keys: {name}", unit, keyed[name], "without", bare[name])
        for name, unit in UNITS.items()
    ]
