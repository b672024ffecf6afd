"""The claims of docs/verify.md, with Spin."""

import json
import os
import re
import shutil
import signal

import pytest
from harness.paths import EXAMPLES
from harness.ports import free_port
from harness.takt import edited, http_get
from harness.trace import SECOND, Trace
from harness.waiting import wait_until

DOORS = {f"door_{floor}_safe" for floor in range(3)}
CALLS = {f"call_{floor}_served" for floor in range(3)}
ENDLESS = {"lost_frames: 2": "lost_frames: 50", "speed < 125": "speed < 1e9"}


@pytest.fixture
def verify(takt, system_file, tmp_path):
    """verify(example, edits, options...) gives each property's part of the JSON."""

    def run(example, edits=None, *options):
        file = system_file(edited((EXAMPLES / f"{example}.yaml").read_text(), edits or {}))
        done = takt.run(
            "verify", file, "--json", "--output", tmp_path / "found", *options, status=None, timeout=900
        )
        assert done.returncode in (0, 1), done.stderr
        properties = json.loads(done.stdout)["properties"]
        assert (done.returncode == 0) == (having(properties, "holds") == set(properties))
        return properties

    return run


def having(properties, verdict):
    return {name for name, result in properties.items() if result["verdict"] == verdict}


def disturbances(result):
    return [line["text"] for line in result["story"] if line["kind"] == "disturbance"]


def test_the_backtracking_elevator_holds_all_six_properties(verify):
    properties = verify("elevator")
    assert having(properties, "holds") == DOORS | CALLS
    assert all(result["states"] > 100 and not result["warnings"] for result in properties.values())


def test_the_naive_elevator_is_safe_only_without_delays(verify, takt, tmp_path):
    assert having(verify("elevator_naive", {}, "--without", "delays"), "holds") == DOORS | CALLS
    properties = verify("elevator_naive")
    assert having(properties, "violated") == DOORS | CALLS
    result = properties["door_1_safe"]
    assert disturbances(result) == ["the frame of 'sensed' to node 'access_point' is delayed by 1s"]
    trace, when = Trace(tmp_path / "found/door_1_safe.csv"), result["story"][-1]["time_ns"]
    assert (trace.at("car.door_1", when), trace.at("car.position", when)) == (1, 4)
    assert "door_1_safe is violated" in (tmp_path / "found/door_1_safe.html").read_text()
    takt.run("replay", result["files"]["recording"], "--csv", tmp_path / "again.csv")
    assert Trace(tmp_path / "again.csv").rows == trace.rows


def test_the_feeder_holds_all_but_the_immediate_response(verify):
    properties = verify("feeder")
    assert (len(having(properties, "holds")), having(properties, "violated")) == (5, {"immediate"})
    assert disturbances(properties["immediate"]) == []


def test_the_motors_overshoot_is_bounded_under_any_two_lost_frames_and_no_tighter(verify):
    bounds = "overshoot: {always: motor.speed < 125}"
    properties = verify("dc_motor_overshoot", {bounds: f"{bounds}\n  tighter: {{always: motor.speed < 122}}"})
    assert (having(properties, "holds"), having(properties, "violated")) == ({"overshoot"}, {"tighter"})
    assert [text.endswith("is lost") for text in disturbances(properties["tighter"])] == [True, True]


@pytest.mark.parametrize(
    ("example", "bug", "name"),
    [
        ("elevator", {"wait := late;": "wait := T#1s;"}, "door_1_safe"),
        ("elevator", {"late > T#100ms": "late > T#1s"}, "door_2_safe"),
        ("elevator", {"state := IDLE; door := -1;": "state := IDLE;"}, "door_0_safe"),
        ("elevator", {"pending := pending OR pressed;": "pending := pressed;"}, "call_1_served"),
        ("feeder", {"when: status.tripped": "after: 0s"}, "safe"),
        ("feeder", {"grid.open_cb1: grid.current > 2": "grid.open_cb1: grid.current > 0"}, "secure"),
        ("feeder", {"grid.open_s11: orders.isolate": "grid.open_s11: orders.restore"}, "trip_isolates"),
    ],
)
def test_planted_bugs_are_found(verify, example, bug, name):
    assert having(verify(example, bug, "--property", name), "violated") == {name}


