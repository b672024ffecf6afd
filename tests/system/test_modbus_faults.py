"""The modbus_tcp driver under a real node, against servers that are slow, refuse, lie and disappear."""

import itertools
import re
import time

import pytest
from harness.modbus_rig import SAFE, ModbusRig
from harness.modbus_script import TcpServer
from harness.waiting import wait_until


@pytest.fixture
def rig(takt, processes):
    return ModbusRig(takt, processes)


@pytest.fixture
def server():
    made = TcpServer()
    yield made
    made.close()


def device(server, **keys):
    return {"driver": "modbus_tcp", "address": f"127.0.0.1:{server.port}", **keys}


def changes(values):
    return [value for value, _ in itertools.groupby(values)]


def test_a_register_that_falls_silent_keeps_no_other_from_its_safe_value(rig, server):
    plc = device(server, write={"lamp": 10, "heater": 100})
    rig.save({"plc": plc}, control={"plc.lamp": 1, "plc.heater": 50})
    node = rig.node()
    server.await_value(10, 1)
    server.await_value(100, 50)
    server.mute = {10}
    node.wait_for("cannot write holding_register 10 .*timed out after 250ms; .*raise `timeout`")
    server.await_value(100, 0)
    node.wait_for("plc.lamp may not be safe")
    node.stop()
    assert (server.values[10], server.values[100]) == (1, 0)
    assert "took their safe values" not in node.stderr
    assert "may not have got its safe values" in node.stderr

    server.values[100] = 50
    safe = rig.node("--safe")
    assert safe.wait() == 1
    assert server.values[100] == 0
    assert "plc.lamp is not made safe" in safe.stderr
    assert "plc.lamp" not in safe.stdout
    assert "plc.heater" in safe.stdout


def test_slow_writes_all_arrive_and_the_csv_has_no_others(rig, server):
    server.delay = 0.03
    addresses = {"a": 0, "b": 10, "c": 20, "d": 30, "e": 40}
    outputs = {f"dev.{name}": 50 for name in "abcd"} | {"dev.e": "1 + TIME_TO_LREAL(now()) / 50"}
    rig.save({"dev": device(server, write=addresses)}, a=(outputs, "50ms"))
    node = rig.up()
    server.await_value(0, 50)
    server.await_requests(50)
    assert node.stop() == 0
    for name in "abcd":
        assert 50 in server.written(addresses[name])
        assert 50 in rig.recorded(f"dev.{name}")
        assert server.values[addresses[name]] == 0
    assert len(set(rig.recorded("dev.e"))) > 5
    assert set(rig.recorded("dev.e")) <= set(server.written(40))
    assert "cannot" not in node.stderr
    assert server.written(0).count(50) >= 8


def test_slow_reads_work_with_the_defaults(rig, server):
    server.delay = 0.03
    server.values.update({0: 1, 10: 2, 20: 3, 30: 4})
    read = {name: {"input_register": 10 * i} for i, name in enumerate("abcd")}
    rig.save({"dev": device(server, read=read)}, "dev.a + dev.b + dev.c + dev.d")
    node = rig.node()
    rig.await_shown(10, times=10)
    node.wait_for("requests take .* `max_age`")


def test_a_nan_fails_its_channel_alone_and_is_explained(rig, server):
    server.values.update({0: 0x7FC0, 2: 7})
    read = {"bad": {"input_register": 0, "format": "float32"}, "fine": {"input_register": 2}}
    rig.save({"dev": device(server, read=read)}, "SEL(good(dev.bad), dev.fine, -1)")
    node = rig.node()
    rig.await_shown(7)
    node.wait_for("bad.*NaN")


@pytest.mark.parametrize("pump", [10, 1], ids=["apart", "in one request"])
def test_a_refused_value_makes_its_output_safe_and_no_other(rig, server, pump):
    server.most = {0: 1000}
    server.values[50] = 900
    dev = device(server, read={"wish": 50}, write={"valve": 0, "pump": pump})
    rig.save({"dev": dev}, valve={"dev.valve": "dev.wish"}, pump=({"dev.pump": 70}, "200ms"))
    node = rig.node("--record", rig.recording)
    server.await_value(0, 900)
    server.await_value(pump, 70)
    since = len(server.writes)
    server.values[50] = 1020
    node.wait_for(r"holding_register 0 of .*refuses the value \(exception 3\); keep the output within")
    server.await_value(0, 0)
    server.await_requests(200)
    writes = server.writes[since:]
    assert node.stop() == 0
    assert changes(value for _, at, value in writes if at == 0) in ([900, 0], [0])
    assert {value for _, at, value in writes if at == pump} == {70}
    assert set(rig.recorded("dev.valve")) == {0, 900}


