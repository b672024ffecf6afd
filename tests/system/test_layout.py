"""The source tree keeps its layout."""

import pytest
from harness import layout
from harness.paths import ROOT

pytestmark = pytest.mark.quick

RULES = [
    layout.file_cycles,
    layout.folder_cycles,
    layout.unlinked_includes,
    layout.impurities,
    layout.offline_uses_of_grpc,
    layout.missing_paths,
]


@pytest.mark.parametrize("rule", RULES)
def test_the_tree_keeps_the_rule(rule):
    faults = rule(ROOT)
    assert not faults, "\n".join(faults)


GOOD_TREE = {
    "core/CMakeLists.txt": """
        takt_library(base FLAT PUBLIC fmt::fmt)
        takt_library(plan FOLDER plan PUBLIC takt_base)
        takt_library(st FOLDER st PUBLIC takt_base)
        takt_library(kernel FOLDER kernel  # not takt_wire
          PUBLIC takt_plan PRIVATE takt_st)
        takt_library(wire FOLDER wire PUBLIC takt_kernel)
    """,
    "core/time.h": "#include <chrono>\n#include <fmt/core.h>\nstd::filesystem::path path;",
    "core/plan/plan.h": '#include "core/time.h"',
    "core/st/code.h": "",
    "core/kernel/job.h": '#include "core/plan/plan.h"',
    "core/kernel/job.cc": '#include "core/kernel/job.h"\n#include "core/st/code.h"',
    "core/wire/frame.h": '#include "core/time.h"\n#include "takt/v1/bus.pb.h"',
    "lib/platform/clock.h": "#include <time.h>",
    "lib/rpc/control.h": "#include <grpcpp/grpcpp.h>",
    "sim/world.h": '#include "lib/platform/clock.h"',
    "sim/run.h": '#include "sim/world.h"',
    "docs/page.md": "`core/plan/`, `core/kernel/job`, `sim/*.h`, `tests/FOLDER/x.cc`, `/etc/x.h`, `m/s`",
}


def tree(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def test_a_good_tree_breaks_no_rule(tmp_path):
    root = tree(tmp_path, GOOD_TREE)
    assert [fault for rule in RULES for fault in rule(root)] == []


@pytest.mark.parametrize(
    ("rule", "file", "text", "fault"),
    [
        (layout.file_cycles, "sim/world.cc", '#include "sim/run.h"', "sim/run -> sim/world"),
        (layout.folder_cycles, "lib/platform/x.cc", '#include "sim/run.h"', "lib/platform -> sim"),
        (
            layout.unlinked_includes,
            "core/kernel/x.cc",
            '#include "core/wire/frame.h"',
            "takt_kernel does not",
        ),
        (layout.unlinked_includes, "core/wire/x.cc", '#include "core/st/code.h"', "takt_wire does not"),
        (layout.unlinked_includes, "core/x.h", '#include "core/plan/plan.h"', "takt_base does not"),
        (layout.unlinked_includes, "core/new/x.cc", "", "core/new/x.cc is in no target"),
        (layout.impurities, "core/x.cc", '#include "lib/platform/clock.h"', "includes lib/platform/clock.h"),
        (layout.impurities, "core/x.cc", '#include "takt/v1/api.grpc.pb.h"', "includes takt/v1/api.grpc"),
        (layout.impurities, "core/x.cc", "#include <sys/socket.h>", "includes sys/socket.h"),
        (layout.impurities, "core/x.cc", "#include <thread>", "includes thread"),
        (layout.impurities, "core/x.cc", "#include <fstream>", "includes fstream"),
        (layout.impurities, "core/x.cc", "std::chrono::steady_clock::now()", "uses steady_clock::now"),
        (layout.impurities, "core/x.cc", "std::filesystem::exists(path)", "uses filesystem::exists"),
        (layout.impurities, "core/x.cc", "#include <cstdio>\nstd::fopen(path, mode)", "uses fopen"),
        (layout.offline_uses_of_grpc, "lib/recording/x.cc", "#include <grpc/grpc.h>", "reaches grpc/grpc.h"),
        (
            layout.offline_uses_of_grpc,
            "lib/platform/clock.h",
            '#include "lib/rpc/x.h"',
            "sim/run.h reaches lib/rpc",
        ),
        (layout.missing_paths, "docs/x.md", "See `core/gone/`.", "docs/x.md names core/gone/"),
        (layout.missing_paths, "docs/x.md", "See `platform/clock.h`.", "names platform/clock.h"),
        (layout.missing_paths, "docs/x.md", "Run `sudo scripts/gone --all`.", "names scripts/gone"),
    ],
)
def test_each_rule_can_be_broken(tmp_path, rule, file, text, fault):
    faults = rule(tree(tmp_path, GOOD_TREE | {file: text}))
    assert any(fault in found for found in faults), faults
