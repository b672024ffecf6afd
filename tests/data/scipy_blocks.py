#!/usr/bin/python3
"""Writes scipy_blocks.json: what blocks and the linear plant must give, computed by SciPy (python3-scipy)."""

import json
from pathlib import Path

import numpy as np
import scipy
from scipy import interpolate, linalg, signal

DT = 0.1
RANDOM = np.random.default_rng(1)
X, Y = RANDOM.uniform(-2, 2, (2, 24)).round(3)
T = DT * np.arange(len(X))


def continuous(num, den, u):
    """The response of num(s) / den(s), discretised by backward differences."""
    b, a, _ = signal.cont2discrete((num, den), DT, method="backward_diff")
    return signal.lfilter(b[0], a, u)


def blocks():
    pid = {
        "type": "pid",
        "kp": 2,
        "ki": 3,
        "kd": 0.4,
        "filter": "250ms",
        "in": {"setpoint": "x", "measured": "y"},
    }
    pi = continuous([2, 3], [1, 0], X - Y)
    yield pid | {"derivative": "error"}, "out", pi + continuous([0.4, 0], [0.25, 1], X - Y)
    yield pid, "out", pi - continuous([0.4, 0], [0.25, 1], Y - Y[0])
    for num, den in [signal.butter(4, 0.3), ([0.5, 0.2], [2, -1.2, 0.5, 0.1]), ([3], [2])]:
        block = {"type": "transfer_function", "num": list(num), "den": list(den), "in": "x"}
        yield block, "out", signal.dlsim((num, den, DT), X)[1][:, 0]
    a, b, c = [[0.9, 0.2], [-0.3, 0.7]], [[1, 0.5], [0, 2]], [[1, -1], [0.5, 3]]
    for d in [[0, 0], [0, 0]], [[0.1, 0], [2, 0]], [[1, 2], [3, 4]]:
        block = {"type": "state_space", "a": a, "b": b, "c": c, "d": d, "initial": [1, -2]}
        block |= {"inputs": ["u", "v"], "outputs": ["f", "g"], "in": {"u": "x", "v": "y"}}
        yield block, "g", signal.dlsim((a, b, c, d, DT), np.column_stack([X, Y]), x0=[1, -2])[1][:, 1]
    held = signal.lsim(([1], [0.35, 1]), np.append(X, 0), np.append(T, T[-1] + DT), interp=False)[1]
    yield {"type": "low_pass", "tau": "350ms", "initial": 0, "in": "x"}, "out", held[1:]
    sums = signal.lfilter(np.ones(5), 1, [X, np.ones(len(X))])
    yield {"type": "moving_average", "samples": 5, "in": "x"}, "out", sums[0] / sums[1]
    yield {"type": "integrator", "gain": 2, "in": "x"}, "out", continuous([2], [1, 0], X)
    x, y = [-1.5, -0.2, 0.3, 1], [4, -1, 0.5, 7]
    table = interpolate.interp1d(x, y, bounds_error=False, fill_value=(y[0], y[-1]))
    yield {"type": "lookup", "x": x, "y": y, "in": "x"}, "out", table(X)
    yield {"type": "sine", "period": "730ms", "delay": "20ms"}, "out", np.sin(2 * np.pi * (T - 0.02) / 0.73)
    yield (
        {"type": "square", "period": "730ms", "duty": 0.3, "low": -1},
        "out",
        signal.square(2 * np.pi * T / 0.73, 0.3),
    )


def plants():
    """Each plant gets X[k] and is read after intervals[k] nanoseconds: stiff, undamped, and singular."""
    intervals = [1, 999, 8_000_000, 123_456_789, 0, 2_999_999_999, 31, 60_000_000_001]
    for a, b in [
        ([[-0.1, 500], [-5, -2e5]], [[0], [1e5]]),
        ([[0, 1], [-400, 0]], [[0], [400]]),
        ([[0, 1], [0, 0]], [[0], [1]]),
    ]:
        m = np.block([[np.array(a), np.array(b)], [np.zeros((1, 3))]])
        z, expected = np.array([1.0, 0, 0]), []
        for u, interval in zip(X, intervals, strict=False):
            z = linalg.expm(m * interval / 1e9) @ [z[0], z[1], u]
            expected.append(z[0] + 0.5 * u)
        device = {
            "a": a,
            "b": b,
            "c": [[1, 0]],
            "d": [[0.5]],
            "initial": [1, 0],
            "inputs": ["u"],
            "outputs": ["y"],
        }
        yield {"device": device, "intervals": intervals, "expected": expected}


def rows(items):
    return "[\n" + ",\n".join(json.dumps(item) for item in items) + "\n]"


if __name__ == "__main__":
    cases = ({"block": block, "port": port, "expected": list(values)} for block, port, values in blocks())
    Path(__file__).with_suffix(".json").write_text(
        f'{{"scipy": "{scipy.__version__}",\n"x": {X.tolist()},\n"y": {Y.tolist()},\n'
        f'"blocks": {rows(cases)},\n"plants": {rows(plants())}}}\n'
    )
