"""The modbus_rtu driver under a real node, over pseudo-terminals."""

import shutil
import signal
import termios

import pytest
from harness.modbus_rig import SAFE, ModbusRig
from harness.modbus_script import SerialLine, Unit, with_crc
from harness.waiting import wait_until


@pytest.fixture
def rig(takt, processes):
    return ModbusRig(takt, processes)


@pytest.fixture
def port(tmp_path):
    return tmp_path / "adapter"


@pytest.fixture
def plug(port):
    """plug({number: Unit}) puts a line with these units at `port`."""
    lines = []

    def start(units):
        lines.append(SerialLine(port, units))
        return lines[-1]

    yield start
    for line in lines:
        line.close()


def device(port, unit=1, **keys):
    return {"driver": "modbus_rtu", "port": str(port), "unit": unit, **keys}


@pytest.mark.skipif(not shutil.which("socat"), reason="needs socat")
def test_two_pymodbus_units_share_a_port_that_comes_late_stalls_and_is_replugged(rig, port, processes):
    read = {
        "x": {"input_register": 0},
        "flow": {"input_register": 2, "format": "float32"},
        "door": {"discrete_input": 3},
    }
    write = {"power": {"holding_register": 5, "format": "float32"}, "pump": {"coil": 2}}
    devices = {
        "a": device(port, 1, read=read, write=write),
        "b": device(port, 2, read={"x": read["x"]}, write={"valve": 4}),
    }
    outputs = {"a.power": -2, "a.pump": "a.door", "b.valve": {"value": 33, "safe": 7}}
    rig.save(devices, "a.x + a.flow + 10 * b.x", control=outputs)
    node = rig.node()
    node.wait_for("cannot use serial port .*adapter: No such file or directory; check `port`")

    def plug_in():
        far = port.with_name("far")
        cable = processes.start("socat", f"pty,raw,echo=0,link={port}", f"pty,raw,echo=0,link={far}")
        wait_until(far.exists, "socat")
        server = rig.pymodbus(far, 1, 2)
        rig.await_shown(100 + 1.5 + 2000)
        for line in (f"unit 1 registers 5 {0xC000} 0\n", "unit 1 coils 2 1\n", "unit 2 registers 4 33\n"):
            server.wait_for(line)
        return cable, server

    cable, server = plug_in()
    server.signal(signal.SIGSTOP)
    rig.await_shown(SAFE)
    server.signal(signal.SIGCONT)
    rig.await_shown(2101.5)
    cable.stop()
    server.kill()
    rig.await_shown(SAFE)
    _, server = plug_in()
    assert node.stop() == 0
    assert [line for line in server.stdout.splitlines() if "unit 2" in line][-1] == "unit 2 registers 4 7"
    assert set(rig.shown()) == {2101.5, SAFE}


def test_two_names_of_a_port_take_turns_with_silence_between_frames(rig, port, plug):
    line = plug({1: Unit({0: 1}), 2: Unit({0: 2})})
    keys = {"baud": 2400, "read": {"x": 0}}
    rig.save({"a": device(port, 1, **keys), "b": device(line.device, 2, **keys)}, "10 * a.x + b.x")
    node = rig.node()
    rig.await_shown(12, times=5)
    assert line.speed == termios.B2400
    assert min(line.gaps) >= 3.5 * 11 / 2400
    assert not line.bad_frames
    assert "cannot" not in node.stderr


def test_dead_units_harm_no_other(rig, port, plug):
    units = {number: Unit({0: number}) for number in (1, 2, 3, 4)}
    plug(units)
    devices = {f"u{n}": device(port, n, timeout="150ms", read={"x": 0}, write={"y": 1}) for n in units}
    rig.save(devices, "u4.x", **{f"a{n}": {f"u{n}.y": f"u{n}.x"} for n in units})
    node = rig.node()
    units[4].await_value(1, 4)
    for number in (1, 2, 3):
        units[number].dead = True
        node.wait_for(
            f"unit {number} at .*timed out after 150ms; check `unit`, the wiring and .* 19200 baud 8E1"
        )
    units[1].await_requests(3)
    assert "unit 4" not in node.stderr
    rig.await_shown(4, times=15)
    assert "older than" not in node.stderr
    units[2].values[1], units[2].dead = 0, False
    wait_until(lambda: units[2].values[1] == 2, "the unit to be back")
    node.stop()
    assert (units[2].values[1], units[4].values[1]) == (0, 0)


