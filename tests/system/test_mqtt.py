"""The mqtt driver under a real node, against mosquitto."""

import json
import re
import signal
import socket
import time
from pathlib import Path

import pytest
from harness.broker import Broker, make_certificate
from harness.paths import ROOT
from harness.ports import free_port
from harness.takt import edited
from harness.tap import Tap
from harness.waiting import PATIENCE, wait_until
from test_recording import chunks

SAFE = -99
HOUSE = """
takt: 1
name: house
nodes:
  field:
    precision: sleep
    devices:
      tap: TAP
      home:
        driver: mqtt
        address: 127.0.0.1:PORT
        will: {topic: takt/status}
        # KEYS
        read:
          target: {topic: set/target, max_age: none}
          power: {topic: meter, json: "ENERGY.Power[1]", scale: 0.5, max_age: 60s}
          button: {topic: button, payload_on: PRESS, events: readings}
        write:
          echo: {topic: takt/echo, retain: true}
          watts: {topic: takt/state, json: meter.watts}
          high: {topic: takt/state, json: high, payload_on: "ON"}
          presses: {topic: takt/presses, type: dint}
          constant: {topic: takt/constant, retain: true}
actors:
  follow:
    node: field
    period: 100ms
    outputs:
      tap.value: {value: home.target, safe: -99}
  echo:
    node: field
    period: 100ms
    outputs:
      home.echo: {value: home.target, safe: -99}
  meter:
    node: field
    period: 100ms
    outputs:
      home.watts: home.power
      home.high: home.power > 100
  count:
    node: field
    trigger: home.button
    blocks:
      before: {type: delay, of: dint, in: before.out + 1}
    outputs:
      home.presses: before.out + 1
  steady:
    node: field
    period: 100ms
    outputs:
      home.constant: {value: 7.0, safe: -99}
"""


class House:
    def __init__(self, takt, processes, system_file):
        self.takt, self.save = takt, system_file
        self.broker, self.tap = Broker(processes), Tap(processes)
        self.edit()

    def edit(self, *keys, edits=None, name="system.yaml"):
        own = {"PORT": str(self.broker.port), "TAP": self.tap.device, "# KEYS": "\n        ".join(keys)}
        self.file = self.save(edited(edited(HOUSE, own), edits or {}), name)

    def node(self, *options):
        return self.takt.start(
            "node", self.file, "field", "--interface", "lo", "--bus-port", free_port(), *options
        )

    def up(self, *options):
        """On a slow host it starts the node more than once before it returns."""
        process = self.takt.start("up", self.file, "--http", "127.0.0.1:0", *options)
        process.wait_for("Dashboard")
        return process

    def running(self):
        """Starts the broker and the node, and waits until they are connected."""
        self.broker.start()
        watcher, node = self.broker.watch(), self.node()
        watcher.await_last("takt/constant", "7")
        return watcher, node

    def await_value(self, value):
        self.tap.wait_for(lambda values: values[-1:] == [value], f"the output {value}")

    def set_target(self, value):
        self.broker.publish("set/target", str(value))
        self.await_value(value)

    def await_releases(self, more=3):
        self.tap.wait_for(lambda values: len(values) >= more, f"{more} releases", time.time_ns())

    def refusal(self):
        attempt = self.node("--safe")
        assert attempt.wait() == 1
        return attempt.stderr


@pytest.fixture
def house(takt, processes, system_file):
    return House(takt, processes, system_file)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_values_go_both_ways_and_an_exit_leaves_the_safe_values_and_says_offline(house, protocol):
    house.edit(f"protocol: {protocol}")
    watcher, node = house.running()
    house.set_target(21.5)
    watcher.await_last("takt/echo", "21.5")
    house.broker.publish("meter", '{"ENERGY": {"Power": [1, 301]}}')
    watcher.await_last("takt/state", '{"high":"ON","meter":{"watts":150.5}}')
    for count in "12":
        house.broker.publish("button", "PRESS")
        watcher.await_last("takt/presses", count)
    assert node.stop() == 0
    watcher.await_last("takt/status", "offline")
    assert watcher.payloads("takt/status") == ["online", "offline"]
    assert watcher.payloads("takt/constant") == ["-99", "7", "-99"]
    assert [json.loads(each)["meter"]["watts"] for each in watcher.payloads("takt/state")] == [0, 150.5, 0]


