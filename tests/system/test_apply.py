"""`takt apply` on running systems."""

import json
import re
import signal
from pathlib import Path

import pytest
from harness.counting_rig import writes_at
from harness.takt import edited
from harness.waiting import wait_until

BY_TWO = {"stride: 1.0": "stride: 2.0"}
ONE_CONTROLLER = {"node: [a, b]": "node: a"}
SECOND_LOOP = {
    "signals:\n": "signals:\n  beat: {n: lint}\n  echo: {n: lint}\n",
    "transactions:\n": "transactions:\n  other: {period: 70ms, actors: [beater, echoer]}\n",
    "\nactors:\n": "\nactors:\n  beater: {node: b, outputs: {beat.n: 1}}\n"
    "  echoer: {node: field, outputs: {echo.n: beat.n}}\n",
}


def status(rig):
    return json.loads(rig.command("status", "--json", status=None).stdout)


def versions(rig):
    return {node.get("version") for node in status(rig)["nodes"].values()}


@pytest.mark.quick
def test_a_new_parameter_takes_effect_at_the_stated_instant_and_the_state_is_kept(counting):
    rig = counting()
    since, before = rig.await_writes(1), status(rig)["version"]
    file = rig.version(BY_TWO)
    assert "~ controller.count.stride: 1 -> 2" in rig.command("apply", file, "--dry-run").stdout
    assert versions(rig) == {before}
    done = rig.command("apply", file).stdout
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1), (1, 2)]
    after = re.search(rf"from version {before} to (\w+)", done)[1]
    wait_until(lambda: versions(rig) == {after} and status(rig)["version"] == after, "the new version")
    instants = {
        rig.services[name].wait_for(rf"operator at .* applied version {after} .* from (\S+)")[1]
        for name in ("field", "a", "b", "master1", "master2")
    }
    assert len(instants) == 1 and instants.pop() in done
    assert "already" in rig.command("apply", file).stdout


def test_no_counter_of_the_metrics_falls_at_an_apply(counting):
    def counters():
        samples = rig.metrics().samples
        return {
            (name, str(has)): value for name, has, value in samples if name.endswith(("_total", "_count"))
        }

    rig = counting()
    file = rig.version(BY_TWO)
    # A count that began anew at the switch would not be back at this many by the end of the test.
    rig.await_writes(30)
    before = counters()
    after = re.search(r"to (\w+) at", rig.command("apply", file).stdout)[1]
    wait_until(lambda: versions(rig) == {after}, "the new version")
    now = counters()
    assert len({name for (name, _), value in before.items() if value >= 20}) >= 8
    assert {key: (value, now.get(key)) for key, value in before.items() if now.get(key, -1) < value} == {}


def test_a_loop_is_added_and_removed_while_another_misses_nothing(counting):
    rig = counting()
    since = rig.await_writes(1)
    assert "+ transaction other" in rig.command("apply", rig.version(SECOND_LOOP)).stdout

    def other(what):
        return sum(rig.metrics().values(f"takt_transaction_{what}_total", transaction="other"))

    wait_until(lambda: other("instances") > 25, "the new loop to outlast the holdover")
    assert other("misses") == 0
    assert "- actor beater" in rig.command("apply", rig.file).stdout
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()


def test_a_signal_changes_its_shape_on_all_nodes_at_once(counting):
    rig = counting(ONE_CONTROLLER)
    since = rig.await_writes(1)
    wider = {
        "{value: lreal}": "{spare: int, value: lreal}",
        "{command.value:": "{command.spare: 1, command.value:",
    }
    file = rig.version(wider)
    rig.command("apply", file)
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]

    rig.services["a"].kill()
    rig.start("a").wait_for("running version .* applied at")
    rig.await_writes()

    rig.services["a"].kill()
    rig.start("a", "--as-written")
    rig.services["field"].wait_for("dropping 'command' from 'a'.*other variables")
    rig.await_safe()
    wait_until(lambda: "another version" in rig.command("status", status=None).stdout, "the report")
    assert not status(rig)["good"]
    assert "~ node a: leaves version" in rig.command("apply", file).stdout
    rig.await_writes()
    assert not rig.wrong_writes()


def test_all_services_come_back_with_the_applied_version(counting):
    rig = counting()
    rig.command("apply", rig.version(BY_TWO))
    applied = status(rig)["version"]
    for service in rig.services.values():
        service.kill()
    for name in ("master1", "a", "b", "field"):
        rig.start(name).wait_for(f"running version {applied}")
    rig.start_gateway()
    since = rig.await_writes()
    rig.await_writes(3)
    assert rig.steps_since(since) == [(1, 2)]
    wait_until(lambda: versions(rig) == {applied} == {status(rig)["version"]}, "all to report it")


