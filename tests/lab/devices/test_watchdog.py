"""`watchdog` on the kernel's softdog, which in this guest only logs that it would reset the host."""

import contextlib
import os
import signal
import time
from pathlib import Path

import pytest
from harness.waiting import wait_until
from rig import PATIENCE, await_text, system_text

TIMEOUT = 6
SYSFS = Path("/sys/class/watchdog/watchdog0")


class Softdog:
    def __init__(self):
        assert Path("/sys/module/softdog").exists() and "Software" in (SYSFS / "identity").read_text()
        self._log = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
        os.lseek(self._log, 0, os.SEEK_END)
        self._lines = b""

    def logged(self, text):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._lines += os.read(self._log, 8192)
        return text.encode() in self._lines

    def fired(self):
        return self.logged("softdog: Triggered")

    def await_firing(self):
        assert not self.fired()
        wait_until(self.fired, "the watchdog to fire", TIMEOUT + 10)
        self._lines = b""

    def stays_quiet(self, seconds):
        time.sleep(seconds)
        return not self.fired()

    @property
    def armed(self):
        return (SYSFS / "state").read_text() == "active\n"

    def await_arming(self):
        wait_until(lambda: self.armed, "the watchdog to be armed", PATIENCE)

    def close(self):
        os.close(self._log)
        with open("/dev/watchdog", "wb", buffering=0) as device:
            device.write(b"V")


@pytest.fixture
def softdog():
    dog = Softdog()
    assert not dog.armed
    yield dog
    dog.close()


def fed(keys=f"timeout: {TIMEOUT}s", value="true"):
    return system_text({"dog": f"{{driver: watchdog, {keys}}}"}, {"dog.feed": value})


def test_it_is_quiet_while_fed_also_over_an_apply_and_after_an_orderly_exit(softdog, start, system_file):
    system = start(system_file(fed()))
    await_text(SYSFS / "timeout", TIMEOUT)
    assert softdog.armed and softdog.stays_quiet(TIMEOUT + 2)
    system.command("apply", system_file(fed(f"timeout: {TIMEOUT + 1}s"), "next.yaml"))
    await_text(SYSFS / "timeout", TIMEOUT + 1)
    assert softdog.armed and softdog.stays_quiet(TIMEOUT + 2)
    assert not softdog.logged("did not stop"), "it was closed at the apply"
    system.node.stop()
    assert not softdog.armed


def test_it_fires_when_the_actor_is_stopped_and_when_the_node_hangs(softdog, start, system_file):
    system = start(system_file(fed()))
    softdog.await_arming()
    system.command("stop", "dog_feed")
    softdog.await_firing()
    system.command("start", "dog_feed")
    assert softdog.stays_quiet(TIMEOUT + 2)
    system.node.signal(signal.SIGSTOP)
    softdog.await_firing()
    system.node.signal(signal.SIGCONT)


def test_it_fires_while_the_actor_misses(softdog, start, system_file):
    sensor = system_file("1", "sensor")
    devices = {"dog": f"{{driver: watchdog, timeout: {TIMEOUT}s}}"}
    devices["board"] = "{driver: file, poll: 200ms, read: {well: {path: sensor, type: bool}}}"
    start(system_file(system_text(devices, {"dog.feed": "board.well"})))
    softdog.await_arming()
    sensor.unlink()
    softdog.await_firing()


def test_safe_neither_arms_nor_disarms_it(softdog, takt, start, system_file):
    file = system_file(fed(f"timeout: {TIMEOUT}s, at_exit: stay_armed"))
    takt.run("node", file, "host", "--safe", timeout=PATIENCE)
    assert not softdog.armed
    system = start(file)
    softdog.await_arming()
    system.node.stop()
    takt.run("node", system_file(fed()), "host", "--safe", timeout=PATIENCE)
    assert softdog.armed
    wait_until(softdog.fired, "the watchdog to fire", TIMEOUT + 10)


def test_one_that_another_program_has_is_named(softdog, start, system_file):
    with open("/dev/watchdog", "wb", buffering=0) as other:
        start(system_file(fed())).await_log("another program has it")
        other.write(b"V")
