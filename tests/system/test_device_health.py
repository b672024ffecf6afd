"""What an operator is told of a device that fails: in the log, the status, the metrics and the dashboard."""

import re

import pytest
from harness.ports import free_port
from harness.takt import edited
from harness.waiting import wait_until

OVEN = """
takt: 1
name: oven
nodes:
  field:
    devices:
      board:
        driver: file
        poll: 50ms
        max_age: 2s
        read: {celsius: celsius.txt, room: room.txt}
        write: {heat: heat.txt}
actors:
  heater:
    node: field
    period: 100ms
    outputs:
      board.heat: {value: "SEL(good(board.room), 0.0, board.room) + board.celsius", safe: -1}
"""


@pytest.fixture
def oven(system_file):
    for name in ("celsius.txt", "room.txt", "heat.txt"):
        system_file("20\n", name)
    return system_file(OVEN)


def await_status(system, condition, what):
    return wait_until(lambda: condition(status := system.status()) and status, what)


def test_a_failing_output_is_logged_counted_and_blamed_until_it_works_again(up, oven):
    system, heat = up(oven), oven.with_name("heat.txt")
    wait_until(lambda: heat.read_text() == "40\n", "the heater's value")
    heat.unlink()
    system.process.wait_for(r"device 'board', channel heat: .*heat\.txt")
    system.process.wait_for("board.heat may not be safe")
    system.await_verdict("board.heat cannot be written")
    text = system.command("status", status=1).stdout
    assert re.search(r"heater: node field: board.heat cannot be written: .*heat\.txt", text)
    assert re.search(r"board +field +file +failing", text)
    metrics = system.metrics()
    assert metrics.values("takt_device_up", device="board") == [0]
    assert metrics.values("takt_device_channel_up", direction="output") == [0]
    assert metrics.values("takt_device_channel_up", direction="input") == [1, 1]
    assert metrics.total("takt_device_channel_failures_total", channel="heat") > 0
    assert metrics.total("takt_device_requests_failed_total") > 0
    assert metrics.total("takt_device_round_trip_seconds_count") > 0

    heat.write_text("0\n")
    system.process.wait_for("device 'board' works again")
    status = await_status(system, lambda status: status["devices"]["board"]["state"] == "works", "the board")
    assert "heat.txt" in status["devices"]["board"]["channels"]["heat"]["last_problem"]


def test_an_input_is_shown_as_text_and_blamed_only_for_its_misses(chromium, up, oven):
    oven.write_text(edited(OVEN, {"room.txt": r'"<b id=x>\e[2J room.txt"'}))
    system = up(oven)
    status = await_status(
        system,
        lambda status: status["good"] and status["devices"]["board"]["channels"]["room"]["failing"],
        "a good verdict with a failing input",
    )
    assert r"<b id=x>\x1B[2J" in status["devices"]["board"]["channels"]["room"]["last_problem"]
    assert re.search(r"\n  board\.room: .*room\.txt", system.command("status", status=None).stdout)
    chromium.open(system.address)
    chromium.await_text("#verdict", r"meeting their deadlines\s+board\.room: .*room\.txt")
    chromium.await_text("#devices", r"1 of 3 channels failing[\s\S]*<b id=x>")
    assert chromium.script("return document.querySelector('#x')") is None

    oven.with_name("celsius.txt").unlink()
    chromium.await_text("#verdict", r"board\.celsius could not be read: .*celsius\.txt")
    assert chromium.leave() == []
    assert "\x1b" not in system.process.stdout + system.process.stderr


def test_a_run_that_is_shorter_than_one_look_logs_its_failure(takt, oven):
    oven.with_name("celsius.txt").unlink()
    node = takt.start("node", oven, "field", "--interface", "lo", "--bus-port", free_port())
    node.wait_for("is up")
    assert node.stop() == 0
    assert re.search(r"device 'board', channel celsius: .*celsius\.txt", node.stderr)