def test_a_kill_gives_the_will_and_making_safe_does_not_say_online(house):
    watcher, node = house.running()
    node.kill()
    watcher.await_last("takt/status", "offline")
    assert watcher.payloads("takt/constant")[-1] == "7"
    assert house.node("--safe").wait() == 0
    watcher.await_last("takt/constant", "-99")
    assert watcher.payloads("takt/status") == ["online", "offline"]
    house.broker.process.kill()
    assert re.search(
        "home.constant is not made safe.*cannot connect to the broker 127.0.0.1", house.refusal()
    )


def test_a_broker_that_comes_late_disappears_and_returns_gets_the_outputs_again(house):
    node = house.node()
    node.wait_for("cannot connect to the broker 127.0.0.1.*check that the broker runs")
    for target in (1, 2):
        house.broker.start()
        watcher = house.broker.watch()
        watcher.await_last("takt/status", "online")
        watcher.await_last("takt/constant", "7")
        watcher.await_last("takt/echo", "-99")
        house.set_target(target)
        watcher.await_last("takt/echo", str(target))
        house.broker.process.kill()
        house.await_value(SAFE)


def test_a_stalled_broker_fails_a_setpoint_although_nothing_is_written(house):
    house.edit("timeout: 1s")
    watcher, node = house.running()
    house.set_target(5)
    watcher.await_last("takt/echo", "5")
    house.broker.process.signal(signal.SIGSTOP)
    house.await_value(SAFE)
    node.wait_for("the broker 127.0.0.1.*no answer within 1s")
    house.broker.process.signal(signal.SIGCONT)
    watcher.await_last("takt/echo", "-99")
    house.set_target(6)
    watcher.await_last("takt/status", "online")


def test_no_old_value_follows_a_newer_one_and_none_counts_without_an_acknowledgement(house, tmp_path):
    house.edit("timeout: 1s", edits={"value: 7.0": "value: TIME_TO_LREAL(now())"})
    house.broker.start()
    watcher = house.broker.watch()
    node = house.up("--csv", tmp_path / "run.csv")

    def values():
        return [float(each) for each in watcher.payloads("takt/constant")]

    first = len(values())
    wait_until(lambda: len(values()) > first + 3, "some values")
    house.broker.process.signal(signal.SIGSTOP)
    node.wait_for("no answer within 1s")
    before = len(values())
    house.broker.process.signal(signal.SIGCONT)
    wait_until(lambda: len(values()) > before + 4, "more values")
    assert node.stop() == 0
    watcher.await_last("takt/constant", "-99")
    counted = [value for value in values()[first:] if value != SAFE]
    assert counted == sorted(counted)
    rows = (line.split(",") for line in (tmp_path / "run.csv").read_text().splitlines())
    claimed = {float(row[2]) for row in rows if row[1] == "home.constant"}
    assert len(claimed) > 4
    assert claimed <= set(values())


def test_a_retained_message_is_no_reading_and_no_event(house):
    house.broker.start()
    for topic, payload in {"set/target": "5", "button": "PRESS"}.items():
        house.broker.publish(topic, payload, retain=True)
    watcher, node = house.broker.watch(), house.node()
    node.wait_for("set/target has only a retained message")
    house.broker.publish("set/target", "6", retain=True)  # one that is sent now is new
    house.await_value(6)
    house.await_releases()
    assert {value for _, value in house.tap.packets()} == {SAFE, 6}
    assert watcher.payloads("takt/presses") == ["0"]


def test_a_setpoint_can_accept_a_retained_message(house):
    house.edit(edits={"max_age: none": "max_age: none, retained: accept"})
    house.broker.start()
    house.broker.publish("set/target", "5", retain=True)
    node = house.node()
    house.await_value(5)
    assert node.stop() == 0
    assert "set/target" not in node.stderr


def test_a_reading_expires_and_one_that_waited_for_a_stalled_node_is_not_new(house):
    house.edit("max_age: 1s", edits={", max_age: none": ""})
    _, node = house.running()
    house.set_target(5)
    house.await_value(SAFE)
    node.signal(signal.SIGSTOP)
    house.broker.publish("set/target", "6")
    time.sleep(1.1)
    node.signal(signal.SIGCONT)
    house.await_releases()
    time.sleep(0.3)
    house.set_target(7)
    assert {value for _, value in house.tap.packets()} == {SAFE, 5, 7}


