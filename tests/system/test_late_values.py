"""Values that are older than their max_age when they arrive: what the plant gets, and who is blamed."""

import json
import re
import time

import pytest
from harness.keys import make_keys
from harness.own_clock import OwnClock
from harness.paths import PROBE
from harness.ports import free_port
from harness.takt import Takt, http_get
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -1
# The max_age of `cmd` is three periods.
SYSTEM = """
takt: 1
name: late
signals: {cmd: {v: lreal}}
nodes:
  field:
    devices: {tap: TAP}
  control: {}
actors:
  controller: {node: control, period: 100ms, deadline: 50ms, outputs: {cmd.v: 1.0}}
  actuator: {node: field, period: 100ms, outputs: {tap.value: {value: cmd.v, safe: -1}}}
"""


class Rig:
    """All runs but the node `control`."""

    def __init__(self, processes, system_file):
        self.takt, self.tap = Takt(processes, PROBE), Tap(processes)
        self.clock = OwnClock(processes.folder / "control.clock")
        self.file = system_file(SYSTEM.replace("TAP", self.tap.device))
        self.keys = ("--keys", make_keys(processes.folder))
        self.options = (*self.keys, "--interface", "lo", "--bus-port", free_port())
        self.takt.start("node", self.file, "field", *self.options).wait_for("is up")
        gateway = self.takt.start("gateway", self.file, *self.options, "--http", "0")
        self.gateway = gateway.wait_for(r"http://(\S+)/")[1]

    def start_control(self, *options):
        self.takt.start("node", self.file, "control", *self.options, *options, env=self.clock.env)

    def command(self, *arguments, status=0):
        return self.takt.run(*arguments, "--gateway", self.gateway, *self.keys, status=status)

    def blame(self):
        """Of the actuator, on the dashboard."""
        verdicts = json.loads(http_get(f"http://{self.gateway}/state.json"))["verdicts"]
        return next(verdict["blame"] for verdict in verdicts if verdict["name"] == "actuator")

    def await_blame(self, pattern):
        """The pattern's group is a time in milliseconds, which must be near 800."""

        def matching():
            blame = self.blame()
            match = blame and re.match(pattern, blame["cause"])
            return blame if match and 750 < float(match[1]) < 900 else None

        blame = wait_until(matching, f"the verdict {pattern!r}")
        status = self.command("status", status=1).stdout
        assert re.search(f"there is trouble\n(.*\n)*  actuator: {pattern}", status)
        return blame

    def await_well(self):
        wait_until(lambda: self.blame() is None, "a good verdict")
        self.tap.wait_for(lambda values: values[-1:] == [1], "the controller's value", time.time_ns())

    def expect_only_safe_values(self):
        self.tap.wait_for(lambda values: values[-1:] == [SAFE], "the safe value")
        since = time.time_ns()
        wait_until(lambda: time.time_ns() > since + 10**9, "ten periods")
        assert {value for _, value in self.tap.packets(since)} <= {SAFE}


@pytest.fixture
def rig(processes, system_file):
    return Rig(processes, system_file)


def test_a_slow_link_is_named_and_the_plant_is_safe_until_it_is_quick_again(rig):
    rig.start_control("--delay", "800ms")
    blame = rig.await_blame(r"link control → field takes ([\d.]+) ms to deliver signal 'cmd'")
    assert (blame["node"], blame["to_node"]) == ("control", "field")
    rig.expect_only_safe_values()
    rig.command("inject", "--node", "control", "--clear")
    rig.await_well()


def test_a_clock_that_is_behind_is_named_and_the_plant_is_safe_until_it_is_set(rig):
    rig.clock.step(-800)
    rig.start_control()
    blame = rig.await_blame(r"the clock of node control seems ([\d.]+) ms behind that of field")
    assert (blame["node"], blame["to_node"]) == ("control", None)
    rig.expect_only_safe_values()
    rig.clock.step(800)
    rig.await_well()
