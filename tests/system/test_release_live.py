"""Today's services with the release's applied versions, its frames, its clients and its own services."""

import contextlib
import itertools
import json
import shutil
import signal
import time

import pytest
from harness import surface
from harness.counting_rig import DEADLINE_NS, PERIOD_NS, SYSTEM, steps, writes_at
from harness.intruder import Intruder
from harness.ports import free_port
from harness.release import (
    DATA,
    FRAMES_ORIGIN,
    FRAMES_SYSTEM,
    applied_name,
    listen_until,
    release_program,
    start_frames_system,
    stored_frames,
    wire_fields,
)
from harness.running import scrape
from harness.takt import Takt, edited
from harness.tap import Tap
from harness.waiting import wait_until


def test_services_run_the_version_that_was_applied_under_the_release(takt, tmp_path):
    file = tmp_path / "system.yaml"
    shutil.copy(DATA / "applied/system.yaml", file)
    folder = tmp_path / "state/takt/applied"
    folder.mkdir(parents=True)
    origin = 1_700_000_000 * 10**9
    for service in ("only", "sync-master", "gateway"):
        shutil.copy(
            DATA / f"applied/{service}.applied", folder / applied_name(service, file, "applied", origin)
        )
    bus = ["--interface", "lo", "--bus-port", free_port(), "--origin", origin]
    http = f"127.0.0.1:{free_port()}"
    services = [
        takt.start("node", file, "only", *bus),
        takt.start("sync-master", file, *bus),
        takt.start("gateway", file, *bus, "--http", http),
    ]
    for service in services:
        service.wait_for(r"running version \w+ of the system file, which \S+ applied")
    services[-1].wait_for("http://")
    wait_until(lambda: sum(scrape(http).values("takt_signal_updates_total")), "an answer")
    answer = takt.run("watch", "answer", "--count", 1, "--json", "--gateway", http).stdout
    assert json.loads(answer)["values"] == {"n": 42}


def test_no_route_method_metric_or_json_field_of_a_running_system_is_gone(takt):
    wanted = surface.stored("live")
    watched = surface.WatchedSystem(takt)
    watched.call_methods()
    while_running = {line for line in wanted if not line.startswith("up")}
    with contextlib.suppress(TimeoutError):  # the assertion says what never came
        wait_until(lambda: not surface.missing(while_running, watched.look()), "all fields")
    assert surface.missing(wanted, watched.end()) == []


@pytest.fixture
def parse(generated):
    from takt.v1 import bus_pb2

    return bus_pb2.Frame.FromString


def zigzag(number):
    """A positive sint64, as on the wire."""
    groups = [number * 2 >> shift & 0x7F for shift in range(0, (number * 2).bit_length(), 7)]
    return bytes(group | 0x80 for group in groups[:-1]) + bytes(groups[-1:])


def test_a_replica_takes_the_releases_frames_and_goes_on_from_the_state_in_them(takt, parse):
    """The frames are sent again at their instants, with only the origin changed so that those are now."""
    import grpc
    from takt.v1 import api_pb2, api_pb2_grpc

    def commands(frames, sender):
        return {
            each.instance: (list(each.reals), list(each.integers))
            for frame in map(parse, frames)
            for each in frame.signals
            if (frame.sender, each.name) == (sender, "command")
        }

    frames, port, api = stored_frames(), free_port(), f"127.0.0.1:{free_port()}"
    origin = time.time_ns() - parse(frames[0]).sent_ns
    bus = Intruder(port)
    options = ["--interface", "lo", "--bus-port", port, "--origin", origin, "--api", api]
    takt.start("node", FRAMES_SYSTEM, "b", *options).wait_for("is up")
    sent, heard = [], []
    for frame in (each for each in frames if origin + parse(each).sent_ns > time.time_ns() - 100_000_000):
        time.sleep(max(0, origin + parse(frame).sent_ns - time.time_ns()) / 1e9)
        sent.append(frame.replace(zigzag(FRAMES_ORIGIN), zigzag(origin), 1))
        bus.send(sent[-1])
        heard += listen_until(bus, lambda new: sent[-1] in new)
        if len(commands(heard, "b")) >= 3:
            break
    own = commands(heard, "b")
    assert len(own) >= 3
    assert own.items() <= commands(frames, "a").items()

    def status():
        with grpc.insecure_channel(api, [("grpc.enable_http_proxy", 0)]) as channel:
            reply = api_pb2_grpc.ControlStub(channel).GetStatus(api_pb2.StatusRequest(), timeout=10)
        return next(node.status.bus for node in reply.nodes if node.name == "b")

    assert any(not frame.signals and not frame.announcements for frame in map(parse, sent))
    wait_until(lambda: sum(peer.received for peer in status().peers) == len(sent), "every frame to count")
    assert {each.name for each in status().frames_dropped if each.count} == set()


