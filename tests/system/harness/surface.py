"""What users write against, as sets of lines. tests/data/release/lists holds those of the release."""

import hashlib
import json
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.keys import secure_channel
from harness.paths import ROOT
from harness.ports import free_port
from harness.release import DATA
from harness.running import Running
from harness.takt import Takt, edited, http_get
from harness.waiting import wait_until

WATCHED = DATA / "lists/watched.yaml"
EXAMPLES = sorted((DATA / "examples").rglob("*.yaml"))
DELAYS = ("0ms", "3ms")

# JSON objects whose keys are names from the system file, or causes.
_BY_NAME = re.compile(
    r"\.(actors|nodes|transactions|properties|replicas|steps|bus_slots|parameters|plots|misses_by_cause|causes)$"
)
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def stored(name: str) -> set[str]:
    return set((DATA / f"lists/{name}.txt").read_text().splitlines())


def commands(takt: Takt) -> set[str]:
    """Each command, its positional arguments by place, and its flags, with `=` if they take a value."""
    lines = set()
    for command in [
        "",
        *re.findall(r"^  ([a-z-]+) ", takt.run("--help").stdout.split("Subcommands:")[1], re.M),
    ]:
        text = takt.run(*command.split(), "--help").stdout
        name = f"takt {command}".strip()
        lines.add(name)
        for flags, value in re.findall(r"^  (-\S+)( \S)?", text, re.M):
            lines |= {f"{name} {flag}{'=' if value else ''}" for flag in flags.split(",")}
        places = re.findall(r"^  [A-Z]", text.partition("Positionals:")[2].partition("\n\n")[0], re.M)
        lines |= {f"{name} <argument {place + 1}>" for place in range(len(places))}
    return lines


def protocol(scratch: Path) -> set[str]:
    """The methods, fields and enum values of all .proto files."""
    from google.protobuf import descriptor_pb2

    protos, out = sorted((ROOT / "proto").rglob("*.proto")), scratch / "descriptors"
    subprocess.run(["protoc", "-I", ROOT / "proto", f"--descriptor_set_out={out}", *protos], check=True)

    def members(scope: str, messages: Any, enums: Any) -> Iterator[str]:
        for enum in enums:
            yield from (f"value {scope}.{enum.name}.{each.name} = {each.number}" for each in enum.value)
        for message in messages:
            name = f"{scope}.{message.name}"
            for field in message.field:
                kind = field.type_name[1:] or field.Type.Name(field.type)[5:].lower()
                label = (
                    "repeated " * (field.label == field.LABEL_REPEATED) + "optional " * field.proto3_optional
                )
                yield f"field {name}.{field.name} = {field.number}: {label}{kind}"
            yield from members(name, message.nested_type, message.enum_type)

    lines = set()
    for file in descriptor_pb2.FileDescriptorSet.FromString(out.read_bytes()).file:
        lines |= set(members(file.package, file.message_type, file.enum_type))
        for service in file.service:
            for each in service.method:
                takes = "stream " * each.client_streaming + each.input_type[1:]
                gives = "stream " * each.server_streaming + each.output_type[1:]
                lines.add(f"rpc /{file.package}.{service.name}/{each.name} {takes} -> {gives}")
    return lines


def system_file_keys() -> set[str]:
    """The keys of the schema, and the words that they take."""

    def keys(path: str, schema: Any) -> Iterator[str]:
        if not isinstance(schema, dict):
            return
        yield from (f"{path} = {word}" for word in schema.get("enum", ()))
        for key, inner in schema.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", inner)
        yield from keys(f"{path}.*", schema.get("additionalProperties"))
        yield from keys(f"{path}[]", schema.get("items"))
        for inner in (*schema.get("allOf", ()), *schema.get("anyOf", ()), *schema.get("oneOf", ())):
            yield from keys(path, inner)
        tested = schema.get("if", {}).get("properties", {}).values()
        yield from keys(path + "".join(f"({e['const']})" for e in tested if "const" in e), schema.get("then"))
        yield from keys(path, schema.get("else"))

    whole = json.loads((ROOT / "schema/takt.schema.json").read_text())
    parts = {"system": whole, **whole["definitions"]}
    return {line for name, schema in parts.items() for line in keys(name, schema)}


def documented_metrics() -> set[str]:
    """From docs/metrics.md, which another test holds to the gateway's catalog."""
    rows = re.findall(r"^\| `(takt_\w+)` \| (\w+) \|([^|]*)\|", (ROOT / "docs/metrics.md").read_text(), re.M)
    return {f"{name} {each}" for name, kind, labels in rows for each in (f"is a {kind}", *_labels(labels))}


def _labels(cell: str) -> list[str]:
    return [f"has {label}" for label in re.findall(r"\w+", cell)]


