"""The .deb on a clean Debian, with its units under a real systemd."""

import subprocess
import time

import pytest
from harness.containers import output_of
from harness.machine import Machine, why_no_machine
from harness.paths import ROOT
from harness.waiting import wait_until

VALVE = """
takt: 1
name: valve
nodes:
  field:
    devices:
      valve: {driver: file, write: {opening: /var/lib/takt/opening}}
transactions:
  loop: {period: 200ms, deadline: 150ms, actors: [drive]}
actors:
  drive:
    node: field
    outputs:
      valve.opening: {value: 75, safe: 5}
"""


@pytest.fixture
def machine(image, processes, tmp_path):
    if reason := why_no_machine():
        pytest.skip(reason)
    name = image.tag.replace(":", "-") + "-systemd"
    try:
        install = ["--user", "root", "--entrypoint", "apt-install", image.tag, "systemd"]
        output_of("docker", "run", "--pull=never", "--name", name, *install, timeout=600)
        output_of("docker", "export", "--output", tmp_path / "root.tar", name)
    finally:
        subprocess.run(["docker", "rm", "--force", name], capture_output=True)
    booted = Machine(processes)
    try:
        booted.boot(tmp_path / "root.tar")
        yield booted
        print(booted.run("journalctl --no-pager --lines 80"))
    finally:
        booted.close()
        (tmp_path / "root.tar").unlink()


@pytest.mark.parametrize("unit", sorted(ROOT.glob("deploy/*/*.service")), ids=lambda unit: unit.name)
def test_no_unit_gives_up_on_an_interface_that_comes_late(unit):
    assert {"Restart=always", "StartLimitIntervalSec=0"} <= set(unit.read_text().splitlines())


def test_the_units_run_a_system_and_make_a_killed_or_hung_node_safe(machine):
    def wait_for(script, expected):
        wait_until(lambda: machine.run(script) == expected or time.sleep(0.2), f"{expected!r} from {script}")

    def node(name):
        return f"systemctl show --value --property {name} takt-node@field"

    opening = "cat /var/lib/takt/opening"
    units = "takt-node@field takt-sync-master takt-gateway"
    assert (
        machine.run("cd /usr/lib/systemd/system; systemd-analyze verify --man=no takt-*.service 2>&1") == ""
    )
    assert machine.run("systemctl list-units --all --no-legend 'takt-*'") == ""

    machine.run(f"""
        echo '{VALVE}' >/etc/takt/system.yaml
        echo 'TAKT_OPTIONS=--interface lo' >>/etc/takt/services.conf
        takt keygen /root/keys
        cp -r /root/keys/service /etc/takt/keys
        chown -R takt: /etc/takt/keys
        echo TAKT_KEYS=/etc/takt/keys >>/etc/takt/services.conf
        install --directory --owner takt /var/lib/takt
        install --owner takt --mode 644 /dev/null /var/lib/takt/opening
        systemctl enable --now {units}
    """)
    wait_for(opening, "75")
    assert machine.run(f"stat --format %U /proc/$({node('MainPID')})") == "takt"
    wait_for("takt status --keys /root/keys/viewer >/dev/null && echo good || true", "good")
    assert "give --keys" in machine.run("! takt status 2>&1")

    # A node that starts writes its safe values too, so the restart must wait until they are seen.
    machine.run("""
        mkdir /etc/systemd/system/takt-node@field.service.d
        printf '[Service]\\nRestartSec=1h\\n' >/etc/systemd/system/takt-node@field.service.d/wait.conf
        systemctl daemon-reload
    """)
    for signal, result in (("KILL", "signal"), ("STOP", "watchdog")):
        machine.run(f"kill -{signal} $({node('MainPID')})")
        wait_for(node("SubState"), "auto-restart")
        assert (machine.run(node("Result")), machine.run(opening)) == (result, "5")
        machine.run("systemctl restart takt-node@field")
        wait_for(opening, "75")

    machine.run("rm -r /etc/systemd/system/takt-node@field.service.d; systemctl daemon-reload")
    killed = machine.run(f"pid=$({node('MainPID')}); kill -KILL $pid; echo $pid")
    wait_until(lambda: machine.run(node("MainPID")) not in ("0", killed), "a restart")
    wait_for(opening, "75")

    machine.run("dpkg --install /package/*.deb")
    assert "--interface lo" in machine.run("cat /etc/takt/services.conf")
    assert machine.run(f"systemctl is-active {units}").split() == ["active"] * 3

    machine.run("dpkg --purge takt")
    assert machine.run(opening) == "5"
    assert machine.run("systemctl list-units --no-legend 'takt-*'") == ""
    assert machine.run("ls /etc/takt").split() == ["keys", "system.yaml"]
