"""Chips on the kernel's i2c-stub, whose registers are plain memory."""

import ctypes
import fcntl
import struct
from pathlib import Path

I2C_SLAVE_FORCE, I2C_SMBUS = 0x706, 0x720
BYTE_DATA, WORD_DATA = 2, 3


class Chip:
    def __init__(self, name, address):
        self._name, self._address = name, address
        buses = Path("/sys/bus/i2c/devices").glob("i2c-*")
        self._bus = next(bus for bus in buses if "stub" in (bus / "name").read_text())
        self.folder = self._bus / f"{self._bus.name[4:]}-{address:04x}"

    def plug(self):
        (self._bus / "new_device").write_text(f"{self._name} {self._address:#x}")

    def unplug(self):
        if self.folder.exists():
            (self._bus / "delete_device").write_text(f"{self._address:#x}")

    def _transfer(self, reads, register, size, value=0):
        data = ctypes.create_string_buffer(struct.pack("H", value), 34)
        with open(f"/dev/{self._bus.name}", "rb", buffering=0) as bus:
            fcntl.ioctl(bus, I2C_SLAVE_FORCE, self._address)
            fcntl.ioctl(bus, I2C_SMBUS, struct.pack("BBIP", reads, register, size, ctypes.addressof(data)))
        return data.raw[0]

    def byte(self, register):
        return self._transfer(1, register, BYTE_DATA)

    def set_word(self, register, value):
        """High byte first."""
        self._transfer(
            0, register, WORD_DATA, int.from_bytes(value.to_bytes(2, "big", signed=True), "little")
        )
