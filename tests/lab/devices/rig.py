"""What the tests in the guest have in common. An emulated guest is slow, and so are their loops."""

import re
from pathlib import Path

from harness.ports import free_port
from harness.running import scrape
from harness.waiting import wait_until

PATIENCE = 120
SAFE = -99


def system_text(devices, outputs):
    """Has an actor for each of `outputs`, named after its channel, so that each fails by itself."""
    lines = ["takt: 1", "name: lab", "nodes:", "  host:", "    precision: sleep", "    devices:"]
    lines += [f"      {name}: {keys}" for name, keys in devices.items()]
    lines += ["actors:"]
    lines += [
        f"  {channel.replace('.', '_')}: {{node: host, period: 250ms, outputs: {{{channel}: {value}}}}}"
        for channel, value in outputs.items()
    ]
    return "\n".join(lines) + "\n"


def await_text(path, text):
    def holds():
        try:
            return Path(path).read_text().strip() == str(text)
        except OSError:
            return False

    wait_until(holds, f"{text} in {path}", PATIENCE)


class System:
    """The node `host`, and from the first command on a gateway. `takt up` would start them over and over,
    until it has found out how slow the guest is."""

    def __init__(self, takt, file):
        self._takt, self._file, self._gateway = takt, file, None
        self._options = ["--interface", "lo", "--bus-port", free_port()]
        self.node = takt.start("node", file, "host", *self._options)
        self.await_log("is up")

    def await_log(self, pattern):
        self.node.wait_for(pattern, PATIENCE)

    def command(self, *arguments, status=0):
        if not self._gateway:
            gateway = self._takt.start("gateway", self._file, *self._options, "--http", "0")
            self._gateway = gateway.wait_for(r"http://(\S+)/", PATIENCE)[1]
            wait_until(lambda: scrape(self._gateway).values("takt_node_up") == [1], "the node", PATIENCE)
        # If the guest stalls during an apply, that is called off and changes nothing.
        for _ in range(5):
            run = self._takt.run(*arguments, "--gateway", self._gateway, status=None, timeout=PATIENCE)
            if not re.search("not a little ahead of its clock|did not answer in time", run.stderr):
                break
        assert status in (None, run.returncode), run.describe()
        return run


class Gauges:
    """Shows what actors compute, in files."""

    def __init__(self, folder, **expressions):
        self._folder = folder
        for name in expressions:
            (folder / name).touch()
        channels = ", ".join(f"{name}: {{path: {folder / name}, decimals: true}}" for name in expressions)
        self.device = f"{{driver: file, poll: 1s, write: {{{channels}}}}}"
        self.outputs = {
            f"gauges.{name}": f"{{value: '{value}', safe: {SAFE}}}" for name, value in expressions.items()
        }

    def await_value(self, name, expected):
        seen = [None]

        def shows():
            text = (self._folder / name).read_text()
            seen[0] = float(text) if text else seen[0]
            return seen[0] == expected

        try:
            wait_until(shows, f"{name} to be {expected}", PATIENCE)
        except TimeoutError as error:
            raise AssertionError(f"{name} is {seen[0]}") from error
