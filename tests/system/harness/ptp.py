"""ptp4l in a network namespace. It only ever measures, since namespaces share the host's clock."""

import os
from pathlib import Path

from harness.namespaces import Host
from harness.paths import ROOT
from harness.processes import Process, Processes

PTP4L = os.environ.get("TAKT_PTP4L", "/usr/sbin/ptp4l")
GRANDMASTER = ("--priority1", 64)
CLIENT = ("--slaveOnly", 1)


def start_ptp4l(
    processes: Processes, host: Host, socket: Path, *options: object, conf: str = "measure-only"
) -> Process:
    command = [*host.prefix, PTP4L, "-f", ROOT / f"deploy/ptp/{conf}.conf", "-i", host.interface, "-m", "-q"]
    command += ["--free_running", 1, "--logAnnounceInterval", -2, "--uds_address", socket]
    if not processes.run(PTP4L, "-v").stdout.startswith("3."):
        command += ["--uds_ro_address", f"{socket}ro"]
    process = processes.start(*command, *options)
    process.wait_for("to LISTENING")
    return process
