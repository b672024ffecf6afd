"""The live node's timing, its safe values and its life as a service."""

import json
import os
import signal
import socket
import time

import pytest
from harness.motor_rig import SAFE, SERVICES, MotorRig
from harness.paths import PROBE
from harness.ports import free_port
from harness.takt import Takt
from harness.tap import Tap
from harness.trace import MS, Trace
from harness.waiting import PATIENCE

PERIOD = 100 * MS

TWO_BODIES = """
takt: 1
name: two-bodies
nodes:
  only:
    devices:
      a: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
      b: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
actors:
  urgent:
    node: only
    period: 100ms
    blocks: {work: {type: burn, time: 1ms}}
    outputs: {a.u: work.out + a.y}
  hog:
    node: only
    period: 300ms
    blocks: {work: {type: burn, time: 400ms}}
    outputs: {b.u: work.out}
"""


def loopback():
    return ["--interface", "lo", "--bus-port", free_port()]


@pytest.fixture
def rig(processes, slow_motor):
    """Every service is the probe, so each of these tests also fails if the real-time path allocates."""
    return MotorRig(Takt(processes, PROBE), Tap(processes), slow_motor, *loopback())


def test_a_body_that_burns_past_its_period_delays_nothing_and_is_never_written(
    processes, system_file, tmp_path
):
    one_core = ["taskset", "--cpu-list", max(os.sched_getaffinity(0))]
    csv = tmp_path / "run.csv"
    run = processes.run(
        *one_core, PROBE, "up", system_file(TWO_BODIES), "--for", "1.5s", "--json", "--csv", csv
    )
    actors = json.loads(run.stdout)["actors"]
    assert (actors["urgent"]["releases"], actors["urgent"]["misses"]) == (15, 0)
    assert (actors["hog"]["releases"], actors["hog"]["misses"]) == (5, 5)
    assert actors["urgent"]["output_error_ns"]["max"] < PERIOD / 2
    trace = Trace(csv)
    assert [at for at, _ in trace["a.u"]] == list(range(PERIOD, 15 * PERIOD, PERIOD))
    assert {value for _, value in trace["b.u"]} == {0}


def test_killing_the_controller_brings_the_safe_value_after_three_misses_and_restarting_it_brings_control(
    rig,
):
    rig.start_all()
    rig.await_control()
    rig.services["control"].kill()
    packets = rig.await_safe()
    last_command = max(at for at, value in packets if value != SAFE)
    first_safe = min(at for at, _ in packets if at > last_command)
    assert round((first_safe - last_command) / PERIOD) == 3

    rig.start("control")
    rig.await_control()
    assert all(service.running for service in rig.services.values())


def test_the_real_time_path_never_allocates(rig):
    rig.start_all("--delay", "1ms..3ms", "--loss", "2%")
    rig.await_control()
    for command in (["set", "controller.pi.kp=0.05"], ["stop", "controller"]):
        rig.takt.run(*command, "--gateway", rig.api("control"))
    rig.await_safe()
    rig.takt.run("start", "controller", "--gateway", rig.api("control"))
    rig.await_control()
    assert [rig.services[name].stop() for name in SERVICES] == [0, 0, 0, 0]


def test_the_allocation_hook_catches_a_body_that_allocates(processes, system_file):
    file = system_file(TWO_BODIES.replace("time: 1ms", "time: 1ms, allocates: true"))
    run = Takt(processes, PROBE).run("node", file, "only", *loopback(), status=-signal.SIGABRT)
    assert "allocation on the real-time path" in run.stderr


def test_a_frozen_node_rejoins_the_grid_without_a_burst(rig):
    rig.start_all()
    rig.await_control()
    rig.services["field"].signal(signal.SIGSTOP)
    time.sleep(0.55)
    thawed = time.time_ns()
    rig.services["field"].signal(signal.SIGCONT)
    rig.await_control()
    commands = [at for at, value in rig.tap.packets(since=thawed) if value != SAFE]
    assert min(later - at for at, later in zip(commands, commands[1:], strict=False)) > PERIOD / 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_safe_value(rig, number):
    rig.start_all()
    rig.await_control(writes=1)
    assert rig.services["field"].stop(number) == 0
    rig.await_safe()


def test_safe_writes_the_safe_values_after_a_crash(rig):
    rig.start_all()
    rig.await_control(writes=1)
    rig.services["field"].kill()
    assert rig.tap.packets()[-1][1] != SAFE
    assert "tap.value = -99" in rig.takt.run("node", rig.file, "field", "--safe").stdout
    rig.await_safe()


def test_services_end_by_themselves_at_until(rig):
    origin = time.time_ns()
    rig.start_all("--origin", origin, "--until", "1s")
    assert [service.wait() for service in rig.services.values()] == [0, 0, 0, 0]
    assert time.time_ns() >= origin + 1000 * MS


@pytest.mark.parametrize("service", [["node", "field"], ["sync-master"]])
def test_systemd_hears_that_it_is_ready_and_then_that_it_is_alive(takt, slow_motor, service):
    name = f"takt-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name)
        systemd.settimeout(PATIENCE)
        takt.start(service[0], slow_motor(), *service[1:], *loopback(), env={"NOTIFY_SOCKET": "@" + name})
        assert b"READY=1" in systemd.recv(100)
        assert systemd.recv(100) == b"WATCHDOG=1"


def test_without_privileges_it_runs_and_says_once_what_it_lacks(processes, takt, slow_motor):
    limits = ["prlimit", "--rtprio=0", "--memlock=0"]
    if os.geteuid() == 0:
        limits += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"]
    until = ["--origin", time.time_ns(), "--until", "500ms"]
    run = processes.run(*limits, takt.program, "node", slow_motor(), "station", *loopback(), *until)
    assert run.stderr.count("without real-time priority and locked memory") == 1
    assert "limits.conf" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["feld"], "did you mean 'field'"),
        (["field", "--until", "5s"], "--until counts from the origin"),
        (["field", "--origin", "1772366400"], "write @1772366400"),
        (["field", "--peers", "127.0.0.1:1,"], "--peers: '' is not an IPv4 address"),
        (["field", "--bind", "203.0.113.9"], "with the address 203.0.113.9; this host has lo"),
    ],
)
def test_a_bad_argument_is_refused(takt, slow_motor, arguments, words):
    assert words in takt.run("node", slow_motor(), *arguments, *loopback(), status=2).stderr
