"""takt check and takt sim, on files as people save them."""

import codecs
import json
import re

import pytest
from harness.paths import EXAMPLES
from harness.takt import edited

MOTOR = EXAMPLES / "dc_motor.yaml"


def simulated(takt, path, tmp_path, *options):
    csv = tmp_path / "out.csv"
    takt.run("sim", path, "--for", "500ms", "--csv", csv, *options)
    return csv.read_bytes()


@pytest.mark.quick
def test_json_has_the_documented_figures(takt):
    report = json.loads(takt.run("sim", MOTOR, "--for", "1s", "--json", "--delay", "1ms").stdout)
    loop = report["transactions"]["speed_loop"]
    assert (loop["instances"], loop["misses"]) == (100, 0)
    assert loop["latency_ns"] == dict.fromkeys(["p50", "p90", "p99", "max"], 2_000_000)
    assert loop["output_error_ns"]["max"] == 0
    assert (report["actors"]["operator"]["releases"], report["actors"]["operator"]["misses"]) == (10, 0)


def test_a_seed_repeats_its_losses(takt, tmp_path):
    first, again, other = (
        simulated(takt, MOTOR, tmp_path, "--loss", "20%", "--seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: edited(text, {"8ms": "8000µs", "period: 10ms": "period: T#10ms"}).encode(),
    ],
    ids=["bom", "crlf", "utf16", "utf16-no-bom", "units"],
)
def test_a_file_as_it_is_saved_reads_as_the_clean_one(takt, tmp_path, save):
    path = tmp_path / "saved.yaml"
    path.write_bytes(save(MOTOR.read_text()))
    assert simulated(takt, path, tmp_path) == simulated(takt, MOTOR, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("deadline:", "dedline:", "did you mean 'deadline'"),
        ("deadline:", "period:", "repeated key"),
        ("period: 10ms", "period: 10", "unit"),
        ("deadline: 8ms", "deadline: 11ms", "above the period"),
        ("setpoint.rad_s: wave.out", "speed.rad_s: wave.out", "two producers"),
        ("volts: pi.out", "volts: pi.out > 1", "bool"),
        ("measured: speed.rad_s", "measured: pi.out", "pi -> pi"),
        ("[-5, -200]", "[-5]", "row"),
    ],
)
def test_a_mistake_gives_its_place_and_cause_and_status_2(takt, system_file, old, new, cause):
    path = system_file(edited(MOTOR.read_text(), {old: new}))
    result = takt.run("check", path, status=2)
    assert re.search(
        rf"^{re.escape(str(path))}:\d+:\d+: .*{cause}", result.stderr, re.MULTILINE | re.IGNORECASE
    )
    assert result.stdout == ""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--for", "5"], "--for"),
        (["--for", "1s", "--delay", "3ms..1ms"], "shorter delay first"),
        (["--for", "1s", "--loss", "5"], "percentage"),
        (["--for", "1s", "--csv", "/nowhere/x.csv"], "/nowhere/x.csv"),
        (["--for", "1s", "--csv", "/dev/full"], "/dev/full"),
        ([], "--for"),
    ],
)
def test_bad_usage_is_named(takt, arguments, cause):
    assert cause in takt.run("sim", MOTOR, *arguments, status=2).stderr


def test_help_and_version(takt):
    assert re.search(r"\d+\.\d+\.\d+", takt.run("--version").stdout)
    for command in ("check", "sim", "up", "node", "sync-master", "gateway"):
        assert command in takt.run("--help").stdout
        assert "FILE" in takt.run(command, "--help").stdout
