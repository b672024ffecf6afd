"""These tests make kernel devices and open the watchdog, so they run only in the guest of `scripts/lab`."""

import os

import pytest
from harness.processes import Processes
from harness.running import Running
from harness.takt import Takt

collect_ignore_glob = [] if os.environ.get("TAKT_LAB_GUEST") else ["*"]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """The guest has all that its tests need, so a skip is a failure."""
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def processes(tmp_path):
    """Ends what the test leaves running. Pytest shows what is printed here only after a failure."""
    folder = tmp_path / "processes"
    folder.mkdir()
    owner = Processes(folder)
    yield owner
    for process in owner.started:
        print(process.describe())
    owner.close()


@pytest.fixture
def takt(processes):
    return Takt(processes)


@pytest.fixture
def system_file(tmp_path):
    """system_file(text) saves a system file and returns its path."""

    def save(text, name="system.yaml"):
        path = tmp_path / name
        path.write_text(text)
        return path

    return save


@pytest.fixture
def up(takt):
    """up(file, option...) runs a system until the test ends."""
    systems = []

    def start(file, *options):
        systems.append(Running(takt, file, "--http", "127.0.0.1:0", *options))
        return systems[-1]

    yield start
    for system in systems:
        system.process.stop()
