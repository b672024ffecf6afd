"""No output stays on without a reason, and control comes back without a jolt, as the plant sees it."""

import itertools
import json
import signal
import time

import pytest
from harness.services import Services, await_instant, await_value, values_during
from harness.takt import edited
from harness.tap import Tap
from harness.waiting import wait_until

SAFE = -1
MS = 1_000_000

# Each valve is to be open from 1 s to 3 s.
DOSING = """
takt: 1
name: dosing
signals: {order: {open: bool}}
nodes:
  field:
    devices: {timed: TIMED, edged: EDGED}
actors:
  orders:
    node: field
    period: 500ms
    outputs: {order.open: {value: now() = T#0s, when: now() = T#0s OR now() = T#2s}}
  planner:
    node: field
    trigger: order
    deadline: 200ms
    outputs: {timed.value: {value: "SEL(order.open, 0.0, 1.0)", at: now() + T#500ms, safe: -1}}
  edges:
    node: field
    period: 200ms
    blocks:
      open: {type: r_trig, in: now() >= T#800ms}
      shut: {type: r_trig, in: now() >= T#2800ms}
    outputs:
      edged.value: {value: "SEL(open.q, 0.0, 1.0)", when: open.q OR shut.q, safe: -1}
"""


def test_a_stall_across_the_writes_that_close_two_valves_leaves_neither_open(processes, system_file):
    timed, edged = Tap(processes), Tap(processes)
    origin = time.time_ns() + 2000 * MS
    file = system_file(edited(DOSING, {"TIMED": timed.device, "EDGED": edged.device}))
    rig = Services(processes, file, "--origin", origin)
    rig.start("field")
    rig.start_gateway()
    await_value(timed, 1)
    await_value(edged, 1)
    await_instant(origin + 2850 * MS)
    rig.nodes["field"].signal(signal.SIGSTOP)
    await_instant(origin + 3400 * MS)
    assert [tap.packets()[-1][1] for tap in (timed, edged)] == [1, 1], "the stall began too late"
    rig.nodes["field"].signal(signal.SIGCONT)
    for tap in (timed, edged):
        packets = tap.wait_for(lambda values: values[-1] in (0, SAFE), "the valve to close")
        assert packets[-1][0] < origin + 4000 * MS
    # Longer than a miss alone spoils the verdict. A valve that is safe and not closed has lost its order.
    await_instant(origin + 10_000 * MS)
    assert all(tap.packets()[-1][1] in (0, SAFE) for tap in (timed, edged))
    assert "all is well" not in rig.command("status", status=1).stdout


AXES = """
takt: 1
name: axes
nodes:
  field:
    devices:
      left: LEFT
      right: {driver: file, write: {u: right.txt}}
actors:
  axes:
    node: field
    period: 100ms
    outputs: {left.value: {value: 7, safe: -1}, right.u: {value: 7, safe: -1}}
"""


def test_an_actor_with_a_failed_device_does_not_pulse_its_other_one(processes, system_file):
    left, right = Tap(processes), system_file("0", "right.txt")
    rig = Services(processes, system_file(edited(AXES, {"LEFT": left.device})))
    rig.start("field")
    await_value(left, 7)
    right.unlink()
    safe_at = await_value(left, SAFE, time.time_ns())
    assert values_during(left, safe_at, 2) == {SAFE}

    right.write_text("0")
    back_at = await_value(left, 7, safe_at)
    wait_until(lambda: right.read_text().strip() == "7", "the other device")
    assert time.time_ns() - back_at < 500 * MS
    assert values_during(left, back_at, 1) == {7}


SHUTDOWN = """
takt: 1
name: shutdown
signals: {cmd: {v: lreal}}
nodes:
  field:
    devices: {heat: HEAT}
  control: {}
actors:
  controller: {node: control, period: 100ms, outputs: {cmd.v: 80}}
  heater:
    node: field
    period: 100ms
    outputs: {heat.value: {value: cmd.v, safe: -1}}
    shutdown:
      - {step: wait, time: 800ms, outputs: {heat.value: cmd.v}}
      - {step: halve, time: 200ms, outputs: {heat.value: cmd.v / 2}}
      - {step: "off", time: 200ms, outputs: {heat.value: 0}}
      - {step: cool, time: 2s, outputs: {heat.value: 0}}
"""


def test_a_missed_shutdown_step_makes_the_output_safe_at_once(processes, system_file):
    heat = Tap(processes)
    rig = Services(processes, system_file(edited(SHUTDOWN, {"HEAT": heat.device})))
    rig.start("field", "control")
    await_value(heat, 80)
    told_at = time.time_ns()
    for node in rig.nodes.values():
        node.signal(signal.SIGTERM)
    assert [node.wait() for node in rig.nodes.values()] == [0, 0]
    # `halve` finds `cmd` stale 0.8 s in. All steps together take 3.2 s.
    safe_at = await_value(heat, SAFE, told_at)
    assert 700 * MS < safe_at - told_at < 1500 * MS
    assert values_during(heat, safe_at, 0) <= {SAFE, 0}


