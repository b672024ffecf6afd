#!/usr/bin/python3
"""Runs clang-tidy on the given files, on all of one CMake target at once.

Nearly all of clang-tidy's time on a small file goes into the library headers that it includes. One
translation unit for a whole target pays for them once. It also shows every clash of file-local names, which
a unity build meets only when the two files happen to share a batch. The many small targets of a
folder in JOINED are one unit for the same reason.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Top folders in which no two files have the same file-local name.
JOINED = ("core",)


@dataclass
class Target:
    name: str
    flags: list[str]
    sources: set[Path] = field(default_factory=set)


def compiler_flags(command: str) -> list[str]:
    """What bears on parsing. Warnings are the compiler's business, and assertions are to be seen."""
    words = shlex.split(command)
    flags = []
    for word, following in zip(words, words[1:], strict=False):
        if word == "-isystem":
            flags.append(word + following)
        elif word.startswith(("-I", "-D", "-std=")) and word != "-DNDEBUG":
            flags.append(word)
    return flags


def sources_of(unit: Path) -> list[Path]:
    if unit.parent.name != "Unity":
        return [unit]
    return [Path(name) for name in re.findall(r'#include "(.*)"', unit.read_text())]


def read_targets(build: Path) -> list[Target]:
    targets: dict[str, Target] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        name = re.findall(r"CMakeFiles/([^/]+)\.dir/", entry["command"])[-1]
        sources = [path.resolve() for path in sources_of(Path(entry["file"]))]
        if written := [path for path in sources if build not in path.parents]:
            targets.setdefault(name, Target(name, compiler_flags(entry["command"]))).sources.update(written)
    return list(targets.values())


def agree(flags: list[str], others: list[str]) -> bool:
    """Whether no macro, nor the language standard, has one value in `flags` and another in `others`."""
    values = {flag.partition("=")[0]: flag for flag in flags}
    return all(values.get(flag.partition("=")[0], flag) == flag for flag in others)


def joined(targets: list[Target]) -> list[Target]:
    """The targets within each JOINED folder as one, with the flags of all, as far as those agree."""
    units: dict[str, Target] = {}
    for target in targets:
        homes = (name for name in JOINED if all(ROOT / name in source.parents for source in target.sources))
        name = next((f"{home}/" for home in homes), target.name)
        if name in units and not agree(units[name].flags, target.flags):
            name = target.name
        unit = units.setdefault(name, Target(name, []))
        unit.flags += [flag for flag in target.flags if flag not in unit.flags]
        unit.sources |= target.sources
    return list(units.values())


def closest_target(file: Path, targets: list[Target]) -> Target:
    def closeness(target: Target) -> tuple[int, bool, int]:
        shared = max(len(Path(os.path.commonpath([file, source])).parts) for source in target.sources)
        beside = any(source.parent == file.parent for source in target.sources)
        # A program of tests has the macros and the generated headers that the fuzzers need too.
        lends = file.suffix == ".h" or target.name.endswith("_test")
        return shared, beside, len(target.sources) if lends else 0

    return max(targets, key=closeness)


def batches(files: list[Path], targets: list[Target]) -> list[Target]:
    """A header joins the target nearest to it. A source that nothing builds borrows its flags."""
    chosen: dict[str, Target] = {}
    for file in files:
        target = closest_target(file, targets)
        name = target.name if file.suffix == ".h" or file in target.sources else str(file)
        chosen.setdefault(name, Target(name, target.flags)).sources.add(file)
    return sorted(chosen.values(), key=lambda batch: -sum(path.stat().st_size for path in batch.sources))


def is_clean(batch: Target, files: list[Path]) -> bool:
    began = time.monotonic()
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as unit:
        unit.writelines(f'#include "{source}"\n' for source in sorted(batch.sources))
        unit.flush()
        wanted = "|".join(re.escape(str(file)) for file in files)
        options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^({wanted})$"]
        command = ["clang-tidy-19", *options, unit.name, "--", "-w", *batch.flags]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    took = f"  {batch.name}: {len(batch.sources)} files, {time.monotonic() - began:.0f} s\n"
    print(took + (result.stdout + result.stderr if result.returncode else ""), end="", flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    files = [file.resolve() for file in arguments.files]
    work = batches(files, joined(read_targets(arguments.build.resolve())))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        verdicts = list(pool.map(lambda batch: is_clean(batch, files), work))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
