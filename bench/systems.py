"""The system files that are measured."""

from harness.paths import EXAMPLES
from harness.takt import edited


def motor_loop(period: str, deadline: str, node_keys: str = "") -> str:
    """The example on two nodes: the setpoint comes from `control` too."""
    return edited(
        (EXAMPLES / "dc_motor.yaml").read_text(),
        {
            "period: 10ms": f"period: {period}",
            "deadline: 8ms": f"deadline: {deadline}",
            "node: station": "node: control",
            "  station: {}\n": "",
            "  control: {}": f"  control: {{{node_keys}}}",
            "  field:\n": f"  field:\n    {node_keys}\n",
        },
    )


def local_loop(node_keys: str) -> str:
    """The example on the node `field` alone, written and sampled at the same instants, 1 ms apart."""
    both = motor_loop("1ms", "1ms", node_keys)
    return edited(both, {"node: control": "node: field", f"  control: {{{node_keys}}}\n": ""})


def pid_actors(count: int, nodes: int = 1, period: str = "10ms") -> str:
    """A ring of actors, each a PID on the signal of the one before, dealt out to the nodes in turn."""
    lines = ["takt: 1", "name: ring", "nodes:", *(f"  n{i}: {{}}" for i in range(nodes))]
    lines += ["signals:", *(f"  s{i}: {{x: lreal}}" for i in range(count)), "actors:"]
    for i in range(count):
        inputs = f"{{setpoint: 1.0, measured: s{(i - 1) % count}.x}}"
        pid = f"{{type: pid, kp: 0.5, ki: 1, kd: 0.001, min: -10, max: 10, in: {inputs}}}"
        body = f"blocks: {{c: {pid}}}, outputs: {{s{i}.x: c.out}}"
        lines.append(f"  a{i}: {{node: n{i % nodes}, period: {period}, {body}}}")
    return "\n".join(lines) + "\n"
