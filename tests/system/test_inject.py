"""takt inject. Whatever could run tc does so in a network namespace."""

import signal

import pytest
from harness.running import Running
from harness.waiting import wait_until

TC = "/usr/sbin/tc"


@pytest.fixture
def host(lan):
    return lan.add_host()


@pytest.fixture
def tc(processes, host):
    return lambda line, status=0: processes.run(*host.prefix, TC, *line.split(), status=status)


@pytest.fixture
def has_netem(tc):
    lacks = tc("qdisc add dev lan0 root netem", status=None).returncode
    tc("qdisc del dev lan0 root", status=None)
    return not lacks


def test_a_dry_run_prints_the_commands_for_the_bus_port_alone(takt, host, tc, slow_motor):
    before = tc("qdisc").stdout
    file = slow_motor({"signals:": "bus: {port: 7000}\nsignals:"})
    options = "--delay 5ms --jitter 2ms --loss 1% --duplicate 0.5% --reorder 25% --for 90s --dry-run"
    assert takt.run("inject", file, *options.split(), host=host).stdout.splitlines() == [
        "tc qdisc add dev lan0 root handle 7a47: prio bands 4",
        "tc qdisc add dev lan0 parent 7a47:4 netem limit 100000 delay 5000us 2000us "
        "loss 1% duplicate 0.5% reorder 25%",
        "tc filter add dev lan0 parent 7a47: protocol ip prio 1 u32 match ip protocol 17 0xff "
        "match ip dport 7000 0xffff flowid 7a47:4",
        "sleep 90",
        "tc qdisc del dev lan0 root handle 7a47:",
    ]
    assert tc("qdisc").stdout == before


def test_a_unicast_bus_is_shaped_where_its_peers_are(takt, host, slow_motor):
    file = slow_motor({"signals:": "bus: {peers: [10.74.0.1, 10.74.0.2, '10.74.0.2:7001']}\nsignals:"})
    commands = takt.run("inject", file, "--loss", "1%", "--dry-run", host=host).stdout
    assert commands.count("dev lan0") == 4
    assert "dport 7470" in commands and "dport 7001" in commands


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("", "nothing to inject"),
        ("--delay 5", "--delay: "),
        ("--delay 1ms --jitter 2ms", "--jitter must be from zero to --delay"),
        ("--loss 101%", "--loss: "),
        ("--reorder 5%", "--reorder needs a --delay"),
        ("--clear --loss 1%", "--loss has no effect with --clear"),
        ("--loss 1% --seed 3", "--seed has no effect without --node"),
        ("--loss 1% --interface lan9", "there is no interface 'lan9'"),
    ],
)
def test_a_mistake_is_named(takt, host, options, error):
    assert error in takt.run("inject", *options.split(), host=host, status=2).stderr


def test_another_qdisc_is_neither_replaced_nor_cleared(takt, host, tc):
    tc("qdisc add dev lan0 root handle 1: pfifo limit 10")
    assert "not Takt's (pfifo)" in takt.run("inject", "--delay", "5ms", host=host, status=2).stderr
    assert "no injection is in force" in takt.run("inject", "--clear", host=host).stdout
    assert "pfifo 1:" in tc("qdisc").stdout


def test_netem_is_removed_after_an_interrupt(takt, host, tc, has_netem):
    if not has_netem:
        pytest.skip("this kernel has no netem; scripts/lab brings one that has")
    injection = takt.start("inject", "--delay", "5ms", "--for", "1h", host=host)
    injection.wait_for("by netem on lan0, UDP port 7470")
    assert "delay 5ms" in tc("qdisc").stdout
    assert injection.stop(signal.SIGINT) == 0
    assert "7a47" not in tc("qdisc").stdout


def test_a_node_that_may_not_use_netem_takes_its_delay_line_and_says_why(
    takt, processes, host, tc, slow_motor
):
    unprivileged = [*host.prefix, "setpriv", "--bounding-set", "-net_admin", takt.program]
    api = processes.start(*unprivileged, "node", slow_motor(), "control").wait_for(r"gRPC on (\S+)")[1]
    inject = ["inject", "--gateway", api, "--node", "control", "--delay", "5ms"]
    said = takt.run(*inject, host=host).stdout
    assert said.startswith("control: delay 5ms, until --clear, by the delay line")
    assert "CAP_NET_ADMIN" in said
    assert "CAP_NET_ADMIN" in takt.run(*inject, "--method", "netem", host=host, status=2).stderr
    assert "7a47" not in tc("qdisc").stdout


def test_injection_under_takt_up_is_a_metric_causes_misses_and_expires(takt, slow_motor):
    system = Running(takt, slow_motor())
    system.await_instances(3)

    def active():
        return system.metrics().total("takt_injection_active", node="control")

    def misses():
        return system.metrics().total("takt_transaction_misses_total")

    before = misses()
    said = system.command(
        "inject", "--node", "control", "--delay", "150ms", "--jitter", "10ms", "--for", "2s"
    )
    assert said.stdout.startswith("control: delay 140ms..160ms, for 2s, by the delay line")
    wait_until(active, "the metric")
    wait_until(lambda: misses() >= before + 5, "misses")
    wait_until(lambda: not active(), "the injection to expire")

    system.command("inject", "--node", "control", "--loss", "1%")
    wait_until(active, "the metric")
    assert "no injection is in force" in system.command("inject", "--node", "control", "--clear").stdout
    wait_until(lambda: not active(), "the injection to be cleared")
    assert (
        "did you mean 'control'" in system.command("inject", "--node", "contrl", "--clear", status=2).stderr
    )