@pytest.mark.parametrize(("closes", "when"), [("idle", 0.1), ("answers_per_connection", 1)])
def test_a_server_that_closes_its_connections_causes_no_failure(rig, server, closes, when):
    setattr(server, closes, when)
    server.values[0] = 42
    dev = device(
        server, poll="300ms", timeout="1s", read={"level": {"input_register": 0}}, write={"valve": 9}
    )
    rig.save({"dev": dev}, "dev.level", valve={"dev.valve": 5})
    node = rig.node()
    rig.await_shown(42, times=12)
    assert len(server.connections) >= 4
    assert server.values[9] == 5
    assert "cannot" not in node.stderr


def test_a_refused_function_names_the_key_that_chooses_another(rig, server):
    server.refused = {6: 1}
    rig.save({"dev": device(server, write={"speed": 10})}, a={"dev.speed": 1234})
    rig.node().wait_for("refuses function 6 .*try `write_function: 16`")
    assert not server.writes


@pytest.mark.parametrize("functions", [[15, 16], [5, 6]])
def test_a_key_chooses_the_write_functions(rig, server, functions):
    write = {
        "speed": 10,
        "ramp": 11,
        "lone": 20,
        "run": {"coil": 0},
        "left": {"coil": 1},
        "horn": {"coil": 5},
    }
    outputs = {"speed": 1234, "ramp": 2, "lone": 3, "run": "FALSE", "left": "TRUE", "horn": "TRUE"}
    dev = device(server, write_function=functions, write=write)
    rig.save({"dev": dev}, a={f"dev.{name}": value for name, value in outputs.items()})
    rig.node()
    wait_until(lambda: dict(server.values) == {10: 1234, 11: 2, 20: 3, 0: 0, 1: 1, 5: 1}, "the outputs")
    assert {function for function, _ in server.requests} == set(functions)


@pytest.mark.parametrize(
    ("words", "bytes_", "wide", "narrow"),
    [
        ("high_first", "high_first", [0x0102, 0x0304], 0x0506),
        ("low_first", "high_first", [0x0304, 0x0102], 0x0506),
        ("high_first", "low_first", [0x0201, 0x0403], 0x0605),
        ("low_first", "low_first", [0x0403, 0x0201], 0x0605),
    ],
)
def test_words_and_bytes_are_ordered_as_the_keys_say(rig, server, words, bytes_, wide, narrow):
    server.values.update({0: wide[0], 1: wide[1], 2: narrow, 3: 1})
    read = {"a": {"holding_register": 0, "format": "uint32"}, "b": 2, "c": {"coil": 3}}
    write = {"x": {"holding_register": 10, "format": "uint32"}, "y": 12, "z": {"coil": 13}}
    dev = device(server, word_order=words, byte_order=bytes_, read=read, write=write)
    rig.save({"dev": dev}, "dev.a + dev.b", a={"dev.x": 0x01020304, "dev.y": 0x0506, "dev.z": "dev.c"})
    rig.node()
    rig.await_shown(0x01020304 + 0x0506)
    for address, value in enumerate([*wide, narrow, 1], 10):
        server.await_value(address, value)


def test_safe_values_go_to_all_devices_at_once(rig):
    servers = [TcpServer() for _ in range(6)]
    for dead in servers[:5]:
        dead.dead = True
    devices = {f"plc{i}": device(each, write={"v": 0}) for i, each in enumerate(servers)}
    rig.save(devices, control={f"{name}.v": {"value": 1, "safe": 7} for name in devices})
    safe = rig.node("--safe")
    servers[5].await_value(0, 7)
    wait_until(lambda: all(dead.requests for dead in servers[:5]), "a request to each")
    # One device is tried for a second, four times or more. In turn, the first would be done by now.
    early = len(servers[0].requests)
    assert safe.wait() == 1
    assert early < len(servers[0].requests)
    assert re.findall(r"(plc\d)\.v is not made safe", safe.stderr) == list(devices)[:5]
    for each in servers:
        each.close()


