"""Made lists/, frames/ and applied/. usage: TAKT_BUILD=RELEASE_BUILD make_lists.py

It also reads proto/, schema/ and docs/metrics.md, so those must be the release's.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "system"))

from harness import surface  # noqa: E402
from harness.ports import free_port  # noqa: E402
from harness.processes import Processes  # noqa: E402
from harness.release import DATA, applied_name, listen_until, start_frames_system, wire_fields  # noqa: E402
from harness.running import scrape  # noqa: E402
from harness.takt import Takt, edited  # noqa: E402
from harness.waiting import wait_until  # noqa: E402

scratch = Path(tempfile.mkdtemp())
os.environ["XDG_STATE_HOME"] = str(scratch)
processes = Processes(scratch)
takt = Takt(processes)


def save(name, lines):
    (DATA / f"lists/{name}.txt").write_text("".join(f"{line}\n" for line in sorted(lines)))


def without_redundant_nulls(lines):
    return lines - {line.partition(": ")[0] for line in lines if ": " in line}


def lists():
    save("commands", surface.commands(takt))
    save("protocol", surface.protocol(scratch))
    save("system-file", surface.system_file_keys())
    save("metrics", surface.documented_metrics())
    save("json", without_redundant_nulls(surface.offline_json(takt, scratch)))
    runs = [(example, delay) for example in surface.EXAMPLES for delay in surface.DELAYS]
    save("simulations", [surface.simulation_digest(takt, *run, scratch) for run in runs])
    save("trials", [surface.trial_digest(takt, each, scratch) for each in DATA.glob("recordings/*.rec")])
    watched = surface.WatchedSystem(takt)
    for _ in range(20):
        watched.look()
        time.sleep(0.2)
    watched.call_methods()
    save("live", without_redundant_nulls(watched.end()))


def frames():
    """Four seconds of a system that is under way."""
    ear = start_frames_system(takt)
    began = time.monotonic()
    listen_until(ear, lambda _: time.monotonic() > began + 3)
    heard = listen_until(ear, lambda _: time.monotonic() > began + 7)
    kept = [frame for frame in heard if (3, 2, b"b") not in wire_fields(frame)]
    (DATA / "frames/frames.hex").write_text("".join(f"{frame.hex()}\n" for frame in kept))


def applied():
    file = Path(shutil.copy(DATA / "applied/system.yaml", scratch))
    (scratch / "parts").mkdir()
    (scratch / "parts/types.yaml").write_text("types: {wise: {outputs: {n: {type: dint, value: 42}}}}\n")
    edits = {
        "signals:": "include: [parts/types.yaml]\n\nsignals:",
        "outputs: {answer.n: 1}": "blocks: {sage: {type: wise}}, outputs: {answer.n: sage.n}",
    }
    (scratch / "next.yaml").write_text(edited(file.read_text(), edits))
    bus, http = ["--interface", "lo", "--bus-port", free_port()], f"127.0.0.1:{free_port()}"
    takt.start("node", file, "only", *bus).wait_for("is up")
    takt.start("sync-master", file, *bus).wait_for("is up")
    takt.start("gateway", file, *bus, "--http", http).wait_for("http://")
    wait_until(lambda: scrape(http).values("takt_node_up") == [1], "the node")
    time.sleep(1)
    processes.run(takt.program, "apply", "next.yaml", "--gateway", http, cwd=scratch)
    for path in (scratch / "takt/applied").iterdir():
        service = path.name.split(".")[0]
        assert path.name == applied_name(service, file, "applied")
        shutil.copy(path, DATA / f"applied/{service}.applied")


try:
    lists()
    frames()
    applied()
finally:
    processes.close()
    shutil.rmtree(scratch)