CHAIN = """
takt: 1
name: chain
signals: {level: {v: lreal}, cmd: {v: lreal}}
nodes:
  field:
    devices: {probe: SENSOR, valve: VALVE}
  control: {}
actors:
  sensor: {node: field, period: 100ms, deadline: 50ms, outputs: {level.v: probe.value}}
  controller: {node: control, trigger: level, deadline: 50ms, outputs: {cmd.v: 2 * level.v}}
  actuator: {node: field, period: 100ms, outputs: {valve.value: {value: cmd.v, safe: -1}}}
"""


@pytest.mark.parametrize("dead", ["controller", "sensor"])
def test_silence_travels_down_a_chain_of_events(processes, system_file, sensor, dead):
    valve = Tap(processes)
    rig = Services(processes, system_file(edited(CHAIN, {"SENSOR": sensor.device, "VALVE": valve.device})))
    rig.start("field", "control")
    await_value(valve, 2)
    died_at = time.time_ns()
    if dead == "controller":
        rig.kill("control")
    else:
        sensor.value = None
    safe_at = await_value(valve, SAFE, died_at)
    assert safe_at - died_at < 2000 * MS
    assert values_during(valve, safe_at, 1) == {SAFE}

    sensor.value = 3
    if dead == "controller":
        rig.start("control")
    await_value(valve, 6, safe_at)


# The error stays 1, so the output rises by 1 in each period for as long as the pid runs.
RAMP = """
takt: 1
name: ramp
signals: {cmd: {v: lreal}, plant: {on: bool, has: lreal}}
nodes:
  field:
    devices: {drive: DRIVE}
  control: {}
actors:
  controller:
    node: control
    period: 100ms
    blocks: {pi: {type: pid, kp: 1, ki: 10, in: {setpoint: 1.0, measured: 0.0}}}
    outputs: {cmd.v: pi.out}
  actuator: {node: field, period: 100ms, outputs: {drive.value: {value: cmd.v, safe: -1}}}
"""
WITNESS = """\
  witness:
    node: control
    period: 100ms
    outputs: {plant.on: driven(drive.value), plant.has: applied(drive.value)}
"""


def _interrupt(rig, how):
    if how == "stop":
        rig.command("stop", "actuator")
    else:
        rig.kill("field")


def _resume(rig, how):
    if how == "stop":
        rig.command("start", "actuator")
    else:
        rig.start("field")


def _ramp(processes, system_file, text):
    drive = Tap(processes)
    rig = Services(processes, system_file(edited(text, {"DRIVE": drive.device})))
    rig.start("field", "control")
    rig.start_gateway()
    rig.await_well()
    drive.wait_for(lambda values: values[-1:] > [20], "the ramp")
    return rig, drive


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_a_pid_on_another_node_goes_on_from_the_safe_value(processes, system_file, how):
    rig, drive = _ramp(processes, system_file, RAMP)
    _interrupt(rig, how)
    await_instant(time.time_ns() + 2000 * MS)
    since = time.time_ns()
    _resume(rig, how)
    packets = drive.wait_for(lambda values: len(values) > 15 and values[-1] > 8, "the ramp again", since)
    values = [SAFE] + [value for _, value in packets]
    # Without resuming it would jump by more than 40.
    assert max(abs(b - a) for a, b in itertools.pairwise(values)) < 6, values


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_driven_and_applied_tell_another_node_what_the_plant_has(processes, system_file, how):
    rig, drive = _ramp(processes, system_file, RAMP + WITNESS)

    def await_witness(driven):
        def seen():
            shown = json.loads(rig.command("watch", "plant", "--count", 1, "--json").stdout)["values"]
            return shown if shown["on"] == driven else None

        return wait_until(seen, f"driven() to be {driven}")["has"]

    assert await_witness(True) in values_during(drive, 0, 0.1) - {SAFE}
    _interrupt(rig, how)
    # A node that is killed writes no safe value, and may not have told of its last write.
    has = await_witness(False)
    assert has in ([SAFE] if how == "stop" else [value for _, value in drive.packets()[-2:]])
    since = time.time_ns()
    _resume(rig, how)
    assert await_witness(True) in values_during(drive, since, 0.1)


# `button` has no period, so no age can be derived for it.
AGELESS = """
takt: 1
name: ageless
signals: {button: {v: lreal}}
nodes:
  field:
    devices: {lamp: LAMP}
  panel: {}
actors:
  press: {node: panel, period: 100ms, outputs: {button.v: {value: 1.0, when: now() > T#200ms}}}
  light: {node: field, period: 100ms, outputs: {lamp.value: button.v}}
"""


def test_up_and_node_each_warn_once_of_a_signal_that_never_goes_stale(processes, takt, system_file):
    file = system_file(edited(AGELESS, {"LAMP": Tap(processes).device}))
    run = takt.run("up", file, "--for", "500ms", "--http", "0")
    rig = Services(processes, file)
    rig.start("field")
    for process in (run, rig.nodes["field"]):
        assert (process.stdout + process.stderr).count("signal 'button' never goes stale") == 1
