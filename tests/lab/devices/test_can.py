"""The can driver on vcan, with python-can as the plant."""

import itertools
import signal
import struct
import threading
import time

import can
import pytest
from harness.ports import free_port
from harness.takt import edited
from harness.waiting import wait_until

BUS = "plant0"
SAFE = -1.0
DBC = """
BO_ 385 Status: 4 Drive
 SG_ Speed : 7|16@0+ (0.1,0) [0|6000] "rpm" Takt
BO_ 513 Command: 4 Takt
 SG_ Torque : 0|16@1- (0.1,0) [-500|500] "Nm" Drive
 SG_ Mode : 16|8@1+ (1,0) [0|0] "" Drive
BA_ "GenSigStartValue" SG_ 513 Mode 7;
"""
SYSTEM = """
takt: 1
name: drive
nodes:
  field:
    precision: sleep
    devices:
      drive:
        driver: can
        interface: plant0
        dbc: drive.dbc
        max_age: 1s
        timeout: 500ms
        read: {speed: Status.Speed}
        write: {torque: Command.Torque}
actors:
  control:
    node: field
    period: 200ms
    outputs:
      drive.torque: {value: "0.5 * (300.0 - drive.speed)", safe: -1}
"""
# The speed follows the torque, so the loop settles where torque = 0.5 * (300 - torque).
SETTLED = 100
AS_FD = {
    "{speed: Status.Speed}": "{speed: {id: 0x18FF0001, byte: 60, format: float32}}",
    "{torque: Command.Torque}": "{torque: {id: 0x18FF0002, byte: 8, format: float64, bit_rate_switch: true}}",
}
OPEN_LOOP = {'"0.5 * (300.0 - drive.speed)"': "50.0", "        read: {speed: Status.Speed}\n": ""}


def classic_status(speed):
    data = struct.pack(">Hxx", round(10 * max(speed, 0)))
    return can.Message(arbitration_id=0x181, is_extended_id=False, data=data)


def fd_status(speed):
    return can.Message(arbitration_id=0x18FF0001, is_fd=True, data=struct.pack("<60xf", speed))


def torque_of(frame):
    if frame.is_fd:
        assert (frame.arbitration_id, frame.is_extended_id, frame.bitrate_switch) == (0x18FF0002, True, True)
        return struct.unpack("<8xd", frame.data)[0]
    assert (frame.arbitration_id, frame.is_extended_id, frame.data[2:]) == (0x201, False, b"\7\0")
    return struct.unpack_from("<h", frame.data)[0] / 10


class Plant:
    """Notes each command, and sends status(speed) every 50 ms unless `status` is None."""

    def __init__(self, status):
        self.status, self.commands, self.speed = status, [], 0.0
        self.bus = can.Bus(BUS, interface="socketcan", fd=True)
        self._ends = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._ends.wait(0.05):
            while frame := self.bus.recv(0):
                self.commands.append(frame)
            self.speed += 0.3 * ((torque_of(self.commands[-1]) if self.commands else 0) - self.speed)
            if status := self.status:
                self.bus.send(status(self.speed))

    def torques(self):
        return [torque_of(frame) for frame in list(self.commands)]

    def await_torque(self, torque):
        wait_until(
            lambda: self.torques()[-1:] == [pytest.approx(torque, abs=0.5)], f"the torque {torque}", 60
        )

    def await_settling(self):
        wait_until(
            lambda: self.torques()[-3:] == pytest.approx([SETTLED] * 3, abs=1), "the loop to settle", 60
        )

    def close(self):
        if not self._ends.is_set():
            self._ends.set()
            self._thread.join()
            self.bus.shutdown()


class Rig:
    def __init__(self, takt, processes, system_file):
        self.takt, self.processes, self.system_file = takt, processes, system_file
        self.plants = []
        system_file(DBC, "drive.dbc")

    def link(self, verb, *words):
        self.processes.run("ip", "link", verb, BUS, *words)

    def make_bus(self, *words):
        self.link("add", "up", *words, "type", "vcan")

    def queue(self, verb, *words):
        """While the queue is blocked, frames wait in it as they do when nobody acknowledges."""
        self.processes.run("tc", "qdisc", verb, "dev", BUS, "root", "plug", *words)

    def plant(self, status=classic_status):
        self.plants.append(Plant(status))
        return self.plants[-1]

    def node(self, edits=None, *options):
        file = self.system_file(edited(SYSTEM, edits or {}))
        return self.takt.start(
            "node", file, "field", "--interface", "lo", "--bus-port", free_port(), *options
        )


@pytest.fixture
def rig(takt, processes, system_file):
    made = Rig(takt, processes, system_file)
    yield made
    for plant in made.plants:
        plant.close()
    processes.run("ip", "link", "delete", BUS, status=None)


@pytest.mark.parametrize(
    ("edits", "status"), [({}, classic_status), (AS_FD, fd_status)], ids=["classic", "fd"]
)
def test_a_loop_settles_and_ends_with_the_safe_frame(rig, edits, status):
    rig.make_bus()
    plant, node = rig.plant(status), rig.node(edits)
    plant.await_settling()
    assert plant.torques()[0] == SAFE
    assert node.stop() == 0
    plant.await_torque(SAFE)


