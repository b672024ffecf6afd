"""takt up: a whole system as processes on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from harness.ports import free_port
from harness.running import Running, is_alive
from harness.waiting import wait_until


@pytest.mark.quick
def test_live_run_gives_the_csv_of_the_simulation(takt, slow_motor, tmp_path):
    file, live, simulated = slow_motor(), tmp_path / "live.csv", tmp_path / "sim.csv"
    run = takt.run("up", file, "--for", "2s", "--csv", live, "--json", "--delay", "1ms..3ms", "--http", "0")
    takt.run("sim", file, "--for", "2s", "--csv", simulated)

    assert live.read_text() == simulated.read_text()
    loop = json.loads(run.stdout)["transactions"]["speed_loop"]
    assert (loop["instances"], loop["misses"]) == (20, 0)
    assert loop["latency_ns"]["p50"] > 2_000_000  # two hops
    assert re.search(r"\d+ instances +0 misses +latency \S+ \S+ .* output jitter \d", run.stderr)


def test_two_run_at_once_on_loopback_alone_when_their_port_is_taken(takt, slow_motor):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        file = slow_motor({"name: dc-motor": f"name: dc-motor\ngateway:\n  http: 0.0.0.0:{port}"})
        systems = [Running(takt, file, "--json") for _ in range(2)]
    assert systems[0].address != systems[1].address
    sockets = subprocess.run(
        ["ss", "-Htuanp"], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    for system in systems:
        assert f"--gateway {system.address}" in system.process.stderr
        own = [
            line.split()[4] for line in sockets if any(f"pid={pid}," in line for pid in system.pids.values())
        ]
        assert len(own) > 8
        assert [address for address in own if not address.removeprefix("[::ffff:").startswith("127.")] == []
        system.await_instances(5)
        assert system.metrics().total("takt_frames_dropped_total") == 0
    for system in systems:
        assert system.process.stop(signal.SIGINT) == 0
        assert json.loads(system.process.stdout)["transactions"]["speed_loop"]["misses"] == 0


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL], ids=lambda number: number.name
)
def test_no_process_is_left_even_if_one_was_frozen(up, slow_motor, number):
    system = up(slow_motor())
    assert set(system.pids) == {"field", "control", "station", "sync-master", "gateway"}
    system.signal("station", signal.SIGSTOP)
    wait_until(
        lambda: ") T" in Path(f"/proc/{system.pids['station']}/stat").read_text(), "the node to freeze"
    )
    system.process.stop(number)
    wait_until(lambda: not any(map(is_alive, system.pids.values())), "the services to end")


def test_it_goes_on_when_a_node_is_killed(up, slow_motor):
    system = up(slow_motor(), "--json")
    system.await_instances(2)
    system.signal("control", signal.SIGKILL)
    system.process.wait_for("node control was killed by signal 9")
    system.process.wait_for(r"\[field\] .*actuator: its outputs took their safe values")
    system.await_verdict("node control is down")
    assert system.metrics().total("takt_node_up", node="control") == 0
    assert system.metrics().values("takt_actor_running", node="control") == []
    assert "node control" in system.command("set", "controller.pi.kp=0.2", status=2).stderr

    system.restart("control")
    system.process.wait_for("its outputs are driven again")
    wait_until(
        lambda: "node control restarted" in [m["text"] for m in system.state()["markers"]], "the marker"
    )
    assert system.process.stop() == 0
    assert json.loads(system.process.stdout)["transactions"]["speed_loop"]["misses"] >= 3


def test_it_fails_when_every_node_is_gone(up, slow_motor):
    system = up(slow_motor())
    for node in ("field", "control", "station"):
        system.signal(node, signal.SIGKILL)
    assert system.process.wait() == 1
    assert not any(map(is_alive, system.pids.values()))


def test_services_that_start_slowly_get_a_later_origin(takt, slow_motor):
    run = takt.start("up", slow_motor(), "--for", "300ms", "--json", "--http", "0")
    children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
    first = int(wait_until(lambda: children.read_text().split(), "a service")[0])
    os.kill(first, signal.SIGSTOP)
    assert run.wait() == 0
    loop = json.loads(run.stdout)["transactions"]["speed_loop"]
    assert (loop["instances"], loop["misses"]) == (3, 0)


def test_a_node_that_cannot_start_ends_the_run_and_spares_the_csv(takt, system_file, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", free_port()))
        file = system_file(f"""
takt: 1
name: rig
nodes:
  field:
    devices:
      rig: {{driver: udp, listen: "127.0.0.1:{taken.getsockname()[1]}", max_age: 1s, read: {{level: double}}}}
signals:
  level: {{metres: lreal}}
actors:
  sensor: {{node: field, period: 100ms, outputs: {{level.metres: rig.level}}}}
""")
        older = tmp_path / "older.csv"
        older.write_text("kept")
        assert (
            "node field could not start"
            in takt.run("up", file, "--csv", older, "--http", "0", status=2).stderr
        )
    assert older.read_text() == "kept"


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--for", "5", "unit"),
        ("--delay", "3ms..1ms", "--delay"),
        ("--loss", "200%", "--loss"),
        ("--seed", "x", "--seed"),
    ],
)
def test_a_bad_option_is_refused(takt, slow_motor, option, value, words):
    assert words in takt.run("up", slow_motor(), "--http", "0", option, value, status=2).stderr
