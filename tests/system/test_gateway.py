"""The gateway: its port, how it finds nodes, and that control does not depend on it."""

import http.client
import signal
import socket
import time
from pathlib import Path

import pytest
from harness.keys import secure_channel
from harness.ports import free_port
from harness.running import scrape
from harness.takt import http_get
from harness.waiting import wait_until


@pytest.mark.parametrize("command", ["gateway", "up", "node"])
def test_a_port_in_use_is_a_plain_message(takt, slow_motor, command):
    bus = ["--interface", "lo", "--bus-port", free_port()]
    options = {"gateway": [*bus, "--http"], "up": ["--http"], "node": ["field", *bus, "--api"]}[command]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        run = takt.run(command, slow_motor(), *options, address, status=2)
    assert (
        run.stderr
        == f"takt: cannot listen on {address}: the port is in use; choose another with {options[-1]}\n"
    )


def test_nodes_are_found_on_the_bus_also_after_a_restart(takt, slow_motor):
    file, bus = slow_motor(), ["--interface", "lo", "--bus-port", free_port()]
    address = takt.start("gateway", file, *bus, "--http", "0").wait_for(r"http://(\S+)/")[1]
    assert scrape(address).values("takt_node_up") == [0, 0, 0]
    for _ in range(2):
        node = takt.start("node", file, "station", *bus)
        wait_until(lambda: scrape(address).values("takt_node_up") == [0, 0, 1], "the node to be found")
        node.stop()
        wait_until(lambda: scrape(address).total("takt_node_up") == 0, "the node to be missed")


def test_it_does_not_take_the_port_of_a_node_on_a_unicast_bus(takt, slow_motor):
    run = takt.run("gateway", slow_motor(), "--peers", f"127.0.0.1:{free_port()}", "--http", "0", status=2)
    assert "--node field=HOST:PORT" in run.stderr


def test_a_restarted_gateway_loses_no_counts(up, slow_motor):
    system = up(slow_motor(), "--loss", "30%")
    wait_until(lambda: sum(system.metrics().values("takt_deadline_misses_total")), "a miss")
    before = system.metrics()
    system.signal("gateway", signal.SIGKILL)
    system.restart("gateway").wait_for("(?s)(is up.*){3}")
    after = system.metrics()
    counts = [sample for sample in before.samples if sample[0].endswith(("_total", "_bucket"))]
    assert len(counts) > 300
    assert [(name, labels) for name, labels, value in counts if after.total(name, **labels) < value] == []


def test_only_the_dashboard_is_served_and_only_for_reading(up, slow_motor):
    system = up(slow_motor())
    host, port = system.address.split(":")

    def answer(method, path):
        connection = http.client.HTTPConnection(host, int(port), timeout=10)
        connection.request(method, path)
        reply = connection.getresponse()
        return reply.status, reply.read()

    silent = [socket.create_connection((host, port)) for _ in range(300)]
    assert answer("GET", "/healthz") == (200, b"ok\n")
    assert answer("HEAD", "/") == (200, b"")
    assert answer("GET", "/../CMakeLists.txt")[0] == 404
    assert answer("POST", "/state.json")[0] == 405
    assert answer("GET", "/state.json?loop=%ff&plot=%ff%00&plot=")[0] == 200
    silent[-1].sendall(b"\0junk\r\n\r\n")
    assert silent[-1].recv(12) in (b"HTTP/1.0 400", b"HTTP/1.1 400")


def test_gateway_and_nodes_serve_health_and_reflection(up, slow_motor):
    system = up(slow_motor())
    system.await_instances(1)
    serving, list_services = b"\x08\x01", b"\x3a\x00"  # the standard messages, encoded
    for address in (system.address, system.status()["nodes"]["field"]["address"]):
        with secure_channel(address, system.keys / "viewer") as channel:
            assert channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=10) == serving
            reflect = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
            assert b"takt.v1.Control" in next(reflect(iter([list_services]), timeout=10))


def anonymous_kilobytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("RssAnon:")[2].split()[0])


def test_stalled_readers_and_many_scrapes_cause_no_miss_and_no_growth(takt, up, slow_motor):
    # A wide, fast signal fills the buffers on the way to a stalled reader within a second or two.
    names = [f"v{number}_{'x' * 40}" for number in range(20)]
    wide = ", ".join(f"{name}: lreal" for name in names)
    outputs = ", ".join(f"wide.{name}: 1.0" for name in names)
    chatter = f"actors:\n  chatter: {{node: field, period: 5ms, outputs: {{{outputs}}}}}\n"
    system = up(slow_motor({"signals:\n": f"signals:\n  wide: {{{wide}}}\n", "\nactors:\n": "\n" + chatter}))
    system.await_instances(1)
    for address in (system.address, system.status()["nodes"]["field"]["address"]):
        watcher = takt.start("watch", "wide", "--gateway", address)
        watcher.wait_for("v0_")
        watcher.signal(signal.SIGSTOP)

    def strain():
        began = time.monotonic()
        for number in range(100):
            http_get(f"http://{system.address}/metrics")
            time.sleep(max(began + number / 50 - time.monotonic(), 0))
        system.signal("gateway", signal.SIGSTOP)
        time.sleep(1.5)
        system.signal("gateway", signal.SIGCONT)
        system.await_instances(2)
        return {name: anonymous_kilobytes(system.pids[name]) for name in ("field", "gateway")}

    warm, later = strain(), strain()
    # Keeping a round's values for a watcher would take 1 MB, and keeping its scrapes 8 MB.
    assert later["field"] - warm["field"] < 700
    assert later["gateway"] - warm["gateway"] < 3000
    metrics = system.metrics()
    assert metrics.total("takt_transaction_instances_total") > 70
    assert metrics.total("takt_transaction_misses_total") == 0
