"""What all drivers share: the age of readings, receipts for writes, and the handover at an apply."""

import csv
import os
import re
import socket
import time

from harness.services import Services, await_value, values_during
from harness.takt import edited
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -1

PASS_ON = """
takt: 1
name: pass_on
nodes:
  field:
    precision: sleep
    devices: {source: SOURCE, sink: SINK}
actors:
  pass_on: {node: field, period: 100ms, outputs: {sink.value: {value: source.value, safe: -1}}}
"""


def started(processes, file):
    rig = Services(processes, file)
    rig.start("field")
    rig.start_gateway()
    rig.await_well()
    return rig


def test_a_polled_reading_is_as_old_as_its_poll(processes, system_file):
    sink = Tap(processes)
    system_file("1", "level.txt")
    source = "{driver: file, poll: 1s, read: {value: level.txt}}"
    text = edited(PASS_ON, {"SOURCE": source, "SINK": sink.device})
    file = system_file(edited(text, {"value: source.value": "value: TIME_TO_LREAL(age(source.value))"}))
    Services(processes, file).start("field")
    packets = sink.wait_for(lambda ages: len(ages) >= 25, "two polls")
    ages = [age for _, age in packets if age != SAFE]
    assert 0 <= min(ages) < 300 and 700 < max(ages) < 2000


def test_a_change_of_a_polled_input_triggers_an_actor(processes, system_file):
    sink, level = Tap(processes), system_file("1", "level.txt")
    source = "{driver: file, read: {value: {path: level.txt, events: changes}}}"
    edits = {"SOURCE": source, "SINK": sink.device, "period: 100ms": "trigger: source.value, deadline: 200ms"}
    origin = time.time_ns() + 1_500_000_000
    Services(processes, system_file(edited(PASS_ON, edits)), "--origin", origin).start("field")
    await_value(sink, 1)
    system_file("2", "next.txt").replace(level)
    await_value(sink, 2)
    assert [value for _, value in sink.packets() if value != SAFE] == [1, 2]


def test_a_port_is_handed_over_at_an_apply_and_the_old_device_sends_nothing_late(
    processes, system_file, sensor
):
    sink = Tap(processes)
    text = edited(PASS_ON, {"SOURCE": sensor.device, "SINK": sink.device})
    rig = started(processes, system_file(text))
    await_value(sink, 1)
    scaled = {
        "read: {value: double}": "read: {value: {format: double, scale: 6}}",
        "write: {value: double}": "write: {value: {format: double, scale: 2}}",
    }
    rig.command("apply", system_file(edited(text, scaled), "next.yaml"))
    since = await_value(sink, 3)
    assert values_during(sink, since, 0.5) == {3}
    assert [value for _, value in sink.packets()].count(SAFE) <= 2, "one at the start and one at the switch"


def test_a_device_that_cannot_be_opened_after_the_handover_says_so_and_is_tried_again(
    processes, system_file, sensor
):
    sink = Tap(processes)
    text = edited(PASS_ON, {"SOURCE": sensor.device, "SINK": sink.device})
    rig = started(processes, system_file(text))
    port = int(re.search(r":(\d+)'", sensor.device)[1])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as in_the_way:
        in_the_way.bind(("127.0.0.2", port))
        rig.command(
            "apply", system_file(edited(text, {"listen: '127.0.0.1": "listen: '0.0.0.0"}), "next.yaml")
        )
        rig.nodes["field"].wait_for(r"source.*cannot listen on 0\.0\.0\.0")
        since = await_value(sink, SAFE, time.time_ns())
    await_value(sink, 1, since)


def test_a_new_device_writes_only_after_the_one_that_it_replaces(processes, system_file):
    out = system_file("0", "out.txt")
    sink = "{driver: file, rewrite: never, write: {value: out.txt}}"
    text = edited(PASS_ON, {"source: SOURCE, ": "", "SINK": sink, "source.value": "8"})
    rig = started(processes, system_file(text))
    scaled = edited(text, {"value: out.txt": "value: {path: out.txt, scale: 2}"})
    rig.command("apply", system_file(scaled, "next.yaml"))
    wait_until(lambda: out.read_text() == "4\n", "the new value")
    rig.await_well()
    assert out.read_text() == "4\n"


def test_a_file_that_hangs_has_no_row_and_harms_no_other(takt, system_file, tmp_path):
    system_file("0", "good.txt")
    os.mkfifo(tmp_path / "hung")
    file = system_file("""
takt: 1
name: hung
nodes:
  field:
    precision: sleep
    devices:
      files: {driver: file, write: {hung: hung, good: good.txt}}
actors:
  one: {node: field, period: 100ms, outputs: {files.hung: 5}}
  other: {node: field, period: 100ms, outputs: {files.good: {value: 5, safe: -1}}}
""")
    run = takt.run(
        "up", file, "--http", "127.0.0.1:0", "--for", "1s", "--csv", tmp_path / "run.csv", status=None
    )
    with (tmp_path / "run.csv").open() as rows:
        assert {row["name"] for row in csv.DictReader(rows)} == {"files.good"}
    assert (tmp_path / "good.txt").read_text() == "-1\n"
    assert re.search("'files' may not have got its safe values: it hangs", run.stderr)


def test_an_apply_that_replaces_a_hung_device_holds_up_neither_the_others_nor_a_stop(processes, system_file):
    out, stuck = system_file("0", "out.txt"), system_file("0", "stuck.txt")
    edits = {
        "SOURCE": "{driver: file, poll: 20ms, write: {value: stuck.txt}}",
        "SINK": "{driver: file, write: {value: out.txt}}",
        "source.value": "8",
    }
    text = edited(PASS_ON, edits) + "  other: {node: field, period: 100ms, outputs: {source.value: 1}}\n"
    rig = started(processes, system_file(text))
    os.mkfifo(stuck.with_name("fifo"))
    stuck.with_name("fifo").replace(stuck)
    changed = {"poll: 20ms": "poll: 30ms", "value: out.txt": "value: {path: out.txt, scale: 2}"}
    rig.command("apply", system_file(edited(text, changed), "next.yaml"))
    wait_until(lambda: out.read_text() == "4\n", "the new value")
    rig.command("stop", "pass_on")
    wait_until(lambda: out.read_text() == "-1\n", "the safe value")
    assert "may not have got its safe values" not in rig.nodes["field"].stderr, (
        "the hung device is still closing"
    )
    rig.nodes["field"].wait_for("'source'.*waits for the device that it replaces")


def test_outputs_that_leave_together_are_written_all_or_none_and_by_one_device(takt, system_file):
    def errors(devices):
        text = edited(PASS_ON, {"source: SOURCE, sink: SINK": devices, "source.value": "1"})
        return takt.run("check", system_file(text), status=2).stderr

    def device(*channels):
        places = [f"{name}: {{id: 0x10, byte: {i}, bits: 8}}" for i, name in enumerate(channels)]
        return f"{{driver: can, interface: can0, write: {{{', '.join(places)}}}}}"

    assert "'sink.value' is sent together with 'sink.mode'" in errors(f"sink: {device('value', 'mode')}")
    assert "only one can" in errors(f"sink: {device('value')}, other: {device('mode')}")
