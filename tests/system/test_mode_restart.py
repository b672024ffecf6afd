"""A mode outlasts the restart of the node that decides it, as the plant sees it."""

import shutil
import time

import pytest
from harness.paths import PROBE, TAKT
from harness.services import Services, await_value, values_during
from harness.takt import edited
from harness.tap import Tap
from harness.waiting import wait_until

HEAT, SAFE, FAN = 100, -1, 5
# `tripped` has no way out. Its fan shows that the mode is in force, which a safe value would not.
SYSTEM = """
takt: 1
name: trip
signals: {temp: {v: lreal}}
nodes:
  field:
    devices: {probe: SENSOR, heat: HEATER, fan: FAN}
  a: {}
  b: {}
actors:
  sensor: {node: field, period: 100ms, outputs: {temp.v: probe.value}}
  heater: {node: field, period: 100ms, outputs: {heat.value: {value: 100, safe: -1}}}
  cooler: {node: field, period: 100ms, outputs: {fan.value: {value: 5, safe: -1}}}
modes:
  oven:
    node: DECIDER
    period: 200ms
    states:
      heating: {run: [heater], switch: {tripped: temp.v > 5}}
      tripped: {run: [cooler]}
"""
ALONE = {"  a: {}\n  b: {}\n": "", "DECIDER": "field"}
APART = {"  b: {}\n": "", "DECIDER": "a"}
REPLICATED = {"DECIDER": "[a, b]"}


class Oven(Services):
    def __init__(self, processes, system_file, sensor, placement, program):
        self.sensor, self.heat, self.fan = sensor, Tap(processes), Tap(processes)
        devices = {"SENSOR": sensor.device, "HEATER": self.heat.device, "FAN": self.fan.device}
        self.text = edited(SYSTEM, placement | devices)
        super().__init__(processes, system_file(self.text), program=program)

    def await_heating(self):
        await_value(self.heat, HEAT, time.time_ns())

    def trip(self):
        self.await_heating()
        self.sensor.value = 9
        await_value(self.fan, FAN, time.time_ns())
        self.sensor.value = 1
        self.tripped_at = time.time_ns()
        # Until no reading above the limit is left to trip it again.
        self.fan.wait_for(lambda values: values.count(FAN) >= 5, "five periods", self.tripped_at)

    def expect_tripped(self):
        since = time.time_ns()
        wait_until(
            lambda: (
                [value for _, value in self.fan.packets(since)].count(FAN) >= 15
                or HEAT in values_during(self.heat, self.tripped_at, 0)
            ),
            "the fan or the heater",
        )
        assert values_during(self.heat, self.tripped_at, 0) <= {SAFE}

    def store(self, node):
        return wait_until(lambda: next(self.kept.glob(f"{node}.*.modes"), None), f"the store of {node}")

    def await_stored(self, node, line):
        wait_until(lambda: f"\n{line} " in self.store(node).read_text(), f"{node} to store {line!r}")


@pytest.fixture
def oven(processes, system_file, sensor):
    return lambda placement, program=TAKT: Oven(processes, system_file, sensor, placement, program)


@pytest.mark.parametrize("disk", ["kept", "lost"])
def test_a_trip_outlasts_the_node_that_decided_it(oven, disk):
    rig = oven(APART)
    rig.start("field", "a")
    rig.trip()
    rig.kill("a")
    await_value(rig.fan, SAFE)
    if disk == "lost":
        shutil.rmtree(rig.kept, ignore_errors=True)
    rig.start("a")
    rig.expect_tripped()
    rig.nodes["a"].wait_for("the modes 'oven' go on in 'tripped'; to begin afresh in 'heating', run")


@pytest.mark.parametrize(("placement", "nodes"), [(ALONE, "field"), (APART, "field a")], ids=["one", "two"])
def test_a_trip_outlasts_a_power_cut_of_all_nodes(oven, placement, nodes):
    rig = oven(placement)
    rig.start(*nodes.split())
    rig.trip()
    for _ in range(2):
        rig.kill(*nodes.split())
        rig.start(*nodes.split())
        rig.expect_tripped()


def test_the_death_of_one_of_two_deciders_causes_no_safe_value(oven):
    rig = oven(REPLICATED)
    rig.start("field", "a", "b")
    rig.trip()
    for node in ("a", "b"):
        rig.kill(node)
        rig.expect_tripped()
        shutil.rmtree(rig.kept)
        rig.start(node)
        rig.await_stored(node, "oven tripped")
    assert values_during(rig.fan, rig.tripped_at, 0.5) == {FAN}


