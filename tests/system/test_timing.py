"""takt check's verdicts, the schedulers on a live node, and the time-triggered bus on the wire."""

import json
import os
import sys

import pytest
from harness.motor_rig import SERVICES, MotorRig
from harness.paths import EXAMPLES, PROBE, ROOT
from harness.takt import edited
from harness.tap import Tap
from harness.trace import MS
from harness.waiting import wait_until

TIMED = EXAMPLES / "dc_motor_timed.yaml"


def checked(takt, path, *options, status=0):
    return json.loads(takt.run("check", path, "--json", *options, status=status).stdout)


@pytest.mark.quick
def test_the_three_verdicts(takt, system_file):
    report = checked(takt, TIMED)
    assert report["schedulable"] is True
    assert report["transactions"]["speed_loop"]["response_ns"] == 5_100_000
    assert report["actors"]["operator"]["response_ns"] == 1_100_000

    assert checked(takt, EXAMPLES / "dc_motor.yaml")["schedulable"] is None
    assert "unknown" in takt.run("check", EXAMPLES / "dc_motor.yaml").stdout

    slow = system_file(edited(TIMED.read_text(), {"max_delay: 2ms": "max_delay: 4ms"}))
    assert checked(takt, slow, status=1)["schedulable"] is False
    text = takt.run("check", slow, status=1).stdout
    assert "largest contributor is the network" in text
    assert "smallest deadline that would hold is 9.1ms" in text


def test_measured_times_get_their_margin(takt, system_file, tmp_path):
    recording = tmp_path / "run.takt"
    takt.run("sim", TIMED, "--for", "300ms", "--delay", "1ms", "--record", recording)
    bare = system_file(edited((EXAMPLES / "dc_motor.yaml").read_text(), {"dc-motor": "dc-motor-timed"}))
    report = checked(takt, bare, "--measured", recording, "--margin", "100%")
    assert report["schedulable"] is True
    assert report["transactions"]["speed_loop"]["response_ns"] == 2 * (800_000 + 2 * MS) + 300_000
    assert "margin of 25 %" in takt.run("check", bare, "--measured", recording).stdout
    other = takt.run("check", EXAMPLES / "dc_motor.yaml", "--measured", recording, status=2)
    assert "recording is of system 'dc-motor-timed'" in other.stderr


# `short` comes while `long` runs. It has the shorter deadline, the longer period and the later due instant.
CONTEST = """
takt: 1
name: contest
nodes: {only: {scheduler: SCHEDULER}}
transactions:
  late: {period: 2s, offset: 200ms, deadline: 500ms, actors: [short]}
actors:
  long: {node: only, period: 1s, deadline: 600ms, wcet: 500ms, blocks: {b: {type: burn, time: 350ms}}}
  short: {node: only, wcet: 10ms, blocks: {b: {type: burn, time: 1ms}}}
"""


@pytest.mark.parametrize(("scheduler", "waits_ms"), [("dm", 0), ("rm", 150), ("edf", 150), ("cyclic", 300)])
def test_each_scheduler_decides_on_a_live_node(processes, system_file, scheduler, waits_ms):
    if scheduler == "rm" and processes.run("chrt", "--fifo", 80, "true", status=None).wait() != 0:
        pytest.skip("without real-time priority, Linux shares the core between the two bodies")
    one_core = ["taskset", "--cpu-list", max(os.sched_getaffinity(0))]
    file = system_file(CONTEST.replace("SCHEDULER", scheduler))
    report = json.loads(processes.run(*one_core, PROBE, "up", file, "--for", "1s", "--json").stdout)
    assert [actor["misses"] for actor in report["actors"].values()] == [0, 0]
    assert waits_ms * MS <= report["transactions"]["late"]["latency_ns"]["max"] < (waits_ms + 100) * MS


def test_frames_leave_inside_their_slots(takt, processes, lan, slow_motor, record_property):
    round_ns = 20 * MS
    hosts = {name: lan.add_host() for name in SERVICES}
    bus = "bus: {interface: lan0, round: 20ms, bitrate: 100Mbit}\nclock: {max_offset: 500us}\nsignals:"
    rig = MotorRig(
        takt, Tap(processes, hosts["field"]), lambda edits: slow_motor({**edits, "\nsignals:": "\n" + bus})
    )
    slots = checked(takt, rig.file)["bus_slots"]
    capture = processes.start(
        *lan.switch.prefix, sys.executable, "-m", "harness.capture", "br0", 7470, cwd=ROOT / "tests/system"
    )
    capture.wait_for("capturing")
    for name, host in hosts.items():
        rig.start(name, host=host)
    rig.await_control()
    wait_until(lambda: capture.stdout.count("\n") > 200, "200 frames")

    senders = {host.address: name for name, host in hosts.items()}
    frames = [line.split() for line in capture.stdout.split("\n")[:-1]]
    outside = 0
    for stamp, address in frames:
        slot = slots[senders[address]]
        outside += (int(stamp) - slot["start_ns"]) % round_ns >= slot["length_ns"]
    print(f"{outside} of {len(frames)} frames were outside their slots")
    record_property("frames_outside_slots", outside)
    assert {address for _, address in frames} == set(senders)
    # A stalled host can hold up a frame on its way out. Without slots four in five would be outside.
    assert outside <= len(frames) / 50
