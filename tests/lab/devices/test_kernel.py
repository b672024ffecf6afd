"""The guest is what the other tests take it for."""

import platform
import socket


def test_the_kernel_is_fully_preemptible():
    assert "PREEMPT_RT" in platform.version()


def test_a_frame_crosses_a_virtual_can_bus(processes):
    processes.run("ip", "link", "add", "trial", "up", "type", "vcan")
    with (
        socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as sender,
        socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as receiver,
    ):
        sender.bind(("trial",))
        receiver.bind(("trial",))
        receiver.settimeout(10)
        frame = bytes([0x23, 1, 0, 0, 2, 0, 0, 0, 7, 9, 0, 0, 0, 0, 0, 0])
        sender.send(frame)
        assert receiver.recv(16) == frame
    processes.run("ip", "link", "delete", "trial")
