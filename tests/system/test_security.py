"""Keys, mutual TLS and roles, with real processes."""

import dataclasses
import re
import shutil
import signal
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from harness.keys import make_keys, secure_channel
from harness.motor_rig import SERVICES, MotorRig
from harness.ports import free_port
from harness.running import Running
from harness.takt import http_get
from harness.tap import Tap

VALVE = """
takt: 1
name: valve
nodes:
  field:
    devices:
      valve: {{driver: file, write: {{opening: {path}}}}}
transactions:
  loop: {{period: 200ms, deadline: 150ms, actors: [drive]}}
actors:
  drive:
    node: field
    outputs:
      valve.opening: {{value: 75, safe: 5}}
"""


@pytest.fixture
def keys(tmp_path):
    return make_keys(tmp_path)


@pytest.fixture
def opening(tmp_path):
    path = tmp_path / "opening"
    path.write_text("untouched")
    return path


@pytest.fixture
def valve(system_file, opening):
    return system_file(VALVE.format(path=opening))


def loopback_bus():
    return ["--interface", "lo", "--bus-port", free_port()]


def call(channel, method, request=b"", **options):
    """The status of a call, which is OK or says why not."""
    try:
        channel.unary_unary(f"/takt.v1.Control/{method}")(request, timeout=20, **options)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


def secrets_in(keys):
    """Of each key: its text as in the file, and for the bus's also its bytes."""
    bus = (keys / "service/bus.key").read_text().split()[1]
    lines = [path.read_bytes().splitlines()[2] for path in keys.glob("*/*.key") if path.name != "bus.key"]
    return [bus.encode(), bytes.fromhex(bus), *lines]


def test_roles_hold_on_gateway_and_node_and_the_log_says_who(takt, up, slow_motor, keys, tmp_path):
    takt.run("keygen", keys, "--operator", "alice")
    assert "expires at" in takt.run("keygen", keys, "--viewer", "bob", "--days", 2).stdout
    recording = tmp_path / "run.takt"
    system = up(slow_motor(), "--keys", keys, "--record", recording)
    system.await_instances(1)
    alice, bob = ["--keys", keys / "alice"], ["--keys", keys / "bob"]

    system.command("watch", "speed", "--count", 1, *bob)
    denial = system.command("set", "controller.pi.kp=9", *bob, status=2).stderr
    assert "a viewer's credential cannot change the system; give --keys an operator's folder" in denial
    for address in (system.address, system.status()["nodes"]["control"]["address"]):
        with secure_channel(address, keys / "bob") as channel:
            assert call(channel, "GetStatus") == grpc.StatusCode.OK
            for method in ("SetParameters", "SetRunning", "Inject", "Apply"):
                assert call(channel, method) == grpc.StatusCode.PERMISSION_DENIED, method
        with secure_channel(address, keys / "alice") as channel:
            posing = [("takt-caller", "carol")]
            assert call(channel, "SetRunning", metadata=posing) == grpc.StatusCode.PERMISSION_DENIED
            # An unknown field of 8 MB, which is twice what gRPC takes by default.
            assert call(channel, "GetStatus", b"\x7a\x80\x80\x80\x04" + bytes(1 << 23)) == grpc.StatusCode.OK
    system.process.wait_for(r"\[control\] warning refused Apply to bob \(viewer\) at 127\.")
    system.process.wait_for(r"\[gateway\] warning refused Apply to bob \(viewer\) at 127\.")
    system.process.wait_for(r"refused SetRunning to alice \(operator\) at \S+ only a service may speak")

    assert "0.1 -> 0.2" in system.command("set", "controller.pi.kp=0.2", *alice).stdout
    system.process.wait_for(r"\[control\] info alice \(operator\) at \S+ via \S+ set controller.pi.kp from")

    shown = [http_get(f"http://{system.address}/{page}").encode() for page in ("metrics", "state.json")]
    shown += [
        Path(f"/proc/{pid}/{part}").read_bytes()
        for pid in system.pids.values()
        for part in ("cmdline", "environ")
    ]
    system.process.stop()
    shown += [system.process.stderr.encode(), recording.read_bytes()]
    assert [secret for secret in secrets_in(keys) for text in shown if secret in text] == []


@pytest.mark.parametrize(("service", "option"), [(["node", "field"], "--api"), (["gateway"], "--http")])
def test_a_client_without_the_systems_keys_is_refused_and_told_why(
    takt, valve, keys, tmp_path, service, option
):
    address = f"127.0.0.1:{free_port()}"
    server = takt.start(
        service[0], valve, *service[1:], *loopback_bus(), option, address, env={"TAKT_KEYS": str(keys)}
    )
    server.wait_for(address)
    status = ["status", "--gateway", address]
    assert takt.run(*status, env={"TAKT_KEYS": str(keys / "viewer")}, status=None).stdout.startswith("valve")

    assert "give --keys DIR or set TAKT_KEYS" in takt.run(*status, status=2).stderr
    server.wait_for("refused a gRPC peer that lacks this system's keys")
    other = make_keys(tmp_path)
    assert "use keys from its `takt keygen`" in takt.run(*status, "--keys", other, status=2).stderr

    # Clients that trust the server, so that the refusal is the server's own.
    with secure_channel(address, other / "operator", authority=keys / "viewer") as channel:
        assert call(channel, "GetStatus") == grpc.StatusCode.UNAVAILABLE
    nameless = grpc.ssl_channel_credentials((keys / "viewer/ca.crt").read_bytes())
    options = [("grpc.enable_http_proxy", 0), ("grpc.ssl_target_name_override", "service.takt.invalid")]
    with grpc.secure_channel(address, nameless, options) as channel:
        assert call(channel, "GetStatus") == grpc.StatusCode.UNAVAILABLE


