"""`gpio` on the kernel's gpio-sim."""

import json
import re
from pathlib import Path

import pytest
from harness.paths import BUILD
from rig import await_text, system_text


def test_the_unit_tests_pass_and_none_is_skipped(processes, tmp_path, capsys):
    program, report = BUILD / "tests/node_drivers_test", tmp_path / "report.json"
    processes.run(program, "--gtest_filter=Gpio*", f"--gtest_output=json:{report}", timeout=300)
    suites = json.loads(report.read_text())["testsuites"]
    results = {test["name"]: test["result"] for suite in suites for test in suite["testsuite"]}
    assert set(results.values()) == {"COMPLETED"} and len(results) >= 7, results
    # libgpiod 1 is libgpiod.so.2, and 2 is libgpiod.so.3.
    number = int(re.search(r"libgpiod\.so\.(\d+)", processes.run("ldd", program).stdout)[1])
    with capsys.disabled():
        print(f"\n{len(results)} GPIO unit tests passed with libgpiod {number - 1}")


@pytest.fixture
def pins():
    """pins(line) is that line's folder, on a chip with the label `lab-panel`."""
    sim = Path("/sys/kernel/config/gpio-sim/lab")
    (sim / "bank").mkdir(parents=True)
    (sim / "bank/num_lines").write_text("4")
    (sim / "bank/label").write_text("lab-panel")
    (sim / "live").write_text("1")
    device, chip = ((sim / name).read_text().strip() for name in ["dev_name", "bank/chip_name"])
    yield lambda line: Path(f"/sys/devices/platform/{device}/{chip}/sim_gpio{line}")
    (sim / "live").write_text("0")
    (sim / "bank").rmdir()
    sim.rmdir()


def panel(button, lamp):
    device = f"{{driver: gpio, chip: lab-panel, read: {{button: {button}}}, write: {{lamp: {lamp}}}}}"
    return system_text({"panel": device}, {"panel.lamp": "panel.button"})


def test_an_apply_hands_the_lines_over_to_a_device_with_other_settings(pins, start, system_file):
    def check(lamp, inverted):
        for high in [True, False, True]:
            (pins(0) / "pull").write_text("pull-up" if high else "pull-down")
            await_text(pins(lamp) / "value", int(high != inverted))

    system = start(system_file(panel(0, 1)))
    check(1, inverted=False)
    system.command("apply", system_file(panel("{line: 0, active_low: true}", 1), "inverted.yaml"))
    check(1, inverted=True)

    refused = system.command("apply", system_file(panel(0, 9), "wrong.yaml"), status=None)
    assert refused.returncode != 0 and "has no line 9" in refused.stdout + refused.stderr
    check(1, inverted=True)

    system.command("apply", system_file(panel(0, 2), "moved.yaml"))
    check(2, inverted=False)
    assert (pins(1) / "value").read_text() == "0\n"
