"""`evdev` on devices that the kernel's uinput makes."""

import fcntl
import os
import signal
import struct
import threading
import time

import pytest
from rig import SAFE, Gauges, system_text

EV_KEY, EV_REL, EV_ABS = 1, 2, 3
KEY_ENTER = 28
UI_DEV_CREATE, UI_DEV_SETUP, UI_ABS_SETUP, UI_SET_EVBIT = 0x5501, 0x405C5503, 0x401C5504, 0x40045564


class Encoder:
    """Behaves as the kernel's rotary-encoder does: relative, or absolute with a rollover after `steps`."""

    def __init__(self, steps=None):
        self._steps, self._position = steps, 0
        self._file = os.open("/dev/uinput", os.O_WRONLY)
        for kind, code in [(EV_ABS if steps else EV_REL, 0), (EV_KEY, KEY_ENTER)]:
            fcntl.ioctl(self._file, UI_SET_EVBIT, kind)
            fcntl.ioctl(self._file, UI_SET_EVBIT + kind, code)
        if steps:
            fcntl.ioctl(self._file, UI_ABS_SETUP, struct.pack("H6i", 0, 0, 0, steps, 0, 1, 0))
        fcntl.ioctl(self._file, UI_DEV_SETUP, struct.pack("4H80sI", 0x19, 0, 0, 0, b"rotary@11", 0))
        fcntl.ioctl(self._file, UI_DEV_CREATE)

    def report(self, kind, code, value):
        os.write(self._file, struct.pack("llHHi", 0, 0, kind, code, value) + bytes(24))

    def turn(self, steps, interval=0.05):
        stride, began = (1 if steps > 0 else -1), time.monotonic()
        for count in range(abs(steps)):
            time.sleep(max(0, began + count * interval - time.monotonic()))
            self._position += stride
            self.report(*((EV_ABS, 0, self._position % self._steps) if self._steps else (EV_REL, 0, stride)))

    def unplug(self):
        if self._file is not None:
            os.close(self._file)
        self._file = None


@pytest.fixture
def plug():
    plugged = []
    yield lambda steps=None: plugged.append(Encoder(steps)) or plugged[-1]
    for encoder in plugged:
        encoder.unplug()


@pytest.fixture
def gauges(tmp_path):
    return Gauges(tmp_path, count="knob.count", lax="knob.lax", speed="knob.speed", key="SEL(knob.key, 0, 1)")


def knob(gauges, keys, scale=1):
    channels = f"count: {{measure: count, scale: {scale}}}, lax: {{measure: count, after_gap: continue}}, "
    channels += f"speed: {{measure: speed, scale: 3, window: 1s}}, key: {{key: {KEY_ENTER}}}"
    device = f"{{driver: evdev, poll: 200ms, {keys}, read: {{{channels}}}}}"
    return system_text({"knob": device, "gauges": gauges.device}, gauges.outputs)


def overrun(system, encoder, steps):
    """More steps than the kernel queues for a reader that stalls."""
    system.node.signal(signal.SIGSTOP)
    time.sleep(0.5)
    encoder.turn(steps, interval=0)
    system.node.signal(signal.SIGCONT)


def test_a_relative_encoder_gives_its_count_speed_and_key(start, system_file, plug, gauges):
    system = start(system_file(knob(gauges, "name: rotary*")))
    system.await_log("it must match one input device, and matches 0")
    encoder = plug()
    gauges.await_value("count", 0)
    turning = threading.Thread(target=encoder.turn, args=(-80, 0.1))
    turning.start()
    gauges.await_value("speed", pytest.approx(-30, rel=0.05))
    turning.join()
    gauges.await_value("count", -80)
    gauges.await_value("speed", 0)
    for level in [1, 0]:
        encoder.report(EV_KEY, KEY_ENTER, level)
        gauges.await_value("key", level)

    overrun(system, encoder, 2000)
    system.await_log("the kernel dropped steps")
    gauges.await_value("speed", 0)
    gauges.await_value("lax", -80)
    gauges.await_value("count", SAFE)


def test_the_count_carries_on_over_an_apply(start, system_file, plug, gauges):
    encoder = plug()
    system = start(system_file(knob(gauges, "name: rotary*")))
    gauges.await_value("count", 0)
    encoder.turn(8)
    gauges.await_value("count", 8)
    system.command("apply", system_file(knob(gauges, "name: rotary*", scale=0.5), "next.yaml"))
    gauges.await_value("count", 4)


def test_an_absolute_encoder_loses_no_step_until_it_is_unplugged(start, system_file, plug, gauges):
    encoder = plug(1_000_000)
    node = max(os.listdir("/sys/class/input"), key=lambda name: name.startswith("event") and int(name[5:]))
    system = start(system_file(knob(gauges, f"path: /dev/inp*/{node}, rollover: 1000000, max_rate: 5000")))
    gauges.await_value("count", 0)
    encoder.turn(-5)
    gauges.await_value("count", -5)
    overrun(system, encoder, 2000)
    gauges.await_value("count", 1995)

    encoder.unplug()
    gauges.await_value("lax", SAFE)
    encoder = plug(1_000_000)
    gauges.await_value("lax", 1995)
    encoder.turn(3)
    gauges.await_value("lax", 1998)
    gauges.await_value("count", SAFE)
    system.await_log("the encoder was unplugged; the count is lost")


def test_keys_that_do_not_fit_the_device_are_named(start, system_file, plug, gauges):
    plug(24)
    system = start(system_file(knob(gauges, "name: rotary@11, rollover: 96")))
    system.await_log("the axis goes from 0 to 24, so `rollover` must be 24 or 25")
    system.command("apply", system_file(knob(gauges, "name: rotary@11, axis: REL_X"), "next.yaml"))
    system.await_log("`axis` must be one of the device's: ABS_X")
