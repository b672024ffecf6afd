"""System files at and past each limit. As a program, it prints what `takt check` takes for each."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from harness.paths import TAKT

HEAD = "takt: 1\nname: big\nnodes: {n: {}}\n"
TOO_MUCH_TEXT = "can have at most 8 MB of text"
TOO_MANY_MARKS = "can have at most 350000 keys, list elements and other marks of structure"
TOO_LARGE = "the system grows past 128 MB here"
TOO_MANY_NAMES = "names in one place"
TOO_MANY_ERRORS = "there are too many errors to go on from here"
TOO_MANY_ACTORS = "a system can have at most 20000 actors"
TOO_MANY_ALIASES = "anchors and aliases expand to more than 200000 values"


def lines(pattern: str, count: int) -> str:
    """`pattern` with @ for each number, and ^ for the next."""
    return "".join(pattern.replace("@", str(i)).replace("^", str(i + 1)) for i in range(count))


def idle_actors(count: int) -> str:
    return HEAD + "actors:\n" + lines("  a@: {node: n, period: 1s}\n", count)


def control_loops(count: int) -> str:
    actor = """  a@:
    node: n
    period: 10ms
    deadline: 8ms
    blocks:
      pi: {type: pid, kp: 0.1, ki: 1.5, in: {setpoint: 1, measured: s@.value}}
    outputs: {s^.value: pi.out}
