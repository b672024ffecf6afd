"""Junk, forged and replayed frames, sent to the test's own nodes on loopback."""

import importlib
import random
import time
from pathlib import Path

import pytest
from harness.counting_rig import DEADLINE_NS, PERIOD_NS, writes_at
from harness.intruder import Intruder, sealed, unsealed
from harness.waiting import wait_until


@pytest.fixture
def rig(counting):
    return counting({"node: [a, b]": "node: a"})


@pytest.fixture
def intruder(rig):
    made = Intruder(int(rig.option("--bus-port")))
    yield made
    made.close()


@pytest.fixture
def forge(generated):
    """forge(datagrams) is the unsealed command of the instance under way, with another value."""
    bus = importlib.import_module("takt.v1.bus_pb2")

    def make(datagrams):
        frames = (bus.Frame.FromString(unsealed(each)) for each in datagrams)
        frame = next(each for each in frames if each.sender == "a" and each.signals)
        frame.sent_ns = now = time.time_ns()
        frame.sequence = now
        command = frame.signals[0]
        command.instance = now // PERIOD_NS
        command.released_ns = command.birth_ns = command.updated_ns = command.instance * PERIOD_NS
        command.effect_ns = command.released_ns + DEADLINE_NS
        command.reals[0] = 666
        return frame.SerializeToString()

    return make


def dropped(rig, reason):
    return sum(rig.metrics().values("takt_frames_dropped_total", node="field", reason=reason))


def test_a_flood_of_junk_forged_and_replayed_frames_changes_no_output(rig, intruder, forge):
    recorded = intruder.record(60)
    dice = random.Random(1)
    since = rig.await_writes(1)
    for _ in range(2500):
        forged = forge(recorded)
        old = dice.choice(recorded)
        for datagram in (
            dice.randbytes(dice.randrange(300)),
            forged,
            forged + old[-18:],
            sealed(forged, bytes(32)),
            old,
        ):
            intruder.send(datagram)
        time.sleep(0.001)
    rig.await_writes()
    assert rig.steps_since(since) == [(1, 1)]
    assert not rig.wrong_writes()
    wait_until(lambda: dropped(rig, "unauthenticated") == 7500, "each forgery to be counted")
    assert dropped(rig, "junk") > 2000
    assert dropped(rig, "replayed") > 500
    assert len(rig.services["field"].stderr.splitlines()) < 30


def test_the_same_forgery_works_for_one_who_has_the_key(rig, intruder, forge):
    """So it is the seal that stops it, and any language can make one."""
    recorded = intruder.record(30)
    lines = (Path(rig.option("--keys")) / "service/bus.key").read_text().splitlines()
    key = bytes.fromhex(next(line for line in lines if not line.startswith("#")).split()[-1])
    rig.services["a"].kill()

    def obeyed():
        intruder.send(sealed(forge(recorded), key))
        return rig.tap.packets()[-1][1] == 666

    wait_until(obeyed, "the output")


def test_a_recording_commands_nothing_after_either_side_has_restarted(rig, intruder):
    recorded = intruder.record(60)
    rig.services["a"].kill()
    rig.services["field"].kill()
    field = rig.start("field")

    def refused():
        for datagram in recorded:
            intruder.send(datagram)
        return "from 'a' at 127.0.0.1 that are" in field.stderr

    since = time.time_ns()
    wait_until(refused, "the replay to be named")
    wait_until(
        lambda: rig.metrics().values("takt_frames_received_total", node="field", peer="a") == [0], "a report"
    )
    assert not writes_at(rig.tap, since)
    rig.start("a")
    rig.await_writes()
    assert not rig.wrong_writes()