def test_a_bad_payload_fails_only_its_channel_until_a_good_one_comes(house):
    watcher, node = house.running()
    house.broker.publish("meter", '{"ENERGY": {"Power": [1, 2]}}')
    watcher.await_last("takt/state", '{"high":"OFF","meter":{"watts":1}}')
    house.broker.publish("set/target", b"\xff\x00\x1b[2J")
    node.wait_for(r"on set/target, '\?\?\?\[2J' is not a number")
    for payload in (b"unavailable", b"1" * 500_000):
        house.set_target(5)
        house.broker.publish("set/target", payload)
        house.await_value(SAFE)
    house.set_target(6)
    # The broker has been told not to pass on more than 1 MiB.
    house.broker.publish("set/target", b"1" * 2_000_000)
    house.broker.publish("button", "PRESS")
    watcher.await_last("takt/presses", "1")
    house.await_releases(5)
    house.await_value(6)
    assert len(watcher.payloads("takt/state")) == 2
    assert watcher.payloads("takt/status") == ["online"]


def test_a_server_that_is_no_broker_is_named(house):
    with socket.create_server(("127.0.0.1", house.broker.port)) as server:
        server.settimeout(PATIENCE)
        node = house.node()

        def named():
            with server.accept()[0] as peer:
                peer.recv(1024)
                peer.sendall(b"\x00\x00garbage")
            return "what it sends is not MQTT" in node.stderr

        wait_until(named, "the cause in the log")


def access_list(folder, *denials):
    """Settings for the broker's plugin, since its plain acl_file never refuses a subscription."""
    kinds = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    rules = [{"acltype": kind, "topic": topic, "allow": False} for kind, topic in denials]
    access = {
        "defaultACLAccess": dict.fromkeys(kinds, True),
        "clients": [],
        "roles": [{"rolename": "limited", "acls": rules}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "limited"}]}],
        "anonymousGroup": "all",
    }
    (folder / "access.json").write_text(json.dumps(access))
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    return "allow_anonymous true", f"plugin {plugin}", f"plugin_opt_config_file {folder}/access.json"


def test_what_the_broker_denies_fails_and_harms_no_other_topic(house, tmp_path):
    house.broker.start(
        *access_list(tmp_path, ("publishClientSend", "takt/echo"), ("subscribeLiteral", "meter"))
    )
    watcher, node = house.broker.watch(), house.node()
    node.wait_for(r"refuses a subscription to meter \(Not authorized\)")
    node.wait_for(r"refuses a message on takt/echo \(Not authorized\)")
    watcher.await_last("takt/constant", "7")
    house.set_target(5)
    node.kill()
    assert re.findall(r"(\S+) is not made safe", house.refusal()) == ["home.echo"]


PASSWORD = "sésame #1"


@pytest.fixture
def guarded(house, processes, tmp_path):
    """Its broker wants a password."""
    processes.run("mosquitto_passwd", "-c", "-b", tmp_path / "users", "takt", PASSWORD)
    house.broker.start("allow_anonymous false", f"password_file {tmp_path}/users")
    house.edit("user: takt", "password_file: password.txt")
    return house


def test_a_password_file_is_read_as_people_save_it(guarded, tmp_path):
    file = tmp_path / "password.txt"
    guarded.takt.run("check", guarded.file)
    node = guarded.node()
    assert node.wait() != 0
    assert f"cannot use the password_file {file}" in node.stderr
    for end, encoding in (("", "utf-8"), (" \n\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")):
        file.write_bytes((PASSWORD + end).encode(encoding))
        assert guarded.node("--safe").wait() == 0, encoding
    for content, cause in (
        (b"wrong\n", "it refuses the login; check `user` and `password_file`"),
        (b"takt\nwrong\n", "on one line"),
        (PASSWORD.encode("cp1252"), "save it as UTF-8"),
    ):
        file.write_bytes(content)
        said = guarded.refusal()
        assert cause in said
        assert "wrong" not in said


