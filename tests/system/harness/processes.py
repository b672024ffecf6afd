"""Child processes that are known by their id and never outlive their owner."""

import contextlib
import itertools
import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from harness.waiting import PATIENCE, wait_until

# Not a `preexec_fn`: that needs a fork, in which the handlers of gRPC's library can hang.
_DIE_WITH_PARENT = ("/usr/bin/setpriv", "--pdeathsig", "KILL", "--")


class Process:
    """A program in a process group of its own. Its output goes to files, so it never blocks on a pipe."""

    def __init__(
        self, command: Sequence[object], stem: Path, env: Mapping[str, str] | None, cwd: Path | None
    ) -> None:
        self.command = [str(word) for word in command]
        self._stdout, self._stderr = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._stdout.open("wb") as out, self._stderr.open("wb") as err:
            self._popen = subprocess.Popen(
                [*_DIE_WITH_PARENT, *self.command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env={**os.environ, **(env or {})},
                cwd=cwd,
                start_new_session=True,
            )
        self.pid = self._popen.pid

    @property
    def stdout(self) -> str:
        return self._stdout.read_text(errors="replace")

    @property
    def stderr(self) -> str:
        return self._stderr.read_text(errors="replace")

    @property
    def returncode(self) -> int | None:
        return self._popen.poll()

    @property
    def running(self) -> bool:
        return self.returncode is None

    def wait_for(self, pattern: str, timeout: float = PATIENCE) -> re.Match[str]:
        """Waits for a regular expression on stdout or stderr. Fails if the process ends without it."""

        def search() -> re.Match[str] | None:
            ended = not self.running
            match = re.search(pattern, self.stdout + self.stderr)
            if ended and not match:
                raise RuntimeError(f"ended without printing {pattern!r}: {self.describe()}")
            return match

        return wait_until(search, f"{pattern!r} from {' '.join(self.command)}", timeout)

    def wait(self, timeout: float = PATIENCE) -> int:
        return self._popen.wait(timeout)

    def signal(self, number: int) -> None:
        self._popen.send_signal(number)

    def stop(self, number: int = 15, timeout: float = PATIENCE) -> int:
        """Sends a signal, by default SIGTERM, and returns the exit status."""
        self.signal(number)
        return self.wait(timeout)

    def kill(self) -> None:
        """Kills the whole group. Only while its leader is not reaped is the id sure to be ours."""
        if self._popen.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self.wait()

    def describe(self) -> str:
        output = (self.stdout[-2000:] + self.stderr[-4000:]).rstrip()
        return f"$ {' '.join(self.command)}  [status {self.returncode}]\n{output}"


class Processes:
    """Starts programs, with their output in `folder`, and ends those that are left when it is closed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.started: list[Process] = []
        self._numbers = itertools.count()  # unique also among threads

    def start(
        self, *command: object, env: Mapping[str, str] | None = None, cwd: Path | None = None
    ) -> Process:
        process = Process(command, self.folder / f"process-{next(self._numbers)}", env, cwd)
        self.started.append(process)
        return process

    def run(
        self,
        *command: object,
        status: int | None = 0,
        timeout: float = PATIENCE,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> Process:
        """Runs a program to its end, which must be with `status` unless that is None."""
        process = self.start(*command, env=env, cwd=cwd)
        if process.wait(timeout) != status and status is not None:
            raise AssertionError(f"expected status {status}: {process.describe()}")
        return process

    def close(self) -> None:
        for process in reversed(self.started):
            process.kill()
