"""The claims of docs/time-aware.md. Each is also shown to fail without its technique."""

from statistics import mean

import pytest
from harness.trace import SECOND

SEEDS = range(1, 21)

NO_AGE = {"TIME_TO_LREAL(age(piston))": "0"}
PLAIN = {**NO_AGE, "dt: birth(piston) - last_birth.out": "dt: dt()"}
FIXED_DEADLINE = {**PLAIN, "deadline: none": "deadline: 40ms"}


def tracking_error(run):
    """Mean absolute error at the samples, in mm."""
    assert run.misses == 0
    return 1000 * mean(
        abs((0.05 if time % (4 * SECOND) < 2 * SECOND else 0) - position)
        for time, position in run["cylinder.position"]
    )


def test_time_aware_control_of_the_cylinder_beats_plain_control(example):
    """With pytest -s, this prints the table of docs/examples.md."""
    errors = {}
    for name, edits, delay in [
        ("no delay", {}, "0ms"),
        ("time-aware", {}, "0ms..40ms"),
        ("true dt alone", NO_AGE, "0ms..40ms"),
        ("plain", PLAIN, "0ms..40ms"),
        ("fixed deadline", FIXED_DEADLINE, "0ms..40ms"),
    ]:
        cylinder = example("cylinder", edits)
        runs = errors[name] = [tracking_error(cylinder.sim("8s", delay, seed)) for seed in SEEDS]
        print(f"| {name} | {mean(runs):.2f} | {min(runs):.2f} | {max(runs):.2f} |")
    ranked = [mean(errors[name]) for name in ("no delay", "time-aware", "true dt alone", "plain")]
    assert ranked == sorted(set(ranked))
    assert all(aware < plain for aware, plain in zip(errors["time-aware"], errors["plain"], strict=True))
    assert len(set(errors["fixed deadline"])) == 1


def openings(run):
    """(floor of the door, the car's positions while it is open), in order."""
    found = []
    for floor in range(3):
        times = [time for time, _ in run.changes(f"car.door_{floor}")]
        for opens, closes in zip(times[::2], times[1::2], strict=True):
            assert closes - opens == 4 * SECOND
            later = {position for time, position in run["car.position"] if opens < time < closes}
            found.append((opens, floor, {run.at("car.position", opens)} | later))
    return [(floor, positions) for _, floor, positions in sorted(found)]


LEVEL_AT_EACH_CALL = [(0, {1}), (1, {3}), (2, {5}), (0, {1})]


def test_the_backtracking_elevator_opens_only_at_the_floor_that_was_called(example):
    elevator = example("elevator")
    for delay, seed in [("0s", 1), ("500ms", 1), ("1s", 1), *(("0s..1s", seed) for seed in SEEDS)]:
        run = elevator.sim("60s", delay, seed)
        assert (openings(run), run.misses) == (LEVEL_AT_EACH_CALL, 0), (delay, seed)


def test_the_naive_elevator_is_safe_only_without_delay(example):
    naive = example("elevator_naive")
    assert openings(naive.sim("60s")) == LEVEL_AT_EACH_CALL
    assert openings(naive.sim("60s", "1s")) == [(0, {0}), (1, {4}), (2, {6}), (0, {0})]
    stops = [stop for seed in SEEDS for stop in openings(naive.sim("60s", "0s..1s", seed))]
    unsafe = sum(positions != {2 * floor + 1} for floor, positions in stops)
    print(f"{unsafe} of {len(stops)} doors open away from their floor")
    assert unsafe > len(stops) / 2


def test_the_two_elevators_differ_in_the_use_of_the_age_alone(example):
    ageless = example("elevator", {"late: age(arrival)": "late: T#0s"})
    assert ageless.sim("60s", "0s..1s").rows == example("elevator_naive").sim("60s", "0s..1s").rows


def push_positions(run):
    """How far each parcel's front is past the eye when the pusher goes out, in m."""
    seen, pushed = ([time for time, on in run[name] if on] for name in ("eye.blocked", "belt.pusher"))
    assert len(pushed) == 18
    return [
        run.at("gauge.travel", push) - run.at("gauge.travel", eye)
        for eye, push in zip(seen, pushed, strict=False)
    ]


def test_the_diverter_fires_at_the_same_position_whatever_the_jitter(example):
    conveyor = example("conveyor")
    for delay, seed in [("0ms", 1), ("340ms", 1), *(("0ms..100ms", seed) for seed in SEEDS)]:
        assert push_positions(conveyor.sim("10s", delay, seed)) == pytest.approx([1.5] * 18, abs=1e-9)


def test_a_diverter_that_times_from_the_arrival_scatters(example):
    conveyor = example("conveyor", {"birth(eye) + T#700ms": "now() + T#650ms"})
    positions = [
        position for seed in SEEDS for position in push_positions(conveyor.sim("10s", "0ms..100ms", seed))
    ]
    print(f"from {min(positions):.3f} m to {max(positions):.3f} m")
    assert 0.15 < max(positions) - min(positions) <= 0.2


def test_an_order_that_comes_after_its_instant_is_a_miss_and_never_pushes(example):
    run = example("conveyor").sim("10s", "360ms")
    assert run.misses > 0
    assert not run.changes("belt.pusher")
