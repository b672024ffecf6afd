"""Seeded DBC files, laid out as CANdb++ saves them."""

import random

FORMATS = ["StandardCAN", "ExtendedCAN", "reserved", "J1939PG", *["reserved"] * 10]
FORMATS += ["StandardCAN_FD", "ExtendedCAN_FD"]
HEAD = """VERSION ""

NS_ :
\tCM_
\tBA_DEF_
\tBA_
\tSIG_VALTYPE_

BS_:

BU_: Takt Peer

BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Spare : 0|8@1+ (1,0) [0|0] "" Vector__XXX
"""
DEFINITIONS = f"""CM_ "Two lines; with \\"quotes\\",
and 20 °C – or less";
BA_DEF_ BO_  "VFrameFormat" ENUM  {",".join(f'"{name}"' for name in FORMATS)};
BA_DEF_ SG_  "GenSigStartValue" INT -2147483648 2147483647;
BA_DEF_ SG_  "SystemSignalLongSymbol" STRING ;
BA_DEF_DEF_  "VFrameFormat" "StandardCAN";
BA_DEF_DEF_  "GenSigStartValue" 0;
BA_DEF_DEF_  "SystemSignalLongSymbol" "";"""


def _place(dice, free, bits, motorola):
    """Takes bits from `free`, and returns the start bit, or None."""
    for start in dice.sample(sorted(free), min(len(free), 30)):
        taken = [start]
        while len(taken) < bits:
            bit = taken[-1]
            taken.append(bit + 1 if not motorola else bit - 1 if bit % 8 else bit + 15)
        if free.issuperset(taken):
            free.difference_update(taken)
            return start
    return None


class _Maker:
    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.lines, self.attributes, self.types = [], [], []

    def message(self, number):
        dice = self.dice
        kind = dice.choice(
            ["StandardCAN", "ExtendedCAN", "J1939PG", "StandardCAN_FD", "ExtendedCAN_FD", None]
        )
        standard = kind is None or kind.startswith("Standard")
        ident = (dice.randrange(64) if standard else 2**26 + dice.randrange(2**24)) * 32 + number
        long = kind is None or kind.endswith("FD")
        length = (
            dice.choice([8, 12, 16, 20, 24, 32, 48, 64]) if long else dice.choice([1, 2, 3, 5, 7, 8, 8, 8])
        )
        self.lines.append(f"\nBO_ {ident} Message{number}: {length} Peer")
        if kind:
            self.attributes.append(f'BA_ "VFrameFormat" BO_ {ident} {FORMATS.index(kind)};')
        free, pages = set(range(8 * length)), []
        if dice.random() < 0.3:
            motorola = dice.random() < 0.5
            start = _place(dice, free, 2, motorola)
            self.lines.append(f' SG_ Page M : {start}|2@{int(not motorola)}+ (1,0) [0|0] "" Takt')
            pages = dice.sample(range(4), 3)
        for _ in range(dice.randint(1, 2 if pages else 8)):
            self.signal(ident, free, "", kind != "J1939PG")
        for page in pages:
            rest = set(free)
            for _ in range(3):
                self.signal(ident, rest, f"m{page} ", kind != "J1939PG")

    def signal(self, ident, free, mark, may_float):
        dice = self.dice
        floats = may_float and dice.random() < 0.2
        bits = dice.choice([32, 64] if floats else [1, 8, 16, 64, dice.randint(2, 15), dice.randint(2, 63)])
        motorola, sign = dice.random() < 0.5, "-" if bits > 1 and dice.random() < 0.5 else "+"
        if (start := _place(dice, free, bits, motorola)) is None:
            return
        name = f"Signal{len(self.lines)}"
        factor = dice.choice(["1", "1", "0.1", "0.125", "-2", "1E-003", "3.0517578125e-05", "10"])
        offset = dice.choice(["0", "0", "-40", "273.15"])
        self.lines.append(
            f' SG_ {name} {mark}: {start}|{bits}@{int(not motorola)}{sign} ({factor},{offset}) [0|0] "°" Takt'
        )
        if floats:
            self.types.append(f"SIG_VALTYPE_ {ident} {name} : {bits // 32};")
        if dice.random() < 0.5:
            raw = dice.randrange(2 ** min(bits, 20)) - (2 ** (min(bits, 20) - 1) if sign == "-" else 0)
            self.attributes.append(f'BA_ "GenSigStartValue" SG_ {ident} {name} {raw};')
        if dice.random() < 0.1:
            self.attributes.append(f'BA_ "SystemSignalLongSymbol" SG_ {ident} {name} "{name}_{"long" * 8}";')


def generated_dbc(seed):
    maker = _Maker(seed)
    for number in range(20):
        maker.message(number)
    text = "\n".join([HEAD, *maker.lines, "", DEFINITIONS, *maker.attributes, *maker.types, ""])
    return text.replace("\n", "\r\n").encode("cp1252") if seed % 2 else text.encode()
