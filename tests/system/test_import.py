"""takt import, and what it writes, simulated and live."""

import codecs
import json
import shutil

import pytest
from harness.paths import EXAMPLES
from harness.takt import edited
from harness.trace import Trace

BOTTLING = EXAMPLES / "iec61499"
MS = 1_000_000


@pytest.fixture
def project(tmp_path):
    """project({old: new}) is an edited copy of the example's project file, beside its types."""

    def save(edits=None):
        folder = shutil.copytree(BOTTLING, tmp_path / "my project", dirs_exist_ok=True)
        path = folder / "bottling.sys"
        path.write_text(edited(path.read_text(), edits or {}))
        return path

    return save


def run(takt, tmp_path, command, system, duration, *options):
    csv = tmp_path / f"{command}.csv"
    figures = json.loads(
        takt.run(command, system, "--for", duration, "--csv", csv, "--json", *options).stdout
    )
    return Trace(csv), sum(actor["misses"] for actor in figures["actors"].values())


def doses(count):
    """What the filler gives when each bottle that is more than 2 ml out trims it by half the error."""
    dose, filled = 500.0, []
    for _ in range(count):
        filled.append(0.96 * dose)
        if abs(500 - filled[-1]) > 2:
            dose += 0.5 * (500 - filled[-1])
    return filled


@pytest.mark.quick
def test_the_example_is_what_the_importer_writes(takt, project):
    path = project()
    takt.run("import", path, "-o", path.with_name("again.yaml"), "--period", "100ms")
    assert path.with_name("again.yaml").read_text() == (BOTTLING / "bottling.yaml").read_text()


def test_two_devices_close_the_loop_and_keep_the_timestamps(takt, project, tmp_path):
    system = tmp_path / "elsewhere.yaml"
    takt.run("import", project(), "-o", system)
    trace, misses = run(takt, tmp_path, "sim", system, "3050ms", "--delay", "1ms..3ms")
    assert misses == 0
    assert [value for _, value in trace.changes("filler.ML")] == doses(5)
    assert trace.at("filler.FILLED_birth", 700 * MS) == 600 * MS
    assert trace.at("scale.REJECT_birth", 700 * MS) == 600 * MS
    assert trace.at("scale.REJECT_updated", 700 * MS) == 610 * MS
    assert trace.at("scale.AGE", 700 * MS) == 10 * MS
    assert (trace["crate.CV"][-1][1], trace["crate.Q"][-1][1]) == (6, 1)


def test_lost_frames_lose_no_event(takt, project, tmp_path):
    system = tmp_path / "lossy.yaml"
    takt.run("import", project(), "-o", system)
    trace, _ = run(takt, tmp_path, "sim", system, "30200ms", "--loss", "30%")
    assert trace["scale.REJECT_count"][-1][1] + trace["crate.CV"][-1][1] == 100


def test_devices_that_read_each_other_carry_on_after_a_long_silence(takt, project, tmp_path):
    system = tmp_path / "slow.yaml"
    takt.run("import", project(), "-o", system)
    trace, misses = run(takt, tmp_path, "sim", system, "3s", "--delay", "100ms")
    assert (misses, trace["crate.CV"][-1][1]) == (0, 5)


def test_the_example_runs_live(takt, tmp_path):
    trace, _ = run(takt, tmp_path, "up", BOTTLING / "bottling.yaml", "3s")
    assert trace.changes("filler.ML")[0][1] == 480
    assert trace["filler.ML"][-1][1] == pytest.approx(500, abs=2)
    assert trace["crate.CV"][-1][1] >= 1
    assert min(value for _, value in trace.changes("scale.AGE")) == 100 * MS


def test_an_old_project_repeats_its_blocks_in_the_resources(takt, project):
    expected = takt.run("import", project()).stdout
    old = project(
        {
            'From="Bottling.belt" To="line.EMB_RES"': 'From="Bottling.belt" To="line.EMB_RES.belt"',
            "<FBNetwork>": '<FBNetwork><FB Name="belt" Type="E_CYCLE"/>',
            "Bottling.belt.START": "belt.START",
        }
    )
    assert takt.run("import", old).stdout == expected


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: (
            text.replace("UTF-8", "ISO-8859-1").replace("A simulated", "F\u00fcller").encode("latin-1")
        ),
    ],
)
def test_a_type_reads_the_same_however_it_was_saved(takt, tmp_path, save):
    path = tmp_path / "Filler.fbt"
    path.write_bytes(save((BOTTLING / "Filler.fbt").read_text()))
    lines = takt.run("import", path, "--fire", "FILL,TRIM,FILL", "--with", "BY_ML=25").stdout
    assert lines == "FILLED ML=480.0\nFILLED ML=504.0\n"


def test_a_refusal_names_everything_and_writes_nothing(takt, project, tmp_path):
    path = project(
        {
            'Type="E_CTU"': 'Type="SERVER_1"',
            'Value="500.0"': 'Value="full"',
            '<Mapping From="Bottling.filler" To="line.EMB_RES"/>': "",
        }
    )
    errors = takt.run("import", path, "-o", tmp_path / "out.yaml", status=2).stderr.splitlines()
    assert [error.removeprefix(f"{path}:").split(":")[0] for error in errors] == ["8", "10", "12"]
    assert not (tmp_path / "out.yaml").exists()


def test_a_misspelt_event_and_a_miss_have_their_exit_status(takt):
    assert (
        "did you mean 'FILL'" in takt.run("import", BOTTLING / "Filler.fbt", "--fire", "FIL", status=2).stderr
    )
    assert "division by zero" in takt.run("import", "F_DIV", "--fire", "REQ", status=1).stderr


TRIGGERED = """
takt: 1
name: triggered
signals:
  press: {down: bool}
  lamp: {lit: bool}
nodes: {host: {}}
actors:
  button:
    node: host
    period: 1s
    deadline: 1ms
    outputs: {press.down: TRUE}
  stairs:
    node: host
    trigger: press
    deadline: 2ms
    blocks:
      app:
        type: iec61499
        inputs: {pressed: event}
        network: {light: E_SR, timer: {fb: E_DELAY, with: {DT: T#333ms}}}
        connections: [pressed -> light.S, pressed -> timer.START, timer.EO -> light.R]
        in: {pressed: fresh(press)}
    outputs: {lamp.lit: app.light.Q}
"""


def test_a_timer_releases_an_actor_with_a_trigger(takt, system_file, tmp_path):
    trace, misses = run(takt, tmp_path, "sim", system_file(TRIGGERED), "2s")
    assert (trace["lamp.lit"], misses) == ([(3 * MS, 1), (336 * MS, 0), (1003 * MS, 1), (1336 * MS, 0)], 0)


def test_an_endless_event_loop_is_a_counted_miss(takt, system_file, tmp_path):
    looping = edited(TRIGGERED, {"T#333ms": "T#0s", "timer.EO -> light.R": "timer.EO -> timer.START"})
    _, misses = run(takt, tmp_path, "sim", system_file(looping), "2s")
    assert misses == 2
    assert "lamp.lit" not in (tmp_path / "sim.csv").read_text()
