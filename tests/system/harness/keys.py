"""Keys from `takt keygen`, and gRPC channels that use them."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from harness.paths import TAKT


def make_keys(parent: Path) -> Path:
    """A new top folder below `parent`. Services take its service/, and clients its operator/."""
    folder = Path(tempfile.mkdtemp(prefix="keys-", dir=parent))
    subprocess.run([TAKT, "keygen", folder], stdout=subprocess.DEVNULL, check=True)
    return folder


def secure_channel(address: str, holder: Path, authority: Path | None = None) -> Any:
    """With the credential in the folder `holder`. It trusts the ca.crt there, or that in `authority`."""
    import grpc  # the benchmarks and the lab do without it

    parts = (authority or holder) / "ca.crt", holder / "tls.key", holder / "tls.crt"
    options = [("grpc.enable_http_proxy", 0), ("grpc.ssl_target_name_override", "service.takt.invalid")]
    credential = grpc.ssl_channel_credentials(*(part.read_bytes() for part in parts))
    return grpc.secure_channel(address, credential, options)