def test_a_recorded_run_replays_without_the_broker_and_holds_no_secret(guarded, tmp_path):
    password, run, live, again = (tmp_path / name for name in ("password.txt", "run.rec", "a.csv", "b.csv"))
    password.write_text(PASSWORD, "utf-8")
    watcher, node = guarded.broker.watch(), guarded.up("--record", run, "--csv", live)
    watcher.await_last("takt/constant", "7")
    guarded.set_target(21.5)
    watcher.await_last("takt/echo", "21.5")
    guarded.broker.publish("button", "PRESS")
    watcher.await_last("takt/presses", "1")
    assert node.stop() == 0
    guarded.broker.process.kill()
    password.unlink()
    guarded.takt.run("replay", run, "--csv", again)
    assert again.read_text() == live.read_text()
    assert "home.echo,21.5" in live.read_text()
    kept = b"".join(content for _, content in chunks(run))
    assert b"password_file: password.txt" in kept
    assert PASSWORD.encode() not in kept + (node.stdout + node.stderr).encode()


def test_tls_checks_the_authority_and_the_host_name_and_shows_a_certificate(house, processes, tmp_path):
    for name, authority in (("ca", None), ("other", None), ("localhost", "ca"), ("client", "ca")):
        make_certificate(processes, tmp_path, name, authority)
    named = {"address: 127.0.0.1": "address: localhost"}
    own = ("certificate_file: client.crt", "key_file: client.key")
    house.edit("ca_file: ca.crt", *own, edits=named)
    node = house.node()
    node.wait_for("cannot connect to the broker localhost.*check that the broker runs")
    files = {"cafile": "ca.crt", "certfile": "localhost.crt", "keyfile": "localhost.key"}
    house.broker.start(
        "allow_anonymous true",
        "require_certificate true",
        *(f"{key} {tmp_path / name}" for key, name in files.items()),
    )
    watcher = house.broker.watch()
    watcher.await_last("takt/constant", "7")
    house.set_target(5)
    assert node.stop() == 0
    watcher.await_last("takt/constant", "-99")

    house.edit("tls: true", *own, edits=named)
    house.takt.run("node", house.file, "field", "--safe", env={"SSL_CERT_FILE": str(tmp_path / "ca.crt")})
    attempts = []
    for keys, edits, cause in (
        (("tls: true", *own), named, "not trusted .*`ca_file` must hold the authority"),
        (("ca_file: other.crt", *own), named, "not trusted .*`ca_file` must hold the authority"),
        (("ca_file: ca.crt", *own), {}, "not trusted .*`address` must have the name"),
        (("ca_file: ca.crt",), named, "wants a `certificate_file`"),
        (("ca_file: ca.key",), named, "ca.key: it must hold certificates"),
        (("ca_file: ca.crt", own[0], "key_file: other.key"), named, "the key of certificate_file"),
        ((), {}, "`tls`"),
    ):
        name = f"attempt{len(attempts)}"
        house.edit(*keys, edits={**edits, "name: house": f"name: {name}"}, name=f"{name}.yaml")
        attempts.append((house.node("--safe"), cause))
    for attempt, cause in attempts:
        assert attempt.wait() == 1
        assert re.search(cause, attempt.stderr)


def test_an_apply_hands_over_the_will_and_says_offline_only_on_a_topic_that_is_given_up(house, up):
    house.broker.start()
    watcher = house.broker.watch()
    system = up(house.file)
    watcher.await_last("takt/constant", "7")
    told = len(watcher.payloads("takt/status"))

    def apply(target, *keys, edits=None):
        house.edit(*keys, edits=edits, name=f"version{target}.yaml")
        before = house.broker.subscriptions("button")
        system.command("apply", house.file)
        wait_until(lambda: house.broker.subscriptions("button") > before, "the new device to subscribe")
        house.set_target(target)
        watcher.await_last("takt/echo", str(target))

    apply(2, "keepalive: 20s")
    assert watcher.payloads("takt/status")[told:] == ["online"]
    apply(3, "client_id: fixed", edits={"takt/status": "takt/alive"})
    assert watcher.payloads("takt/status")[told:] == ["online", "offline"]
    assert watcher.payloads("takt/alive") == ["online"]
    assert "already connected" not in house.broker.process.stderr
    watcher.await_last("takt/constant", "7")


def test_two_devices_cannot_have_one_will_topic(house):
    address = f"address: '127.0.0.1:{house.broker.port}'"
    second = "{driver: mqtt, " + address + ", will: {topic: takt/status}, read: {x: x}}"
    house.edit(edits={"      home:\n": f"      second: {second}\n      home:\n"})
    assert "both use the will topic takt/status" in house.takt.run("check", house.file, status=None).stderr


def test_the_example_of_the_manual_loads(takt, system_file):
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/mqtt.md").read_text(), re.S)[1]
    takt.run("check", system_file(example))
