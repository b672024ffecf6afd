"""Plugins, built as a user builds them, and `takt blocks`."""

import csv
import json
import shutil
import subprocess

import pytest
from harness.paths import BUILD, EXAMPLES
from harness.takt import edited


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    """The example's system file, in a copy of its folder built against the installed package alone."""
    prefix = tmp_path_factory.mktemp("installed")
    source = tmp_path_factory.mktemp("outside") / "my plugin"
    shutil.copytree(EXAMPLES / "plugin", source, ignore=shutil.ignore_patterns("build"))
    for arguments in (
        ["--install", BUILD, "--component", "dev", "--prefix", prefix],
        ["-S", source, "-B", source / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}"],
        ["--build", source / "build"],
    ):
        subprocess.run(["cmake", *arguments], check=True, timeout=300)
    return source / "tank.yaml"


def variant(tank, replacements):
    path = tank.with_name("variant.yaml")
    path.write_text(edited(tank.read_text(), replacements))
    return path


def test_the_example_holds_its_level(takt, tank, tmp_path):
    summary = json.loads(
        takt.run("sim", tank, "--for", "60s", "--json", "--csv", tmp_path / "tank.csv").stdout
    )
    assert summary["actors"]["level"]["misses"] == 0
    with (tmp_path / "tank.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["time_ns"]) >= 40e9]
    litres = [float(row["value"]) for row in rows if row["name"] == "tank.litres"]
    valve = [int(row["value"]) for row in rows if row["name"] == "tank.valve"]
    assert 9.6 < min(litres) < max(litres) < 10.4
    assert sum(valve) / len(valve) == pytest.approx(1 / 4, abs=0.01)


@pytest.mark.parametrize(
    ("edit", "error"),
    [
        ({"inflow: 4": "inflow: -4"}, "10:36: a flow cannot be negative"),
        ({"inflow: 4": "inflow: 4, leak: 1"}, "unknown key 'leak'"),
        ({"inflow: 4, ": ""}, "needs 'inflow'"),
        ({"in: pi.out": "threshold: 2, in: pi.out"}, "threshold must be above 0"),
        ({"libtank.so": "libnone.so"}, "5:11: cannot load the plugin"),
        ({"build/libtank.so": "tank.cc"}, "cannot load the plugin"),
        ({"build/libtank.so": "build/libtank.so, build/libtank.so"}, "already a block type 'pulse_density'"),
    ],
)
def test_mistakes_around_a_plugin_are_located(takt, tank, edit, error):
    assert error in takt.run("check", variant(tank, edit), status=2).stderr


@pytest.mark.parametrize(
    ("source", "error"),
    [
        (
            "unsigned takt_plugin_abi_version(void) { return 999; }",
            "built for version 999 of the plugin interface",
        ),
        ("int unrelated;", "is not a Takt plugin"),
    ],
)
def test_a_library_that_does_not_fit_is_refused(takt, processes, tmp_path, source, error):
    (tmp_path / "other.c").write_text(source)
    processes.run("gcc", "-shared", "-fPIC", "-o", "other.so", "other.c", cwd=tmp_path)
    assert (
        error in processes.run(takt.program, "blocks", "--plugin", "other.so", cwd=tmp_path, status=2).stderr
    )


def test_blocks_lists_and_describes_types_including_a_plugins(takt, tank):
    assert "  pid " in takt.run("blocks").stdout
    assert "I  += ki * dt * e" in takt.run("blocks", "pid").stdout
    assert "did you mean 'pid'?" in takt.run("blocks", "pdi", status=2).stderr
    described = takt.run("blocks", "--plugin", tank.parent / "build/libtank.so", "pulse_density").stdout
    assert "parameter threshold lreal 0.5 how much" in " ".join(described.split())
