"""docker-compose.yml, with real containers, ptp4l and Prometheus."""

import json
import time

import pytest
import yaml
from harness.containers import Stack, output_of
from harness.paths import ROOT
from harness.waiting import wait_until

# Other names than the example's, a file beside it, and outputs that wait for PTP in another domain.
PUMP = """
takt: 1
name: pump
clock: {ptp: required, domain: 3, max_offset: 50ms}
signals:
  level: {m: lreal}
nodes:
  tank:
    devices:
      gauge: {driver: file, read: {level: level.txt}}
  cellar:
    devices:
      pump: {driver: file, write: {speed: /dev/null}}
transactions:
  filling: {period: 200ms, deadline: 150ms, actors: [measure, drive]}
actors:
  measure: {node: tank, outputs: {level.m: gauge.level}}
  drive:
    node: cellar
    outputs:
      pump.speed: {value: level.m * 2, safe: -1}
"""

CAPABILITY_BITS = {"NET_ADMIN": 12, "IPC_LOCK": 14, "SYS_NICE": 23}


@pytest.fixture
def stack(image):
    stacks = []

    def make(**variables):
        stacks.append(Stack(image, **variables))
        return stacks[-1]

    yield make
    for made in stacks:
        print(made.compose("logs", "--no-color", "--tail", "25"))
        made.compose("down", "--volumes")


def eventually(condition, what):
    """For conditions that cost a process to ask."""
    return wait_until(lambda: condition() or time.sleep(0.5), what, timeout=90)


def all_healthy(stack):
    return all(each["State"]["Health"]["Status"] == "healthy" for each in stack.containers().values())


def status(stack):
    gateway = stack.containers()["gateway"]["Id"]
    return json.loads(output_of("docker", "exec", gateway, "sh", "-c", "takt status --json || [ $? = 1 ]"))


def wait_for_good_instances(stack):
    def good():
        loop = status(stack)["transactions"]["speed_loop"]
        return loop.get("instances", 0) - loop.get("misses", 0)

    before = good()
    eventually(lambda: good() > before + 100, "100 instances on time")


def takt_process(container):
    """/proc/PID/status of the container's takt service, as a dictionary."""
    text = output_of("docker", "exec", container, "sh", "-c", "cat /proc/$(cat /tmp/takt.pid)/status")
    return {line.split(":")[0]: line.split()[1:] for line in text.splitlines()}


def test_no_service_is_privileged_or_open_to_the_network():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for name, service in services.items():
        assert service["cap_drop"] == ["ALL"], name
        assert set(service.get("cap_add", [])) <= {"SETUID", "SETGID", *CAPABILITY_BITS}, name
        assert not {"privileged", "network_mode", "pid", "devices"} & set(service), name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])), name
        assert service["healthcheck"]["test"], name
    slots = [service["command"] for name, service in services.items() if name.startswith("node")]
    assert slots == [f"node {n + 1}" for n in range(services["node1"]["environment"]["TAKT_SLOTS"])]


def test_the_example_runs_with_ptp_measured_and_survives_a_restart(stack):
    motor = stack()
    motor.compose("up", "--detach")
    eventually(lambda: all_healthy(motor), "healthy containers")
    wait_for_good_instances(motor)

    nodes = {"control", "field", "station"}
    measured = "takt_ptp_path_delay_seconds > 0 and takt_ptp_sync_age_seconds < 2 and takt_ptp_offset_seconds"
    eventually(lambda: set(motor.query(measured)) == nodes, "PTP figures of each node in Prometheus")
    assert motor.query("takt_transaction_instances_total")["field"] > 0
    assert len({node["address"].split(":")[0] for node in status(motor)["nodes"].values()}) == len(nodes)

    process = takt_process(motor.containers()["node1"]["Id"])
    assert "0" not in process["Uid"]
    assert int(process["CapPrm"][0], 16) == sum(1 << bit for bit in CAPABILITY_BITS.values())

    node1 = ["docker", "exec", "--user", "takt", motor.containers()["node1"]["Id"], "sh", "-c"]
    assert "give --keys" in output_of(*node1, "! TAKT_KEYS= takt status 2>&1")
    assert output_of(*node1, 'ls "$TAKT_KEYS"').split() == ["operator", "service", "viewer"]
    output_of(*node1, 'echo kept >"$STATE_DIRECTORY/mark"')

    motor.compose("stop", "node1")
    assert motor.containers()["node1"]["State"]["ExitCode"] == 0
    eventually(lambda: not status(motor)["nodes"]["control"]["up"], "the controller's node to be missed")
    eventually(lambda: status(motor)["actors"]["actuator"]["state"] == "outputs safe", "safe outputs")

    motor.compose("start", "node1")
    assert output_of(*node1, 'cat "$STATE_DIRECTORY/mark"') == "kept\n"
    wait_for_good_instances(motor)
    eventually(lambda: all_healthy(motor), "healthy containers")


def test_another_system_is_one_variable_away_and_a_killed_node_is_made_safe(stack, tmp_path):
    folder = tmp_path / "my plant"
    folder.mkdir(mode=0o755)
    (folder / "level.txt").write_text("21\n")
    (folder / "pump.yaml").write_text(PUMP)
    pump = stack(TAKT_SYSTEM=str(folder / "pump.yaml"))
    pump.compose("up", "--detach", "gateway", "sync-master", "node1", "node2")
    eventually(lambda: all_healthy(pump), "healthy containers")
    eventually(lambda: status(pump)["good"], "the loop to run")
    report = status(pump)
    assert set(report["nodes"]) == {"cellar", "tank"}
    assert "outputs are held safe" in pump.compose("logs", "--no-color", "node1")

    cellar = pump.containers()["node1"]["Id"]
    output_of("docker", "exec", "--user", "takt", cellar, "sh", "-c", "kill -KILL $(cat /tmp/takt.pid)")
    eventually(lambda: "pump.speed = -1" in pump.compose("logs", "--no-color", "node1"), "the safe value")
    eventually(lambda: pump.containers()["node1"]["RestartCount"] == 1, "a restart")
    eventually(lambda: status(pump)["good"], "the loop to run again")


@pytest.mark.parametrize(
    ("text", "slots", "complaint"),
    [(PUMP, 1, "has 2 nodes, and docker-compose.yml has containers for 1"), (PUMP + "oops: 1\n", 6, "oops")],
    ids=["too many nodes", "a bad file"],
)
def test_a_node_container_refuses(image, processes, system_file, text, slots, complaint):
    mount = f"{system_file(text)}:/system/system.yaml:ro"
    options = ["--rm", "--network", "none", "--volume", mount, "--env", f"TAKT_SLOTS={slots}"]
    assert (
        complaint
        in processes.run("docker", "run", "--pull=never", *options, image.tag, "node", 1, status=2).stderr
    )
