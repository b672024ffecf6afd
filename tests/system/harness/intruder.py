"""Records a multicast bus on loopback, and sends junk, forged and replayed frames to it."""

import hashlib
import socket
import struct

GROUP = "239.255.74.70"
_SEAL = 18


def sealed(frame: bytes, key: bytes) -> bytes:
    return frame + b"\x7a\x10" + hashlib.blake2b(frame, key=key, digest_size=16).digest()


def unsealed(datagram: bytes) -> bytes:
    return datagram[:-_SEAL]


class Intruder:
    def __init__(self, port: int) -> None:
        self._port = port
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind((GROUP, port))
        loopback = socket.inet_aton("127.0.0.1")
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
        membership = struct.pack("4s4s", socket.inet_aton(GROUP), loopback)
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self._socket.settimeout(10)

    def record(self, count: int) -> list[bytes]:
        return [self._socket.recv(10_000) for _ in range(count)]

    def send(self, datagram: bytes) -> None:
        self._socket.sendto(datagram, (GROUP, self._port))

    def close(self) -> None:
        self._socket.close()