def test_todays_frames_have_the_releases_fields_shapes_and_sender_keys(takt, parse):
    def forms(datagrams):
        found = set()
        for datagram in datagrams:
            frame = parse(datagram)
            fields = [(number, kind) for number, kind, _ in wire_fields(datagram)]
            # The socket filter finds the sender's key by its place.
            found.add(
                (frame.sender, frame.version, frame.system, frame.origin_ns, frame.sender_key, *fields[:2])
            )
            found |= {(frame.sender, "field", *field) for field in fields}
            found |= {
                (frame.sender, each.name, each.shape, len(each.reals), len(each.integers))
                for each in frame.signals
            }
            for number, _, part in wire_fields(datagram):
                if number in (8, 9):
                    (*_, name), *rest = wire_fields(part)
                    found |= {(frame.sender, name, "field", *field[:2]) for field in rest}
            if not frame.signals and not frame.announcements:
                found.add((frame.sender, "heartbeat"))
        return found

    wanted = forms(stored_frames())
    heard = listen_until(start_frames_system(takt), lambda heard: wanted <= forms(heard))
    assert wanted - forms(heard) == set()


@pytest.fixture
def programs(takt, processes):
    if not (program := release_program()):
        pytest.skip("the release's program is missing: run scripts/build-release, or set TAKT_RELEASE")
    return {"release": Takt(processes, program), "today": takt}


class MixedLoop:
    """The counting loop, with each service from either program. `keys` names the one that makes them."""

    def __init__(self, processes, programs, keys, controller):
        self.programs, self.tap, self.services = programs, Tap(processes), {}
        self.file = processes.folder / "counting.yaml"
        self.file.write_text(edited(SYSTEM, {"TAP": self.tap.device, "node: [a, b]": f"node: {controller}"}))
        self.options = ["--interface", "lo", "--bus-port", free_port()]
        if keys:
            programs[keys].run("keygen", processes.folder / "keys")
            self.options += ["--keys", processes.folder / "keys"]

    def start(self, **services):
        for name, program in services.items():
            what = ["sync-master", self.file] if name == "master" else ["node", self.file, name]
            self.services[name] = self.programs[program].start(*what, *self.options)
        for name in services:
            self.services[name].wait_for("is up")

    def start_gateway(self, program):
        gateway = self.programs[program].start("gateway", self.file, *self.options, "--http", "127.0.0.1:0")
        return gateway.wait_for(r"http://(\S+)/")[1]

    def await_control(self):
        """Waits for four outputs in a row, each from the next sample and the controller's next run."""
        now = time.time_ns()

        def controlled():
            last = writes_at(self.tap, now)[-4:]
            return len(last) == 4 and steps(last) == [(1, 1)]

        wait_until(controlled, "four good instances in a row")

    def assert_no_wrong_output(self):
        """None came early, a period late or twice, and the controller never lost its count."""
        writes = writes_at(self.tap)
        assert [
            w for w in writes if not 0 <= w.stamp - w.instance * PERIOD_NS - DEADLINE_NS < PERIOD_NS
        ] == []
        pairs = itertools.pairwise(writes)
        assert [(a, b) for a, b in pairs if not 0 < b.runs - a.runs <= b.instance - a.instance] == []


@pytest.mark.parametrize("keyed", [False, True], ids=["without keys", "with keys"])
@pytest.mark.parametrize("master", ["release", "today"])
@pytest.mark.parametrize(("field", "controller"), [("release", "today"), ("today", "release")])
def test_a_node_of_the_release_and_one_of_today_run_a_loop(
    processes, programs, field, controller, master, keyed
):
    loop = MixedLoop(processes, programs, keys=field if keyed else None, controller="a")
    loop.start(master=master, field=field, a=controller)
    gateway = loop.start_gateway(master)
    loop.await_control()
    loop.assert_no_wrong_output()
    wait_until(lambda: sum(scrape(gateway).values("takt_node_up")) == 2, "the gateway to hear both")
    metrics = scrape(gateway)
    assert metrics.values("takt_node_same_plan") == [1, 1]
    assert metrics.total("takt_frames_dropped_total", reason="unauthenticated") == 0
    assert metrics.total("takt_frames_dropped_total", reason="junk") == 0


@pytest.mark.parametrize(("first", "second"), [("release", "today"), ("today", "release")])
def test_a_replica_takes_over_with_the_state_of_one_from_the_other_program(
    processes, programs, first, second
):
    loop = MixedLoop(processes, programs, keys=first, controller="[a, b]")
    loop.start(master=first, field=second, a=first)
    gateway = loop.start_gateway("today")
    loop.await_control()
    loop.start(b=second)
    taken = "takt_replica_states_taken_total"
    wait_until(lambda: sum(scrape(gateway).values(taken, node="b")), "the second to take the first's state")
    loop.await_control()
    assert scrape(gateway).total("takt_replica_disagreements_total") == 0
    loop.services["a"].stop(signal.SIGKILL)
    loop.await_control()
    loop.assert_no_wrong_output()
