"""The modbus_tcp driver under a real node, against pymodbus."""

import signal
import sys
import time

import pytest
from harness.paths import ROOT
from harness.ports import free_port
from harness.takt import edited
from harness.tap import Tap
from harness.trace import MS, Trace
from harness.waiting import wait_until

SAFE = -99
PLANT = """
takt: 1
name: plant
nodes:
  field:
    devices:
      tap: TAP
      beat: BEAT
      plc:
        driver: modbus_tcp
        address: 127.0.0.1:PORT
        max_age: 300ms
        timeout: 1s
        read:
          celsius: {input_register: 0, scale: 0.1}
          trim: {input_register: 1, format: int16}
          flow: {input_register: 2, format: float32}
          door: {discrete_input: 3}
        write:
          valve: {holding_register: 4, scale: 0.01}
          power: {holding_register: 5, format: float32}
          pump: {coil: 2}
        sim:
          driver: csv
          file: readings.csv
          read: {celsius: {column: Temperature}, trim: lreal, flow: lreal, door: bool}
actors:
  control:
    node: field
    period: 50ms
    outputs:
      tap.value: {value: plc.celsius + plc.trim + plc.flow, safe: -99}
      plc.valve: {value: plc.celsius, safe: 0.07}
      plc.power: plc.trim
      plc.pump: plc.door
  bystander:
    node: field
    period: 50ms
    outputs:
      beat.value: 1.0
"""
READINGS = "Time (s);Temperature (°C);trim;flow;door\r\n0;21,5;-2;1,5;TRUE\r\n0,1;30;;;\r\n"


class Plant:
    def __init__(self, takt, processes, system_file):
        self.takt, self.processes = takt, processes
        self.port, self.tap, self.beat = free_port(), Tap(processes), Tap(processes)
        system_file(READINGS, "readings.csv")
        self.text = edited(PLANT, {"PORT": str(self.port), "TAP": self.tap.device, "BEAT": self.beat.device})
        self.file = system_file(self.text)

    def server(self):
        return self.processes.start(
            sys.executable, "-m", "harness.modbus_server", self.port, cwd=ROOT / "tests/system"
        )

    def node(self, *options):
        return self.takt.start(
            "node", self.file, "field", "--interface", "lo", "--bus-port", free_port(), *options
        )

    def await_value(self, value):
        self.tap.wait_for(lambda values: values[-1:] == [value], f"the output {value}")


@pytest.fixture
def plant(takt, processes, system_file):
    return Plant(takt, processes, system_file)


def await_safe_writes(server):
    def last_writes():
        return {line.split()[0]: line for line in server.stdout.splitlines()}.values()

    wait_until(lambda: set(last_writes()) == {"coils 2 0", "registers 4 7 0 0"}, "the safe values")


def test_modbus_reads_and_writes_and_leaves_the_safe_values(plant):
    server, node = plant.server(), plant.node()
    plant.await_value(21.5 - 2 + 1.5)
    server.wait_for("coils 2 1\n")
    server.wait_for(f"registers 4 2150 {0xC000} 0\n")
    assert node.stop() == 0
    await_safe_writes(server)


def test_the_safe_values_reach_a_modbus_server_after_a_kill(plant):
    server, node = plant.server(), plant.node()
    server.wait_for("coils 2 1")
    node.kill()
    assert plant.node("--safe").wait() == 0
    await_safe_writes(server)
    server.kill()
    again = plant.node("--safe")
    assert again.wait() == 1
    assert "plc.valve is not made safe" in again.stderr


def test_making_safe_fails_if_the_server_answers_and_refuses_the_write(plant):
    plant.file.write_text(edited(plant.text, {"holding_register: 4": "holding_register: 400"}))
    server = plant.server()
    node = plant.node()
    server.wait_for("coils 2")
    node.kill()
    attempt = plant.node("--safe")
    assert attempt.wait() == 1
    assert "plc.valve is not made safe" in attempt.stderr
    assert "plc.valve" not in attempt.stdout


def test_a_modbus_server_that_stalls_or_disappears_holds_up_no_latch(plant):
    node = plant.node()
    node.wait_for("cannot connect to 127.0.0.1")
    server = plant.server()
    plant.await_value(21)

    server.signal(signal.SIGSTOP)
    stalled = time.time_ns()
    plant.await_value(SAFE)
    node.wait_for("timed out")
    beats = [at for at, _ in plant.beat.packets(stalled)]
    assert len(beats) > 0.7 * (time.time_ns() - stalled) / (50 * MS)
    server.signal(signal.SIGCONT)
    plant.await_value(21)

    server.kill()
    plant.await_value(SAFE)
    server = plant.server()
    plant.await_value(21)
    server.wait_for("coils 2 1")


def test_an_address_that_the_server_lacks_is_named(plant):
    plant.file.write_text(edited(plant.text, {"input_register: 1,": "input_register: 30002,"}))
    plant.server()
    plant.node().wait_for("cannot read input_register 30002 .*addresses count from 0")
    assert {value for _, value in plant.tap.packets()} <= {SAFE}


def test_the_same_file_simulates_from_a_spreadsheet(plant, tmp_path):
    plant.takt.run("sim", plant.file, "--for", "200ms", "--csv", tmp_path / "run.csv")
    assert Trace(tmp_path / "run.csv")["tap.value"] == [(50 * MS, 21), (100 * MS, 21), (150 * MS, 29.5)]
    assert not plant.tap.packets()
