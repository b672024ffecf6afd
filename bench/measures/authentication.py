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
        loop = run.summary["transactions"]["speed_loop"]
        return {
            "latency p50": loop["latency_ns"]["p50"] / 1000,
            "output error p50": loop["output_error_ns"]["p50"] / 1000,
            "output error p90": loop["output_error_ns"]["p90"] / 1000,
            "CPU": run.cpu_percent,
            "instances missed": 100 * loop["misses"] / loop["instances"],
        }

    keyed, bare = rig.alternately(lambda: takt(insecure=False), lambda: takt(insecure=True))
    return [
        Figure(f"1 kHz, two nodes, with keys: {name}", unit, keyed[name], "without", bare[name])
        for name, unit in UNITS.items()
    ]
