"""Drivers from plugins under a real node, built against today's header and against the release's."""

import os
import re
import shutil
import subprocess

import pytest
from harness.paths import EXAMPLES, ROOT
from harness.services import Services
from harness.takt import edited
from harness.trace import MS, Trace
from harness.waiting import wait_until

SAFE = -1

# Each driver notes what its hardware gets in a journal.
PLAIN = r"""
#include <takt/plugin.h>
#include <atomic>
#include <fstream>
#include <stdexcept>
#include <thread>
using namespace takt::plugin;
using namespace std::chrono_literals;

struct Journal {
  explicit Journal(const Setup& setup) : path(setup.Text("journal").value_or("")) {}
  template <typename... T> void Note(T... words) const {
    (std::ofstream(path, std::ios::app) << ... << words) << '\n';
  }
  std::string path;
};

// Takes its safe value only at the fourth try, and its vendor's library is for one thread.
struct Stubborn : Device {
  struct Config : Journal {
    explicit Config(const Setup& setup) : Journal(setup) { setup.AddOutput("u", Type::kDint); }
  };
  Stubborn(const Config& given, const Start&) : config(given) { Vendor(); }
  ~Stubborn() override { Close(); }
  void Close() { Vendor(); }
  void Vendor() {
    static std::atomic<int> callers;
    if (++callers > 1) config.Note("overlap");
    std::this_thread::sleep_for(100ms);
    --callers;
  }
  std::optional<Value> Read(std::uint32_t, Time) noexcept override { return {}; }
  bool Write(std::uint32_t, Time, Value value) noexcept override {
    if (value.integer != -1) refusals = 3;
    else if (refusals > 0 && refusals--) return false;
    config.Note(value.integer);
    return true;
  }
  Config config;
  int refusals = 0;
};
"""

NEWER = r"""
#include <fcntl.h>
#include <unistd.h>

// Answers each write 5 ms later, and refuses 13. Only one may have it open.
struct Courier : ReportingDevice {
  struct Config : Journal {
    explicit Config(const Setup& setup) : Journal(setup), name(setup.Text("name").value_or("")) {
      setup.AddOutput("u", Type::kDint);
      setup.AddInput("y", Type::kDint);
      setup.UseExclusiveResource("the courier of " + path);
    }
    std::string name;
  };
  static void CheckOpening(const Config& config) {
    if (config.name == "bad") throw std::runtime_error("there is no courier 'bad'");
  }
  Courier(const Config& given, const Start& start) : config(given) {
    if (taken.exchange(true)) throw std::runtime_error("it is busy");
    config.Note("open ", config.name, start.only_safe ? " only_safe" : "");
  }
  ~Courier() override { config.Note("closed ", config.name); taken = false; }
  std::optional<Value> Read(std::uint32_t, Time) noexcept override { return Value{1}; }
  Time AgeOfReading(std::uint32_t) const noexcept override { return 10s; }
  bool Write(std::uint32_t channel, Time at, Value value) noexcept override {
    waiting = {channel, at.count(), value, value.integer == 13};
    safe = false;
    return true;
  }
  bool WriteSafe(std::uint32_t channel, Time at, Value value) noexcept override {
    return safe = Write(channel, at, value);
  }
  bool GivesReceipts() const noexcept override { return true; }
  bool UnderWay(std::uint32_t) const noexcept override { return true; }
  Time NextEvent() const noexcept override { return waiting ? Time(waiting->written_ns) + 5ms : Time::max(); }
  std::optional<Receipt> TakeReceipt(Time now) noexcept override {
    if (!waiting || now < NextEvent()) return {};
    const Receipt receipt = *waiting;
    waiting.reset();
    failing = receipt.refused;
    if (failing) has_failed = true;
    else config.Note(safe ? "safe " : "", receipt.value.integer);
    CountRequest(!receipt.refused, 5ms);
    return receipt;
  }
  std::optional<Health> HealthOf(std::uint32_t channel) const override {
    return channel == 0 && has_failed ? Health{failing, "13 is unlucky; write another"} : Health{};
  }
  void GiveWay() noexcept override { config.Note("gives way"); }
  std::string Close() override { return TakeReceipt(Time::max()), ""; }

  static inline std::atomic<bool> taken;
  Config config;
  std::optional<Receipt> waiting;
  bool safe = false;
  std::atomic<bool> failing, has_failed;
};

// A unit on a shared line. Each byte on its pipe is a reading, and it says that 26 has failed.
struct Unit : DeviceLink {
  struct Config : Journal {
    explicit Config(const Setup& setup) : Journal(setup) {
      setup.AddOutput("u", Type::kDint);
      setup.AddInput("y", Type::kDint, true);
      setup.ShareLine("the line", setup.Text("speed").value_or(""));
      setup.SetPace({.poll = 3600s});
    }
  };
  Unit(const Config& given, const Start&)
      : config(given), pipe(open((config.path + ".pipe").c_str(), O_RDWR | O_NONBLOCK)) {}
  ~Unit() override { close(pipe); }
  bool OnlyListens() const noexcept override { return true; }
  int Descriptor() const noexcept override { return pipe; }
  void Listen(const News& news) override {
    for (char byte; read(pipe, &byte, 1) == 1;) news.Reading(1, Value{byte});
  }
  Answer Deliver(std::span<const std::uint32_t>, std::span<const Value> values, const News& news) override {
    if (values[0].integer == 26) news.Fail(0, "26 is too much");
    else config.Note(values[0].integer);
    return Answer::Good();
  }
  void Leave(bool) noexcept override { config.Note("thread ", gettid()); }
  Config config;
  int pipe;
};
"""

