"""Partitions, bad networks, bad clocks, namesakes and second paths, between network namespaces."""

import signal
import sys

import pytest
from harness.counting_rig import CountingRig
from harness.namespaces import why_no_nftables
from harness.own_clock import OwnClock
from harness.paths import ROOT
from harness.running import Metrics
from harness.waiting import wait_until

BUS = "udp dport 7470"


@pytest.fixture
def hosts(lan):
    if reason := why_no_nftables():
        pytest.skip(reason)
    return {name: lan.add_host() for name in ("field", "a", "b", "master")}


@pytest.fixture
def plant(processes, hosts):
    def start(edits=None, own_clocks=()):
        rig = CountingRig(processes, edits=edits, host=hosts["field"])
        rig.clocks = {name: OwnClock(processes.folder / f"{name}.clock") for name in own_clocks}
        for name in reversed(hosts):
            rig.start(name, host=hosts[name])
        rig.await_writes()
        return rig

    return start


def cut_off(hosts, name):
    for other, host in hosts.items():
        host.drop(BUS if other == name else f"ip saddr {hosts[name].address}")


def mend(hosts):
    for host in hosts.values():
        host.drop()


def test_a_partition_costs_nothing_while_one_replica_is_reached_and_else_goes_safe(plant, hosts):
    rig = plant()
    since = rig.await_writes(1)
    for name in ("a", "b"):
        cut_off(hosts, name)
        rig.await_writes(8)
        mend(hosts)
        rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    for name in ("field", "master"):
        cut_off(hosts, name)
        rig.await_safe()
        mend(hosts)
        rig.await_writes()
    assert not rig.wrong_writes()
    assert "disagree" not in rig.services["field"].stderr


def test_no_output_is_wrong_under_a_bad_network_a_stall_and_a_crash_of_the_actuators_node(plant, hosts):
    rig = plant()
    for name in ("field", "a", "b"):
        api = rig.services[name].wait_for(r"gRPC on (\S+)")[1]
        bad = (
            "--delay",
            "1ms..70ms",
            "--loss",
            "30%",
            "--duplicate",
            "30%",
            "--reorder",
            "30%",
            "--for",
            "3s",
        )
        rig.takt.start(
            "inject", "--gateway", api, "--node", name, "--method", "delay-line", *bad, host=hosts["a"]
        )
    rig.services["field"].wait_for("had not come in time")
    rig.await_writes(25)
    rig.services["field"].signal(signal.SIGSTOP)
    rig.services["a"].wait_for("'field' is silent")
    rig.services["field"].signal(signal.SIGCONT)
    rig.await_writes()
    rig.services["field"].kill()
    rig.start("field", host=hosts["field"])
    since = rig.await_writes()
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()


def test_a_replicas_clock_may_step_and_drift_and_no_instance_or_state_is_lost(plant):
    rig = plant(own_clocks=["a", "b"])
    since = rig.await_writes(1)
    for name, error in (("a", 250), ("b", -250)):
        rig.clocks[name].step(error)
        rig.services[name].wait_for("the clock stepped")
        rig.await_writes()
        rig.clocks[name].step(-error)
        rig.await_writes(8)
        rig.clocks[name].drift(error // 2, seconds=2)
        rig.clocks[name].step(-error // 2)
        rig.await_writes(8)
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()


@pytest.mark.parametrize("name", ["field", "a"])
def test_a_clock_that_steps_either_way_makes_the_output_safe_until_it_is_right_again(plant, name):
    rig = plant({"node: [a, b]": "node: a"}, own_clocks=[name])
    for error in (250, -250):
        rig.clocks[name].step(error)
        rig.await_safe()
        rig.clocks[name].step(-error)
        rig.await_writes()
    assert "the clock stepped" in rig.services[name].stderr
    assert not rig.wrong_writes()


@pytest.mark.parametrize("error", [120, -120])
def test_a_clock_that_drifts_away_makes_the_output_safe_until_it_is_set(plant, error):
    rig = plant({"node: [a, b]": "node: a"}, own_clocks=["a"])
    rig.clocks["a"].drift(error, seconds=2)
    rig.await_safe()
    assert "the clock stepped" not in rig.services["a"].stderr
    rig.clocks["a"].step(-error)
    rig.await_writes()
    assert not rig.wrong_writes()


def test_the_sync_masters_clock_moves_no_output(plant):
    rig = plant(own_clocks=["master"])
    for error in (2000, -2000):
        rig.clocks["master"].step(error)
        rig.await_safe()
        rig.clocks["master"].step(-error)
        rig.await_writes()
    assert not rig.wrong_writes()


def test_a_namesake_is_reported_and_not_used_until_the_first_is_gone(plant, hosts):
    rig = plant({"node: [a, b]": "node: a"})
    first = rig.services["a"]
    twice = rig.takt.run("node", rig.file, "a", host=hosts["a"], status=2)
    assert "another process on this host already runs the node 'a'" in twice.stderr
    since = rig.await_writes(1)
    second = rig.start("a", host=hosts["b"])
    rig.services["field"].wait_for(f"two processes claim to be the node 'a'.* {hosts['b'].address}")
    for process in (first, second):
        process.wait_for("another process there also runs the node 'a'")
    rig.await_writes(10)
    assert rig.steps_since(since) == [(1, 1)]
    first.kill()
    since = rig.await_writes(2)
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()


@pytest.mark.parametrize("mode", ["multicast", "broadcast"])
def test_either_of_two_paths_is_enough_and_a_dead_one_is_named(plant, processes, lan, hosts, mode):
    lan.add_second_network()
    bus = f"bus: {{mode: {mode}, interface: lan0, second_interface: lan1}}\nsignals:"
    rig = plant({"signals:": bus, "node: [a, b]": "node: a"})
    since = rig.await_writes(1)
    for port, interface in (("port1", "lan0"), ("second1", "lan1")):
        lan.switch.ip(f"link set {port} down")
        rig.services["field"].wait_for(f"no frames come over {interface}")
        lan.switch.ip(f"link set {port} up")
        rig.services["field"].wait_for(f"frames come over {interface} again")
    assert rig.steps_since(since) == [(1, 1)]

    rig.takt.start("gateway", rig.file, host=hosts["b"]).wait_for("dashboard")
    code = "from harness.takt import http_get; print(http_get('http://127.0.0.1:9470/metrics'))"

    def counts():
        scrape = processes.run(*hosts["b"].prefix, sys.executable, "-c", code, cwd=ROOT / "tests/system")
        return Metrics(scrape.stdout).values("takt_path_datagrams_total", interface="lan1")

    wait_until(lambda: len(counts()) == 3 and max(counts()) > 0, "each node's count of the second path")
    rig.takt.run("apply", rig.version({"stride: 1.0": "stride: 2.0"}), host=hosts["b"])


def test_with_two_copies_losing_every_other_datagram_costs_nothing(plant, hosts):
    rig = plant({"signals:": "bus: {copies: 2}\nsignals:", "node: [a, b]": "node: a"})
    since = rig.await_writes(1)
    hosts["field"].drop(f"ip saddr {hosts['a'].address} {BUS} numgen inc mod 2 == 0")
    rig.await_writes(10)
    assert rig.steps_since(since) == [(1, 1)]
