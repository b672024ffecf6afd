"""Actor releases for each second of the wall clock, loading included."""

import json
import time

from figures import Figure
from harness.paths import EXAMPLES
from rig import Rig, Round
from systems import pid_actors


def measure(rig: Rig) -> list[Figure]:
    def speed(file: object, span: str) -> Round:
        began = time.monotonic()
        actors = json.loads(rig.takt.run("sim", file, "--for", span, "--json").stdout)["actors"].values()
        return {"speed": sum(actor["releases"] for actor in actors) / (time.monotonic() - began) / 1e6}

    ring = rig.save("ring", pid_actors(100))
    actors, example = rig.alternately(
        lambda: speed(ring, "200s"), lambda: speed(EXAMPLES / "dc_motor.yaml", "5000s")
    )
    return [
        Figure("simulator: releases a second, 100 PID actors", "million", actors["speed"], at_least=2),
        Figure("simulator: releases a second, the example", "million", example["speed"], at_least=2),
    ]
