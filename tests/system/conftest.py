"""Fixtures for tests that run real processes. What is plain functions is in harness/."""

import itertools
import re
import signal
import sys

import pytest
from harness.browser import Browser
from harness.containers import Image, why_no_image
from harness.counting_rig import CountingRig
from harness.keys import make_keys
from harness.namespaces import Lan, why_no_namespaces
from harness.paths import EXAMPLES
from harness.ports import free_port
from harness.processes import Processes
from harness.running import Running, generate_client
from harness.services import Sensor
from harness.simulation import Example
from harness.takt import Takt, edited
from harness.waiting import wait_until


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    """Keeps what nodes save on a miss out of the user's home."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(autouse=True)
def _no_keys_of_the_user(monkeypatch):
    monkeypatch.delenv("TAKT_KEYS", raising=False)


def pytest_configure():
    # Under nohup the services would inherit an ignored SIGHUP, and rightly keep ignoring it.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


PROCESSES = pytest.StashKey[Processes]()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """A test is skipped if it failed because the program refused a driver that this build leaves out."""
    report = (yield).get_result()
    if not (report.failed and call.excinfo) or report.when == "teardown":
        return
    started = item.stash[PROCESSES].started if PROCESSES in item.stash else []
    said = str(call.excinfo.value) + "".join(process.describe() for process in started)
    if refusal := re.search(
        r"this Takt was built without the driver '\w+'; install the package [\w.+-]+", said
    ):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] + 1, f"Skipped: {refusal[0]}")


@pytest.fixture
def processes(request, tmp_path):
    """Ends what the test leaves running. Pytest shows what is printed here only after a failure."""
    folder = tmp_path / "processes"
    folder.mkdir()
    owner = request.node.stash[PROCESSES] = Processes(folder)
    yield owner
    for process in owner.started:
        print(process.describe())
    owner.close()


@pytest.fixture
def takt(processes):
    return Takt(processes)


@pytest.fixture(scope="module")
def chromium():
    browser = Browser()
    yield browser
    browser.close()


@pytest.fixture
def lan(processes):
    if reason := why_no_namespaces():
        pytest.skip(reason)
    return Lan(processes)


@pytest.fixture
def counting(processes):
    """counting({old: new}) runs a CountingRig on loopback, with keys, two sync masters and a gateway."""

    def start(edits=None):
        keys = make_keys(processes.folder)
        rig = CountingRig(
            processes, "--keys", keys, "--interface", "lo", "--bus-port", free_port(), edits=edits
        )
        for name in ("master1", "master2", "a", "b", "field"):
            rig.start(name)
        rig.start_gateway()
        wait_until(lambda: sum(rig.metrics().values("takt_node_up")) == 3, "the gateway to hear all nodes")
        rig.await_writes()
        return rig

    return start


@pytest.fixture
def sensor():
    """It reads 1 until the test says otherwise."""
    fed = Sensor(1)
    yield fed
    fed.close()


@pytest.fixture
def system_file(tmp_path):
    """system_file(text) saves a system file and returns its path."""

    def save(text, name="system.yaml"):
        path = tmp_path / name
        path.write_text(text)
        return path

    return save


@pytest.fixture
def slow_motor(system_file):
    """slow_motor({old: new}) saves the example with periods long enough to survive a stalled host."""

    def save(replacements=None):
        slower = {
            "period: 100ms": "period: 500ms",
            "period: 10ms": "period: 100ms",
            "deadline: 8ms": "deadline: 80ms",
        }
        text = edited((EXAMPLES / "dc_motor.yaml").read_text(), slower)
        return system_file(edited(text, replacements or {}), "slow_motor.yaml")

    return save


@pytest.fixture
def example(takt, tmp_path):
    """example(name, {old: new}) is an edited copy of an example, ready to run."""
    numbers = itertools.count()
    return lambda name, edits=None: Example(takt, tmp_path / f"example-{next(numbers)}", name, edits)


@pytest.fixture
def up(takt):
    """up(file, option...) runs a system, with its dashboard on a free port, until the test ends."""
    systems = []

    def start(file, *options):
        systems.append(Running(takt, file, "--http", "127.0.0.1:0", *options))
        return systems[-1]

    yield start
    for system in systems:
        system.process.stop()


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    """The folder of the API's Python modules, from which `takt.v1` can then be imported."""
    folder = tmp_path_factory.mktemp("generated")
    generate_client(folder)
    sys.path.append(str(folder))
    return folder


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    """The container image, made from a .deb of the built program."""
    if reason := why_no_image():
        pytest.skip(reason)
    made = Image(tmp_path_factory.mktemp("checkout"))
    try:
        made.build()
        yield made
    finally:
        made.remove()
