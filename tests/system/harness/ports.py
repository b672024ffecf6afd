"""Ports on loopback that nothing uses."""

import random
import socket

_given: set[int] = set()
_random = random.SystemRandom()


def free_port() -> int:
    """Free for both TCP and UDP, and below the ephemeral range, so that no client takes it meanwhile."""
    for _ in range(1000):
        port = _random.randrange(15000, 32000)
        if port not in _given and all(
            _can_bind(kind, port) for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM)
        ):
            _given.add(port)
            return port
    raise RuntimeError("found no free port")


def _can_bind(kind: socket.SocketKind, port: int) -> bool:
    with socket.socket(socket.AF_INET, kind) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
