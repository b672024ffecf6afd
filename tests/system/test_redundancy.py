"""Sync masters, replicas and copies of frames, on real processes."""

import json
import signal

import pytest
from harness.paths import EXAMPLES
from harness.takt import edited
from harness.waiting import wait_until


def test_either_sync_master_is_enough_and_without_both_outputs_go_safe_until_one_returns(counting):
    rig = counting()

    def masters():
        return rig.metrics().total("takt_peer_processes", node="field", peer="sync-master")

    since = rig.await_writes(1)
    for name in ("master1", "master2"):
        wait_until(lambda: masters() == 2, "both masters to be heard")
        rig.services[name].kill()
        wait_until(lambda: masters() == 1, "the loss to show")
        rig.await_writes(3)
        rig.start(name)
    rig.services["master1"].kill()
    rig.services["master2"].kill()
    rig.await_writes(3)
    rig.await_safe()
    assert rig.steps_since(since) == [(1, 1)]
    rig.services["field"].wait_for("(?s)carrying on for up to 500ms.*its instances are missed")
    rig.start("master1")
    rig.await_writes()
    assert not rig.wrong_writes()


def test_replicas_are_killed_and_stalled_in_turn_and_no_instance_or_state_is_lost(counting):
    rig = counting()
    since = rig.await_writes(1)
    for name in ("a", "b"):
        rig.services[name].kill()
        rig.await_writes()
        rig.start(name).wait_for("controller took the state of its replica")
        rig.await_writes()
    for name in ("a", "b"):
        rig.services[name].signal(signal.SIGSTOP)
        rig.await_writes()
        rig.services[name].signal(signal.SIGCONT)
        rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()
    assert rig.metrics().total("takt_replica_disagreements_total", node="field") == 0
    assert rig.metrics().total("takt_replica_states_taken_total", node="b") >= 1


def test_a_parameter_reaches_both_replicas_and_one_that_restarts(counting):
    rig = counting()
    since = rig.await_writes(1)
    rig.await_writes(1)
    rig.command("set", "controller.count.stride=3")
    rig.await_writes(3)
    assert "disagree" not in rig.services["field"].stderr
    assert "@" not in rig.command("watch", "controller@a#0", status=2).stderr.partition("#0'")[2]
    rig.services["b"].kill()
    rig.start("b")
    rig.await_writes(6)
    rig.services["a"].kill()
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1), (1, 3)]
    wait_until(lambda: rig.metrics().total("takt_node_up", node="a") == 0, "a to be down")
    assert json.loads(rig.command("status", "--json", status=1).stdout)["transactions"]["loop"]["good"]
    assert "it has stopped on b" in rig.command("stop", "controller", status=2).stderr


def test_replicas_that_compute_different_values_are_reported(counting):
    rig = counting()
    rig.services["b"].kill()
    rig.start("b", file=rig.version({"+ count.n}": "+ count.n + 0.5}"}))
    rig.services["field"].wait_for("the replicas of 'controller' disagree about signal 'command'")
    wait_until(lambda: rig.metrics().total("takt_replica_disagreements_total", node="field"), "the count")


@pytest.mark.parametrize("copies", [1, 2])
def test_the_miss_rate_under_loss_is_what_arithmetic_says(takt, system_file, copies):
    """Two frames make an instance. The set point is made where it is read, so it plays no part."""
    edits = {"signals:": f"bus: {{copies: {copies}}}\nsignals:", "node: station": "node: control"}
    file = system_file(edited((EXAMPLES / "dc_motor.yaml").read_text(), edits))
    result = takt.run("sim", file, "--for", "400s", "--loss", "5%", "--json")
    loop = json.loads(result.stdout)["transactions"]["speed_loop"]
    assert loop["misses"] / loop["instances"] == pytest.approx(1 - (1 - 0.05**copies) ** 2, rel=0.2)


@pytest.mark.parametrize(
    ("subject", "varies", "verdict"),
    [
        ("speed_loop", "lost_frames: {count: 1, of: [command]}", 0),
        ("speed_loop", "lost_frames: {count: 2, of: [command]}", 1),
        ("speed_loop", "delays: {control: [0ms, 9ms]}", 0),
        ("speed_loop", "execution_times: {controller: [9ms]}", 1),
        ("controller", "lost_frames: {count: 1, of: [field]}", 1),
    ],
)
def test_verification_knows_what_a_replica_covers(takt, system_file, tmp_path, subject, varies, verdict):
    text = edited((EXAMPLES / "dc_motor.yaml").read_text(), {"node: control": "node: [control, station]"})
    text += f"properties: {{ok: {{never: {subject}.missed}}}}\nverify: {{for: 30ms, {varies}}}\n"
    takt.run("verify", system_file(text), "--output", tmp_path / "found", status=verdict)


def test_a_property_is_still_judged_when_a_replica_has_died(counting):
    rig = counting({"transactions:": "properties: {whole: {always: command.value >= 0}}\ntransactions:"})
    rig.services["a"].kill()
    wait_until(lambda: rig.metrics().total("takt_node_up", node="a") == 0, "a to be down")
    wait_until(lambda: rig.metrics().total("takt_property_monitored") == 1, "the property to be judged")
    rig.command("set", "controller.count.stride=-1e18")
    wait_until(lambda: rig.metrics().total("takt_property_violations_total") == 1, "the violation")
