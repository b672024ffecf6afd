"""What the release stored still opens, and what was written against it is still there."""

import re
import zlib

import pytest
from harness import surface
from harness.release import DATA, wire_fields

pytestmark = pytest.mark.quick

RECORDINGS = sorted((DATA / "recordings").glob("*.rec"))


def each_recording(test):
    return pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.stem)(test)


def begins_with_snapshot(recording):
    data = recording.read_bytes()
    second = 32 + int.from_bytes(data[20:24], "little")
    payload = zlib.decompressobj().decompress(data[second + 20 :])
    return any(number == 2 for number, _, _ in wire_fields(payload))


def test_the_recordings_are_of_every_kind_and_those_of_a_miss_or_an_apply_begin_with_a_snapshot():
    kinds = {(each.stem.split("-")[1], begins_with_snapshot(each)) for each in RECORDINGS}
    whole = {(kind, False) for kind in ("sim", "loss", "live", "counterexample")}
    assert kinds == whole | {("miss", True), ("apply", True)}


@each_recording
def test_a_recording_replays_to_the_same_csv(takt, recording, tmp_path):
    replay = takt.run("replay", recording, "--csv", tmp_path / "again.csv")
    assert "every output is the same" in replay.stdout
    assert (tmp_path / "again.csv").read_text() == recording.with_suffix(".csv").read_text()


@each_recording
def test_a_recording_reads_back_and_gives_a_trace_of_its_values(takt, recording, tmp_path):
    csv = recording.with_suffix(".csv").read_text()
    takt.run("replay", recording, "--as-recorded", "--csv", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == csv
    takt.run("trace", recording, "--output", tmp_path / "run.pftrace")
    trace = (tmp_path / "run.pftrace").read_bytes()
    names = set(re.findall(r"^\d+,([^,]+),", csv, re.M))
    assert names
    assert {name for name in names if name.encode() not in trace} == set()


@each_recording
def test_a_system_file_runs_on_the_inputs_of_a_recording(takt, recording, tmp_path):
    assert surface.trial_digest(takt, recording, tmp_path) in surface.stored("trials")


@pytest.mark.parametrize("delay", surface.DELAYS)
@pytest.mark.parametrize("file", surface.EXAMPLES, ids=lambda path: path.stem)
def test_an_example_of_the_release_simulates_to_the_same_csv(takt, file, delay, tmp_path):
    assert surface.simulation_digest(takt, file, delay, tmp_path) in surface.stored("simulations")


def test_no_command_or_flag_is_gone(takt):
    assert surface.stored("commands") - surface.commands(takt) == set()


def test_no_json_field_is_gone_or_has_another_type(takt, tmp_path):
    assert surface.missing(surface.stored("json"), surface.offline_json(takt, tmp_path)) == []


def test_no_grpc_method_or_proto_field_is_gone_or_changed(tmp_path):
    assert surface.stored("protocol") - surface.protocol(tmp_path) == set()


def test_no_key_of_the_system_file_is_gone():
    assert surface.stored("system-file") - surface.system_file_keys() == set()


def test_no_metric_or_label_is_gone():
    assert surface.stored("metrics") - surface.documented_metrics() == set()
