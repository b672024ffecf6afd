"""`cmake --install`, and the man page and completion that it installs."""

import re
import shutil

import pytest
from harness.containers import output_of
from harness.paths import BUILD, TAKT


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my prefix")
    output_of("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def options_by_command():
    """As --help lists them."""
    listing = output_of(TAKT, "--help").partition("Subcommands:")[2]
    commands = re.findall(r"^  ([a-z][a-z-]*) ", listing, re.MULTILINE)
    assert {"node", "sim"} <= set(commands)
    return {
        name: set(re.findall(r"^  (--[a-z-]+)", output_of(TAKT, name, "--help"), re.M)) for name in commands
    }


def completions(prefix, *words):
    script = 'source "$0"; COMP_WORDS=(takt "$@"); COMP_CWORD=$#; _takt; printf "%s\\n" "${COMPREPLY[@]}"'
    path = prefix / "share/bash-completion/completions/takt"
    return set(output_of("bash", "-c", script, path, *words).split())


def test_the_installed_program_runs_the_installed_example_elsewhere(prefix, processes, tmp_path):
    example = prefix / "share/takt/examples/dc_motor.yaml"
    run = ("up", example, "--for", "1s", "--http", "127.0.0.1:0", "--csv", "motor.csv")
    processes.run(prefix / "bin/takt", *run, cwd=tmp_path)
    assert ",motor.speed," in (tmp_path / "motor.csv").read_text()


@pytest.mark.skipif(not shutil.which("man"), reason="there is no man")
def test_the_man_page_renders_cleanly_with_every_command_and_option(prefix, processes):
    page = processes.run("man", "--warnings", "-M", prefix / "share/man", "takt", env={"MANWIDTH": "200"})
    assert page.stderr == ""
    sections = dict(re.findall(r"^   takt (\S+)((?:.|\n(?! {0,3}\S))*)", page.stdout, re.MULTILINE))
    for command, options in options_by_command().items():
        assert options - {"--version"} <= set(re.findall(r"--[a-z-]+", sections[command])), command


def test_completion_offers_every_command_and_option(prefix):
    commands = options_by_command()
    assert completions(prefix, "") == {*commands, "--help", "--version"}
    for command, options in commands.items():
        assert completions(prefix, command, "--") - {"--help"} == options - {"--version"}, command


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("sy",), {"sync-master"}),
        (("sim", "a.yaml", "--fo"), {"--for"}),
        (("sim", "a.yaml", "--for", ""), set()),
        (("sim", ""), set()),  # left to bash, which offers files
        (("node", "a.yaml", "field", "--interface", "lo"), {"lo"}),
        (("node", "a.yaml", "field", "--ptp", "m"), {"monitor"}),
        (("node", "a.yaml", "field", "--ptp", "=", "r"), {"required"}),
        (("nonsense", "--"), {"--help"}),
    ],
)
def test_completion_follows_what_is_being_typed(prefix, words, expected):
    assert completions(prefix, *words) == expected
