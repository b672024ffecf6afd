"""The output error while stress-ng keeps every core, the memory and the scheduler busy."""

from figures import Figure
from rig import Rig

from measures import output_error


def measure(rig: Rig) -> list[Figure]:
    bound = round(rig.rounds * (3 * rig.seconds + 20))
    load = ["--cpu", "0", "--vm", "1", "--vm-bytes", "128M", "--switch", "1", "--timeout", bound]
    stress = rig.processes.start("stress-ng", *load, cwd=rig.processes.folder)
    stress.wait_for("dispatching hogs")
    figures = output_error.measure(rig, "under stress-ng")
    if not stress.running:
        raise RuntimeError(f"the load ended too soon: {stress.describe()}")
    return figures