SYSTEM = """
takt: 1
name: plugged
plugins: [LIBRARY]
nodes:
  field:
    devices:
      DEVICES
actors:
  ACTORS
"""


def compile_plugin(source, library, include=ROOT / "include"):
    command = [
        "c++",
        "-std=c++20",
        "-shared",
        "-fPIC",
        "-Wall",
        "-Wextra",
        "-I",
        include,
        "-xc++",
        "-",
        "-o",
        library,
    ]
    subprocess.run(command, input=source, text=True, check=True, timeout=300)
    return library


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    """The example and Stubborn against either header. Today's also has NEWER and the manual's link."""
    folder = tmp_path_factory.mktemp("plugins")
    (folder / "takt").mkdir()
    shutil.copy(ROOT / "tests/data/release/plugin.h.txt", folder / "takt/plugin.h")
    add = 'TAKT_PLUGIN(catalog) {\n  catalog.AddDriver<Stubborn>("stubborn");'
    old = PLAIN + edited((EXAMPLES / "plugin/tank.cc").read_text(), {"TAKT_PLUGIN(catalog) {": add})
    link = re.search(
        r"```cpp\n([^`]*DeviceLink[^`]*)TAKT_PLUGIN\(catalog\) \{(.*)\}\n",
        (ROOT / "docs/plugins.md").read_text(),
    )
    more = 'catalog.AddDriver<Courier>("courier"); catalog.AddDriver<Unit>("unit");'
    new = edited(old, {add: NEWER + link[1] + add + link[2] + more})
    return {
        "release": compile_plugin(old, folder / "release.so", include=folder),
        "today": compile_plugin(new, folder / "today.so"),
    }


@pytest.fixture
def plugged(libraries, system_file):
    def save(devices, actors, header="today", name="system.yaml"):
        parts = {
            "LIBRARY": str(libraries[header]),
            "DEVICES": "\n      ".join(devices),
            "ACTORS": "\n  ".join(actors),
        }
        return system_file(edited(SYSTEM, parts), name)

    return save


def writer(channel, value, name="drive"):
    return (
        f"{name}: {{node: field, period: 100ms, outputs: {{{channel}: {{value: '{value}', safe: {SAFE}}}}}}}"
    )


def follower(trigger, output):
    outputs = f"{{{output}: {{value: 2 * {trigger}, safe: {SAFE}}}}}"
    return f"follow: {{node: field, trigger: {trigger}, deadline: 200ms, outputs: {outputs}}}"


def lines(journal):
    return journal.read_text().splitlines() if journal.exists() else []


def await_line(journal, line):
    wait_until(lambda: line in lines(journal), f"{line!r} in {journal.name}")


def test_a_plugin_built_for_the_release_gives_the_same_csv(takt, libraries, system_file, tmp_path):
    for header, library in libraries.items():
        file = system_file(
            edited((EXAMPLES / "plugin/tank.yaml").read_text(), {"build/libtank.so": str(library)})
        )
        takt.run("sim", file, "--for", "10s", "--csv", tmp_path / f"{header}.csv")
    assert len(Trace(tmp_path / "release.csv").changes("tank.valve")) > 5
    assert (tmp_path / "release.csv").read_text() == (tmp_path / "today.csv").read_text()


@pytest.mark.parametrize("header", ["release", "today"])
def test_plain_devices_open_and_close_alone_and_get_a_safe_value_that_they_refuse_at_first(
    up, plugged, tmp_path, header
):
    journals = {name: tmp_path / name for name in ("left", "right")}
    devices = [f"{name}: {{driver: stubborn, journal: {path}}}" for name, path in journals.items()]
    system = up(plugged(devices, [writer(f"{name}.u", 7, f"drive_{name}") for name in journals], header))
    for journal in journals.values():
        await_line(journal, "7")
    system.process.stop()
    for journal in journals.values():
        assert lines(journal)[-1] == str(SAFE)
        assert "overlap" not in lines(journal)


