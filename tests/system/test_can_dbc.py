"""DBC files, without a kernel that has CAN."""

import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from harness.dbc_maker import generated_dbc
from harness.paths import BUILD, ROOT
from harness.tap import Tap

CANTOOLS = "45.1.0"


@pytest.fixture(scope="module")
def python_with_cantools():
    """Debian 12 has no cantools."""
    cache = Path(os.environ.get("TAKT_CACHE", Path.home() / ".cache/takt"))
    home = cache / f"cantools-{CANTOOLS}-python{sys.version_info.major}.{sys.version_info.minor}"
    cache.mkdir(parents=True, exist_ok=True)
    with Path(f"{home}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "complete").exists():
            install = [home / "bin/pip", "install", "--quiet", "--retries=1", f"cantools=={CANTOOLS}"]
            for command in ([sys.executable, "-m", "venv", "--clear", home], install):
                done = subprocess.run(command, capture_output=True, text=True)
                if done.returncode != 0:
                    pytest.skip(f"cantools cannot be installed: {(done.stdout + done.stderr)[-300:]}")
            (home / "complete").touch()
    return home / "bin/python"


def test_decoding_and_encoding_agree_with_cantools(python_with_cantools, processes, tmp_path):
    files = [tmp_path / f"{seed}.dbc" for seed in range(20)]
    for seed, file in enumerate(files):
        file.write_bytes(generated_dbc(seed))
    judge = [python_with_cantools, "-m", "harness.cantools_judge", BUILD / "tests/system/can_codec"]
    verdict = json.loads(processes.run(*judge, *files, cwd=ROOT / "tests/system", timeout=300).stdout)
    print(verdict["counts"])
    assert verdict["differences"] == []
    assert verdict["refusals"] == {}
    assert verdict["counts"]["files"] == len(files)
    assert verdict["counts"]["decoded values"] > 4000
    assert verdict["counts"]["encoded frames"] > 2000


SYSTEM = """
takt: 1
name: drive
nodes:
  field:
    precision: sleep
    devices:
      tap: TAP
      drive: {driver: can, interface: takt-none, dbc: drive.dbc, read: {speed: Status.Speed}}
actors:
  watch:
    node: field
    period: 100ms
    outputs:
      tap.value: SEL(good(drive.speed), 7.0, drive.speed)
"""
DBC = 'BO_ 385 Status: 2 Drive\r\n SG_ Speed : 0|16@1- (0.5,0) [0|0] "°/s" Takt\r\n'


def test_a_node_starts_without_its_interface_and_an_apply_takes_an_edited_dbc_file(
    up, processes, system_file, tmp_path
):
    tap, dbc = Tap(processes), tmp_path / "drive.dbc"
    dbc.write_bytes(DBC.encode("cp1252"))
    file = system_file(SYSTEM.replace("TAP", tap.device))
    system = up(file)
    tap.wait_for(lambda values: 7 in values, "the actor to find no reading")
    system.process.wait_for("there is no interface takt-none|cannot open a CAN socket")
    dbc.write_bytes(DBC.replace("0.5", "0.25").encode("cp1252"))
    assert "device drive" in system.command("apply", file).stdout.replace("'", "")


def test_two_devices_cannot_send_the_same_frame(takt, system_file):
    device = "{driver: can, interface: can0, write: {x: {id: 0x201, byte: %d, format: int8}}}"
    text = SYSTEM.replace("tap: TAP", f"tap: {device % 0}\n      other: {device % 1}")
    system_file(DBC, "drive.dbc")
    assert "both use CAN frame 0x201 on can0" in takt.run("check", system_file(text), status=None).stderr
