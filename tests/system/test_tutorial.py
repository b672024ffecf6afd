"""docs/tutorial.md, followed as a reader would: each file saved, each command run and its output compared."""

import os
import re

from harness.paths import BUILD, ROOT

FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND_AND_OUTPUT = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def shown_as(output, shown):
    """A line of three dots stands for any lines."""
    return re.fullmatch(".*".join(map(re.escape, shown.split("...\n"))), output, re.DOTALL)


def test_each_command_of_the_tutorial_prints_what_the_page_shows(processes, tmp_path):
    path = {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
    commands = []
    for language, text in FENCED.findall((ROOT / "docs/tutorial.md").read_text()):
        if language != "console":
            name = re.match(r"# (\S+)\n", text)
            assert name, f"a listing must start with its file's name:\n{text}"
            (tmp_path / name[1]).write_text(text)
            continue
        for command, shown in COMMAND_AND_OUTPUT.findall(text):
            status = 2 if command == "takt check typo.yaml" else 0
            ran = processes.run("bash", "-c", f"exec 2>&1; {command}", cwd=tmp_path, env=path, status=status)
            assert shown_as(ran.stdout, shown), f"$ {command}\n{ran.stdout}\nThe page shows:\n{shown}"
            commands.append(command)
    assert any(command.startswith("takt up") for command in commands)
