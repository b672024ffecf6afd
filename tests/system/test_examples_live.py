"""A live run gives the values of the simulation, at the same instants."""

# Steps long enough to survive a stalled host, and a fault that comes and goes within the run.
SLOWED = {
    "period: 100ms": "period: 500ms",
    "time: 10ms": "time: 100ms",
    "time: 30ms": "time: 150ms",
    "deadline: 50ms": "deadline: 250ms",
    "a: [[-2]]": "a: [[-0.4]]",
    "b: [[2, 0]]": "b: [[0.4, 0]]",
    "ki: 2": "ki: 0.4",
    "delay: 3s, duty: 0.1, high: 5": "delay: 500ms, duty: 0.1, high: 50",
    "expected) > 2": "expected) > 20",
}
# On a second node, a mode in which an actor schedules a lamp on the first.
WITH_MODES_AND_AT = {
    "signals:\n": "signals:\n  warning: {level: lreal}\n",
    "\nactors:\n": """
      lamp: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [level], outputs: [glow]}
  station: {}

modes:
  watch:
    node: station
    period: 500ms
    states:
      quiet: {switch: {alarmed: health.alarm}}
      alarmed: {run: [warner], switch: {quiet: NOT health.alarm}}

actors:
  warner:
    node: station
    period: 250ms
    outputs:
      warning.level: {value: now() / T#1s, at: now() + T#370ms}
  lighter:
    node: field
    trigger: warning
    deadline: 100ms
    outputs:
      lamp.level: {value: warning.level + lamp.glow, at: now() + T#130ms}
""",
}


def test_sequences_modes_and_scheduled_outputs_run_live_as_simulated(example):
    system = example("error_detection", SLOWED | WITH_MODES_AND_AT)
    simulated = system.sim("4s")
    assert [on for _, on in simulated.changes("watch.alarmed")] == [1, 0]
    assert (len(simulated["pipe.valve"]), len(simulated["lamp.level"])) == (6, 4)
    live = system.up("4s")
    assert (live.misses, live.rows) == (0, simulated.rows)


def test_the_diverter_pushes_live_when_it_does_in_the_simulation(example):
    conveyor = example("conveyor")
    simulated = conveyor.sim("2s")["belt.pusher"]
    assert len(simulated) == 4
    assert conveyor.up("2s")["belt.pusher"] == simulated
