"""Where the sources and the built programs are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("TAKT_BUILD", ROOT / "build")).resolve()
TAKT = BUILD / "takt"
EXAMPLES = ROOT / "examples"
# takt with the block `burn`. It aborts if a real-time thread allocates.
PROBE = BUILD / "tests/system/takt_probe"
