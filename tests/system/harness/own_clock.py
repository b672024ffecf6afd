"""The clock of one takt_probe process, which can be stepped and slewed while the host's is left alone."""

import ctypes
import mmap
import time
from pathlib import Path

from harness.waiting import wait_until


class _Error(ctypes.Structure):
    """ClockError in probe/own_clock.cc."""

    _fields_ = tuple(
        (name, ctypes.c_int64) for name in ("step", "drift_ppm", "drift_from", "drift_until", "host_boot")
    )


class OwnClock:
    def __init__(self, file: Path) -> None:
        self.env = {"TAKT_PROBE_CLOCK": str(file)}
        file.write_bytes(bytes(ctypes.sizeof(_Error)))
        with file.open("r+b") as opened:
            self._error = _Error.from_buffer(mmap.mmap(opened.fileno(), 0))
        self._error.host_boot = time.time_ns() - time.monotonic_ns()

    def step(self, milliseconds: int) -> None:
        self._error.step += milliseconds * 1_000_000

    def drift(self, milliseconds: int, seconds: int) -> None:
        """Gains so much within that time, and returns after it. It can do so once."""
        self._error.drift_from = time.time_ns() + 200_000_000
        self._error.drift_until = self._error.drift_from + seconds * 10**9
        self._error.drift_ppm = milliseconds * 1000 // seconds
        wait_until(lambda: time.time_ns() > self._error.drift_until, "the end of the drift")
