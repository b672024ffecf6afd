"""Prints the kernel's timestamp and the source address of each UDP packet to a port on an interface."""

import socket
import struct
import sys

_ALL_PROTOCOLS = 3
_SO_TIMESTAMPNS = 35


def _capture(interface: str, port: int) -> None:
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(_ALL_PROTOCOLS)) as wire:
        wire.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        wire.bind((interface, _ALL_PROTOCOLS))
        print("capturing", file=sys.stderr, flush=True)
        while True:
            packet, control, _, _ = wire.recvmsg(64, 64)
            if packet[0] == 0x45 and packet[9] == socket.IPPROTO_UDP and packet[22:24] == port.to_bytes(2):
                seconds, nanoseconds = struct.unpack("ll", control[0][2])
                print(seconds * 10**9 + nanoseconds, socket.inet_ntoa(packet[12:16]), flush=True)


if __name__ == "__main__":
    _capture(sys.argv[1], int(sys.argv[2]))
