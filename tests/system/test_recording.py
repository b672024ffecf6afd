"""Record and replay, with real nodes, and the pictures of a run."""

import csv
import json
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import pytest
from harness.paths import EXAMPLES, PROBE, ROOT
from harness.ports import free_port
from harness.takt import Takt, edited, http_get
from harness.waiting import wait_until

MOTOR = EXAMPLES / "dc_motor.yaml"
SAME = "every output is the same"

# Its release at 2 s divides by zero, and no other does.
STUMBLING = """
takt: 1
name: stumbling
signals: {count: {n: dint}}
nodes: {only: {}}
actors:
  counter:
    node: only
    period: 100ms
    blocks: {before: {type: delay, of: dint, in: before.out + 1}}
    outputs: {count.n: "before.out / BOOL_TO_DINT(now() <> T#2s)"}
"""


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))[1:]


def chunks(path):
    """The payloads of a recording, by the description in recording.proto alone."""
    data = path.read_bytes()
    assert data[:12] == b"TAKTREC\n\1\0\0\0"
    offset = 12
    while offset < len(data):
        head = data[offset : offset + 20]
        length, checksum, head_checksum = (int.from_bytes(head[at : at + 4], "little") for at in (8, 12, 16))
        packed = data[offset + 20 : offset + 20 + length]
        assert (head[:4], checksum, head_checksum) == (b"TKch", zlib.crc32(packed), zlib.crc32(head[:16]))
        yield head[4:8], zlib.decompress(packed)
        offset += 20 + length


def rewrite(path, old, new):
    """Changes bytes within the payloads, and mends the checksums."""
    data = path.read_bytes()[:12]
    for node, payload in list(chunks(path)):
        packed = zlib.compress(payload.replace(old, new))
        head = b"TKch" + node + len(packed).to_bytes(4, "little") + zlib.crc32(packed).to_bytes(4, "little")
        data += head + zlib.crc32(head).to_bytes(4, "little") + packed
    path.write_bytes(data)


def protoc(*options, data):
    return subprocess.run(["protoc", *options], input=data, check=True, capture_output=True).stdout.decode()


@pytest.fixture
def recorded(takt, tmp_path):
    """A simulation of the motor, whose system file is gone."""
    file = shutil.copy(MOTOR, tmp_path / "motor.yaml")
    run = tmp_path / "run.rec"
    rough = ["--delay", "1ms..5ms", "--loss", "5%"]
    takt.run("sim", file, "--for", "5s", *rough, "--record", run, "--csv", tmp_path / "run.csv")
    Path(file).unlink()
    return run


def test_a_live_run_with_jitter_loss_and_a_new_gain_replays_to_the_same_csv(processes, tmp_path):
    takt = Takt(processes, PROBE)  # which aborts if the real-time path allocates
    live, again, run = (tmp_path / name for name in ("live.csv", "again.csv", "run.rec"))
    http = f"127.0.0.1:{free_port()}"
    rough = ["--delay", "1ms..5ms", "--loss", "5%"]
    up = takt.start(
        "up", MOTOR, "--for", "3s", *rough, "--http", http, "--csv", live, "--record", run, "--json"
    )
    up.wait_for("Dashboard")
    running = re.compile(r"^takt_transaction_instances_total.* [1-9]", re.M)
    wait_until(lambda: running.search(http_get(f"http://{http}/metrics")), "the loop to run")
    change = ["set", "controller.pi.kp=0.05", "--gateway", http]
    wait_until(lambda: takt.run(*change, status=None).returncode == 0, "the gain to be set")
    assert up.wait() == 0
    replay = takt.run("replay", run, "--csv", again, "--json")
    assert SAME in replay.stderr
    assert again.read_bytes() == live.read_bytes()
    assert json.loads(replay.stdout) == json.loads(up.stdout)
    assert json.loads(up.stdout)["transactions"]["speed_loop"]["misses"] > 0
    assert len(rows(live)) > 500
    takt.run("replay", run, "--system", MOTOR)
    takt.run("trace", run)
    assert b"controller.pi.kp is now 0.05" in run.with_suffix(".pftrace").read_bytes()


