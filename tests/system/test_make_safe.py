"""takt node --safe, and what a node tells systemd while it stops."""

import contextlib
import os
import signal
import socket
import time

import pytest
from harness.ports import free_port
from harness.takt import edited
from harness.waiting import wait_until

PRESS = """
takt: 1
name: press
nodes:
  field:
    devices:
      io: {driver: file, write: {u: u.txt, w: w.txt}}
      recipe: {driver: csv, file: recipe.csv, read: {force: lreal}}
actors:
  drive:
    node: field
    period: 100ms
    outputs:
      io.u: {value: recipe.force, safe: -1}
"""
DEAD_PLC = "{driver: modbus_tcp, address: '127.0.0.1:PORT', write: {v: {holding_register: 0}}}"
REFUSED = {"EXIT_CODE": "exited", "EXIT_STATUS": "2"}


class Press:
    def __init__(self, takt, system_file):
        self.takt = takt
        self.file, self.recipe = system_file(PRESS), system_file("time (s),force\n0,7\n", "recipe.csv")
        self.u, self.w = system_file("", "u.txt"), system_file("", "w.txt")
        self.bus = ["--interface", "lo", "--bus-port", free_port()]

    def edit(self, edits):
        self.file.write_text(edited(self.file.read_text(), edits))

    def add_dead_plcs(self, ports):
        devices = "".join(f"      plc{port}: {DEAD_PLC.replace('PORT', str(port))}\n" for port in ports)
        actors = "".join(
            f"  to{port}: {{node: field, period: 100ms, outputs: {{plc{port}.v: 1.0}}}}\n" for port in ports
        )
        self.edit({"    devices:\n": f"    devices:\n{devices}", "actors:\n": f"actors:\n{actors}"})

    def start(self, env=None):
        node = self.takt.start("node", self.file, "field", *self.bus, env=env)
        node.wait_for("is up")
        wait_until(lambda: self.outputs()[0] == "7", "the output")
        return node

    def safe(self, status=0, env=None):
        return self.takt.run("node", self.file, "field", *self.bus, "--safe", status=status, env=env)

    def outputs(self):
        return self.u.read_text().strip(), self.w.read_text().strip()


@pytest.fixture
def press(takt, system_file):
    return Press(takt, system_file)


