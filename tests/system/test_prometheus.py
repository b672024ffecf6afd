"""The metrics, the rules and the Grafana dashboard, with Prometheus's own tools."""

import json
import math
import os
import re
import subprocess
import tempfile
import urllib.parse

import pytest
import yaml
from harness.paths import ROOT
from harness.ports import free_port
from harness.takt import edited, http_get
from harness.waiting import wait_until

PROMETHEUS = ROOT / "deploy/prometheus"
GRAFANA = ROOT / "deploy/grafana"


def test_the_configuration_is_valid_and_every_rule_passes_its_test(processes):
    processes.run("promtool", "check", "config", "prometheus.yml", cwd=PROMETHEUS)
    processes.run("promtool", "test", "rules", "rules_test.yml", cwd=PROMETHEUS)
    tests = (PROMETHEUS / "rules_test.yml").read_text()
    alerts = re.findall(r"alert: (\w+)", (PROMETHEUS / "rules.yml").read_text())
    assert [
        alert for alert in alerts if alert not in tests or alert not in (ROOT / "docs/metrics.md").read_text()
    ] == []


@pytest.fixture
def polled_device(system_file):
    """An edit that adds a device which makes requests, and so has a round trip."""
    system_file("20\n", "room.txt")
    return {
        "    devices:\n": "    devices:\n      board: {driver: file, poll: 100ms, read: {room: room.txt}}\n"
    }


@pytest.mark.quick
def test_the_metrics_are_well_formed_and_as_documented(up, slow_motor, polled_device):
    limit = "\nproperties: {limit: {always: command.volts <= 24}}\nactors:"
    system = up(slow_motor({"\nactors:": limit, "node: control": "node: [control, station]"} | polled_device))
    system.await_instances(3)
    metrics = system.metrics()
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=metrics.text, text=True, capture_output=True
    )
    assert (check.returncode, check.stderr) == (0, "")

    rows = re.findall(
        r"^\| `(takt_\w+)` \| (\w+) \| (.*?) \| (.*) \|$",
        (ROOT / "docs/metrics.md").read_text(),
        re.MULTILINE,
    )
    served = re.findall(r"^# HELP (\w+) (.*)\n# TYPE \w+ (\w+)$", metrics.text, re.MULTILINE)
    assert [(name, meaning, kind) for name, kind, _, meaning in rows] == served
    for name, kind, labels, _ in rows:
        series = name + ("_count" if kind == "histogram" else "")
        used = {label for sample, has, _ in metrics.samples if sample == series for label in has}
        assert used == set(labels.split(", ")) or (
            not used and name.startswith(("takt_ptp_", "takt_path_"))
        ), name
    for name in ("transaction_latency", "output_jitter", "release_jitter"):
        bounds = {
            float(has["le"]) for sample, has, _ in metrics.samples if sample == f"takt_{name}_seconds_bucket"
        }
        assert {1e-6, 2e-6, 3e-6} <= bounds
    used = set(re.findall(r"(?<![:\w])takt_\w+", (PROMETHEUS / "rules.yml").read_text()))
    assert {name.removesuffix("_bucket") for name in used} <= {name for name, *_ in served}


def start_prometheus(processes, folder, target):
    """With the deployed configuration and rules, but quicker."""
    configuration = edited(
        (PROMETHEUS / "prometheus.yml").read_text(),
        {"gateway:9470": target, "5s": "500ms", "rules.yml": str(PROMETHEUS / "rules.yml")},
    )
    (folder / "prometheus.yml").write_text(configuration)
    address = f"127.0.0.1:{free_port()}"
    server = processes.start(
        "prometheus",
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address={address}",
        cwd=folder,
    )
    server.wait_for("Server is ready")

    def query(expression):
        reply = json.loads(
            http_get(f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}")
        )
        return [
            value for sample in reply["data"]["result"] if not math.isnan(value := float(sample["value"][1]))
        ]

    return query


@pytest.fixture
def ptp_socket(processes):
    """Of a ptp4l that only listens, on loopback: it answers only within its own network namespace."""
    if os.geteuid() != 0:
        pytest.skip("ptp4l needs root")
    with tempfile.TemporaryDirectory() as folder:  # tmp_path is too long for a socket's name
        path = f"{folder}/ptp4l"
        options = ["-S", "-m", "-q", "-s", "-i", "lo", "--free_running=1", f"--uds_address={path}"]
        processes.start("/usr/sbin/ptp4l", *options).wait_for("LISTENING")
        yield path


def test_grafana_annotations_look_back_over_their_whole_step():
    # Without a step Grafana asks once a minute. It widens the step with the range, and $__rate_interval too.
    for annotation in json.loads((GRAFANA / "dashboards/takt.json").read_text())["annotations"]["list"]:
        assert annotation["step"] == "5s"
        assert re.findall(r"\[(.*?)]", annotation["expr"]) == ["$__rate_interval"]


def test_every_grafana_query_gets_data_from_a_real_prometheus(
    processes, up, slow_motor, tmp_path, ptp_socket, polled_device
):
    clock = f"name: dc-motor\nclock: {{ptp: monitor, socket: {ptp_socket}}}"
    system = up(slow_motor({"name: dc-motor": clock} | polled_device), "--delay", "1ms")
    query = start_prometheus(processes, tmp_path, system.address)
    wait_until(lambda: query("takt_transaction_instances_total > 0"), "the first scrape")
    system.command("set", "controller.pi.kp=0.2")
    system.signal("station", 9)
    system.restart("station")

    dashboard = json.loads((GRAFANA / "dashboards/takt.json").read_text())
    source = yaml.safe_load((GRAFANA / "provisioning/datasources/prometheus.yml").read_text())["datasources"][
        0
    ]
    assert {panel["datasource"]["uid"] for panel in dashboard["panels"]} == {source["uid"]}
    expressions = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    expressions += [annotation["expr"] for annotation in dashboard["annotations"]["list"]]
    expressions += [
        re.fullmatch(r"label_values\((.*), \w+\)", variable["query"])[1]
        for variable in dashboard["templating"]["list"]
    ]
    assert len(expressions) > 20
    for expression in expressions:
        for variable, value in {
            "$instance": system.address,
            "$transaction": ".*",
            "$__rate_interval": "20s",
        }.items():
            expression = expression.replace(variable, value)
        wait_until(lambda expression=expression: query(expression), f"data for {expression}")
    assert 0.002 < query("transaction:takt_transaction_latency_seconds:p50_1m")[0] < 0.08