@pytest.mark.parametrize("deaf", [False, True], ids=["buffered", "deaf while busy"])
def test_a_late_answer_is_not_taken_for_the_next(rig, port, plug, deaf):
    unit = Unit({0: 1, 10: 2})
    unit.delay = 0.01
    plug({1: unit}).deaf_while_busy = deaf
    # A trigger sees every change, however brief.
    read = {
        "a": {"holding_register": 0, "events": "changes"},
        "b": {"holding_register": 10, "events": "changes"},
    }
    rig.save({"dev": device(port, timeout="100ms", read=read)}, "10 * dev.a + dev.b")
    watchers = "".join(
        f"  on_{name}: {{node: n, trigger: dev.{name}, deadline: 50ms, outputs: {{{name}.x: dev.{name}}}}}\n"
        for name in read
    )
    rig.file.write_text(rig.file.read_text() + watchers + "signals: {a: {x: lreal}, b: {x: lreal}}\n")
    node = rig.node("--record", rig.recording)
    rig.await_shown(12)
    for stall in (0.13, 0.25, 0.35):
        unit.stalls = [stall]
        unit.await_requests(14)
    rig.await_shown(12)
    assert node.stop() == 0
    assert (set(rig.recorded("dev.a")), set(rig.recorded("dev.b"))) == ({1}, {2})


LIES = {
    "wrong CRC": lambda frame: frame[:4] + b"\x42" + frame[5:],
    "from another unit": lambda frame: with_crc(b"\x09" + frame[1:4] + b"\x42"),
    "does not fit": lambda frame: with_crc(frame[:2] + b"\x04\x00\x42\x00\x42"),
    "timed out": lambda frame: frame[:4] + b"\x42",
}


@pytest.mark.parametrize("cause", LIES)
def test_no_lie_is_taken_for_a_reading(rig, port, plug, cause):
    unit = Unit({0: 1})
    unit.lie = LIES[cause]
    plug({1: unit})
    rig.save({"dev": device(port, timeout="100ms", read={"x": 0})}, "dev.x")
    rig.node().wait_for(f"cannot read holding_register 0 of unit 1 .*{cause}.*; check")
    unit.lie = None
    rig.await_shown(1)
    assert set(rig.shown()) == {1, SAFE}


def test_a_port_has_one_process_and_is_free_after_a_kill(rig, port, plug, takt):
    unit = Unit()
    plug({1: unit})
    rig.save({"dev": device(port, write={"y": 1})}, a={"dev.y": {"value": 5, "safe": 7}})
    node = rig.node()
    unit.await_value(1, 5)
    other = rig.file.with_name("other.yaml")
    other.write_text(
        rig.file.read_text().replace("name: modbus", "name: other").replace("safe: 7", "safe: 8")
    )
    assert "another program uses it" in takt.run("node", other, "n", "--safe", status=1).stderr
    node.kill()
    assert rig.node("--safe").wait() == 0
    assert unit.values[1] == 7
    assert 8 not in unit.written(1)


def test_a_port_without_an_rs485_mode_says_so(rig, port, plug):
    unit = Unit()
    plug({1: unit})
    rig.save({"dev": device(port, rs485=True, write={"y": 1})}, a={"dev.y": 5})
    safe = rig.node("--safe")
    assert safe.wait() == 1
    assert "it has no RS-485 mode; leave out `rs485`" in safe.stderr
    assert not unit.requests


def test_an_apply_changes_the_baud_rate(rig, port, plug, up):
    unit = Unit()
    line = plug({1: unit})

    def save(baud, value):
        rig.save({"dev": device(port, baud=baud, write={"y": 1})}, a=({"dev.y": value}, "200ms"))

    save(9600, 5)
    system = up(rig.file)
    unit.await_value(1, 5)
    assert line.speed == termios.B9600
    save(38400, 6)
    wait_until(lambda: system.command("apply", rig.file, status=None).returncode == 0, "the apply")
    unit.await_value(1, 6)
    unit.await_requests(50)
    written = unit.written(1)
    assert set(written[written.index(6) :]) == {6}
    assert line.speed == termios.B38400
    assert not line.bad_frames


def test_devices_of_one_port_must_agree_on_its_settings(rig, port, takt):
    rig.save(
        {"a": device(port, 1, baud=9600, read={"x": 0}), "b": device(port, 2, read={"x": 0})}, "a.x + b.x"
    )
    assert (
        "with 19200 baud 8E1, and device 'a' with 9600 baud 8E1"
        in takt.run("check", rig.file, status=2).stderr
    )
