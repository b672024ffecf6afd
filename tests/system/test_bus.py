"""The bus between real processes, on loopback and between network namespaces."""

import random
import socket
import time

import pytest
from harness.motor_rig import SERVICES, MotorRig
from harness.paths import PROBE
from harness.ports import free_port
from harness.running import scrape
from harness.takt import Takt, edited
from harness.tap import Tap
from harness.waiting import wait_until

GROUP = "239.255.74.70"


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def rig(processes, slow_motor, port):
    return MotorRig(
        Takt(processes, PROBE), Tap(processes), slow_motor, "--interface", "lo", "--bus-port", port
    )


@pytest.fixture
def dropped(rig):
    """dropped(reason) is how many the field node has refused."""
    address = rig.start("gateway", "--http", "0").wait_for(r"http://(\S+)/")[1]
    return lambda reason: sum(
        scrape(address).values("takt_frames_dropped_total", node="field", reason=reason)
    )


@pytest.mark.parametrize(
    ("bus", "route"),
    [
        ("{mode: multicast}", f"multicast {GROUP}:7470 on lan0"),
        ("{mode: broadcast}", "broadcast 10.74.0.255:7470 on lan0"),
        # Nobody has the last address: a peer that is gone must not disturb the others.
        ("{peers: [10.74.0.1, 10.74.0.2, 10.74.0.3, 10.74.0.99]}", "unicast to 4 peers"),
    ],
)
def test_each_kind_of_bus_carries_the_loop_between_namespaces(takt, processes, lan, slow_motor, bus, route):
    hosts = [lan.add_host() for _ in range(3)]
    rig = MotorRig(
        takt,
        Tap(processes, hosts[0]),
        lambda edits: slow_motor({**edits, "signals:": f"bus: {bus}\nsignals:"}),
    )
    for name, host in zip(SERVICES, [*hosts, hosts[2]], strict=True):
        rig.start(name, host=host)
    rig.await_control(writes=5)
    assert all(route in service.stderr for service in rig.services.values())


def test_several_candidate_interfaces_are_an_error_that_lists_them(takt, lan, slow_motor):
    host = lan.add_host()
    host.ip("link add wifi0 type veth peer name other", "address add 10.75.0.1/24 dev wifi0")
    host.ip("link set wifi0 up", "link set other up")

    def refusal():
        until = ["--origin", time.time_ns(), "--until", "1ms"]
        run = takt.run("sync-master", slow_motor(), *until, host=host, status=None)
        return run.stderr if run.returncode == 2 and "several" in run.stderr else None

    # Linux takes up to a second to report a carrier.
    assert "lan0 (10.74.0.1), wifi0 (10.75.0.1); name one with --interface" in wait_until(
        refusal, "the refusal"
    )


def test_a_bus_port_in_use_is_a_plain_message(takt, slow_motor, port):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", port))
        run = takt.run("node", slow_motor(), "field", "--peers", "127.0.0.1", "--bus-port", port, status=2)
    assert run.stderr.startswith(f"takt: the bus's UDP port {port} is already in use")
    assert run.stderr.count("\n") == 1


def test_junk_is_counted_and_named_once_and_a_flood_of_it_does_not_stop_the_loop(rig, dropped, port):
    rig.start_all()
    rig.await_control()
    junk = [random.Random(size).randbytes(size) for size in (0, 1, 2, 9, 40, 200, 1400, 20_000)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        for datagram in junk:
            out.sendto(datagram, (GROUP, port))
        wait_until(lambda: dropped("junk") == len(junk), "the junk to be counted")

        began = time.time_ns()
        while time.time_ns() < began + 1_000_000_000:
            out.sendto(junk[4], (GROUP, port))
    # The flood may crowd frames out of the socket, but each latch still writes a command or the safe value.
    assert len(rig.tap.packets(since=began)) >= 5
    rig.await_control()
    assert rig.services["field"].stderr.count("dropping junk from 127.0.0.1") == 1


@pytest.mark.parametrize(
    ("edits", "options", "reason", "words"),
    [
        (
            {"{volts: lreal}": "{volts: lreal, amps: lreal}", "pi.out": "pi.out\n      command.amps: 0.0"},
            [],
            "shape",
            "dropping 'command' from 'control'",
        ),
        ({"name: dc-motor": "name: lathe"}, [], "other_system", "the system 'lathe'"),
        ({}, ["--origin", "@1000000000"], "origin", "give all services one --origin"),
    ],
    ids=["shape", "system", "origin"],
)
def test_a_node_that_disagrees_is_named_and_not_obeyed(
    rig, dropped, system_file, edits, options, reason, words
):
    other = system_file(edited(rig.file.read_text(), edits), "other.yaml")
    for name in ("field", "station", "sync-master"):
        rig.start(name)
    rig.start("control", *options, file=other)
    wait_until(lambda: dropped(reason) >= 3, f"frames dropped for their {reason}")
    rig.services["field"].wait_for(words)
    assert rig.services["field"].stderr.count(words) == 1
    assert len({value for _, value in rig.tap.packets()}) == 1
