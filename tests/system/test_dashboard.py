"""The dashboard, in headless Chromium."""

import json
import signal

import pytest
from harness.keys import secure_channel
from harness.ports import free_port
from harness.waiting import wait_until


@pytest.fixture
def page(chromium):
    yield chromium
    errors = chromium.leave()
    assert [error for error in errors if "state.json" not in error] == []  # those are a gateway that is gone


@pytest.fixture
def inject(generated):
    from takt.v1 import api_pb2, api_pb2_grpc

    def delay(system, node, milliseconds):
        nanos = milliseconds * 1_000_000
        request = api_pb2.InjectRequest(
            node=node, method="DELAY_LINE", impairment={"min_delay_ns": nanos, "max_delay_ns": nanos}
        )
        with secure_channel(system.address, system.keys / "operator") as channel:
            api_pb2_grpc.ControlStub(channel).Inject(request, timeout=10)

    return delay


def test_injected_delay_shows_in_its_hop_and_then_in_the_verdict(page, up, slow_motor, inject):
    system = up(slow_motor())
    page.open(system.address)
    page.await_text("#verdict", "speed_loop is meeting its deadline")

    page.await_text("#waterfall", "slack")
    # The page may have drawn the slowest instance, which is known sooner.
    wait_until(lambda: system.state()["loop"]["waterfalls"]["typical"], "a typical instance")

    def hops():
        waterfall = system.state()["loop"]["waterfalls"]["typical"]
        stages = waterfall["stages"]
        assert [stage["from"] for stage in stages] == [0] + [stage["to"] for stage in stages[:-1]]
        return {
            stage["sender"]: (stage["to"] - stage["from"]) / 1e6 for stage in stages if stage["kind"] == "hop"
        }

    wait_until(lambda: max(hops().values()) < 1, "quick hops")
    inject(system, "control", 3)
    wait_until(
        lambda: (now := hops()) and 3 <= now["control"] < 4 and now["field"] < 1, "3 ms in control's hop"
    )
    page.await_text("#waterfall", r"control → field command\s+3(\.\d+)?\sms")
    page.await_text("#events", "delay 3ms injected on control")
    assert system.metrics().total("takt_injection_delay_seconds") == 0.003

    # The latency is measured apart from the stages, by the node on which the loop ends.
    def slowest_adds_up():
        state = system.state()
        stages = state["loop"]["waterfalls"]["slowest"]["stages"]
        return (
            sum(stage["to"] - stage["from"] for stage in stages)
            == state["verdicts"][0]["recent"]["latency"]["max"]
        )

    wait_until(slowest_adds_up, "the stages to add up to the latency")

    inject(system, "control", 90)
    page.await_text(
        "#verdict", r"not meeting its deadline\s+Link control → field took \S+ ms of the 80 ms allowed"
    )
    assert "control → field" in page.text(".link.bad title")
    wait_until(lambda: page.series("misses") == ["chain: signal late or lost"], "the misses' cause")
    assert page.series("latency") == ["p50", "p99", "max", "deadline"]
    assert page.series("jitter") == ["as written", "if written at once"]
    assert {url.split("/")[2] for url in page.requested()} == {system.address}


def test_it_says_when_a_node_is_gone_or_its_data_is_old_and_recovers(page, up, slow_motor):
    system = up(slow_motor())
    page.open(system.address)
    page.await_text("#verdict", "is meeting its deadline")
    system.signal("gateway", signal.SIGSTOP)
    page.await_text("#verdict", r"No answer from the gateway for \d+ s\s+What is shown is old")
    system.signal("gateway", signal.SIGKILL)
    system.restart("gateway")
    page.await_text("#verdict", "is meeting its deadline")
    assert page.text("#freshness") == "live"

    system.signal("control", signal.SIGKILL)
    page.await_text("#verdict", "Node control is down")
    page.await_text(".node.bad", r"control\s+down, last heard")
    system.restart("control")
    page.await_text("#events", "node control restarted")


def test_plots_can_be_chosen_and_the_choice_survives_a_reload(page, up, slow_motor):
    system = up(slow_motor())
    page.open(system.address, width=360, dark=True)
    wait_until(
        lambda: page.series("plot") == ["motor.speed", "setpoint.rad_s", "motor.voltage"],
        "the loop's own signals",
    )
    page.click('[data-remove="motor.speed"]')
    page.click('#add-plot [value="command.volts"]')
    page.driver.refresh()
    wait_until(
        lambda: page.series("plot") == ["setpoint.rad_s", "motor.voltage", "command.volts"],
        "the chosen signals",
    )
    page.await_text("#chosen", r"setpoint.rad_s\s*(50|100)")
    assert page.overflow() == 0
    assert page.script("return getComputedStyle(document.body).backgroundColor") == "rgb(14, 17, 23)"


def test_a_hundred_nodes_fit_and_names_stay_text(page, takt, system_file):
    nodes = [f"node_{number}" + "_long" * 10 * (number == 1) for number in range(100)]
    system = {
        "takt": 1,
        "name": "plant",
        "nodes": {node: {} for node in nodes},
        "signals": {f"s{number}": {"x": "lreal"} for number in range(100)},
        "transactions": {
            f"loop{n}": {"period": "1s", "actors": [f"a{2 * n}", f"a{2 * n + 1}"]} for n in range(50)
        },
        "actors": {
            f"a{n}": {"node": node, "outputs": {f"s{n}.x": f"s{n - 1}.x" if n % 2 else "1.0"}}
            for n, node in enumerate(nodes)
        },
    }
    gateway = takt.start(
        "gateway",
        system_file(json.dumps(system)),
        "--interface",
        "lo",
        "--bus-port",
        free_port(),
        "--http",
        "0",
    )
    address = gateway.wait_for(r"http://(\S+)/")[1]
    for width in (1366, 360):
        page.open(address, width=width)
        page.await_text("#verdict", "50 of 50 loops are not meeting their deadlines")
        assert page.script("return document.querySelectorAll('.node').length") == 100
        assert page.overflow() == 0
    page.click('[data-value="loop7"]')
    page.await_text("#topology", "node_15")

    # The loader allows no such name today. The page must not rely on that.
    markup = "<img src=x id=injected>"
    page.script(
        """const [markup, real] = [arguments[0], window.fetch];
        window.fetch = async (...request) => {
          const text = await (await real(...request)).text();
          return new Response(text.replace(/plant|node_|loop(?=\\d)|s9/g, markup));
        };""",
        markup,
    )
    for part in ("#system", "#verdict", "#loops", "#topology", "#nodes", "#add-plot"):
        page.await_text(part, "<img src=x")
    assert page.script("return document.querySelector('#injected')") is None
