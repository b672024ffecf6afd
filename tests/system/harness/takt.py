"""The takt program, as a user calls it."""

import urllib.request
from collections.abc import Mapping
from pathlib import Path

from harness.namespaces import Host
from harness.paths import TAKT
from harness.processes import Process, Processes
from harness.waiting import PATIENCE


class Takt:
    def __init__(self, processes: Processes, program: Path = TAKT) -> None:
        if not program.exists():
            raise FileNotFoundError(f"{program} is not built: run scripts/test, or set TAKT_BUILD")
        self.program = program
        self._processes = processes

    def start(
        self, *arguments: object, host: Host | None = None, env: Mapping[str, str] | None = None
    ) -> Process:
        return self._processes.start(*(host.prefix if host else []), self.program, *arguments, env=env)

    def run(
        self,
        *arguments: object,
        status: int | None = 0,
        timeout: float = PATIENCE,
        host: Host | None = None,
        env: Mapping[str, str] | None = None,
    ) -> Process:
        """Runs a command to its end, which must be with `status` unless that is None."""
        prefix = host.prefix if host else []
        return self._processes.run(*prefix, self.program, *arguments, status=status, timeout=timeout, env=env)


def edited(text: str, replacements: Mapping[str, str]) -> str:
    """`text` with each key replaced. A key that is not there is an error, so no edit is lost silently."""
    for old, new in replacements.items():
        if old not in text:
            raise ValueError(f"{old!r} is not in the text")
        text = text.replace(old, new)
    return text


def http_get(url: str, timeout: float = 5) -> str:
    """Ignores the environment's proxy, which has no way to our loopback."""
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=timeout) as reply:
        return str(reply.read().decode())
