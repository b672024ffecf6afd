"""Made recordings/. usage: make_recordings.py RELEASE_PROGRAM LIBFAKETIME EMPTY_FOLDER

Live runs differ each time, so this is a record of the method and a pattern for the next release's data.
"""

import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "system"))

from harness.paths import EXAMPLES  # noqa: E402
from harness.processes import Processes  # noqa: E402
from harness.takt import edited  # noqa: E402

TAKT, FAKETIME, OUT = (Path(each).resolve() for each in sys.argv[1:])


class Run:
    """Works in a scratch folder with relative paths, because a recording holds its system file's path."""

    def __init__(self, system):
        self.folder = Path(tempfile.mkdtemp())
        self.processes = Processes(self.folder)
        self.name, self.file = system.stem, system.name
        shutil.copy(system, self.folder)

    def takt(self, *arguments, status=0):
        return self.processes.run(TAKT, *arguments, cwd=self.folder, status=status, timeout=120)

    def up(self, *options, env=None):
        outputs = ["--record", "run.rec", "--save-misses", "misses", "--http", "127.0.0.1:0", "--insecure"]
        self.process = self.processes.start(
            TAKT, "up", self.file, *outputs, *options, cwd=self.folder, env=env
        )
        self.address = self.process.wait_for(r"Dashboard: http://(\S+)/")[1]
        self.began = time.monotonic()

    def sleep_until(self, seconds):
        time.sleep(max(0, self.began + seconds - time.monotonic()))

    def command(self, seconds, *arguments):
        self.sleep_until(seconds)
        self.takt(*arguments, "--gateway", self.address)

    def apply(self, seconds, edits):
        (self.folder / "next.yaml").write_text(edited((self.folder / self.file).read_text(), edits))
        self.command(seconds, "apply", "next.yaml", "--force")

    def keep(self, recording, name):
        shutil.copy(self.folder / recording, OUT / f"{name}.rec")
        self.takt("replay", recording, "--csv", OUT / f"{name}.csv")

    def keep_parts(self):
        assert self.process.wait() == 0, self.process.describe()
        shutil.copy(self.folder / "next.yaml", OUT / f"{self.name}-applied.yaml")
        for saved in sorted((self.folder / "misses").iterdir(), reverse=True):  # each node's first stays
            self.keep(saved, f"{self.name}-miss-{saved.name.split('.')[1]}")
        for sequel in self.folder.glob("run.rec.*"):
            self.keep(sequel, f"{self.name}-apply-{sequel.name.split('.')[2]}")


def loops():
    run = Run(HERE / "recordings/loops.yaml")
    run.up("--for", "16s", "--delay", "300ms")
    run.command(2, "set", "controller.pi.kp=0.25")
    run.apply(11, {"high: 10": "high: 12", "on: bool,": "on: bool, spare: int,"})
    run.keep_parts()


def events():
    run = Run(HERE / "recordings/events.yaml")
    run.up("--for", "17s")
    run.command(1.5, "set", "thinker.sum.stride=2.5")
    run.command(1.7, "stop", "idler")
    run.command(1.9, "set", "idler.sum.stride=100")
    run.command(7, "start", "idler")
    run.command(10, "stop", "idler")
    run.apply(11, {"period: 3s": "period: 2s"})
    run.command(15, "start", "idler")
    run.keep_parts()


def replicas():
    run = Run(HERE / "recordings/replicas.yaml")
    run.up("--for", "16s", "--delay", "20ms..60ms")
    run.command(2, "set", "controller.pi.kp=0.25", "planner.sum.stride=0.5")
    run.apply(11, {"safe: 0": "safe: -1"})
    run.keep_parts()


def stepped():
    """libfaketime gives the processes a clock of their own. The host's is left alone."""
    run = Run(HERE / "recordings/stepped.yaml")
    offset = run.folder / "offset"
    offset.write_text("+0\n")
    env = {
        "LD_PRELOAD": str(FAKETIME),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    run.up("--for", "12s", env=env)
    run.sleep_until(9)
    (run.folder / "new").write_text("-7\n")
    (run.folder / "new").replace(offset)
    run.apply(11, {"stride: 1.0": "stride: 2.0"})
    run.keep_parts()


def live():
    run = Run(HERE / "recordings/replicas.yaml")
    run.up("--for", "4s", "--delay", "20ms..60ms", "--loss", "10%")
    run.command(2, "set", "controller.pi.kp=0.25")
    assert run.process.wait() == 0
    run.keep("run.rec", "replicas-live")


def simulated():
    for system, name, *options in (
        (EXAMPLES / "dc_motor.yaml", "dc_motor-sim", "--for", "300ms"),
        (
            EXAMPLES / "dc_motor.yaml",
            "dc_motor-loss",
            "--for",
            "400ms",
            "--delay",
            "1ms..5ms",
            "--loss",
            "10%",
        ),
        (HERE / "recordings/events.yaml", "events-sim", "--for", "8s", "--delay", "0ms..100ms"),
    ):
        run = Run(system)
        run.takt("sim", run.file, *options, "--record", "run.rec")
        run.keep("run.rec", name)
    run = Run(EXAMPLES / "elevator_naive.yaml")
    run.takt("verify", run.file, "--property", "door_0_safe", "--output", "found", status=1)
    (found,) = (run.folder / "found").glob("*.rec")
    run.keep(found, "elevator_naive-counterexample")


with ThreadPoolExecutor(6) as pool:
    for each in [pool.submit(make) for make in (loops, events, replicas, stepped, live, simulated)]:
        each.result()