class Systemd:
    """Receives what a service sends with sd_notify."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self.socket.bind("")
        self.env = {"NOTIFY_SOCKET": "@" + self.socket.getsockname()[1:].decode()}
        self._extensions = []

    def extensions(self):
        """In seconds."""
        with contextlib.suppress(BlockingIOError):
            while True:
                name, _, value = self.socket.recv(256).decode().partition("=")
                if name == "EXTEND_TIMEOUT_USEC":
                    self._extensions.append(int(value) / 1e6)
        return self._extensions


@pytest.fixture
def systemd():
    listener = Systemd()
    with listener.socket:
        yield listener


def test_a_running_node_is_left_alone(press, takt, system_file):
    node = press.start()
    node.signal(signal.SIGSTOP)  # so that it would not mend what --safe writes
    copy = system_file(PRESS, "copy.yaml")
    for arguments in ([press.file, "field"], [copy, "field", *press.bus]):
        assert "'field' is running" in takt.run("node", *arguments, "--safe", status=1).stderr
    press.file.write_text("takt: [")
    assert "'field' is running" in press.safe(status=1).stderr
    assert press.outputs() != ("-1", "")
    node.kill()
    press.safe()
    assert press.outputs() == ("-1", "")


@pytest.mark.parametrize("damage", ["half-edited", "missing", "without the node", "without its table"])
def test_the_last_good_version_stands_in_for_a_broken_file(press, damage):
    press.start().kill()
    {
        "half-edited": lambda: press.file.write_text(PRESS[:-12]),
        "missing": press.file.unlink,
        "without the node": lambda: press.edit({"field": "other"}),
        "without its table": press.recipe.unlink,
    }[damage]()
    run = press.safe()
    assert (run.stdout, press.outputs()) == ("io.u = -1\n", ("-1", ""))
    assert "instead, which ran last" in run.stderr


def test_a_broken_file_without_a_stored_version_is_an_error(press, tmp_path):
    press.file.write_text("takt: [")
    assert "nothing is made safe" in press.safe(status=2).stderr
    press.file.write_text(PRESS)
    press.start().kill()
    (stored,) = tmp_path.rglob("field.*.ran")
    stored.write_bytes(stored.read_bytes().replace(b"safe: -1", b"safe: 99"))
    assert "it is damaged" in press.safe(status=1).stderr
    assert press.outputs() == ("-1", "")


def test_an_unchanged_version_is_stored_once_and_a_folder_that_fails_only_warns(press, tmp_path):
    press.start().stop()
    (stored,) = tmp_path.rglob("field.*.ran")
    os.utime(stored, (1, 1))
    press.start().stop()
    assert stored.stat().st_mtime == 1
    press.start({"TAKT_APPLIED": f"{press.recipe}/applied"}).wait_for(
        "warning cannot keep the running version"
    )


def test_outputs_that_an_edit_retired_are_made_safe_only_after_a_crash(press):
    node = press.start()
    press.edit({"io.u:": "io.w:"})
    node.kill()
    press.safe()
    assert press.outputs() == ("-1", "-1")
    assert press.safe().stdout == "io.w = -1\n"

    press.edit({"io.w:": "io.u:"})
    node = press.start()
    press.edit({"io.u:": "io.w:"})
    assert node.stop() == 0
    assert press.safe().stdout == "io.w = -1\n"


@pytest.mark.parametrize("switched", [False, True])
def test_an_apply_is_followed(press, takt, system_file, tmp_path, switched):
    node = press.start()
    address = f"127.0.0.1:{free_port()}"
    takt.start("gateway", press.file, *press.bus, "--http", address).wait_for("node field is up")
    takt.start("apply", system_file(edited(PRESS, {"io.u:": "io.w:"}), "new.yaml"), "--gateway", address)
    node.wait_for("applied version")
    if switched:
        (stored,) = tmp_path.rglob("field.*.ran")
        wait_until(lambda: b"io.u:" not in stored.read_bytes(), "the old version to be forgotten")
    node.kill()
    if not switched and press.outputs()[0] != "7":
        pytest.skip("the host stalled until after the switch")
    assert press.safe().stdout == ("" if switched else "io.u = -1\n") + "io.w = -1\n"
    assert press.outputs() == ("-1", "-1")
    press.file.unlink()
    assert press.safe().stdout == ("io.w = -1\n" if switched else "io.u = -1\n")


def test_a_refused_start_leads_to_safe_values_only_once_after_a_crash(press):
    assert "did not start" in press.safe(env=REFUSED).stdout
    assert press.outputs() == ("", "")
    press.add_dead_plcs([free_port()])
    press.start().kill()
    press.safe(status=1, env=REFUSED)
    assert press.outputs() == ("-1", "")
    press.u.write_text("3")
    press.safe(env=REFUSED)
    assert press.outputs() == ("3", "")


def test_dead_devices_are_waited_for_once_and_hold_up_no_other(press):
    press.add_dead_plcs([free_port() for _ in range(5)])
    press.start().kill()
    press.edit({"io.u:": "io.w:"})
    assert press.safe(status=1).stderr.count("is not made safe") == 5
    assert press.outputs() == ("-1", "-1")


def test_a_starting_node_waits_for_safe_which_asks_for_its_time(press, takt, systemd):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        press.add_dead_plcs([mute.getsockname()[1]])
        safe = takt.start("node", press.file, "field", "--safe", env=systemd.env)
        mute.settimeout(30)
        with mute.accept()[0]:
            safe.signal(signal.SIGSTOP)
            node = takt.start("node", press.file, "field", *press.bus)
            time.sleep(2.5)
            assert node.running and "is up" not in node.stderr
            safe.signal(signal.SIGCONT)
            assert safe.wait() == 1
    node.wait_for("is up")
    assert min(systemd.extensions()) > 5


def test_a_shutdown_sequence_asks_systemd_for_time_as_it_goes(press, systemd):
    steps = "    shutdown:\n      - {time: 2s, outputs: {io.u: 3}}\n"
    press.file.write_text(PRESS + steps)
    node = press.start(systemd.env)
    assert systemd.extensions() == []
    node.signal(signal.SIGTERM)
    wait_until(lambda: 15 in systemd.extensions(), "the time for closing the devices")
    assert node.wait() == 0
    assert systemd.extensions().count(5) >= 3
