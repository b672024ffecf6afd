"""The lab's script. `control` is the grandmaster and runs the controller; `field` has the motor.

Outputs are judged from outside: the field's second network card ends at a socket here, where this host's
kernel timestamps each packet of the `probe` device.
"""

import socket
import statistics
import struct
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from guests import INIT, MODULES, Guest
from harness.keys import make_keys
from harness.paths import ROOT, TAKT
from harness.ports import free_port
from harness.processes import Processes
from harness.running import Metrics
from harness.waiting import wait_until
from initramfs import make_initramfs

PERIOD = 0.2
MAX_OFFSET = 0.010
HOLDOVER = 4.0
SO_TIMESTAMPNS = 35


@dataclass
class Output:
    arrived: float  # by the host's clock
    instance: float  # its start, by the guests' clock
    speed: float
    volts: float

    @property
    def safe(self):
        return self.volts == 0  # the controller never gives less than 0.1


class Probe:
    def __init__(self):
        self._outputs = []
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        while True:
            frame, stamps, _, _ = self._socket.recvmsg(2048, 64)
            if len(frame) == 42 + 24 and frame[23] == socket.IPPROTO_UDP:
                seconds, nanos = struct.unpack("qq", stamps[0][2])
                millis, speed, volts = struct.unpack("<qdd", frame[42:])
                self._outputs.append(Output(seconds + nanos / 1e9, millis / 1e3, speed, volts))

    def outputs(self, since=0.0, safe=False):
        return [output for output in self._outputs if output.arrived >= since and output.safe == safe]

    def wait(self, count, since, safe=False):
        wait_until(lambda: len(self.outputs(since, safe)) >= count, f"{count} outputs with safe={safe}", 120)
        return self.outputs(since, safe)[:count]


@dataclass
class Spell:
    """What was measured over 50 outputs. Times are seconds."""

    outputs: list
    phase: float  # median arrival after the instance's start; it includes the host's offset from the guests
    latency: float
    misses: float
    ptp_offset: float  # the largest of those sampled
    path_delay: float
    in_sync: bool


def ms(seconds):
    return f"{seconds * 1e3:.2f} ms"


