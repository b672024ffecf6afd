"""The claims of docs/examples.md on timed structure. Each is also shown to fail without its technique."""

import pytest
from harness.trace import MS, SECOND


def switches(run):
    """For each change of mode, the voltage's step and its value before."""
    for time, _ in run.changes("command.automatic"):
        before = run.at("motor.voltage", time - 1)
        yield abs(run.at("motor.voltage", time) - before), before


def test_the_motor_changes_mode_without_a_bump(example):
    run = example("dc_motor_modes").sim("8s", "0ms..3ms")
    assert [time for time, _ in run.changes("command.automatic")] == [2108 * MS, 4108 * MS, 6108 * MS]
    for step, before in switches(run):
        assert step < 1e-9 and before > 3
    assert run.at("motor.speed", 2 * SECOND) < 80
    assert run.at("motor.speed", 4 * SECOND) == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("hand_over", ["manual", "reset"])
def test_the_motor_bumps_without_either_hand_over(example, hand_over):
    run = example("dc_motor_modes", {f"{hand_over}: entered": f"{hand_over}: FALSE"}).sim("5s")
    assert max(step for step, _ in switches(run)) > 0.9


def ages_by_super_period(run):
    """The distinct patterns of ages in ms. The first 60 ms still read initial values."""
    patterns = set()
    for start in range(60 * MS, 2940 * MS, 60 * MS):
        patterns.add(
            tuple(
                tuple(age / MS for time, age in run[name] if start < time <= start + 60 * MS)
                for name in ("demand.path_age", "demand.feedback_age", "feedback.demand_age")
            )
        )
    return patterns


@pytest.mark.parametrize("seed", range(3))
def test_data_ages_repeat_each_super_period(example, seed):
    run = example("multirate").sim("3s", "0ms..5ms", seed)
    assert ages_by_super_period(run) == {((30, 50, 40), (10, 10, 10), (20, 30, 20, 30, 20, 30))}
    assert run.at("axis.angle", 2 * SECOND) == pytest.approx(10, abs=0.01)


def test_data_ages_wander_without_deadlines(example):
    run = example("multirate", {"    wcet:": "    deadline: none\n    wcet:"}).sim("3s", "0ms..5ms")
    assert len(ages_by_super_period(run)) > 4


FAULTY_PERIODS = range(31, 41)


def test_the_valve_is_written_at_20_ms_and_not_under_an_alarm(example):
    run = example("error_detection").sim("6s")
    good = [period for period in range(60) if period not in FAULTY_PERIODS]
    assert [time for time, _ in run["pipe.valve"]] == [(100 * period + 20) * MS for period in good]
    assert all(value == pytest.approx(10, abs=0.05) for time, value in run["pipe.valve"] if time > 3 * SECOND)
    assert run.misses == 0


def test_skipped_steps_still_take_their_time(example):
    alarms = [((100 * period + 60) * MS, period in FAULTY_PERIODS) for period in range(60)]
    assert example("error_detection").sim("6s")["health.alarm"] == alarms


def test_without_the_guards_the_faulty_sensor_moves_the_valve(example):
    run = example("error_detection", {"        if: NOT sanity.alarm\n": ""}).sim("6s")
    assert min(value for time, value in run["pipe.valve"] if time > 3 * SECOND) < 5


def first_on(run, name):
    return run.changes(name)[0][0]


@pytest.mark.parametrize(("delay", "seed"), [("0ms", 1), ("20ms", 1), *(("0ms..20ms", n) for n in range(8))])
def test_the_feeder_trips_isolates_and_restores_in_that_order(example, delay, seed):
    run = example("feeder").sim("200ms", delay, seed)
    fault, trip = first_on(run, "grid.fault"), first_on(run, "grid.open_cb1")
    # Never without overcurrent, and within the next scan; but not at once.
    assert (fault, trip) == (25 * MS, 35 * MS)
    assert (run.at("grid.current", trip), run.at("grid.cb1", 30 * MS)) == (3, 1)
    assert trip < first_on(run, "grid.open_s11") < first_on(run, "grid.close_sf1")
    assert [run[f"grid.{switch}"][-1][1] for switch in ("cb1", "s11", "s12")] == [0, 0, 0]
    assert [sections for _, sections in run.changes("grid.supplied")] == [3, 0, 2]
    assert not run.changes("grid.unsafe")
    assert run.misses == 0


def test_the_feeder_does_nothing_without_a_fault(example):
    run = example("feeder", {"grid.fault: TRUE": "grid.fault: FALSE"}).sim("200ms", "0ms..20ms")
    assert run.changes("grid.supplied") == [(0, 3)]
    assert not any(run.changes(f"grid.{order}") for order in ("open_cb1", "open_s11", "close_sf1"))


@pytest.mark.parametrize(
    "edit",
    [
        {"when: status.tripped": "after: 0s"},
        {"orders.isolate: NOT plan.normal": "orders.isolate: FALSE", "when: status.isolated": "after: 10ms"},
    ],
    ids=["isolating before the trip", "restoring before the isolation"],
)
def test_the_feeder_is_unsafe_when_a_step_does_not_wait(example, edit):
    assert example("feeder", edit).sim("200ms").changes("grid.unsafe")
