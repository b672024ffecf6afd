"""The `file` driver under a real node, with folders that stand in for sysfs, and the example for two Pis."""

import errno
import os
import threading
import time

import pytest
from harness.tap import Tap
from harness.trace import MS, SECOND
from harness.waiting import wait_until

FAN = """
takt: 1
name: fan
signals: {seen: {celsius: lreal}}
nodes:
  host:
    precision: sleep
    devices:
      chip:
        driver: file
        read: {celsius: {path: chip/hwmon*/temp1_input, scale: 0.001}}
        write: {fan: chip/hwmon*/pwm1}
actors:
  fan: {node: host, period: 100ms, outputs: {chip.fan: {value: 80, safe: 255}}}
  watch: {node: host, period: 100ms, outputs: {seen.celsius: chip.celsius}}
"""


def bind_chip(folder, number):
    """A chip comes up with its own default."""
    made = folder / "made"
    made.mkdir()
    (made / "pwm1").write_text("0\n")
    (made / "temp1_input").write_text("40000\n")
    (folder / "chip").mkdir(exist_ok=True)
    return made.rename(folder / f"chip/hwmon{number}") / "pwm1"


def await_text(path, text):
    wait_until(lambda: path.read_text() == text, f"{text!r} in {path}")


def test_a_chip_that_comes_back_under_another_number_gets_its_output_again(up, system_file, tmp_path):
    fan = bind_chip(tmp_path, 3)
    system = up(system_file(FAN))
    await_text(fan, "80\n")
    fan.parent.rename(tmp_path / "gone")
    system.process.wait_for(r"cannot write \S+hwmon\*/pwm1: it must match one file, and matches 0")
    fan = bind_chip(tmp_path, 4)
    await_text(fan, "80\n")

    # Nothing writes the output now.
    system.command("stop", "fan")
    await_text(fan, "255\n")
    fan.parent.rename(tmp_path / "gone-again")
    fan = bind_chip(tmp_path, 5)
    await_text(fan, "255\n")

    system.command("start", "fan")
    await_text(fan, "80\n")
    system.process.stop()
    assert fan.read_text() == "255\n"


OVEN = """
takt: 1
name: oven
nodes:
  host:
    precision: sleep
    devices:
      slow: SLOW
      quick: QUICK
      board:
        driver: file
        read:
          celsius: {path: 28-0316a2795bff/w1_slave, scale: 0.001}
          volts: volts
actors:
  thermometer: {node: host, period: 100ms, outputs: {slow.value: {value: board.celsius, safe: -99}}}
  converter: {node: host, period: 100ms, outputs: {quick.value: {value: board.volts, safe: -99}}}
"""
WARM = "72 01 4b 46 7f ff 0e 10 57 : crc=57 YES\n72 01 4b 46 7f ff 0e 10 57 t=23125\n"
POWER_ON = "50 05 4b 46 7f ff 0c 10 1c : crc=1c YES\n50 05 4b 46 7f ff 0c 10 1c t=85000\n"


class Thermometer:
    """A FIFO that takes 750 ms over each read, or as long as `answer` is None."""

    def __init__(self, path):
        self.answer, self.ended, self._path = WARM, False, path
        path.parent.mkdir()
        os.mkfifo(path)
        self.thread = threading.Thread(target=self._serve)
        self.thread.start()

    def _serve(self):
        while not self.ended:
            time.sleep(0.75)
            if not (answer := self.answer):
                continue
            try:
                with open(os.open(self._path, os.O_WRONLY | os.O_NONBLOCK), "w") as reader:
                    # A new FIFO for the next read, which would else see the end of this answer.
                    os.mkfifo(f"{self._path}.next")
                    os.rename(f"{self._path}.next", self._path)
                    reader.write(answer)
            except OSError as error:
                assert error.errno in (errno.ENXIO, errno.EPIPE), "only a reader may be missing"


@pytest.fixture
def thermometer(tmp_path):
    served = Thermometer(tmp_path / "28-0316a2795bff/w1_slave")
    yield served
    served.ended = True
    served.thread.join()


def test_a_slow_thermometer_works_with_the_defaults_and_delays_no_other_input(
    up, system_file, processes, thermometer
):
    slow, quick = Tap(processes), Tap(processes)
    volts = system_file("1\n", "volts")
    system = up(system_file(OVEN.replace("SLOW", slow.device).replace("QUICK", quick.device)))
    slow.wait_for(lambda values: values[-25:] == [23.125] * 25, "the temperature, over three reads")

    thermometer.answer = POWER_ON
    system.process.wait_for("85 degrees of a power-on")
    slow.wait_for(lambda values: values[-1] == -99, "the safe value")
    thermometer.answer = WARM
    slow.wait_for(lambda values: values[-1] == 23.125, "the temperature again")

    thermometer.answer = None
    slow.wait_for(lambda values: values[-1] == -99, "the safe value")
    system_file("2\n", "next").rename(volts)
    quick.wait_for(lambda values: values[-1] == 2, "a new reading while the thermometer hangs")
    assert {value for _, value in slow.packets()} == {23.125, -99}


def test_the_motor_on_two_pis_reaches_its_setpoint_in_both_directions(example):
    run = example("pi_motor").sim("8s", "0ms..3ms")
    assert run.misses == 0
    for start, setpoint in [(0, 200), (4 * SECOND, -200)]:
        speeds = [speed for at, speed in run["encoder.speed"] if start + 700 * MS < at < start + 4 * SECOND]
        assert speeds == pytest.approx([setpoint] * 329, abs=2)
        assert run.at("bridge.reverse", start + 3 * SECOND) == (setpoint < 0)
    assert all(0 <= duty <= 0.5 for _, duty in run["pwm.duty"])
    assert [value for _, value in run["dog.feed"]] == [1] * 15


def test_the_plant_of_that_motor_heeds_all_three_of_its_devices(example):
    disabled = example("pi_motor", {"enable: {value: true": "enable: {value: false"}).sim("2s")
    assert disabled.at("pwm.duty", SECOND) == 0.5 and disabled.at("encoder.speed", 2 * SECOND) == 0
    miswired = example("pi_motor", {"command.effort < 0": "command.effort > 0"}).sim("2s")
    assert miswired.at("encoder.speed", 2 * SECOND) < -300


@pytest.mark.parametrize(
    ("edits", "error"),
    [
        ({"sim: encoder  ": "sim: encodr  "}, "whose 'sim' is one; did you mean 'encoder'"),
        ({"sim: encoder  ": "sim: bridge  "}, "the name of a device on this node whose 'sim' is one"),
        ({"sim: encoder  ": "  "}, "takes 'duty', which is no output"),
        ({"enable: 24": "enable: 24, duty: 25"}, "two devices that share this plant have a channel 'duty'"),
    ],
)
def test_a_plant_that_is_shared_wrongly_is_refused(example, takt, edits, error):
    assert error in takt.run("check", example("pi_motor", edits).path, status=2).stderr