def test_a_constant_output_that_is_never_rewritten_is_still_restored_and_watched(rig, server):
    rig.save({"dev": device(server, rewrite="never", write={"speed": 10})}, a=({"dev.speed": 77}, "200ms"))
    node = rig.node()
    server.await_value(10, 77)
    before = server.written(10)
    server.hang_up()
    server.await_requests(3)
    assert server.written(10) == before

    server.values[10] = 0
    server.hang_up()
    wait_until(lambda: server.values[10] == 77, "the output to be restored")

    server.dead = True
    node.wait_for("holding_register 10 .*timed out")


def test_an_input_releases_an_actor_by_its_events(rig, server):
    rig.save({"dev": device(server, read={"count": {"input_register": 0, "events": "changes"}})}, "dev.count")
    rig.file.write_text(
        rig.file.read_text().replace("period: 100ms", "trigger: dev.count\n    deadline: 200ms")
    )
    server.values[0] = 1
    rig.node()
    for count in (1, 2, 3):
        server.values[0] = count
        rig.await_shown(count)
        server.await_requests(5)
    assert [value for value in rig.shown() if value != SAFE] == [1, 2, 3]


def flipped(index):
    return lambda frame: frame[:index] + bytes([frame[index] ^ 2]) + frame[index + 1 :]


LIES = {
    "transaction": flipped(1),
    "protocol": flipped(3),
    "length": flipped(5),
    "unit": flipped(6),
    "function": flipped(7),
    "count": flipped(8),
    "cut short": lambda frame: frame[:-1],
    "noise": lambda frame: b"HTTP/1.1 400 Bad Request\r\n" + frame,
}


def test_no_lie_is_taken_for_a_reading(rig, server):
    server.values[0] = 1
    rig.save(
        {"dev": device(server, read={"x": 0})}, show=({"tap.value": {"value": "dev.x", "safe": SAFE}}, "40ms")
    )
    node = rig.node()
    for lie in LIES.values():
        rig.await_shown(1)
        server.lie = lambda frame, lie=lie: lie(frame[:-1] + b"\x42")
        rig.await_shown(SAFE)
        server.lie = None
    assert set(rig.shown()) == {1, SAFE}
    node.wait_for("its answer does not fit the request; check")


def test_a_write_that_is_confirmed_for_another_address_has_failed(rig, server):
    server.lie = flipped(9)
    rig.save({"dev": device(server, write={"x": 0})}, a={"dev.x": 5})
    safe = rig.node("--safe")
    assert safe.wait() == 1
    assert "does not fit the request" in safe.stderr


def test_a_late_answer_is_not_taken_for_the_next(rig, server):
    server.values.update({0: 1, 10: 2})
    rig.save({"dev": device(server, timeout="100ms", read={"a": 0, "b": 10})}, "10 * dev.a + dev.b")
    rig.node()
    rig.await_shown(12)
    server.stalls = [0.15, 0, 0.15, 0, 0, 0.15]
    server.await_requests(20)
    since = time.time_ns()
    rig.tap.wait_for(lambda values: 12 in values, "the readings", since)
    assert set(rig.shown()) == {12, SAFE}


def test_a_run_with_a_slow_and_refusing_server_replays_exactly(rig, server, takt, tmp_path):
    server.delay, server.most = 0.03, {0: 1000}
    server.values[50] = 900
    dev = device(server, read={"wish": 50}, write={"valve": 0, "pump": 10})
    rig.save({"dev": dev}, "dev.wish", valve={"dev.valve": "dev.wish"}, pump=({"dev.pump": 70}, "50ms"))
    run, again = rig.recording, tmp_path / "again.csv"
    node = rig.up("--record", run)
    for wish, value in ((900, 900), (1020, 0), (800, 800)):
        server.values[50] = wish
        server.await_value(0, value)
        server.await_requests(6)
    assert node.stop() == 0
    replay = takt.run("replay", run, "--csv", again)
    assert "every output is the same" in replay.stdout + replay.stderr
    assert again.read_bytes() == rig.csv.read_bytes()
    assert set(rig.recorded("dev.valve")) == {0, 800, 900}
    takt.run("replay", run, "--system", rig.file)