@pytest.mark.parametrize(("early", "late"), [("a", "b"), ("b", "a")])
def test_of_two_deciders_that_start_together_the_later_store_counts(oven, early, late):
    rig = oven(REPLICATED | {"period: 200ms": "period: 1s"})
    rig.start("field", "a", "b")
    rig.await_stored(early, "oven heating")
    rig.kill(early)
    rig.trip()
    rig.await_stored(late, "oven tripped")
    rig.kill("field", late)
    rig.start("field")
    # Both are there before either's first release.
    wait_until(lambda: time.time() % 1 < 0.1, "the beginning of a period")
    rig.start("a", "b")
    rig.expect_tripped()


def test_what_another_node_knows_counts_for_more_than_an_older_store(oven):
    rig = oven(APART)
    rig.start("field", "a")
    rig.await_stored("a", "oven heating")
    older = rig.store("a").read_text()
    rig.trip()
    rig.kill("a")
    rig.store("a").write_text(older)
    rig.start("a")
    rig.expect_tripped()


def test_stop_and_start_begin_afresh_and_the_store_follows(oven):
    rig = oven(ALONE)
    rig.start("field")
    rig.start_gateway()
    rig.trip()
    rig.kill("field")
    rig.start("field")
    rig.expect_tripped()
    wait_until(lambda: rig.command("stop", "oven", status=None).returncode == 0, "the gateway to find it")
    await_value(rig.fan, SAFE)
    rig.command("start", "oven")
    rig.await_heating()
    rig.await_stored("field", "oven heating")
    rig.kill("field")
    rig.start("field")
    rig.await_heating()
    assert "go on in" not in rig.nodes["field"].stderr


def test_the_store_follows_an_apply_that_renumbers_signals_and_moves_the_decider(oven, system_file):
    rig = oven(APART)
    rig.start("field", "a")
    rig.start_gateway()
    rig.await_well()
    more = edited(rig.text, {"signals: {": "signals: {spare: {v: lreal}, "})
    rig.command("apply", system_file(more, "more.yaml"), "--force")
    rig.trip()
    rig.await_stored("a", "oven tripped")
    rig.command("apply", system_file(edited(more, {"node: a": "node: field"}), "moved.yaml"), "--force")
    rig.await_stored("field", "oven tripped")
    wait_until(lambda: "oven" not in rig.store("a").read_text(), "the former decider to forget the mode")
    rig.kill("field", "a")
    rig.start("field", "a")
    rig.expect_tripped()


def test_a_mode_is_found_by_its_name_in_an_edited_file(oven):
    rig = oven(ALONE)
    rig.start("field")
    rig.trip()
    rig.kill("field")
    rig.file.write_text(edited(rig.text, {"      tripped: {run": "      idle: {}\n      tripped: {run"}))
    rig.start("field")
    rig.expect_tripped()


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        ({"tripped": "gone"}, "mode 'gone' of 'oven' is not used: the system file no longer has that mode"),
        ({"oven": "kiln"}, "mode 'tripped' of 'kiln' is not used: this node no longer decides those modes"),
        ({"end\n": ""}, r"modes in \S+\.modes are not used: it is damaged"),
        ({"modes 1": "modes 2"}, r"modes in \S+\.modes are not used: a later release of Takt wrote it"),
    ],
    ids=["mode", "set", "cut", "later"],
)
def test_a_store_that_cannot_be_used_is_named_and_replaced(oven, edit, warning):
    rig = oven(ALONE)
    rig.start("field")
    rig.trip()
    rig.kill("field")
    rig.store("field").write_text(edited(rig.store("field").read_text(), edit))
    rig.start("field")
    rig.nodes["field"].wait_for(warning)
    rig.await_heating()
    rig.await_stored("field", "oven heating")


def test_a_run_with_another_origin_begins_in_the_first_mode(oven):
    rig = oven(ALONE)
    rig.start("field")
    rig.trip()
    rig.await_stored("field", "oven tripped")
    rig.kill("field")
    rig.start("field", options=("--origin", f"@{int(time.time()) - 60}"))
    rig.await_heating()


def test_an_unwritable_folder_is_warned_of_once_and_used_when_it_is_back(oven):
    rig = oven(ALONE)
    rig.kept.write_text("a file where the folder should be")
    rig.start("field")
    rig.trip()
    rig.expect_tripped()
    assert rig.nodes["field"].stderr.count("cannot store the modes in") == 1
    rig.kept.unlink()
    rig.await_stored("field", "oven tripped")


def test_a_run_that_resumed_replays_and_did_not_allocate_in_real_time(oven, tmp_path):
    rig = oven(ALONE, PROBE)
    rig.start("field")
    rig.trip()
    rig.kill("field")
    rig.start("field", options=("--record", tmp_path / "resumed.rec"))
    rig.expect_tripped()
    assert rig.nodes["field"].stop() == 0
    rig.takt.run("replay", tmp_path / "resumed.rec", "--csv", tmp_path / "resumed.csv")
    rows = [row.split(",") for row in (tmp_path / "resumed.csv").read_text().splitlines()]
    assert {value for _, name, value in rows if name == "oven.tripped"} == {"1"}