def test_a_killed_node_leaves_a_recording_that_replays_up_to_the_cut(takt, system_file, tmp_path):
    run = tmp_path / "run.rec"
    file = system_file(STUMBLING)
    node = takt.start("node", file, "only", "--interface", "lo", "--bus-port", free_port(), "--record", run)
    wait_until(lambda: run.exists() and run.read_bytes().count(b"TKch") > 6, "some chunks")
    node.kill()
    replay = takt.run("replay", run, "--csv", tmp_path / "run.csv")
    assert re.search(r"'only' is cut short at 2\d{3}-\d\d-\d\dT.*\n.*" + SAME, replay.stdout)
    assert [value for _, _, value in rows(tmp_path / "run.csv")][:2] == ["0", "1"]


@pytest.mark.parametrize("full", ["from the start", "later"])
def test_a_full_disk_ends_the_recording_and_not_the_control(processes, takt, slow_motor, tmp_path, full):
    run = tmp_path / "run.rec" if full == "later" else "/dev/full"
    limited = ["prlimit", "--fsize=5000", takt.program]
    up = processes.run(*limited, "up", slow_motor(), "--for", "1.5s", "--record", run, "--json")
    assert "control goes on" in up.stderr
    loop = json.loads(up.stdout)["transactions"]["speed_loop"]
    assert (loop["instances"], loop["misses"]) == (15, 0)
    if full == "later":
        assert "cut short" in takt.run("replay", run).stdout


def test_a_miss_saves_the_last_seconds_which_replay_from_their_snapshot(takt, system_file, tmp_path):
    file = system_file(edited(STUMBLING, {"T#2s": "T#7.5s"}))
    takt.run(
        "up", file, "--for", "7.8s", "--save-misses", tmp_path / "misses", "--csv", tmp_path / "live.csv"
    )
    (saved,) = (tmp_path / "misses").iterdir()
    replay = takt.run("replay", saved, "--csv", tmp_path / "again.csv")
    assert "at 7.5s, counter: division by zero" in replay.stdout
    assert SAME in replay.stdout
    live, again = rows(tmp_path / "live.csv"), rows(tmp_path / "again.csv")
    assert 45 <= len(again) < len(live)
    assert again == live[-len(again) :]


def test_the_file_is_what_its_proto_says(recorded):
    (_, header), (_, steps), *_ = chunks(recorded)
    options = ["-I", ROOT / "proto", "takt/v1/recording.proto"]
    assert 'name: "speed_loop"' in protoc("--decode=takt.v1.RecordingHeader", *options, data=header)
    assert "body_ended" in protoc("--decode=takt.v1.RecordingChunk", *options, data=steps)


@pytest.mark.quick
def test_a_simulation_replays_and_reads_back_to_the_same_csv(takt, recorded, tmp_path):
    for way in ([], ["--as-recorded"], ["--system", MOTOR]):
        takt.run("replay", recorded, *way, "--csv", tmp_path / "again.csv")
        assert rows(tmp_path / "again.csv") == rows(tmp_path / "run.csv"), way


def test_a_difference_is_named_and_exits_with_1(takt, recorded):
    rewrite(recorded, b"kp: 0.1", b"kp: 0.2")
    replay = takt.run("replay", recorded, status=1)
    assert re.search(
        r"differs at 1\d\d[.\d]*ms on node 'control':\n  recorded: sends command.volts", replay.stdout
    )


def test_another_controller_reaches_the_device_on_another_node(takt, recorded, system_file):
    other = system_file(edited(MOTOR.read_text(), {"kp: 0.1": "kp: 0.2"}))
    report = takt.run("replay", recorded, "--system", other, status=1).stdout
    assert re.findall(r"^(\w+\.\w+) +\d+ +\d+", report, re.M) == ["command.volts", "motor.voltage"]


