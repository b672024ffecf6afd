"""What the tests in the guest have in common. An emulated guest is slow, and so are their loops."""

from pathlib import Path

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


class Gauges:
    """Shows what actors compute, in files."""

    def __init__(self, folder, **expressions):
        self._folder = folder
        for name in expressions:
            (folder / name).touch()
        channels = ", ".join(f"{name}: {{path: {folder / name}, decimals: true}}" for name in expressions)
        self.device = f"{{driver: file, write: {{{channels}}}}}"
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