def test_nothing_changes_if_the_file_is_bad_or_a_node_refuses_or_cannot_be_reached(counting, tmp_path):
    rig = counting()
    since, before = rig.await_writes(1), status(rig)["version"]
    unopenable = "  b: {devices: {far: {driver: udp, listen: '192.0.2.1:9', read: {x: double}}}}"
    for edits, code, words in [
        ({"stride: 1.0": "stride: one"}, 2, r"counting-\d+.yaml:\d+:\d+"),
        ({"    node: [a, b]": "    wcet: 90ms\n    node: [a, b]"}, 1, "a deadline can be missed"),
        ({"signals:": "bus: {copies: 2}\nsignals:"}, None, "only a restart can change 'bus.copies'"),
        ({"  b: {}": unopenable}, None, "nothing was changed: node b: .*far"),
    ]:
        refused = rig.command("apply", rig.version({**BY_TWO, **edits}), status=code)
        assert refused.returncode != 0 and re.search(words, refused.stderr)
    viewer = Path(rig.option("--keys")) / "viewer"
    denied = rig.takt.run(
        "apply", rig.version(BY_TWO), "--gateway", rig.gateway, "--keys", viewer, status=None
    )
    assert denied.returncode != 0 and "permission denied" in denied.stderr
    rig.services["b"].signal(signal.SIGSTOP)
    assert "nothing was changed: node b" in rig.command("apply", rig.version(BY_TWO), status=None).stderr
    rig.services["b"].signal(signal.SIGCONT)
    rig.await_writes(20)
    assert rig.steps_since(since) == [(1, 1)]
    wait_until(lambda: versions(rig) == {before}, "all to report the old version")
    assert not list(tmp_path.rglob("*.applied"))
    rig.command("apply", rig.version(BY_TWO))


def test_a_damaged_applied_version_stops_the_node_and_names_the_way_out(counting, tmp_path):
    rig = counting()
    rig.command("apply", rig.version(BY_TWO))
    rig.services["b"].kill()
    (stored,) = tmp_path.rglob("b.*.applied")
    stored.write_bytes(stored.read_bytes()[:-40])
    refused = rig.takt.run("node", rig.file, "b", *rig.options, status=2)
    assert "it is damaged; pass --as-written" in refused.stderr
    assert writes_at(rig.tap)


@pytest.mark.parametrize("in_place", [False, True])
def test_takt_up_takes_a_new_file_and_records_both_versions(
    takt, up, slow_motor, system_file, tmp_path, in_place
):
    file = slow_motor()
    system = up(file, "--record", tmp_path / "run.rec")
    system.await_instances(5)
    text = edited(file.read_text(), {"kp: 0.1": "kp: 0.02"})
    system.command("apply", system_file(text, file.name if in_place else "new.yaml"))
    system.await_instances(5)
    assert system.metrics().total("takt_actor_parameter", parameter="pi.kp") == 0.02
    assert system.metrics().total("takt_transaction_misses_total") == 0
    assert system.process.stop() == 0
    recordings = sorted(tmp_path.glob("run.rec*"))
    assert len(recordings) == 4
    for recording in recordings:
        takt.run("replay", recording)


def test_takt_up_counts_an_actor_once_after_it_has_got_a_replica(up, slow_motor, system_file, tmp_path):
    file = slow_motor()
    system = up(file, "--json", "--csv", tmp_path / "run.csv")
    system.await_instances(3)
    replicated = edited(file.read_text(), {"node: control": "node: [station, control]"})
    system.command("apply", system_file(replicated, "replicated.yaml"))
    system.await_instances(15)
    assert system.process.stop() == 0
    actors = json.loads(system.process.stdout)["actors"]
    assert actors["controller"]["releases"] == pytest.approx(actors["sensor"]["releases"], abs=3)
    rows = [row for row in (tmp_path / "run.csv").read_text().splitlines() if ",command." in row]
    assert len(set(rows)) == len(rows) > 15


def test_takt_up_and_watch_follow_a_loop_that_changes_its_period_and_its_node(
    takt, up, slow_motor, system_file, tmp_path
):
    file = slow_motor()
    system = up(file, "--json", "--record", tmp_path / "run.rec")
    system.await_instances(3)
    watch = takt.start("watch", "command", "--gateway", system.address)
    edits = {"period: 100ms": "period: 200ms", "node: control": "node: station"}
    other = system_file(edited(file.read_text(), edits), "other.yaml")
    for each in (other, file, other):
        assert "leaves version" not in system.command("apply", each).stdout
    lines = len(watch.stdout.splitlines())
    wait_until(lambda: len(watch.stdout.splitlines()) > lines + 4, "values from the new node")
    system.command("stop", "controller")
    system.await_instances(5)
    assert system.process.stop() == 0
    assert json.loads(system.process.stdout)["transactions"]["speed_loop"]["misses"] >= 4
    assert "leave out what the first file lacks" in system.process.stderr
    assert len(list(tmp_path.glob("run.rec.field.*.2"))) == 1