def test_safe_sends_the_safe_frame_after_a_kill(rig):
    rig.make_bus()
    plant, node = rig.plant(None), rig.node(OPEN_LOOP)
    plant.await_torque(50)
    node.kill()
    assert rig.node(OPEN_LOOP, "--safe").wait() == 0
    plant.await_torque(SAFE)


def standard(**parts):
    return can.Message(arbitration_id=0x181, is_extended_id=False, **parts)


NO_READINGS = [
    standard(is_remote_frame=True, dlc=4),
    standard(is_error_frame=True, data=bytes(8)),
    can.Message(arbitration_id=0x181, is_extended_id=True, data=bytes(4)),
]


@pytest.mark.parametrize(
    ("frames", "problem"),
    [
        ([], "no frame 0x181 has come for 1s"),
        (NO_READINGS, "no frame 0x181 has come for 1s"),
        ([standard(data=bytes(2))], "the frame 0x181 has 2 bytes, and 4 are expected"),
        ([standard(data=b"\xff" * 4)], r"raw 0xFFFF\), which is outside the signal's range"),
    ],
    ids=["silent", "remote-error-extended", "short", "not-available"],
)
def test_a_peer_that_stalls_or_lies_makes_the_output_safe_until_it_is_well(rig, frames, problem):
    rig.make_bus()
    plant, node = rig.plant(), rig.node()
    plant.await_settling()
    since, lies = len(plant.commands), itertools.cycle(frames)
    plant.status = (lambda _: next(lies)) if frames else None
    plant.await_torque(SAFE)
    node.wait_for(problem)
    assert all(torque == SAFE or abs(torque - SETTLED) < 2 for torque in plant.torques()[since:])
    plant.status = classic_status
    plant.await_settling()


def test_frames_that_waited_while_the_node_stalled_are_too_old(rig):
    rig.make_bus()
    plant, node = rig.plant(), rig.node({"max_age: 1s": "max_age: 2s"})
    plant.await_settling()
    node.signal(signal.SIGSTOP)
    plant.status = None
    time.sleep(0.5)
    plant.bus.send(classic_status(280))
    time.sleep(2.5)
    since = len(plant.commands)
    node.signal(signal.SIGCONT)
    node.wait_for("no frame 0x181 has come")
    plant.await_torque(SAFE)
    assert 10 not in plant.torques()[since:]


def test_a_frame_releases_an_actor(rig):
    rig.make_bus()
    edits = {"{speed: Status.Speed}": "{speed: {signal: Status.Speed, events: changes}}"}
    edits["period: 200ms"] = "trigger: drive.speed\n    deadline: 500ms"
    plant = rig.plant(None)
    rig.node(edits)
    plant.await_torque(SAFE)
    for speed, torque in (100, 100), (200, 50):
        plant.status = lambda _, speed=speed: classic_status(speed)
        wait_until(lambda torque=torque: torque in plant.torques(), f"the torque {torque}")


def test_the_interface_comes_late_goes_down_and_is_made_again(rig):
    node = rig.node()
    node.wait_for("there is no interface plant0", 60)
    rig.make_bus()
    rig.plant().await_settling()

    rig.plants[-1].close()
    rig.link("set", "down")
    node.wait_for("plant0 is down")
    rig.link("set", "up")
    rig.plant().await_settling()

    rig.plants[-1].close()
    rig.link("delete")
    rig.make_bus()
    rig.plant().await_settling()
    assert node.stop() == 0
    rig.plants[-1].await_torque(SAFE)


def test_bus_off_is_told_and_passes(rig):
    """vcan has no controller, so the plant sends the error frame that a controller's driver would."""
    rig.make_bus()
    plant, node = rig.plant(), rig.node()
    plant.await_settling()
    plant.status = lambda _: can.Message(
        arbitration_id=0x40, is_error_frame=True, is_extended_id=False, data=bytes(8)
    )
    node.wait_for("plant0 is bus-off")
    plant.status = classic_status
    plant.commands.clear()
    plant.await_settling()


def test_an_fd_frame_on_a_classic_interface_is_refused(rig):
    rig.make_bus("mtu", 16)
    rig.node(AS_FD).wait_for("the frame 0x18FF0002 is CAN FD, and the interface is not", 60)


@pytest.mark.parametrize("exits", [False, True], ids=["running", "exited"])
def test_old_commands_do_not_pile_up_and_the_safe_frame_is_the_last(rig, exits):
    rig.make_bus()
    rig.queue("add", "limit", 100_000)
    rig.queue("change", "release_indefinite")
    plant, node = rig.plant(None), rig.node(OPEN_LOOP)
    plant.await_torque(50)
    rig.queue("change", "block")
    node.wait_for("no device on the bus acknowledges")
    time.sleep(2)
    if exits:
        node.stop()
    plant.commands.clear()
    rig.queue("change", "release_indefinite")
    wait_until(lambda: SAFE in plant.torques(), "the safe frame")
    assert plant.torques()[:2] == [50, SAFE]
    if exits:
        assert plant.torques() == [50, SAFE]
    else:
        plant.await_torque(50)