def json_fields(path: str, value: Any) -> set[str]:
    """Each field with its type, or without one if it is null."""
    lines = {path if value is None else f"{path}: {_JSON_TYPES[type(value)]}"}
    if isinstance(value, dict):
        for key, inner in value.items():
            lines |= json_fields(f"{path}.{'*' if _BY_NAME.search(path) else key}", inner)
    if isinstance(value, list):
        lines = lines.union(*(json_fields(f"{path}[]", inner) for inner in value))
    return lines


def missing(wanted: set[str], present: set[str]) -> list[str]:
    """A JSON field that was null may have any type."""
    return sorted(wanted - present - {line.partition(": ")[0] for line in present})


def offline_json(takt: Takt, scratch: Path) -> set[str]:
    """Of the commands that need no running system."""
    tight = scratch / "tight.yaml"
    slots = {"max_delay: 1ms": "round: 100ms, bitrate: 100000000", "deadline: 150ms": "deadline: 2ms"}
    tight.write_text(edited(WATCHED.read_text(), slots))
    runs = (
        ("check", WATCHED),
        ("check", tight),
        ("sim", WATCHED, "--for", "1s"),
        ("replay", DATA / "recordings/replicas-live.rec"),
        ("replay", DATA / "recordings/loops-miss-field.rec"),
        ("verify", WATCHED, "--output", scratch / "found"),
        ("doctor", "--for", "10ms", "--interface", "lo", "--ptp-socket", scratch / "no-ptp4l"),
    )
    lines = set()
    for run in runs:
        process = takt.run(*run, "--json", status=None, timeout=120)
        assert process.returncode in (0, 1), process.describe()
        lines |= json_fields(run[0], json.loads(process.stdout))
    return lines


def simulation_digest(takt: Takt, example: Path, delay: str, scratch: Path) -> str:
    span = "30s" if example.stem.startswith("elevator") else "5s"
    csv = scratch / "simulated.csv"
    process = takt.run("sim", example, "--for", span, "--delay", delay, "--csv", csv, status=None)
    digest = hashlib.sha256(csv.read_bytes()).hexdigest()
    return f"{example.name} --for {span} --delay {delay}: status {process.returncode}, {digest}"


def trial_digest(takt: Takt, recording: Path, scratch: Path) -> str:
    """Of `takt replay --system` with the recording's own system, which starts afresh at a snapshot."""
    system, kind, *_ = recording.stem.split("-")
    file = recording.with_name(f"{system}-applied.yaml" if kind == "apply" else f"{system}.yaml")
    csv = scratch / "tried.csv"
    process = takt.run("replay", recording, "--system", file, "--csv", csv, status=None)
    assert csv.exists(), process.describe()
    return f"{recording.name}: status {process.returncode}, {hashlib.sha256(csv.read_bytes()).hexdigest()}"


class WatchedSystem:
    """Runs lists/watched.yaml, and gathers in `lines` what its gateway and its commands show."""

    def __init__(self, takt: Takt) -> None:
        self.lines: set[str] = set()
        self.system = system = Running(takt, WATCHED, "--http", f"127.0.0.1:{free_port()}", "--json")
        wait_until(lambda: sum(system.metrics().values("takt_node_up")) == 3, "all nodes")
        system.await_instances(2)
        system.command("set", "controller.pi.kp=0.3")
        system.command("inject", "--node", "a", "--method", "delay-line", "--delay", "1ms")
        watched = system.command("watch", "sample", "--count", 1, "--json").stdout
        self.lines |= json_fields("watch", json.loads(watched))
        for route in ("/", "/healthz", "/metrics", "/state.json"):
            self.lines |= {f"GET {route}"} if http_get(f"http://{system.address}{route}") else set()

    def look(self) -> set[str]:
        self.lines |= json_fields("status", self.system.status())
        for loop in ("loop", "faulty"):
            self.lines |= json_fields("state", self.system.state(f"loop={loop}&plot=sample.y"))
        metrics = self.system.metrics()
        self.lines |= {
            f"{name} is a {kind}" for name, kind in re.findall(r"^# TYPE (\S+) (\w+)", metrics.text, re.M)
        }
        self.lines |= {f"{name} has {label}" for name, labels, _ in metrics.samples for label in labels}
        return self.lines

    def call_methods(self) -> None:
        """Sends each of the release's gRPC methods an empty request, which changes nothing."""
        import grpc

        methods = [line.split()[1] for line in stored("protocol") if line.startswith("rpc ")]
        addresses = {"gateway": self.system.address, "node": self.system.status()["nodes"]["b"]["address"]}
        for server, address in addresses.items():
            with secure_channel(address, self.system.keys / "operator") as channel:
                for method in (*methods, "/grpc.health.v1.Health/Check"):
                    try:
                        next(channel.unary_stream(method)(b"", timeout=10))
                    except grpc.RpcError as error:
                        if error.code().name in ("UNIMPLEMENTED", "UNAVAILABLE", "UNAUTHENTICATED"):
                            continue
                    self.lines.add(f"a {server} serves {method}")

    def end(self) -> set[str]:
        assert self.system.process.stop(2) == 0
        self.lines |= json_fields("up", json.loads(self.system.process.stdout))
        return self.lines
