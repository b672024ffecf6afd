"""The pytest plugin of scripts/sanitize: what a sanitized program cannot show, and whose a report is."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

# By a part of the test's id.
CANNOT_WORK = {
    "test_containers.py": "the image holds a package, which is not made of a sanitized program",
    "test_systemd.py": "it installs a package, whose units forbid what a sanitizer needs",
    "test_without_privileges_it_runs": "a sanitizer makes mlockall succeed without locking",
    "test_missing_privileges_come_with_their_limits": "a sanitizer makes mlockall succeed without locking",
    "cause_no_miss_and_no_growth": "a sanitizer keeps freed memory",
    "test_limits.py::test_the_refusal_is_cheap": "a sanitizer multiplies memory and time",
    "test_the_motors_overshoot_is_bounded": "its search takes a sanitized program more than ten minutes",
}

# A test that uses none of these fixtures, and is in none of these files, starts no thread.
THREADED_FIXTURES = {"up", "lan", "counting", "slow_motor"}
THREADED_FILES = {
    "test_examples_live.py",
    "test_live_and_virtual.py",
    "test_live_node.py",
    "test_modbus_faults.py",
    "test_modbus_rtu.py",
    "test_modbus_tcp.py",
    "test_recording.py",
    "test_release_live.py",
}


def is_threaded(item: pytest.Item) -> bool:
    return item.path.name in THREADED_FILES or bool(
        THREADED_FIXTURES & set(getattr(item, "fixturenames", ()))
    )


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if os.environ["TAKT_SANITIZER"] == "thread":
        items[:] = filter(is_threaded, items)
    for item in items:
        for part, reason in CANNOT_WORK.items():
            if part in item.nodeid:
                item.add_marker(pytest.mark.skip(reason=reason))


@pytest.fixture(autouse=True)
def _no_report() -> Iterator[None]:
    folder = Path(os.environ["TAKT_SANITIZER_REPORTS"])
    before = set(folder.iterdir())
    yield
    if reports := sorted(set(folder.iterdir()) - before):
        pytest.fail("\n".join(report.read_text(errors="replace") for report in reports), pytrace=False)
