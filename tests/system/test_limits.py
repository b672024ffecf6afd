"""Past a limit comes a clear and cheap refusal, and real systems are well within all of them."""

import contextlib
import functools
import re
import socket
import tempfile
from pathlib import Path

import pytest
from harness.oversize import AT, PAST, check
from harness.takt import http_get
from harness.waiting import PATIENCE


@functools.cache
def outcome_of(name):
    with tempfile.TemporaryDirectory() as folder:
        return check(PAST[name], Path(folder))


@pytest.mark.parametrize("name", PAST)
def test_the_refusal_names_the_limit(name):
    outcome = outcome_of(name)
    assert outcome.status == 2
    assert re.search(rf"\.yaml:.*{re.escape(PAST[name].refusal)}", outcome.stderr), outcome.stderr[:1000]


@pytest.mark.parametrize("name", PAST)
def test_the_refusal_is_cheap(name):
    assert outcome_of(name).megabytes < 200


def test_the_errors_so_far_are_shown_when_there_are_too_many():
    errors = outcome_of("5,000 misspelt signals").stderr
    assert "'z1' is not a signal or a device; did you mean 's1'?" in errors
    assert "unknown key" not in errors


def test_a_long_program_with_a_thousand_variables_loads(tmp_path):
    outcome = check(AT["1,000 variables in 35,000 statements"], tmp_path)
    assert outcome.status == 0, outcome.stderr[:1000]


def test_ten_thousand_control_loops_load(tmp_path):
    outcome = check(AT["10,000 control loops"], tmp_path)
    assert outcome.status == 0, outcome.stderr[:1000]


def connect(system):
    host, port = system.address.split(":")
    return socket.create_connection((host, int(port)), timeout=PATIENCE)


def status_of(system, request):
    with connect(system) as connection:
        with contextlib.suppress(ConnectionError):  # it need not read all of what it refuses
            connection.sendall(request)
        return int(connection.recv(12).split()[1])


def test_the_gateway_refuses_a_long_request_and_any_body(up, slow_motor):
    system = up(slow_motor())

    def padded(size):
        return b"GET /healthz HTTP/1.1\r\nHost: a\r\nPadding: " + b"x" * size + b"\r\n\r\n"

    assert status_of(system, padded(16_000)) == 200
    assert status_of(system, padded(17_000)) == 431
    assert status_of(system, b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9000000000\r\n\r\n") == 405


def test_slow_and_many_connections_keep_nobody_from_the_gateway(up, slow_motor):
    system = up(slow_motor())
    with contextlib.ExitStack() as stack:
        slow = []
        for _ in range(400):
            slow.append(stack.enter_context(connect(system)))
            slow[-1].sendall(b"GET /healthz HTTP/1.1\r\nHost: a\r\n")
        # Were each to hold one of the web server's threads until it timed out, this would take minutes.
        assert http_get(f"http://{system.address}/healthz", timeout=5) == "ok\n"
        assert len(list(Path(f"/proc/{system.pids['gateway']}/fd").iterdir())) < 256 + 64
        with contextlib.suppress(ConnectionResetError):
            assert slow[0].recv(1) == b""
        slow[-1].sendall(b"\r\n")
        assert slow[-1].recv(12) == b"HTTP/1.1 200"
