"""What is simulated and verified is what runs."""

import json
import os
import time

import pytest
from harness.intruder import Intruder
from harness.paths import BUILD, PROBE
from harness.ports import free_port
from harness.release import listen_until
from harness.takt import Takt
from harness.trace import Trace
from harness.waiting import wait_until

TWO_SENDERS = """
takt: 1
name: two-senders
signals: {p: {vars: {v: lreal}, max_age: none}, q: {vars: {v: lreal}, max_age: none}, r: {lost: int}}
nodes: {a: {}, b: {}}
actors:
  one: {node: a, period: 50ms, outputs: {p.v: 1}}
  two: {node: a, period: 50ms, outputs: {q.v: 1}}
  reader: {node: b, period: 50ms, outputs: {r.lost: LOST}}
properties:
  claim: {never: r.lost = 2}
verify: {for: 500ms, lost_frames: 1}
""".replace("LOST", '"SEL(now() > T#100ms, 0, BOOL_TO_INT(NOT fresh(p)) + BOOL_TO_INT(NOT fresh(q)))"')

# One body writes both, and together they are too long for a datagram.
WIDE = ", ".join(f"v{i}: lreal" for i in range(90))
TWO_WIDE_SIGNALS = (
    TWO_SENDERS.replace("v: lreal", WIDE)
    .replace("p.v: 1", ", ".join(f"{signal}.v{i}: 1" for signal in "pq" for i in range(90)))
    .replace("  two: {node: a, period: 50ms, outputs: {q.v: 1}}\n", "")
    .replace("r.lost = 2", "r.lost = 1")
)

OVERRUN = """
takt: 1
name: overrun
nodes: {only: {scheduler: SCHEDULER}}
actors:
  hog:
    node: only
    period: 800ms
    deadline: 100ms
    wcet: 500ms
    blocks: {work: {type: burn, time: 500ms}}
  peer:
    node: only
    period: 800ms
    offset: 200ms
    deadline: 100ms
    wcet: 1ms
    blocks: {work: {type: burn, time: 1ms}}
"""

FAILING_ACTUATOR = """
takt: 1
name: failing-actuator
nodes:
  field:
    devices:
      plant: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
actors:
  actuator:
    node: field
    period: 100ms
    deadline: 80ms
    miss_limit: 1
    outputs:
      plant.u: "1.0 / SEL(TIME_TO_LINT(now()) MOD 500 = 400, 1.0, 0.0)"
properties:
  safe_at_once: {whenever: actuator.missed, then: plant.u = 0, within: 10ms}
  back_at_once: {whenever: actuator.missed, then: plant.u = 1, within: 90ms}
"""


@pytest.mark.parametrize(
    ("text", "together", "story"),
    [
        (TWO_SENDERS, {0, 2}, "the frame of 'p' and 'q' to"),
        (TWO_WIDE_SIGNALS, {0, 1, 2}, "the frame of 'q' to"),
    ],
    ids=["two bodies in one datagram", "one body in two datagrams"],
)
def test_a_lost_frame_takes_the_same_signals_live_simulated_and_verified(
    takt, system_file, tmp_path, text, together, story
):
    file, csv = system_file(text), tmp_path / "run.csv"
    for command in ("sim", "up"):
        takt.run(command, file, "--for", "3s", "--loss", "50%", "--csv", csv, status=None)
        assert {value for _, value in Trace(csv)["r.lost"]} == together, command
    verdict = takt.run("verify", file, "--output", tmp_path / "found", status=1, timeout=300)
    assert story in verdict.stdout


@pytest.mark.parametrize("scheduler", ["dm", "edf"])
def test_an_overrunning_body_spares_its_equal_live_as_simulated(processes, system_file, scheduler):
    file = system_file(OVERRUN.replace("SCHEDULER", scheduler))
    one_core = ["taskset", "--cpu-list", max(os.sched_getaffinity(0))]
    for command in ("sim", "up"):
        run = processes.run(*one_core, PROBE, command, file, "--for", "1600ms", "--json")
        counts = {
            name: (it["releases"], it["misses"]) for name, it in json.loads(run.stdout)["actors"].items()
        }
        assert counts == {"hog": (2, 2), "peer": (2, 0)}, command


def test_the_gateway_places_a_miss_at_the_instant_that_the_simulator_does(takt, up, system_file):
    file = system_file(FAILING_ACTUATOR)
    simulated = json.loads(takt.run("sim", file, "--for", "1s", "--json", status=1).stdout)["properties"]
    assert {name: it["verdict"] for name, it in simulated.items()} == {
        "safe_at_once": "held",
        "back_at_once": "violated",
    }
    system = up(file)

    def violations(name):
        return sum(system.metrics().values("takt_property_violations_total", property=name))

    wait_until(lambda: violations("back_at_once") >= 3, "three misses to be judged")
    assert system.metrics().total("takt_property_monitored", property="safe_at_once") == 1
    assert violations("safe_at_once") == 0


@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("TAKT_GENERATED_SYSTEMS", "4"))))
def test_live_nodes_send_the_datagrams_that_the_virtual_world_carries(processes, generated, tmp_path, seed):
    """The services are the probe, so this also fails if the executive allocates."""
    from takt.v1 import bus_pb2

    file = tmp_path / "crowded.yaml"
    virtual = processes.run(
        BUILD / "tests/system/virtual_datagrams", seed, 250, 700, file
    ).stdout.splitlines()
    port, origin = free_port(), time.time_ns() + 2_500_000_000
    ear, probe = Intruder(port), Takt(processes, PROBE)
    options = ["--interface", "lo", "--bus-port", port, "--origin", origin, "--until", "700ms"]
    services = [probe.start("node", file, f"n{node}", *options) for node in range(3)]
    services.append(probe.start("sync-master", file, *options))

    def with_signals(datagrams):
        frames = map(bus_pb2.Frame.FromString, set(datagrams))  # copies are alike
        return sorted(
            f"{frame.sender}: " + " ".join(f"{each.name}#{each.instance}" for each in frame.signals)
            for frame in frames
            if frame.signals
        )

    heard = listen_until(ear, lambda heard: len(with_signals(heard)) >= len(virtual))
    assert with_signals(heard) == virtual
    assert [service.wait() for service in services] == [0, 0, 0, 0]
