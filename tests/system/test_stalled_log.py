"""Services whose standard output and standard error are a full pipe that nobody reads."""

import contextlib
import json
import os
import re
import subprocess
import time

import pytest
from harness.paths import ROOT, TAKT
from harness.ports import free_port
from harness.takt import edited, http_get
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -1
SYSTEM = """
takt: 1
name: stalled
nodes:
  field:
    devices:
      tap: TAP
      board: {driver: file, write: {heat: heat.txt}}
actors:
  drive: {node: field, period: 50ms, outputs: {tap.value: {value: 1.0, safe: -1}}}
  heater: {node: field, period: 50ms, outputs: {board.heat: {value: 7.0, safe: -1}}}
"""

# Prints 200 numbered lines of 100 bytes at each release, and gives their number so far.
CHATTER = """
#include <takt/plugin.h>
#include <cstdio>
#include <iostream>
#include <string>

struct Chatter {
  double lines = 0;

  static void Describe(takt::plugin::Description<Chatter>& block) {
    block.Output("lines", &Chatter::lines, "how many it has printed");
  }
  bool Run(const takt::plugin::Release&) noexcept {
    static int printed = 0;
    for (int i = 0; i < 100; ++i) {
      std::printf("line %d %090d\\n", printed++, 0);
      std::cerr << "line " << printed++ << ' ' << std::string(90, '0') << std::endl;
    }
    lines = printed;
    return true;
  }
};
TAKT_PLUGIN(catalog) { catalog.AddBlock<Chatter>("chatter"); }
"""


class Rig:
    """A plant, and a pipe that is full until `read` is called."""

    def __init__(self, processes, folder):
        self.processes, self.tap = processes, Tap(processes)
        self.file, self.heat, self.pipe = folder / "system.yaml", folder / "heat.txt", folder / "pipe"
        self.bus = ("--interface", "lo", "--bus-port", free_port())
        self.heat.write_text("0\n")
        self.write_system({})
        os.mkfifo(self.pipe)
        self._end = os.open(self.pipe, os.O_RDWR | os.O_NONBLOCK)
        self._text = ""
        with contextlib.suppress(BlockingIOError):
            while True:
                os.write(self._end, b"\n" * 4096)

    def write_system(self, edits):
        self.file.write_text(edited(SYSTEM, {**edits, "TAP": self.tap.device}))

    def start(self, command, *arguments, redirection='>"$0" 2>&1'):
        shell = ("sh", "-c", f'exec "$@" {redirection}', self.pipe)
        return self.processes.start(*shell, TAKT, command, self.file, *arguments)

    def read(self):
        """All that has come so far."""
        with contextlib.suppress(BlockingIOError):
            self._text += os.read(self._end, 1 << 20).decode()
        return self._text

    def close(self):
        if self._end is not None:
            os.close(self._end)
        self._end = None

    def await_driven(self):
        self.tap.wait_for(lambda values: values.count(1) >= 5, "the output", time.time_ns())

    def await_heat(self):
        wait_until(lambda: self.heat.read_text() == "7\n", "the heater's value")

    def expect_safe(self):
        assert self.heat.read_text() == f"{SAFE}\n"
        self.tap.wait_for(lambda values: values[-1:] == [SAFE], "the safe value")


@pytest.fixture
def rig(processes, tmp_path):
    with contextlib.closing(Rig(processes, tmp_path)) as made:
        yield made


def test_a_device_that_fails_and_comes_back_is_driven_again_and_made_safe(rig):
    node = rig.start("node", "field", *rig.bus)
    rig.await_heat()
    rig.heat.unlink()
    rig.await_driven()  # meanwhile the node logs the board's failure
    rig.heat.write_text("0\n")
    rig.await_heat()
    assert node.stop(timeout=10) == 0
    rig.expect_safe()


def test_the_lines_come_in_their_order_once_the_pipe_is_read(rig):
    node = rig.start("node", "field", *rig.bus)
    rig.await_heat()
    rig.heat.unlink()
    rig.await_driven()
    wait_until(lambda: "heat.txt" in rig.read(), "the board's failure in the log")
    node.stop()
    assert re.search(r"is up.*heat\.txt.*has stopped", rig.read(), re.DOTALL)
    assert "dropped" not in rig.read()