def test_a_refused_write_is_explained_and_is_not_in_the_csv(up, plugged, tmp_path):
    journal, step = tmp_path / "journal", tmp_path / "step.txt"
    step.write_text("7\n")
    devices = [
        f"post: {{driver: courier, journal: {journal}}}",
        "knob: {driver: file, max_age: 2s, read: {k: step.txt}}",
    ]
    value = "SEL(age(post.y) > T#9s, 0, LREAL_TO_DINT(knob.k))"
    system = up(plugged(devices, [writer("post.u", value)]), "--csv", tmp_path / "run.csv")
    await_line(journal, "7")
    step.write_text("13\n")
    system.process.wait_for("device 'post', channel u: 13 is unlucky; write another")
    step.write_text("8\n")
    await_line(journal, "8")
    wait_until(
        lambda: system.metrics().total("takt_device_requests_failed_total", device="post"),
        "the refusal's count",
    )
    device = system.status()["devices"]["post"]
    assert device["round_trip_at_most_ns"]["max"] == 5 * MS
    system.process.stop()
    assert {value for _, value in Trace(tmp_path / "run.csv")["post.u"]} - {SAFE} == {7, 8}
    assert lines(journal)[-2:] == [f"safe {SAFE}", "closed "]


def test_an_exclusive_device_is_handed_over_at_an_apply(takt, up, plugged, tmp_path):
    journal = tmp_path / "journal"

    def version(name, value):
        device = f"post: {{driver: courier, journal: {journal}, name: {name}}}"
        return plugged([device], [writer("post.u", value)], name=f"{name}.yaml")

    system = up(version("one", 1))
    await_line(journal, "1")
    wait_until(lambda: system.status()["nodes"]["field"]["up"], "the gateway to see the node")
    refused = system.command("apply", version("bad", 2), status=None)
    assert refused.returncode != 0
    assert "there is no courier 'bad'" in refused.stderr + refused.stdout
    system.command("apply", version("two", 2))
    await_line(journal, "2")
    system.process.stop()
    assert "1" not in lines(journal)[lines(journal).index("open two") :]
    takt.run("node", version("three", 3), "field", "--safe")
    # On a slow host `takt up` starts its nodes more than once.
    assert [line for line in lines(journal) if not line[-1].isdigit()][-7:] == [
        *("open one", "gives way", "closed one"),
        *("open two", "closed two"),
        *("open three only_safe", "closed three"),
    ]


def test_the_manuals_link_is_polled_raises_events_and_fails_by_channel(processes, plugged, tmp_path):
    level, valve = tmp_path / "level", tmp_path / "valve"
    level.write_text("3\n")
    device = f"box: {{driver: folder, path: {tmp_path}, poll: 50ms, pace: {{level: {{events: changes}}}}}}"
    actor = follower("box.level", "box.valve")
    rig = Services(processes, plugged([device], [actor]))
    rig.start("field")
    node = rig.nodes["field"]
    await_line(valve, "6")
    level.unlink()
    node.wait_for("device 'box', channel level: .*level has no number")
    level.write_text("4\n")
    await_line(valve, "8")
    node.wait_for("device 'box' works again")
    assert node.stop() == 0
    assert lines(valve) == [str(SAFE)]


def test_links_that_listen_share_a_line_and_no_failed_delivery_counts(takt, processes, plugged, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    os.mkfifo(f"{first}.pipe")
    devices = [f"a: {{driver: unit, journal: {first}}}", f"b: {{driver: unit, journal: {second}}}"]
    file = plugged(devices, [follower("a.y", "b.u")])
    rig = Services(processes, file)
    rig.start("field")
    node = rig.nodes["field"]
    await_line(second, str(SAFE))
    with open(f"{first}.pipe", "wb", buffering=0) as pipe:
        pipe.write(bytes([4]))
        await_line(second, "8")
        pipe.write(bytes([13]))
        node.wait_for("device 'b', channel u: 26 is too much")
    assert node.stop() == 0
    assert "device 'a'" not in node.stderr, "a trigger that has not come yet is no failure"
    assert lines(second)[-2:] == [str(SAFE), lines(first)[-1]], "both end on one thread"

    file.write_text(edited(file.read_text(), {"a: {": "a: {speed: fast, ", "b: {": "b: {speed: slow, "}))
    assert "they must agree" in takt.run("check", file, status=2).stderr


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("pace: {levl: {events: changes}}", "has no input 'levl'; did you mean 'level'?"),
        ("pace: {level: {event: changes}}", "did you mean 'events'?"),
        ("poll: 1s, max_age: 10ms", "max_age must be longer than poll"),
    ],
)
def test_mistakes_in_the_keys_of_a_link_are_named(takt, plugged, keys, error):
    file = plugged([f"box: {{driver: folder, path: x, {keys}}}"], [writer("box.valve", 1)])
    assert error in takt.run("check", file, status=2).stderr