def test_a_damaged_file_is_an_error_that_says_how_to_save_the_rest(takt, recorded):
    data = bytearray(recorded.read_bytes())
    data[len(data) // 2] ^= 1
    recorded.write_bytes(data)
    sound = re.search(r"damaged at byte \d+.*head -c (\d+)", takt.run("replay", recorded, status=2).stderr)
    recorded.write_bytes(data[: int(sound[1])])
    assert "cut short" in takt.run("replay", recorded).stdout
    assert "not a recording" in takt.run("replay", MOTOR, status=2).stderr


def test_no_output_replaces_an_input(takt, recorded, system_file):
    before = recorded.read_bytes()
    takt.run("replay", recorded, "--csv", recorded, status=2)
    takt.run("trace", recorded, "--output", recorded, status=2)
    file = system_file(MOTOR.read_text())
    takt.run("sim", file, "--for", "1s", "--plot", file, status=2)
    takt.run("node", file, "field", "--interface", "lo", "--record", file, status=2)
    assert (recorded.read_bytes(), file.read_text()) == (before, MOTOR.read_text())


@pytest.mark.parametrize(
    ("line", "refusal"),
    [("plugins: mine.so", "--allow-plugins"), ("include: mine.ym", "not in the recording")],
)
def test_a_recording_makes_replay_load_nothing_from_the_host(takt, recorded, line, refusal):
    comment = b"# Speed control of a"
    rewrite(recorded, comment, f"{line} #".ljust(len(comment)).encode())
    assert refusal in takt.run("replay", recorded, status=2).stderr
    takt.run("replay", recorded, "--as-recorded")
    takt.run("trace", recorded)


def test_the_trace_has_a_track_for_each_actor_and_each_arrow_has_a_start(takt, tmp_path):
    takt.run("sim", MOTOR, "--for", "200ms", "--delay", "1ms", "--record", tmp_path / "run.rec")
    takt.run("trace", tmp_path / "run.rec")
    text = protoc("--decode_raw", data=(tmp_path / "run.pftrace").read_bytes())
    assert {"field", "control", "station"} <= set(re.findall(r'^ {6}6: "(\w+)"', text, re.M))
    assert {"sensor", "controller", "actuator", "operator"} <= set(re.findall(r'^ {4}2: "(\w+)"', text, re.M))
    starts, ends = (set(re.findall(rf"^ {{4}}{field}: (\w+)", text, re.M)) for field in (47, 48))
    assert ends <= starts
    assert (
        len(ends) == 20 * 2 * 2 + 2 + 1
    )  # to the bus and to the body; only the first setpoint is used in time


def test_the_plot_needs_nothing_else_keeps_peaks_and_shows_names_as_text(
    takt, system_file, tmp_path, chromium
):
    name = "</script><b>&"
    spike = {"stumbling": f'"{name}"', "100ms": "1ms", "before.out /": "BOOL_TO_DINT(before.out = 12345) /"}
    takt.run("sim", system_file(edited(STUMBLING, spike)), "--for", "50s", "--plot", tmp_path / "run.html")
    chromium.driver.get((tmp_path / "run.html").as_uri())
    assert chromium.text("h1") == name
    assert "1 miss" in chromium.text("#about")
    values = chromium.script(
        "return Chart.getChart(document.querySelector('canvas')).data.datasets[0].data.map(p => p.y)"
    )
    assert (max(values), len(values) <= 20_001) == (1, True)
    assert chromium.requested() == []
    assert chromium.leave() == []


def test_graphviz_draws_the_graph_of_every_example(takt, system_file):
    def drawn(file):
        source = takt.run("graph", file).stdout
        dot = subprocess.run(["dot", "-Tjson"], input=source, text=True, check=True, capture_output=True)
        assert dot.stderr == ""
        return json.loads(dot.stdout)

    for example in EXAMPLES.glob("*.yaml"):
        if re.search(r"^takt:", example.read_text(), re.M):
            assert drawn(example)["objects"]
    name = 'a "b" \\N &amp;'
    graph = drawn(system_file(edited(MOTOR.read_text(), {"name: dc-motor": f"name: '{name}'"})))
    assert [step["text"] for step in graph["_ldraw_"] if "text" in step] == [name]
    names = [node["label"].split("\\n")[0] for node in graph["objects"]]
    assert {(names[edge["tail"]], edge["label"], names[edge["head"]]) for edge in graph["edges"]} == {
        ("motor", "speed", "sensor"),
        ("sensor", "speed", "controller"),
        ("operator", "setpoint", "controller"),
        ("controller", "command", "actuator"),
        ("actuator", "voltage", "motor"),
    }