@pytest.mark.parametrize("redirection", ['>"$0" 2>&1', ">&- 2>&-"], ids=["reader_gone", "closed"])
def test_a_node_runs_and_ends_well_without_a_log(rig, redirection):
    node = rig.start("node", "field", *rig.bus, redirection=redirection)
    rig.await_heat()
    rig.close()
    rig.await_driven()
    assert node.stop(timeout=10) == 0
    rig.expect_safe()


def test_safe_values_are_written_after_a_crash(rig):
    assert rig.start("node", "field", "--safe").wait(timeout=10) == 0
    rig.expect_safe()


def test_a_plugin_that_prints_runs_on_and_each_dropped_line_is_counted(rig, tmp_path):
    (tmp_path / "chatter.cc").write_text(CHATTER)
    compiler = ["c++", "-std=c++20", "-shared", "-fPIC", "-I", ROOT / "include"]
    subprocess.run([*compiler, "chatter.cc", "-o", "chatter.so"], cwd=tmp_path, check=True, timeout=300)
    rig.write_system(
        {
            "nodes:": "plugins: [chatter.so]\nnodes:",
            "drive: {": "drive: {blocks: {c: {type: chatter}}, ",
            "value: 1.0": "value: c.lines",
        }
    )
    rig.start("node", "field", *rig.bus, "--save-misses", "none")
    rig.tap.wait_for(lambda values: max(values, default=0) > 8000, "more lines than the queue holds")
    own = r"(?:\d\d:.*\n)*"
    pattern = rf"line (\d+) .*\n{own}takt: .* (\d+) lines were dropped here\n{own}line (\d+) "
    gap = wait_until(lambda: re.search(pattern, rig.read()), "word of the dropped lines")
    last, dropped, following = map(int, gap.groups())
    assert dropped > 2000
    assert 0 <= dropped - (following - last - 1) < 20  # the node's own lines count too


def test_a_sync_master_and_a_gateway_serve_and_end(rig):
    rig.write_system(
        {
            "actors:": "transactions: {loop: {period: 100ms, deadline: 80ms, actors: [drive]}}\nactors:",
            "drive: {node: field, period: 50ms,": "drive: {node: field,",
        }
    )
    port = free_port()
    services = [
        rig.start("node", "field", *rig.bus),
        rig.start("sync-master", *rig.bus),
        rig.start("gateway", *rig.bus, "--http", port),
    ]
    rig.await_driven()

    def sees_the_node():
        with contextlib.suppress(OSError):
            return json.loads(http_get(f"http://127.0.0.1:{port}/state.json"))["nodes"][0]["up"]

    wait_until(sees_the_node, "the gateway to see the node")
    assert [service.stop(timeout=10) for service in services] == [0, 0, 0]
    rig.expect_safe()


def test_takt_up_ends_and_gives_its_figures(rig):
    run = rig.start("up", "--json", "--http", "127.0.0.1:0", redirection='2>"$0"')
    rig.await_driven()
    assert run.stop(timeout=15) == 0
    rig.expect_safe()
    assert "drive" in json.loads(run.stdout)["actors"]


def test_takt_up_gives_up_its_figures_for_a_signal(rig):
    run = rig.start("up", "--http", "127.0.0.1:0")
    rig.await_driven()
    assert run.stop(timeout=15) == 2
    rig.expect_safe()


def test_takt_up_keeps_its_figures_for_a_slow_reader(rig):
    run = rig.start("up", "--for", "1s", "--json", "--http", "127.0.0.1:0", redirection='>"$0"')
    rig.await_driven()
    with pytest.raises(subprocess.TimeoutExpired):
        run.wait(timeout=4)
    rig.expect_safe()
    wait_until(lambda: rig.read().endswith("\n}\n"), "the figures")
    assert run.wait() == 0
    assert "drive" in json.loads(rig.read())["actors"]
