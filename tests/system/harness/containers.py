"""The container image with the built program in it, and a Compose stack of it."""

import functools
import json
import os
import platform
import shutil
import subprocess
import urllib.parse
import uuid
from pathlib import Path
from typing import Any

from harness.paths import BUILD, ROOT
from harness.ports import free_port
from harness.takt import http_get

_HOST = platform.freedesktop_os_release()
# The image takes the program as built here, so its base is the host's release.
BASE = f"takt-base:{_HOST.get('VERSION_ID')}"


def output_of(*command: object, timeout: float = 120, **options: Any) -> str:
    """The standard output of a command, which must succeed."""
    words = [str(word) for word in command]
    result = subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)
    if result.returncode != 0:
        raise AssertionError(f"{' '.join(words)} gave {result.returncode}:\n{result.stdout}{result.stderr}")
    return str(result.stdout)


def _succeeds(*command: str) -> bool:
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


@functools.cache
def compose_command() -> list[str]:
    """Empty if there is no Compose. COMPOSE names another program than the one that is found."""
    if "COMPOSE" in os.environ:
        return [os.environ["COMPOSE"]]
    return next((c for c in (["docker", "compose"], ["docker-compose"]) if _succeeds(*c, "version")), [])


def why_no_image() -> str:
    """Empty if the image can be made here."""
    if not _succeeds("docker", "info"):
        return "there is no Docker engine that this user may use"
    if not compose_command():
        return "there is no Docker Compose"
    if _HOST.get("VERSION_CODENAME") not in ("bookworm", "trixie"):
        return "the image takes the program as built here, so this host must be Debian 12 or 13"
    if os.geteuid() != 0 and not _succeeds("docker", "image", "inspect", BASE):
        return f"there is no image {BASE}: run `sudo scripts/base-image`"
    return ""


class Image:
    """Built by Compose as for a user, in a copy of what that takes from a checkout, but from a ready .deb."""

    def __init__(self, checkout: Path) -> None:
        self.checkout = checkout
        name = f"takt-test-{uuid.uuid4().hex[:8]}"
        self.tag = f"{name}:local"
        for folder in ("deploy", "docker", "examples", "scripts"):
            shutil.copytree(ROOT / folder, checkout / folder)
        shutil.copy(ROOT / "docker-compose.yml", checkout)
        script = 'source "$0/scripts/lib/build.sh"; "$0/scripts/setup" package; pack "$1"'
        made = output_of(
            "bash", "-ec", script, ROOT, checkout / name, env=os.environ | {"TAKT_BUILD": str(BUILD)}
        )
        self._deb = Path(made.strip()).relative_to(checkout)
        self.variables = {"TAKT_IMAGE": self.tag, "TAKT_BASE": BASE, "TAKT_DEB": str(self._deb)}

    def build(self) -> None:
        output_of(ROOT / "scripts/base-image", BASE, timeout=900)
        Stack(self).compose("build", "gateway", timeout=900)

    def remove(self) -> None:
        subprocess.run(["docker", "image", "rm", self.tag], capture_output=True)
        output_of("docker", "image", "prune", "--force", "--filter", f"label=takt.deb={self._deb}")


class Stack:
    def __init__(self, image: Image, **variables: str) -> None:
        self._checkout = image.checkout
        self.http_port, self._prometheus_port = free_port(), free_port()
        self._env = {name: value for name, value in os.environ.items() if not name.startswith("TAKT_")}
        self._env |= image.variables | variables
        self._env |= {
            "COMPOSE_PROJECT_NAME": f"takt-test-{uuid.uuid4().hex[:8]}",
            "TAKT_HTTP_PORT": str(self.http_port),
            "TAKT_PROMETHEUS_PORT": str(self._prometheus_port),
        }

    def compose(self, *arguments: str, timeout: float = 180) -> str:
        return output_of(*compose_command(), *arguments, timeout=timeout, env=self._env, cwd=self._checkout)

    def containers(self) -> dict[str, Any]:
        """What `docker inspect` says, by service."""
        label = f"label=com.docker.compose.project={self._env['COMPOSE_PROJECT_NAME']}"
        ids = output_of("docker", "ps", "--all", "--quiet", "--filter", label).split()
        inspected = json.loads(output_of("docker", "inspect", *ids))
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in inspected}

    def query(self, expression: str) -> dict[str, float]:
        """Prometheus's answer, by node."""
        query = urllib.parse.urlencode({"query": expression})
        answer = json.loads(http_get(f"http://127.0.0.1:{self._prometheus_port}/api/v1/query?{query}"))
        return {row["metric"].get("node", ""): float(row["value"][1]) for row in answer["data"]["result"]}