def test_only_a_service_credential_passes_for_a_server(takt, keys):
    def answer_of(holder):
        server = grpc.server(ThreadPoolExecutor(1))
        if holder:
            pair = [(keys / holder / name).read_bytes() for name in ("tls.key", "tls.crt")]
            port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
        else:
            port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            return takt.run("status", "--gateway", f"127.0.0.1:{port}", "--keys", keys, status=2).stderr
        finally:
            server.stop(None)

    assert "Method not found" in answer_of("service")  # the call has arrived
    assert "it is not a service of the system" in answer_of("viewer")
    assert "it is not a service of the system" in answer_of("operator")
    assert "it runs without keys" in answer_of(None)


def test_off_loopback_a_service_needs_keys_or_insecure_before_it_touches_a_device(takt, lan, valve, opening):
    host = dataclasses.replace(lan.add_host(), keys=None)
    lo = ["--interface", "lo"]
    for (command, *options), exposed in [
        (["node", "field", "--interface", "lan0"], "the bus"),
        (["node", "field", "--peers", "127.0.0.1,10.74.0.9"], "the bus"),
        (["node", "field", *lo, "--api", "0.0.0.0"], "the API"),
        (["sync-master", "--interface", "lan0"], "the bus"),
        (["gateway", "--interface", "lan0"], "the bus"),
        (["gateway", *lo, "--http", host.address], "the API"),
    ]:
        said = takt.run(command, valve, *options, host=host, status=2).stderr
        assert re.match(f"takt: {exposed} .* is off loopback.*takt keygen.*--keys.*--insecure", said)
    assert opening.read_text() == "untouched"

    node = takt.start("node", valve, "field", "--interface", "lan0", "--insecure", host=host)
    address = node.wait_for(r"(?s)warning --insecure.*gRPC on (\S+)")[1]
    assert takt.run("stop", "drive", "--gateway", address, host=host).stdout == "drive stopped\n"


def test_damaged_keys_stop_a_node_but_not_its_safe_values(takt, valve, opening, keys):
    node = ["node", valve, "field", *loopback_bus(), "--keys", keys]
    (keys / "service/bus.key").chmod(0o644)
    assert f"chmod 600 {keys}/service/bus.key" in takt.run(*node, status=2).stderr
    assert opening.read_text() == "untouched"
    takt.run(*node, "--safe")
    assert float(opening.read_text()) == 5


def test_the_bus_key_rotates_with_rolling_restarts(takt, processes, slow_motor, keys, tmp_path):
    # The field node is ahead of the others by one step, as it is between two restarts.
    behind = tmp_path / "behind"
    rig = MotorRig(takt, Tap(processes), slow_motor, *loopback_bus())
    assert "the next step is --rotate add" in takt.run("keygen", keys, "--rotate", "switch", status=2).stderr
    for step, state in [
        ("add", "bus key 1 signs, and 2 is accepted too"),
        ("switch", "bus key 2 signs, and 1 is accepted too"),
        ("retire", "bus key 2 signs"),
    ]:
        shutil.copytree(keys / "service", behind, dirs_exist_ok=True)
        assert f"Now {state}." in takt.run("keygen", keys, "--rotate", step).stdout
        for name in SERVICES:
            rig.start(name, "--keys", keys if name == "field" else behind)
        rig.services["field"].wait_for(f"{state}\n")
        rig.await_control()
        for service in rig.services.values():
            service.signal(signal.SIGTERM)
        assert [service.wait() for service in rig.services.values()] == [0] * len(SERVICES)
    assert stat.S_IMODE((keys / "service/bus.key").stat().st_mode) == 0o600


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda number: number.name)
def test_takt_up_has_keys_of_its_own_that_go_when_it_ends(takt, valve, keys, monkeypatch, number):
    monkeypatch.setenv("TAKT_KEYS", str(keys / "viewer"))  # of some plant
    system = Running(takt, valve, "--http", "0")
    folder = system.keys.parent
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert {path.suffix for path in Path(system.environment["TAKT_APPLIED"]).iterdir()} == {
        ".ran",
        ".running",
    }
    assert Path(system.environment["TAKT_APPLIED"]).parent == folder
    by_name = system.address.replace("127.0.0.1", "localhost")
    assert takt.run("stop", "drive", "--gateway", by_name).stdout == "drive stopped\n"
    with grpc.insecure_channel(system.address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        assert call(channel, "GetStatus") == grpc.StatusCode.UNAVAILABLE

    system.process.stop(number)
    if number == signal.SIGKILL:  # it cannot clear up, so the next command does
        system.command("status", status=None)
    assert not folder.exists()
