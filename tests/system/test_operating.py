"""Operating a running system: status, watch, set, start and stop, and the Python client."""

import json
import signal
import sys

import pytest
from harness.paths import EXAMPLES
from harness.ports import free_port
from harness.waiting import wait_until


def test_status_and_watch_describe_a_healthy_system(takt, up, slow_motor):
    system = up(slow_motor())
    system.await_instances(1)
    system.await_verdict(None)
    assert system.command("status").stdout.startswith("dc-motor: all is well\n")
    status = system.status()
    assert status["transactions"]["speed_loop"]["instances"] > 0
    assert status["actors"]["controller"]["parameters"]["pi.kp"] == "0.1"
    assert {name: node["up"] for name, node in status["nodes"].items()} == dict.fromkeys(
        ("field", "control", "station"), True
    )

    values = [
        json.loads(line)
        for line in system.command("watch", "command", "--count", 4, "--json").stdout.splitlines()
    ]
    assert [value["instance"] - values[0]["instance"] for value in values] == [0, 1, 2, 3]
    for value in values[1:]:
        assert value["birth_ns"] == value["instance"] * 100_000_000
        assert value["time_ns"] - value["birth_ns"] == value["age_ns"] == 80_000_000
        assert isinstance(value["values"]["volts"], float)
    heading, row = system.command("watch", "setpoint", "--count", 1).stdout.splitlines()
    assert heading.split() == ["time", "(UTC)", "birth", "updated", "age", "rad_s"]
    assert row.split()[-1] in ("0", "50", "100")

    # The address may come from a browser, from the environment or from the file, and the file guards it.
    takt.run("status", "--gateway", f"http://{system.address}/#loop=speed_loop")
    takt.run("status", env={"TAKT_GATEWAY": system.address})
    file = slow_motor({"name: dc-motor": f"name: dc-motor\ngateway:\n  http: {system.address}"})
    takt.run("status", file)
    takt.run("watch", file, "speed", "--for", "200ms")
    other = slow_motor({"name: dc-motor": f"name: crane\ngateway:\n  http: {system.address}"})
    assert "is 'dc-motor', not 'crane'" in takt.run("stop", "actuator", "--file", other, status=2).stderr
    assert "did you mean 'speed'" in system.command("watch", "sped", status=2).stderr


def test_set_is_checked_and_all_or_nothing(up, slow_motor):
    system = up(slow_motor())
    system.await_instances(1)
    before = system.command("status", "--parameters").stdout
    assert "controller.pi.kp=0.1\n" in before
    for assignment, words in {
        "controller.pi.kq=1": "did you mean",
        "controller.pi.kp=fast": "controller.pi.kp",
        "controller.pi.kp=nan": "controller.pi.kp",
        "controller.pi.min=30": "controller: block 'pi': min is above max",
        "controller.pi.ki=3": "set twice",
        "operator.wave.period=-1s": "period",
        "controller.pi.kp": "NAME=VALUE",
    }.items():
        assert (
            words
            in system.command("set", "controller.pi.ki=2", "operator.wave.low=1", assignment, status=2).stderr
        )
    assert "(not set)" in system.command("set", "controller.pi.ki=2", "--dry-run").stdout
    system.await_instances(3)
    assert system.command("status", "--parameters").stdout == before

    # Either alone would put min above max at first.
    assert system.command("set", "controller.pi.min=30", "controller.pi.max=30.5").stdout.splitlines() == [
        "controller.pi.min: -24 -> 30",
        "controller.pi.max: 24 -> 30.5",
    ]
    volts = [
        json.loads(line)["values"]["volts"]
        for line in system.command("watch", "command", "--count", 4, "--json").stdout.splitlines()
    ]
    assert 30 <= volts[-1] <= 30.5
    system.process.wait_for(
        r"\[control\] info operator at 127\.\S+ via \S+ set controller.pi.max from 24 to 30.5"
    )
    assert "controller.pi.min is now 30" in [marker["text"] for marker in system.state()["markers"]]
    assert system.metrics().total("takt_actor_parameter", parameter="pi.max") == 30.5


def test_stop_makes_the_output_safe_and_start_drives_it_again(up, slow_motor):
    system = up(slow_motor())

    def voltage():
        points = system.state("plot=motor.voltage")["plots"]["motor.voltage"]
        return points[-1][1] if points else None

    wait_until(voltage, "a voltage")
    assert system.command("stop", "actuator").stdout == "actuator stopped\n"
    wait_until(lambda: voltage() == 0, "the safe value")
    system.await_verdict("actor actuator on node field is stopped")
    assert "actuator on node field is stopped" in system.command("status", status=1).stdout
    assert system.command("stop", "actuator").stdout == "actuator was stopped already\n"
    run = system.command("start", "actuatr", "actuator", status=2)
    assert ("did you mean 'actuator'" in run.stderr, run.stdout) == (True, "actuator started\n")
    wait_until(voltage, "a voltage")


def test_watch_outlives_a_restart_of_the_node(takt, up, slow_motor):
    system = up(slow_motor())
    watcher = takt.start("watch", "command", "--json", "--gateway", system.address)
    watcher.wait_for("volts")
    system.signal("control", signal.SIGKILL)
    watcher.wait_for("node control.*trying again")
    system.restart("control")
    watcher.wait_for('"after_gap":true')


@pytest.mark.parametrize(
    "command", [["status"], ["watch", "speed"], ["set", "a.b.c=1"], ["stop", "a"]], ids=lambda c: c[0]
)
def test_no_gateway_is_a_plain_message(takt, command):
    address = f"127.0.0.1:{free_port()}"
    assert (
        takt.run(*command, "--gateway", address, status=2).stderr
        == f"takt: cannot reach {address}: nothing listens there\n"
    )


def test_the_python_client_reads_a_signal_and_sets_a_parameter(processes, up, slow_motor, generated):
    system = up(slow_motor())
    client = [sys.executable, EXAMPLES / "client.py", system.address, "speed", "controller.pi.kp"]
    env = {"PYTHONPATH": str(generated), "TAKT_KEYS": str(system.keys / "operator")}
    reading, change = processes.run(*client, "0.2", env=env).stdout.splitlines()
    assert reading.startswith("speed.rad_s = ")
    assert change == "controller.pi.kp: 0.1 -> 0.2"
    wait_until(
        lambda: "controller.pi.kp=0.2\n" in system.command("status", "--parameters").stdout, "the new value"
    )
    assert "controller.pi.kp" in processes.run(*client, "much", env=env, status=1).stderr
