"""These tests make kernel devices and open the watchdog, so they run only in the guest of `scripts/lab`."""

import os

import pytest
from harness.processes import Processes
from harness.takt import Takt
from rig import System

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
def start(takt):
    """start(file) runs a System until the test ends."""
    systems = []
    yield lambda file: systems.append(System(takt, file)) or systems[-1]
    for system in systems:
        system.node.stop()