class Lab:
    def __init__(self, processes, kernel):
        files = {"/bin/takt": TAKT, "/system.yaml": Path(__file__).with_name("system.yaml")}
        files |= {path: path for path in ["/usr/sbin/ptp4l", "/usr/sbin/tc"]}
        files |= {
            f"/{role}.conf": ROOT / f"deploy/ptp/software-{role}.conf" for role in ["client", "grandmaster"]
        }
        keys = make_keys(processes.folder)
        files |= {
            f"/keys/{holder}/{path.name}": path
            for holder in ["service", "operator"]
            for path in (keys / holder).iterdir()
        }
        initramfs = make_initramfs(kernel, MODULES, INIT, files, processes.folder)
        self.failures = 0
        self.probe = Probe()
        one, other = free_port(), free_port()
        self.control = Guest(processes, 1, kernel, initramfs, [(one, other)])
        self.field = Guest(processes, 2, kernel, initramfs, [(other, one), (free_port(), self.probe.port)])

    def check(self, holds, claim):
        print(f"  {'ok    ' if holds else 'FAILED'} {claim}", flush=True)
        self.failures += not holds

    def metrics(self):
        wanted = "^takt_(ptp_|injection_active|clock_steps|transaction_(misses|latency_seconds_[sc]))"
        return Metrics(self.control.run(f"wget -qO- http://127.0.0.1:9470/metrics | grep -E '{wanted}'"))

    def inject(self, options, status=0):
        return self.control.run(f"takt inject {options}", status)

    def measure(self):
        self.probe.wait(5, time.time())
        scrapes, began = [self.metrics()], time.time()
        for count in range(10, 51, 10):
            outputs = self.probe.wait(count, began)
            scrapes.append(self.metrics())

        def rise(name):
            return scrapes[-1].total(name) - scrapes[0].total(name)

        def ptp(name):
            return [scrape.total(f"takt_ptp_{name}", node="field") for scrape in scrapes]

        latency = "takt_transaction_latency_seconds"
        return Spell(
            outputs,
            phase=statistics.median(output.arrived - output.instance for output in outputs),
            latency=rise(f"{latency}_sum") / rise(f"{latency}_count"),
            misses=rise("takt_transaction_misses_total"),
            ptp_offset=max(map(abs, ptp("offset_seconds"))),
            path_delay=statistics.median(ptp("path_delay_seconds")),
            in_sync=all(ptp("in_sync")),
        )

    def boot(self):
        for number, guest in enumerate([self.control, self.field], 1):
            guest.wait_for("lab-ready", timeout=300)
            guest.run(f"ip address add 10.74.0.{number}/24 dev eth0 && ip link set eth0 up")
        self.field.run("ip address add 10.74.1.2/24 dev eth1 && ip link set eth1 up")
        self.field.run("arp -s 10.74.1.1 52:54:00:00:01:00")
        now = int(time.time())
        self.control.send(f"date -s @{now}")
        self.field.send(f"date -s @{now + 5}")
        self.control.start("ptp", "ptp4l -f /grandmaster.conf -i eth0 -m -q")
        for name, arguments in [("master", "sync-master"), ("gateway", "gateway")]:
            self.control.start(name, f"takt {arguments} /system.yaml")
        self.control.start("node", "takt node /system.yaml control")
        self.field.start("node", "takt node /system.yaml field")

    def show_start(self):
        """The clocks start 5 s apart, and outputs are safe until ptp4l has locked"""
        self.field.start("ptp", "ptp4l -f /client.conf -i eth0 -m -q --free_running 1")
        apart = float(self.field.wait_for(r"held safe.*the clock is ([\d.]+) s off")[1][1])
        self.check(abs(apart - 5) < 0.5, f"while ptp4l only measures, the node finds its clock {apart} s off")
        skew = self.control.wait_for(r"clock skew: frames from 'field' come from ([\d.]+) s in the future")[1]
        self.check(abs(float(skew[1]) - 5) < 0.5, f"the other node says: {skew[0]}")
        self.control.wait_for("the clock is in sync")
        time.sleep(3)
        self.field.stop("ptp")
        began = time.time()
        self.field.start("ptp", "ptp4l -f /client.conf -i eth0 -m -q")
        locked = self.field.wait_for("UNCALIBRATED to SLAVE")[0]
        first = self.probe.wait(1, 0)[0]
        safe = self.probe.outputs(safe=True)
        self.check(
            safe and safe[0].arrived < locked < first.arrived,
            f"ptp4l locks {locked - began:.1f} s after its start; the safe value stands until "
            f"{first.arrived - locked:.1f} s later",
        )
        self.calm = self.measure()
        error = first.arrived - first.instance - self.calm.phase
        self.check(abs(error) < PERIOD / 4, f"the first output is {ms(error)} off the later ones' grid")
        speed = self.calm.outputs[-1].speed
        self.check(abs(speed - 100) < 1, f"the loop runs: the motor is at {speed:.2f} of 100 rad/s")

    def show_delay(self):
        """Netem raises the latency, and leaves the output instants and PTP alone"""
        said = self.inject("--node control --delay 50ms --jitter 10ms")
        calm, delayed = self.calm, self.measure()
        self.check("by netem on eth0" in said, said)
        self.check(self.metrics().total("takt_injection_active", node="control") == 1, "it is a metric")
        self.check(
            0.040 < delayed.latency - calm.latency < 0.065,
            f"mean latency: {ms(calm.latency)}, then {ms(delayed.latency)}",
        )
        self.check(delayed.misses <= 2, f"misses in 50 outputs: {calm.misses:g}, then {delayed.misses:g}")
        moved = delayed.phase - calm.phase
        self.check(abs(moved) < 0.005, f"the median output instant moves by {ms(moved)}")
        self.check(
            delayed.in_sync and abs(delayed.path_delay - calm.path_delay) < 0.002,
            f"PTP stays in sync; path delay: {ms(calm.path_delay)}, then {ms(delayed.path_delay)}",
        )
        self.check(
            delayed.ptp_offset < MAX_OFFSET,
            f"largest sampled offset: {ms(calm.ptp_offset)}, then {ms(delayed.ptp_offset)}",
        )

    def show_misses(self):
        """Delay past the deadline gives misses and the safe value"""
        before, began = self.metrics().total("takt_transaction_misses_total"), time.time()
        self.inject("--node control --delay 300ms --for 6s")
        safe = self.probe.wait(1, began, safe=True)[0]
        held = safe.arrived - max(out.arrived for out in self.probe.outputs() if out.arrived < safe.arrived)
        self.check(
            abs(held - 3 * PERIOD) < PERIOD / 2, f"the safe value comes {held:.2f} s after the last output"
        )
        pause = self.probe.wait(5, safe.arrived)[0].arrived - safe.arrived
        self.check(4 < pause < 7, f"no output for {pause:.1f} s, until --for is up")
        misses = self.metrics().total("takt_transaction_misses_total") - before
        self.check(misses >= 25, f"{misses:g} misses are counted")
        self.check("netem" not in self.control.run("/usr/sbin/tc qdisc"), "the node has removed its qdisc")

    def show_local_injection(self):
        """On an interface, injection cleans up after itself and spares other qdiscs"""
        tc = "/usr/sbin/tc qdisc"
        self.inject("--interface eth0 --delay 5ms --jitter 2ms --loss 1% --duplicate 2% --reorder 25%")
        wanted = "delay 3ms..7ms, loss 1%, duplicate 2%, reorder 25%"
        status = self.control.run("sleep 1; takt status --json | grep injected")
        self.check(wanted in status, f"the node reads back from the kernel: {wanted}")
        self.inject("--interface eth0 --delay 1ms --for 1s")
        self.check("netem" not in self.control.run(tc), "--for replaces that injection, and then clears")
        self.control.run(f"{tc} add dev eth0 root handle 1: pfifo limit 1000")
        refusal = self.inject("--interface eth0 --delay 1ms", status=2)
        said = self.inject("--node control --delay 1ms --for 1s")
        self.check(
            "not Takt's" in refusal and "pfifo 1:" in self.control.run(tc), "another qdisc is left alone"
        )
        self.check("by the delay line" in said, said)
        self.control.run(f"{tc} del dev eth0 root")

    def show_steps(self):
        """A clock step gives no burst and no repeated instance"""
        for name, seconds in [("field", 10), ("field", -3), ("control", 10), ("control", -3)]:
            began = time.time()
            getattr(self, name).run(f"date -s @$(($(date +%s) + {seconds}))")
            safe = self.probe.wait(1, began, safe=True)[0].arrived
            back = self.probe.wait(10, safe + 0.5)[0].arrived
            self.check(
                safe - began < 5 * PERIOD + 1,
                f"{name} {seconds:+} s: safe after {safe - began:.1f} s, running after {back - began:.1f} s",
            )
        outputs = self.probe.outputs()
        self.check(
            all(a.instance < b.instance for a, b in pairwise(outputs)),
            f"the instances of all {len(outputs)} outputs so far rise strictly",
        )
        gap = min(b.arrived - a.arrived for a, b in pairwise(outputs))
        self.check(gap > PERIOD / 2, f"the shortest time between two outputs is {ms(gap)}")

    def show_holdover(self):
        """A lost grandmaster is ridden out for the holdover"""
        began = time.time()
        self.control.stop("ptp")
        noticed, reason = self.field.wait_for("the clock is in holdover.*", began)
        self.check(noticed - began < 2, f"after {noticed - began:.1f} s: {reason[0]}")
        ended, reason = self.field.wait_for("the holdover of 4s is over.*", began)
        self.check(abs(ended - began - HOLDOVER) < 1, f"after {ended - began:.1f} s: {reason[0]}")
        safe = self.probe.wait(1, began, safe=True)[0].arrived
        count = len(self.probe.outputs(began))
        self.check(abs(safe - ended) < 1 and count >= 15, f"{count} more outputs, and then the safe value")


def main(kernel):
    with tempfile.TemporaryDirectory(prefix="takt-lab-") as folder:
        processes = Processes(Path(folder))
        lab, finished = Lab(processes, kernel), False
        try:
            lab.boot()
            parts = [
                lab.show_start,
                lab.show_delay,
                lab.show_misses,
                lab.show_local_injection,
                lab.show_steps,
            ]
            for part in [*parts, lab.show_holdover]:
                print(part.__doc__, flush=True)
                part()
            finished = True
        finally:
            if lab.failures or not finished:
                lines = [
                    (at, name, line) for name in ["control", "field"] for at, line in getattr(lab, name).lines
                ]
                for at, name, line in sorted(lines):
                    if line and " takt_" not in line:
                        print(f"{at % 1000:7.2f} {name:7} {line}", file=sys.stderr)
            processes.close()
    print(f"{lab.failures} checks failed" if lab.failures else "All checks hold")
    return 1 if lab.failures else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
