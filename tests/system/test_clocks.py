"""A node beside a real ptp4l, in network namespaces."""

import sys
import time

import pytest
from harness.paths import ROOT
from harness.ptp import CLIENT, GRANDMASTER, start_ptp4l
from harness.running import Metrics
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -99
LAMP = """
takt: 1
name: lamp
clock: {clock}
nodes:
  field:
    devices:
      tap: {tap}
actors:
  shine: {{node: field, period: 50ms, outputs: {{tap.value: {{value: 1.0, safe: -99}}}}}}
"""


class Clocks:
    def __init__(self, takt, processes, lan, tmp_path):
        self.takt, self.processes = takt, processes
        self.here, self.there = lan.add_host(), lan.add_host()
        self.socket, self.file = tmp_path / "ptp", tmp_path / "lamp.yaml"
        self.tap = Tap(processes, self.here)

    def node(self, clock, *options):
        self.file.write_text(LAMP.format(clock=clock, tap=self.tap.device))
        return self.takt.start(
            "node", self.file, "field", "--ptp-socket", self.socket, *options, host=self.here
        )

    def client(self, *options):
        return start_ptp4l(self.processes, self.here, self.socket, *CLIENT, *options)

    def grandmaster(self):
        return start_ptp4l(self.processes, self.there, self.socket.with_name("gm"), *GRANDMASTER)

    def await_value(self, value):
        return self.tap.wait_for(lambda values: values[-1:] == [value], f"the output {value}")


@pytest.fixture
def clocks(takt, processes, lan, tmp_path):
    return Clocks(takt, processes, lan, tmp_path)


def test_outputs_wait_for_sync_ride_out_the_holdover_and_then_go_safe(clocks):
    node = clocks.node("{ptp: required, steering: false, max_offset: 20ms, holdover: 2s}")
    node.wait_for("outputs are held safe.*ptp4l is not running")
    clocks.client()
    node.wait_for("outputs are held safe.*no grandmaster .its port is LISTENING")
    assert {value for _, value in clocks.await_value(SAFE)} == {SAFE}

    grandmaster = clocks.grandmaster()
    node.wait_for("the clock is in sync")
    clocks.await_value(1)

    grandmaster.kill()
    lost = time.time_ns()
    node.wait_for("the clock is in holdover for up to 2s")
    node.wait_for("outputs are held safe.*the holdover of 2s is over")
    assert 1.5 < (clocks.await_value(SAFE)[-1][0] - lost) / 1e9 < 3

    clocks.grandmaster()
    clocks.await_value(1)


def test_an_offset_beyond_the_limit_keeps_outputs_safe(clocks):
    clocks.grandmaster()
    clocks.client("--delayAsymmetry", -50_000_000)  # ptp4l then measures an offset of 50 ms
    node = clocks.node("{max_offset: 20ms}", "--ptp", "required", "--ptp-measuring")
    node.wait_for(r"held safe.*the clock is [45]\d(\.\d)? ms off grandmaster \S+, and max_offset is 20ms")
    assert {value for _, value in clocks.await_value(SAFE)} == {SAFE}


def test_monitoring_runs_without_ptp_and_exports_what_ptp4l_says(clocks):
    node = clocks.node("{max_offset: 20ms}", "--ptp", "monitor", "--ptp-measuring")
    gateway = clocks.takt.start("gateway", clocks.file, host=clocks.here)
    clocks.await_value(1)
    clocks.client()
    identity = clocks.grandmaster().wait_for(r"selected local clock (\S+)")[1]
    node.wait_for(f"the clock is in sync: .* off grandmaster {identity}")
    gateway.wait_for("http://")

    def in_sync():
        script = "from harness.running import scrape; print(scrape('127.0.0.1:9470').text)"
        command = [*clocks.here.prefix, sys.executable, "-c", script]
        metrics = Metrics(clocks.processes.run(*command, cwd=ROOT / "tests/system").stdout)
        return metrics if metrics.values("takt_ptp_in_sync") == [1] else None

    metrics = wait_until(in_sync, "PTP in the metrics")
    assert metrics.total("takt_ptp_info", grandmaster=identity, port_state="UNCALIBRATED") == 1
    assert abs(metrics.total("takt_ptp_offset_seconds")) < 0.02
    assert 0 < metrics.total("takt_ptp_path_delay_seconds") < 0.02
    assert metrics.total("takt_ptp_sync_age_seconds") < 1


def test_another_domain_is_named_as_the_cause_of_silence(clocks):
    clocks.client("--domainNumber", 5)
    node = clocks.node("{ptp: required}")
    node.wait_for("ptp4l does not answer at .*is its domainNumber 0")
    node.kill()
    clocks.node("{ptp: required, domain: 5}").wait_for("its port is LISTENING")


def test_a_ptp_option_without_ptp_is_refused(clocks):
    node = clocks.node("{ptp: off}")
    assert node.wait() == 2
    assert "--ptp-socket has no effect" in node.stderr


@pytest.mark.parametrize("conf", ["software-grandmaster", "hardware-grandmaster"])
def test_the_grandmaster_configurations_are_trusted(clocks, conf):
    start_ptp4l(clocks.processes, clocks.here, clocks.socket, "--time_stamping", "software", conf=conf)
    clocks.node("{ptp: required}").wait_for("this host is the grandmaster")
    clocks.await_value(1)


def test_a_ptp4l_that_elects_itself_is_not_trusted(clocks):
    start_ptp4l(clocks.processes, clocks.here, clocks.socket)
    clocks.node("{ptp: required}").wait_for("held safe.*has made itself grandmaster")
