"""usage: cantools_judge.py CAN_CODEC FILE.dbc...

Compares what the can driver decodes and encodes with cantools, and prints counts and differences as JSON.
It runs in an environment of its own, which has cantools.
"""

import collections
import json
import logging
import math
import random
import re
import struct
import subprocess
import sys

import cantools

ROUNDS = 6
FD_LENGTHS = [*range(9), 12, 16, 20, 24, 32, 48, 64]


def id_of(message):
    return f"0x{message.frame_id:0{8 if message.is_extended_frame else 3}X}"


def pages_of(message):
    """Values for the multiplexors, one set for each frame."""
    pages = {(s.multiplexer_signal, n) for s in message.signals for n in s.multiplexer_ids or []}
    return [{name: number} for name, number in sorted(pages)] or [{}]


def is_in(signal, page):
    return not signal.multiplexer_ids or page.get(signal.multiplexer_signal) in signal.multiplexer_ids


def raw_limits(signal):
    half = 2 ** (signal.length - 1)
    return (-half, half - 1) if signal.is_signed else (0, 2 * half - 1)


def start_of(signal, message):
    """The rule of docs/can.md."""
    raw = signal.raw_initial
    if raw is None and message.protocol == "j1939" and message.is_extended_frame:
        raw = 2**signal.length - 1
    if signal.is_float:
        return raw or 0.0
    raw = round(raw or 0) % 2**signal.length
    return raw - 2**signal.length if raw > raw_limits(signal)[1] else raw


