"""The rules of the source tree's layout. Each function lists what breaks its rule in the tree at `root`."""

import graphlib
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path

PRODUCT = ("cli", "core", "gateway", "include", "lib", "node", "services", "sim")

# Of the headers outside C++'s own library, core/ may include these alone.
PURE_LIBRARIES = r"(fmt|nlohmann|yaml-cpp|google/protobuf)/.*|(pugixml\.hpp|sleef\.h|sodium\.h|iconv\.h)"
GENERATED = r"takt/v1/\w+\.pb\.h"
IMPURE_HEADERS = {
    *("ctime", "csignal", "fstream", "iostream"),
    *("barrier", "condition_variable", "future", "latch", "mutex", "semaphore", "shared_mutex", "thread"),
}
# <chrono> is allowed for its durations, <filesystem> for the text of paths, and <cstdio> for sscanf.
IMPURE_NAMES = r"\w+_clock::now|filesystem::(?!path\b)\w+|\b(?:fopen|f?printf|f?puts|stdin|stdout|stderr)\b"
GRPC = r"lib/rpc/.*|grpc.*|.*\.grpc\.pb\.h"


@cache
def includes(root: Path) -> dict[str, list[str]]:
    """What each C++ file of the product includes."""
    return {
        path.relative_to(root).as_posix(): re.findall(
            r'^\s*#\s*include\s*["<](.*?)[">]', path.read_text(), re.M
        )
        for folder in PRODUCT
        for path in sorted((root / folder).rglob("*"))
        if path.suffix in (".h", ".cc")
    }


def reachable(graph: Mapping[str, Iterable[str]], starts: Iterable[str]) -> set[str]:
    found, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += graph.get(name, ())
    return found


def cycles(root: Path, part_of: Callable[[str], str]) -> list[str]:
    files = includes(root)
    graph: dict[str, set[str]] = defaultdict(set)
    for file, headers in files.items():
        graph[part_of(file)] |= {part_of(header) for header in headers if header in files} - {part_of(file)}
    found = []
    while True:
        try:
            graphlib.TopologicalSorter({part: sorted(used) for part, used in graph.items()}).prepare()
            return found
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            found.append(" -> ".join(cycle))
            graph[cycle[0]].remove(cycle[1])


def file_cycles(root: Path) -> list[str]:
    """A header and its source are one file."""
    return cycles(root, lambda file: posixpath.splitext(file)[0])


def folder_cycles(root: Path) -> list[str]:
    return cycles(root, posixpath.dirname)


def core_folder(file: str) -> str:
    """The folder whose target has the file."""
    return "/".join(posixpath.dirname(file).split("/")[:2])


def unlinked_includes(root: Path) -> list[str]:
    """A folder of core/ may include what its target links, and what those link as PUBLIC."""
    text = re.sub(r"#.*", "", (root / "core/CMakeLists.txt").read_text())
    targets, public, private = {}, defaultdict(list), defaultdict(list)
    for command, arguments in re.findall(r"\b(takt_library|target_link_libraries)\((.*?)\)", text, re.S):
        target, *words = arguments.split()
        if command == "takt_library":
            target = f"takt_{target}"
            targets["core/" + words[words.index("FOLDER") + 1] if "FOLDER" in words else "core"] = target
        links = []
        for word in words:
            if word in ("PUBLIC", "INTERFACE", "PRIVATE"):
                links = (private if word == "PRIVATE" else public)[target]
            else:
                links.append(word)
    found = []
    for file, headers in includes(root).items():
        if not file.startswith("core/"):
            continue
        if (target := targets.get(core_folder(file))) is None:
            if file.endswith(".cc"):
                found.append(f"{file} is in no target")
            continue
        linked = reachable(public, [target, *private[target]])
        found += [
            f"{file} includes {header}, which {target} does not link"
            for header in headers
            if header.startswith("core/") and targets.get(core_folder(header)) not in linked
        ]
    return found


def is_pure(header: str) -> bool:
    if "." not in header and "/" not in header:
        return header not in IMPURE_HEADERS
    return bool(re.fullmatch(f"core/[\\w/]+\\.h|{GENERATED}|{PURE_LIBRARIES}", header))


def impurities(root: Path) -> list[str]:
    """core/ has no clock, socket, thread or file, and knows nothing of the rest of the project."""
    found = []
    for file, headers in includes(root).items():
        if file.startswith("core/"):
            found += [f"{file} includes {header}" for header in headers if not is_pure(header)]
            text = (root / file).read_text()
            if "_clock::" in text or "filesystem::" in text or "cstdio" in headers:
                found += [f"{file} uses {name}" for name in re.findall(IMPURE_NAMES, text)]
    return found


def offline_uses_of_grpc(root: Path) -> list[str]:
    """Also through other headers."""
    files = includes(root)
    return [
        f"{file} reaches {header}"
        for file in files
        if file.startswith(("sim/", "lib/recording/"))
        for header in sorted(reachable(files, [file]))
        if re.fullmatch(GRPC, header)
    ]


SOURCE_FOLDERS = (
    *PRODUCT,
    ".ci",
    "bench",
    "cmake",
    "deploy",
    "docker",
    "docs",
    "examples",
    "proto",
    "schema",
    "scripts",
    "tests",
)


def is_source_path(word: str) -> bool:
    """A word in capitals stands for a name of the reader's choice."""
    if not re.fullmatch(r"[\w.][\w.@*-]*/[\w.@*/-]*", word) or re.search(r"\b[A-Z]{3,}\b", word):
        return False
    return word.split("/")[0] in SOURCE_FOLDERS or word.endswith((".cc", ".h", ".proto"))


def missing_paths(root: Path) -> list[str]:
    """Those in backticks, outside blocks of code. A module may go without its suffix."""
    found = []
    for page in sorted((root / "docs").glob("*.md")):
        prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)
        words = {word for span in re.findall(r"`([^`]+)`", prose) for word in span.split()}
        for word in sorted(filter(is_source_path, words)):
            patterns = (word, f"{word.rstrip('/')}.h", f"include/{word}")
            if not any(any(root.glob(pattern)) for pattern in patterns):
                found.append(f"docs/{page.name} names {word}")
    return found