@pytest.mark.quick
def test_a_free_input_stands_in_for_hardware_and_raises_its_events(takt, system_file, tmp_path):
    file = system_file("""
takt: 1
name: presses
signals: {presses: {n: int}}
nodes: {pi: {devices: {panel: {driver: gpio, chip: absent, read: {button: {line: 1, edge: both}}}}}}
actors:
  counter:
    node: pi
    trigger: panel.button
    blocks: {count: {type: delay, of: int, in: count.out + BOOL_TO_INT(panel.button)}}
    outputs: {presses.n: count.out + BOOL_TO_INT(panel.button)}
properties: {two: {never: presses.n = 2}, three: {never: presses.n = 3}}
verify: {for: 1s, inputs: {panel.button: {values: [false, true], every: 100ms, changes: 4}}}
""")
    report = takt.run("verify", file, "--output", tmp_path, status=1).stdout
    assert re.search(r"two +violated.*\nthree +holds", report)
    assert re.findall(r"\* the input panel.button becomes (\d)", report) == ["1", "0", "1"]


def test_a_premise_that_never_occurs_is_warned_of(verify):
    result = verify("elevator", {"call.floor = 1": "call.floor = 7"}, "--property", "call_1_served")
    assert "never occurs" in result["call_1_served"]["warnings"][0]


@pytest.mark.parametrize(("limit", "value"), [("time", "300ms"), ("memory", "1")])
def test_a_search_that_reaches_a_limit_is_undecided(verify, limit, value):
    result = verify("dc_motor_overshoot", ENDLESS, f"--{limit}-limit", value)["overshoot"]
    assert (result["verdict"], f"the {limit} limit" in result["reason"]) == ("undecided", True)


def test_an_interrupted_search_is_undecided_and_leaves_nothing_behind(takt, system_file, tmp_path):
    file = system_file(edited((EXAMPLES / "dc_motor_overshoot.yaml").read_text(), ENDLESS))
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    search = takt.start("verify", file, env={"TMPDIR": str(scratch)})
    wait_until(lambda: list(scratch.glob("*/*.report")), "the search to begin")
    assert search.stop(signal.SIGINT) == 1
    assert "overshoot is undecided: it was interrupted" in search.stdout
    assert not list(scratch.iterdir())


def test_a_missing_tool_is_named_with_its_package(takt, tmp_path):
    only_here = {"PATH": str(tmp_path), "CC": ""}
    assert "apt install spin" in takt.run("verify", EXAMPLES / "feeder.yaml", env=only_here, status=2).stderr
    for tool in ("spin", "cat"):
        os.symlink(shutil.which(tool), tmp_path / tool)
    assert "apt install gcc" in takt.run("verify", EXAMPLES / "feeder.yaml", env=only_here, status=2).stderr


def test_a_simulation_is_monitored(takt):
    def verdicts(*options, status):
        run = takt.run("sim", EXAMPLES / "elevator_naive.yaml", "--json", *options, status=status)
        return json.loads(run.stdout)["properties"]

    assert having(verdicts("--for", "60s", status=0), "held") == DOORS | CALLS
    assert having(verdicts("--for", "5s", status=0), "open") == {"call_1_served"}
    assert verdicts("--for", "60s", "--delay", "1s", status=1)["door_0_safe"]["time_ns"] == 5 * SECOND


def test_the_gateway_counts_violations_of_a_live_system(takt, slow_motor):
    properties = "properties: {slow: {always: motor.speed < 1}, tame: {always: ABS(command.volts) <= 24}}\n"
    http = f"127.0.0.1:{free_port()}"
    up = takt.start("up", slow_motor({"signals:": properties + "signals:"}), "--http", http)
    up.wait_for("Dashboard")

    def metric(name, of):
        return float(
            re.search(
                rf'^takt_property_{name}{{property="{of}"}} (\S+)', http_get(f"http://{http}/metrics"), re.M
            )[1]
        )

    wait_until(lambda: metric("violations_total", "slow") > 0, "a violation")
    assert (metric("monitored", "tame"), metric("violations_total", "tame")) == (1, 0)
    assert up.stop(signal.SIGINT) == 0