class Judge:
    def __init__(self, codec):
        self.codec = subprocess.Popen([codec], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.dice = random.Random(1)
        self.counts = collections.Counter()
        self.refusals = collections.Counter()
        self.differences = []

    def ask(self, **question):
        print(json.dumps(question), file=self.codec.stdin, flush=True)
        return json.loads(self.codec.stdout.readline())

    def load(self, path, way, pairs):
        """Returns the pairs of message and signal that the driver takes. The channels are numbered so."""
        while pairs:
            channels = {
                f"c{n:06}": {"signal": f"{m.name}.{s.name}", "type": "lreal", "range": "none"}
                for n, (m, s) in enumerate(pairs)
            }
            errors = self.ask(device={"dbc": path, way: channels})
            named = dict(re.findall(r"the signal (\w+\.\w+) ([^;\n]*)", "\n".join(errors)))
            named |= dict.fromkeys(re.findall(r"has '(\S+)' twice", "\n".join(errors)), "is there twice")
            if not named:
                self.differences += errors[:3]
                return [] if errors else pairs
            self.refusals.update(f"{way}: {reason}" for reason in named.values())
            pairs = [(m, s) for m, s in pairs if f"{m.name}.{s.name}" not in named]
        return []

    def judge(self, path):
        try:
            messages = cantools.database.load_file(path, database_format="dbc", strict=False).messages
        except cantools.database.UnsupportedDatabaseFormatError:
            self.counts["files that cantools refuses"] += 1
            return
        self.counts["files"] += 1
        by_id = collections.Counter(map(id_of, messages))
        messages = [message for message in messages if by_id[id_of(message)] == 1]
        pairs = self.load(path, "read", [(m, s) for m in messages for s in m.signals])
        self.counts["signals"] += len(pairs)
        channels = collections.defaultdict(dict)
        for n, (message, signal) in enumerate(pairs):
            channels[message][f"c{n:06}"] = signal
        for message, signals in channels.items():
            for _ in range(ROUNDS):
                self.decode(path, message, signals)
        sound = [message for message in channels if self.is_sound(message)]
        chosen = [
            (m, s) for m in sound for s in m.signals if not s.is_multiplexer and self.dice.random() < 0.8
        ]
        pairs = self.load(path, "write", chosen)
        for _ in range(ROUNDS if pairs else 0):
            self.encode(path, pairs)

    @staticmethod
    def is_sound(message):
        """No two of its signals share a bit or a name."""
        try:
            message.refresh(strict=True)
        except cantools.database.Error:
            return False
        return len({signal.name for signal in message.signals}) == len(message.signals)

    def decode(self, path, message, signals):
        for _ in range(600):  # until the multiplexor has a value that the file knows
            data = self.dice.randbytes(message.length)
            try:
                expected = message.decode(data, decode_choices=False)
                break
            except (cantools.database.DecodeError, ValueError):
                continue
        else:
            self.counts["frames that cantools does not decode"] += 1
            return
        got = self.ask(decode=[id_of(message), list(data)])
        for channel, signal in signals.items():
            ours, theirs = got.get(channel, "absent"), expected.get(signal.name, "absent")
            if theirs != "absent" and not math.isfinite(theirs):
                theirs = None
            numbers = not {ours, theirs} & {None, "absent"}
            self.counts["decoded values"] += numbers
            slack = 1e-15 * abs(signal.offset)
            if not (math.isclose(ours, theirs, rel_tol=1e-15, abs_tol=slack) if numbers else ours == theirs):
                self.differences.append(
                    f"{path} {message.name}.{signal.name} {data.hex()}: {ours}, not {theirs}"
                )

    def draw(self, signal):
        """A value to write, and what cantools is given for it. That is held within what the bits can hold."""
        if signal.is_float:
            value = struct.unpack("f", struct.pack("f", self.dice.uniform(-1e4, 1e4)))[0]
            return value, signal.conversion.numeric_scaled_to_raw(value)
        low, high = raw_limits(signal)
        if self.dice.random() < 0.2:
            raw, held = self.dice.choice([(2 * high + 9, high), (2 * low - 9, low)])
            return raw * signal.scale + signal.offset, held
        raw = self.dice.randint(max(low, -(2**40)), min(high, 2**40))
        value = (raw + self.dice.uniform(-0.4, 0.4)) * signal.scale + signal.offset
        return value, min(max(round(signal.conversion.numeric_scaled_to_raw(value)), low), high)

    def encode(self, path, pairs):
        drawn = [self.draw(signal) for _, signal in pairs]
        got = collections.defaultdict(list)
        for frame in self.ask(encode=[value for value, _ in drawn]):
            got[frame["id"]].append((frame["fd"], bytes(frame["data"]).hex()))
        written = collections.defaultdict(dict)
        for (message, signal), (_, raw) in zip(pairs, drawn, strict=True):
            written[message][signal] = raw
        for message, raws in written.items():
            pages = [p for p in pages_of(message) if any(s.multiplexer_ids and is_in(s, p) for s in raws)]
            pages = pages or [{s.name: start_of(s, message) for s in message.signals if s.is_multiplexer}]
            try:
                expected = [self.frame_of(message, raws, page) for page in pages]
            except (cantools.database.EncodeError, cantools.database.DecodeError):
                self.counts["frames that cantools does not encode"] += 1
                continue
            self.counts["encoded frames"] += len(expected)
            if got[id_of(message)] != expected:
                self.differences.append(f"{path} {message.name}: {got[id_of(message)]}, not {expected}")

    @staticmethod
    def frame_of(message, raws, page):
        signals = {s.name: raws.get(s, start_of(s, message)) for s in message.signals if is_in(s, page)}
        ones = message.protocol == "j1939" and message.is_extended_frame
        data = message.encode(signals | page, scaling=False, padding=ones, strict=False)
        length = min(each for each in FD_LENGTHS if each >= len(data))
        return message.is_fd or length > 8, data.ljust(length, b"\0").hex()


def main(codec, *paths):
    logging.disable()
    judge = Judge(codec)
    for path in paths:
        judge.judge(path)
    judge.codec.communicate()
    print(json.dumps({"counts": judge.counts, "refusals": judge.refusals, "differences": judge.differences}))


if __name__ == "__main__":
    main(*sys.argv[1:])
