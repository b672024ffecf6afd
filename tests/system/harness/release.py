"""The release: its program, what it stored, and its bus frames. See docs/compatibility.md."""

import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harness.intruder import Intruder
from harness.paths import ROOT
from harness.ports import free_port
from harness.takt import Takt
from harness.waiting import PATIENCE

COMMIT = re.findall(r"^commit=(\w+)$", (ROOT / "scripts/build-release").read_text(), re.M)[0]
DATA = ROOT / "tests/data/release"
FRAMES_SYSTEM = DATA / "frames/system.yaml"
FRAMES_ORIGIN = 1_700_000_000 * 10**9


def release_program() -> Path | None:
    """$TAKT_RELEASE, or else what scripts/build-release has put in the cache."""
    if named := os.environ.get("TAKT_RELEASE"):
        return Path(named).resolve()
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("TAKT_CACHE") or caches / "takt") / f"release-{COMMIT[:7]}"
    return folder / "takt" if Path(f"{folder}.complete").exists() and folder.exists() else None


def applied_name(service: str, file: Path, system: str, origin: int = 0) -> str:
    """The name under which the release keeps a service's applied version."""
    digest = 0xCBF29CE484222325
    path, name = bytes(file), system.encode()
    for number in (*path, len(path), *name, len(name), origin):
        digest = (digest ^ number) * 0x9E3779B97F4A7C15 % 2**64
        digest ^= digest >> 29
    return f"{service}.{digest:016x}.applied"


def _varint(data: bytes, at: int) -> tuple[int, int]:
    end = next(index for index in range(at, len(data)) if data[index] < 0x80) + 1
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(data[at:end])), end


def wire_fields(message: bytes) -> Iterator[tuple[int, int, Any]]:
    """Number, wire type and value of each field, in the order of the bytes."""
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        number, kind = divmod(tag, 8)
        if kind == 0:
            value, at = _varint(message, at)
            yield number, kind, value
        else:
            length, at = _varint(message, at) if kind == 2 else ({1: 8, 5: 4}[kind], at)
            yield number, kind, message[at : at + length]
            at += length


def stored_frames() -> list[bytes]:
    return [bytes.fromhex(line) for line in (DATA / "frames/frames.hex").read_text().split()]


def start_frames_system(takt: Takt) -> Intruder:
    """Runs all its services on loopback, and returns an ear on their bus."""
    port = free_port()
    ear = Intruder(port)
    bus = ["--interface", "lo", "--bus-port", port, "--origin", FRAMES_ORIGIN]
    takt.start("sync-master", FRAMES_SYSTEM, *bus)
    for node in ("field", "a", "b"):
        takt.start("node", FRAMES_SYSTEM, node, *bus)
    return ear


def listen_until(ear: Intruder, enough: Callable[[list[bytes]], object]) -> list[bytes]:
    """Returns what it has heard, also if that is not enough when its patience ends."""
    heard: list[bytes] = []
    deadline = time.monotonic() + PATIENCE
    while not enough(heard) and time.monotonic() < deadline:
        heard += ear.record(1)
    return heard
