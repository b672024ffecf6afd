"""Modbus devices that a test can make stall, refuse and lie. They run on threads of the test."""

import contextlib
import os
import select
import socket
import struct
import termios
import threading
import time
import tty
from collections import defaultdict

from harness.ports import free_port
from harness.waiting import wait_until


class Unit:
    """One table serves all functions."""

    def __init__(self, values=None):
        self.values = defaultdict(int, values or {})
        self.requests = []  # (function, address), answered or not
        self.writes = []  # (function, address, value), of those that it took
        self.delay = 0.0  # seconds for each answer
        self.stalls = []  # more seconds, for the next answers
        self.dead = False
        self.mute = set()  # addresses whose requests it ignores
        self.ignored = set()  # likewise functions
        self.refused = {}  # the exception code by function
        self.most = {}  # by address: it refuses more
        self.lie = None  # changes the frame of an answer

    def written(self, address):
        return [value for _, at, value in list(self.writes) if at == address]

    def await_value(self, address, value):
        wait_until(lambda: self.written(address)[-1:] == [value], f"{value} at address {address}")

    def await_requests(self, more):
        goal = len(self.requests) + more
        wait_until(lambda: len(self.requests) >= goal, f"{more} more requests")

    def answer(self, request):
        function, address, count = struct.unpack_from(">BHH", request)
        self.requests.append((function, address))
        if self.dead or address in self.mute or function in self.ignored:
            return None
        time.sleep(self.delay + (self.stalls.pop(0) if self.stalls else 0))
        if function in self.refused:
            return bytes([function | 0x80, self.refused[function]])
        if function > 4:
            return self._write(function, address, count, request)
        values = [self.values[address + i] for i in range(count)]
        if function > 2:
            return struct.pack(f">BB{count}H", function, 2 * count, *values)
        data = sum(bool(bit) << i for i, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
        return bytes([function, len(data)]) + data

    def _write(self, function, address, count, request):
        if function == 15:
            values = [int.from_bytes(request[6:], "little") >> i & 1 for i in range(count)]
        elif function == 16:
            values = struct.unpack_from(f">{count}H", request, 6)
        else:
            values = [count if function == 6 else int(count == 0xFF00)]
        if any(value > self.most.get(at, 0xFFFF) for at, value in enumerate(values, address)):
            return bytes([function | 0x80, 3])
        for at, value in enumerate(values, address):
            self.values[at] = value
            self.writes.append((function, at, value))
        return request[:5]


class TcpServer(Unit):
    def __init__(self, values=None):
        super().__init__(values)
        self.idle = None  # seconds after which it closes a connection
        self.answers_per_connection = None  # it closes the connection at the next request
        self.connections = []
        self.port = free_port()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def hang_up(self):
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        answers = 0
        with connection, contextlib.suppress(OSError):
            connection.settimeout(self.idle)
            while (request := connection.recv(300)) and answers != self.answers_per_connection:
                if answer := self.answer(request[7:]):
                    frame = request[:4] + struct.pack(">HB", len(answer) + 1, request[6]) + answer
                    connection.sendall(self.lie(frame) if self.lie else frame)
                    answers += 1


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + struct.pack("<H", crc)


class SerialLine:
    """Units behind a pseudo-terminal, to which `path` is a link."""

    def __init__(self, path, units):
        self.path, self.units = path, units
        self.gaps = []  # seconds from an answer to the next request
        self.bad_frames = []
        self.deaf_while_busy = False  # otherwise requests wait in a buffer
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.device = os.ttyname(self._theirs)
        path.symlink_to(self.device)
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def speed(self):
        return termios.tcgetattr(self._theirs)[4]

    def close(self):
        if not self._closing:
            self._closing = True
            self._thread.join()
            self.path.unlink()
            os.close(self._ours)
            os.close(self._theirs)

    def _read(self, size):
        data = b""
        while len(data) < size and select.select([self._ours], [], [], 0.1)[0]:
            data += os.read(self._ours, size - len(data))
        return data

    def _serve(self):
        answered = None
        while not self._closing:
            if not (frame := self._read(8)):
                continue
            if answered:
                self.gaps.append(time.monotonic() - answered)
            if len(frame) == 8 and frame[1] in (15, 16):
                frame += self._read(frame[6] + 1)
            unit = self.units.get(frame[0])
            if with_crc(frame[:-2]) != frame:
                self.bad_frames.append(frame)
            elif unit and (answer := unit.answer(frame[1:-2])):
                if self.deaf_while_busy:
                    termios.tcflush(self._ours, termios.TCIFLUSH)
                frame = with_crc(frame[:1] + answer)
                answered = time.monotonic()
                os.write(self._ours, unit.lie(frame) if unit.lie else frame)
