"""`file` drives a PCA9685 through the kernel's PWM layer. The chip's registers show what it does."""

import os
import time

import pytest
from harness.paths import TAKT
from harness.waiting import wait_until
from i2c import Chip
from rig import PATIENCE, system_text

FULL = 0x1000


class Pwm(Chip):
    def __init__(self):
        super().__init__("pca9685", 0x40)

    def system(self, value, keys="period: 5ms", number=3):
        channel = f"{{pwm: '{self.folder}/pwm/pwmchip*/pwm{number}', {keys}}}"
        device = f"{{driver: file, poll: 200ms, write: {{duty: {channel}}}}}"
        return system_text({"pwm": device}, {"pwm.duty": f"{{value: {value}, safe: 0.125}}"})

    def duty(self):
        on, off = (self.byte(first) | self.byte(first + 1) << 8 for first in (0x12, 0x14))
        return 0 if off & FULL else 1 if on & FULL else (off - on) % FULL / FULL

    def await_duty(self, duty):
        wait_until(lambda: self.duty() == duty, f"a duty of {duty}", PATIENCE)

    def sysfs(self, name):
        return next(self.folder.glob(f"pwm/pwmchip*/{name}"))


@pytest.fixture
def pwm():
    chip = Pwm()
    chip.plug()
    assert chip.duty() == 0
    yield chip
    chip.unplug()


def test_a_channel_is_set_up_changed_by_an_apply_and_restored_after_a_rebind(start, system_file, pwm):
    system = start(system_file(pwm.system(0.75)))
    pwm.await_duty(0.75)
    assert pwm.sysfs("pwm3/period").read_text() == "5000000\n"

    # The old duty cycle is longer than the new period.
    system.command("apply", system_file(pwm.system(7, "period: 2ms"), "next.yaml"))
    pwm.await_duty(1)
    assert pwm.sysfs("pwm3/period").read_text() == "2000000\n"

    system.command("stop", "pwm_duty")
    pwm.await_duty(0.125)
    pwm.unplug()
    system.await_log("cannot find the PWM chip")
    pwm.plug()
    wait_until(lambda: list(pwm.folder.glob("pwm/*/pwm3")), "the export", PATIENCE)
    pwm.await_duty(0.125)


def test_safe_sets_a_channel_up_by_itself(takt, system_file, pwm):
    takt.run("node", system_file(pwm.system(1)), "host", "--safe", timeout=PATIENCE)
    assert pwm.duty() == 0.125


def test_a_user_waits_for_the_rights_that_udev_grants_after_the_export(processes, system_file, tmp_path, pwm):
    pwm.sysfs("export").chmod(0o666)
    for folder in [tmp_path, tmp_path.parent, tmp_path.parent.parent]:
        folder.chmod(0o777)
    # The user may have no way to the build folder.
    with TAKT.open("rb") as program:
        path = f"/proc/{os.getpid()}/fd/{program.fileno()}"
        user = 'exec setpriv --reuid 65534 --regid 65534 --clear-groups /dev/fd/3 "$@" 3<"$0"'
        arguments = ["node", system_file(pwm.system(0.5)), "host", "--interface", "lo"]
        node = processes.start("sh", "-c", user, path, *arguments)
        wait_until(lambda: list(pwm.folder.glob("pwm/*/pwm3")) or not node.running, "the export", PATIENCE)
    time.sleep(0.3)
    assert pwm.duty() == 0
    for name in ["period", "duty_cycle", "polarity", "enable"]:
        pwm.sysfs(f"pwm3/{name}").chmod(0o666)
    pwm.await_duty(0.5)
    node.stop()
    assert pwm.duty() == 0.125


@pytest.mark.parametrize(
    ("keys", "number", "problem"),
    [
        ("period: 5ms", 40, "the chip has no such channel"),
        ("period: 5ms, polarity: inverted", 3, "the chip may not have this period or polarity"),
        ("period: 50us", 3, "the chip may not have this period or polarity"),
    ],
)
def test_what_the_chip_cannot_do_is_named(takt, system_file, pwm, keys, number, problem):
    run = takt.run(
        "node", system_file(pwm.system(1, keys, number)), "host", "--safe", status=1, timeout=PATIENCE
    )
    assert problem in run.stderr
    assert pwm.duty() == 0
