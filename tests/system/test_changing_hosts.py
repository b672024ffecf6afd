"""The bus on hosts whose addresses and interfaces change under running services."""

import json

import pytest
from harness.takt import edited
from harness.waiting import wait_until

TWO_HOSTS = """
takt: 1
name: two-hosts
bus: BUS
signals:
  level: {x: lreal}
nodes:
  a:
    devices:
      gauge: {driver: file, read: {x: in.txt}}
  b:
    devices:
      out: {driver: file, write: {v: out.txt}}
transactions:
  loop: {period: 100ms, deadline: 80ms, actors: [source, sink]}
actors:
  source: {node: a, outputs: {level.x: gauge.x}}
  sink: {node: b, outputs: {out.v: {value: level.x, safe: -1}}}
"""
GOES_ON = "the bus goes on after a change of the network: .*from "


class TwoHosts:
    """The sync master and the node a on one host, and the node b on another."""

    def __init__(self, takt, lan, system_file):
        self.takt, self.lan, self.save = takt, lan, system_file
        self.a, self.b = lan.add_host(), lan.add_host()
        self.input, self.output = system_file("1", "in.txt"), system_file("", "out.txt")
        self.value = 1

    def start(self, bus, start=None):
        start = start or self.takt.start
        self.file = self.save(edited(TWO_HOSTS, {"BUS": bus}))
        self.master = start("sync-master", self.file, host=self.a)
        self.node_a = start("node", self.file, "a", host=self.a)
        self.node_b = start("node", self.file, "b", host=self.b)
        self.await_control()

    def await_control(self):
        """Until a value that is new has crossed the bus."""
        self.value += 1
        self.input.write_text(str(self.value))
        self.await_output(self.value)

    def await_output(self, value):
        wait_until(lambda: self.output.read_text().strip() == str(value), f"the output {value}")

    def renumber(self, host, address, interface="lan0"):
        host.ip(f"address flush dev {interface}", f"address add {address}/24 broadcast + dev {interface}")
        if interface == host.interface:
            host.address = address


@pytest.fixture
def hosts(takt, lan, system_file):
    return TwoHosts(takt, lan, system_file)


@pytest.mark.parametrize(
    "bus", ["{}", "{mode: broadcast, interface: lan0}", "{interface: lan0, peers: [10.74.0.1, 10.74.0.2]}"]
)
def test_the_bus_survives_interfaces_that_are_made_again(hosts, lan, bus):
    hosts.start(bus)
    for host, node in ((hosts.b, hosts.node_b), (hosts.a, hosts.node_a)):
        host.ip("link delete lan0")
        node.wait_for("the bus waits for its network: there is no interface 'lan0'")
        hosts.await_output(-1)
        lan.plug_in(host)
        node.wait_for(GOES_ON + host.address)
        hosts.await_control()
    hosts.master.wait_for(GOES_ON + hosts.a.address)


def test_an_interface_that_comes_back_with_its_index_is_joined_again(hosts, lan):
    hosts.start("{}")
    hosts.b.ip(f"link set lan0 netns {lan.switch.holder.pid}")
    lan.switch.ip(f"link set lan0 netns {hosts.b.holder.pid}")
    hosts.b.ip("address add 10.74.0.2/24 dev lan0", "link set lan0 up")
    hosts.node_b.wait_for(GOES_ON)
    hosts.await_control()


@pytest.mark.parametrize("bus", ["{}", "{mode: broadcast}"])
def test_the_bus_survives_another_subnet_and_the_way_back(hosts, bus):
    hosts.start(bus)
    for subnet in ("10.80.0", "10.74.0"):
        hosts.renumber(hosts.a, f"{subnet}.1")
        hosts.renumber(hosts.b, f"{subnet}.2")
        hosts.node_b.wait_for(f"{GOES_ON}{subnet}.2")
        hosts.await_control()
        second = hosts.takt.run("node", hosts.file, "b", host=hosts.b, status=2)
        assert "already runs the node 'b'" in second.stderr


def test_unicast_follows_the_name_of_a_peer(hosts, processes, takt, system_file):
    names = system_file("10.74.0.1 pi-a\n10.74.0.2 pi-b\n", "hosts")

    def start(*arguments, host):
        script = f'mount --bind {names} /etc/hosts && exec "$@"'
        own_names = ["unshare", "--mount", "sh", "-c", script, "sh"]
        return processes.start(*host.prefix, *own_names, takt.program, *arguments)

    hosts.start("{interface: lan0, peers: [pi-a, pi-b]}", start)
    hosts.renumber(hosts.b, "10.74.0.22")
    hosts.node_b.wait_for("none of the bus's `peers` is this host's address")
    hosts.await_output(-1)
    with names.open("r+") as file:
        file.write("10.74.0.1 pi-a\n10.74.0.22 pi-b\n")
    hosts.node_a.wait_for("the peer pi-b is now at 10.74.0.22")
    hosts.await_control()


def test_the_second_path_is_followed_while_the_first_is_gone(hosts, lan):
    lan.add_second_network()
    hosts.start("{interface: lan0, second_interface: lan1}")
    hosts.a.ip("link delete lan0")
    hosts.renumber(hosts.a, "10.76.0.1", "lan1")
    hosts.renumber(hosts.b, "10.76.0.2", "lan1")
    hosts.node_a.wait_for(GOES_ON + "10.76.0.1")
    hosts.await_control()
    hosts.node_b.wait_for("no frames come over lan0, so lan1 is the only path")


def test_the_gateway_finds_and_changes_services_at_their_new_addresses(hosts, lan, takt):
    station = lan.add_host()
    hosts.start("{}")
    gateway = takt.start("gateway", hosts.file, host=station)
    gateway.wait_for("the dashboard of")
    station.ip("link delete lan0")
    lan.plug_in(station)
    gateway.wait_for(GOES_ON)

    def addresses():
        status = takt.run("status", "--json", host=station, status=None).stdout
        return [node["address"].split(":")[0] for node in json.loads(status)["nodes"].values() if node["up"]]

    wait_until(lambda: addresses() == ["10.74.0.1", "10.74.0.2"], "the gateway to hear both nodes")
    hosts.renumber(hosts.a, "10.74.0.11")
    wait_until(lambda: addresses() == ["10.74.0.11", "10.74.0.2"], "the gateway to follow")
    changed = hosts.save(
        edited(hosts.file.read_text(), {"value: level.x": "value: level.x + 40"}), "new.yaml"
    )
    takt.run("apply", changed, host=station)
    hosts.master.wait_for(r"via 10\.74\.0\.3\S* applied version")
    hosts.await_output(hosts.value + 40)