"""
    source = "  source: {node: n, period: 10ms, outputs: {s0.value: 1}}\n"
    signals = lines("  s@: {value: lreal}\n", count + 1)
    return f"{HEAD}signals:\n{signals}actors:\n{source}{lines(actor, count)}"


def with_blocks(blocks: str, types: str = "", actors: int = 1) -> str:
    actor = f"  a@: {{node: n, period: 1s, blocks: {{{blocks}}}}}\n"
    return f"{HEAD}types:\n{types}actors:\n{lines(actor, actors)}"


def with_code(code: str) -> str:
    return with_blocks(f"b: {{type: st, code: '{code}'}}")


def with_type(keys: str) -> str:
    return with_blocks("b: {type: t}", f"  t: {{{keys}}}\n  empty: {{outputs: {{}}}}\n")


def with_device(keys: str) -> str:
    return idle_actors(1).replace("{n: {}}", f"{{n: {{devices: {{d: {{{keys}}}}}}}}}")


def doubling(leaf: str, levels: int = 30, actors: int = 1) -> str:
    """2 ** levels uses of a type with these keys."""
    level = "  t^: {blocks: {a: {type: t@}, b: {type: t@}}, outputs: {}}\n"
    types = f"  t0: {{outputs: {{}}, {leaf}}}\n" + lines(level, levels)
    return with_blocks(f"b: {{type: t{levels}}}", types, actors)


def laughs(first: str) -> str:
    return f"a0: &a0 {first}\n" + lines(f"a^: &a^ [{', '.join(['*a@'] * 9)}]\n", 9)


@dataclass(frozen=True)
class Case:
    refusal: str  # empty if it loads
    text: Callable[[], str]


SINE = "blocks: {s: {type: sine, period: 1s}}"
PAST = {
    "a file of 33 MB": Case("it is larger than 32 MB", lambda: "#" * 33_000_000),
    "an include of /dev/zero": Case(
        "it is larger than 32 MB", lambda: idle_actors(1) + "include: /dev/zero\n"
    ),
    "31 MB of tiny items": Case(TOO_MUCH_TEXT, lambda: "- 1\n" * 7_750_000),
    "8 MB of tiny items": Case(TOO_MANY_MARKS, lambda: "[" + "1," * 3_999_000 + "]"),
    "8 MB of quotes in brackets": Case(TOO_MANY_MARKS, lambda: "[" + '"" ' * 2_600_000 + "]"),
    "65 levels": Case("nested more than 64 levels deep", lambda: "[" * 65 + "]" * 65),
    "349,000 levels": Case("nested more than 64 levels deep", lambda: "[" * 349_000),
    "a billion laughs": Case(TOO_MANY_ALIASES, lambda: laughs("lol")),
    "laughs of 1 MB each": Case(TOO_MANY_ALIASES, lambda: laughs("o" * 1_000_000)),
    "laughs with keys of 1 MB": Case(TOO_MANY_ALIASES, lambda: laughs(f"\n  ? {'o' * 1_000_000}\n  : 1")),
    "17 includes deep": Case("includes nest more than 16 deep", lambda: idle_actors(1) + "include: 0.yaml\n"),
    "20,001 actors": Case(TOO_MANY_ACTORS, lambda: idle_actors(20_001)),
    "100,001 actors": Case(TOO_MANY_ACTORS, lambda: idle_actors(100_001)),
    "20,001 actors on one line": Case(
        TOO_MANY_ACTORS, lambda: f"{HEAD}actors: {{{lines('a@: {}, ', 20_001)}}}"
    ),
    "a signal wider than a frame": Case(
        "a datagram of 1500 bytes has room for",
        lambda: idle_actors(1) + f"signals: {{s: {{{lines('v@: lreal, ', 200)}}}}}",
    ),
    "an array of two billion": Case(
        "an array holds at most 65536 values",
        lambda: with_code("VAR a : ARRAY[1..2000000000] OF INT; END_VAR"),
    ),
    "2,000 full arrays": Case(
        TOO_LARGE,
        lambda: with_code(f"VAR {lines('a@ : ARRAY[1..65536] OF INT := [65536(1)]; ', 2000)} END_VAR"),
    ),
    "1 MB of code": Case(
        "at most 150000 tokens", lambda: with_code("VAR a : INT; END_VAR " + "a:=a;" * 200_000)
    ),
    "composites that double": Case(TOO_LARGE, lambda: doubling(SINE)),
    "1,000 actors of 1,000 blocks": Case(TOO_LARGE, lambda: doubling(SINE, levels=9, actors=1000)),
    "delay lines that double": Case(
        TOO_LARGE, lambda: doubling("blocks: {d: {type: delay, steps: 10000, in: {x: 1}}}")
    ),
    "code that doubles": Case(
        TOO_LARGE,
        lambda: doubling(f"blocks: {{c: {{type: st, code: 'VAR a : INT; END_VAR {'a:=a+1;' * 500}'}}}}"),
    ),
    "ports that double": Case(
        TOO_LARGE, lambda: doubling(f"parameters: {{{lines('p@: {type: lreal, initial: 1}, ', 100)}}}")
    ),
    "30,000 inputs": Case(
        TOO_MANY_NAMES, lambda: with_type(f"outputs: {{}}, inputs: {{{lines('p@: lreal, ', 30_000)}}}")
    ),
    "30,000 outputs": Case(TOO_MANY_NAMES, lambda: with_type(f"outputs: {{{lines('p@: 1, ', 30_000)}}}")),
    "30,000 variables": Case(TOO_MANY_NAMES, lambda: with_code(f"VAR {lines('a@ : INT; ', 30_000)} END_VAR")),
    "30,000 channels": Case(
        TOO_MANY_NAMES, lambda: with_device(f"driver: file, write: {{{lines('c@: f, ', 30_000)}}}")
    ),
    "10,000 modes of 3,000 outputs": Case(
        TOO_LARGE,
        lambda: with_blocks(
            f"b: {{type: modal, in: {{mode: 0}}, outputs: {{{lines('o@: lreal, ', 3000)}}}, "
            f"modes: {{{lines('m@: {}, ', 10_000)}}}}}"
        ),
    ),
    "30,000 blocks that see 3,000 parameters": Case(
        TOO_LARGE,
        lambda: with_type(
            f"outputs: {{}}, parameters: {{{lines('p@: {type: lreal, initial: 1}, ', 3000)}}}, "
            f"blocks: {{{lines('b@: {type: empty}, ', 30_000)}}}"
        ),
    ),
    "10,000 readers of 30,000 variables": Case(
        TOO_LARGE,
        lambda: (
            f"{HEAD}signals: {{s: {{{lines('v@: lreal, ', 30_000)}}}}}\nactors:\n"
            + lines("  a@: {node: n, trigger: s}\n", 10_000)
        ),
    ),
    "1,001 steps": Case(
        "a sequence can have at most 1000 steps",
        lambda: f"{HEAD}actors: {{a: {{node: n, period: 9s, sequence: [{'{time: 1ms}, ' * 1001}]}}}}",
    ),
    "10,000 misspelt blocks": Case(
        TOO_MANY_ERRORS, lambda: with_blocks(lines("b@: {type: delay, in: c@.out}, ", 10_000))
    ),
    "5,000 misspelt signals": Case(
        TOO_MANY_ERRORS, lambda: control_loops(5000).replace("outputs: {s", "outputs: {z")
    ),
}
# What loads, and faults that are met only after the largest text has been parsed.
AT = {
    "10,000 control loops": Case("", lambda: control_loops(10_000)),
    "20,000 actors": Case("", lambda: idle_actors(20_000)),
    "1,000 variables in 35,000 statements": Case(
        "", lambda: with_code(f"VAR {lines('a@ : INT; ', 1000)} END_VAR " + "a999:=a998;" * 35_000)
    ),
    "65 levels after 349,000 items": Case(
        "nested more than 64", lambda: "[" + "1," * 349_000 + "[" * 65 + "]" * 66
    ),
    "composites after 110,000 items": Case(
        TOO_LARGE, lambda: doubling(SINE) + "x:\n" + lines("- {a: @}\n", 110_000)
    ),
    "laughs after 8 MB of text": Case(TOO_MANY_ALIASES, lambda: f"a: {'o' * 7_990_000}\n" + laughs("lol")),
}


@dataclass(frozen=True)
class Outcome:
    status: int
    stderr: str
    cpu_seconds: float
    megabytes: float


# A child's peak memory starts at its parent's, so the parent is a small process of its own.
_MEASURE = """
import os, resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (100, 100))
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


def check(case: Case, folder: Path) -> Outcome:
    for number in range(17):
        (folder / f"{number}.yaml").write_text(f"takt: 1\ninclude: {number + 1}.yaml\n")
    file = folder / "system.yaml"
    file.write_text(case.text())
    command = [sys.executable, "-S", "-c", _MEASURE, str(TAKT), "check", str(file)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    file.unlink()
    status, seconds, megabytes = run.stdout.split()
    return Outcome(int(status), run.stderr, float(seconds), float(megabytes))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, each in (PAST | AT).items():
            outcome = check(each, Path(scratch))
            expected = outcome.status == (2 if each.refusal else 0) and each.refusal in outcome.stderr
            surprise = "" if expected else f" status {outcome.status}: {outcome.stderr[:200]}"
            print(
                f"| {name} | {outcome.cpu_seconds:.2f} s | {outcome.megabytes:.0f} MB |{surprise}", flush=True
            )
