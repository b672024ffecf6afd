#!/usr/bin/python3
"""Reads a signal of a running system and sets a parameter, with code generated from proto/ alone.

    mkdir -p generated
    protoc -I proto --python_out=generated --grpc_out=generated \\
        --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin proto/takt/v1/*.proto
    PYTHONPATH=generated examples/client.py 127.0.0.1:9470 speed controller.pi.kp 0.2
"""

import sys

import grpc
from takt.v1 import api_pb2, api_pb2_grpc

TIMEOUT_S = 10


def main(gateway: str, signal: str, parameter: str, value: str) -> None:
    with grpc.insecure_channel(gateway, options=[("grpc.enable_http_proxy", 0)]) as channel:
        control = api_pb2_grpc.ControlStub(channel)

        values = control.Watch(api_pb2.WatchRequest(signal=signal), timeout=TIMEOUT_S)
        present = next(values)
        values.cancel()
        for variable in present.variables:
            print(f"{signal}.{variable.name} = {variable.number} (age {present.age_ns / 1e6:.1f} ms)")

        request = api_pb2.SetParametersRequest(assignments=[api_pb2.Assignment(name=parameter, value=value)])
        for change in control.SetParameters(request, timeout=TIMEOUT_S).changes:
            print(f"{change.name}: {change.before} -> {change.after}")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(f"usage: {sys.argv[0]} GATEWAY SIGNAL PARAMETER VALUE")
    try:
        main(*sys.argv[1:])
    except grpc.RpcError as error:
        sys.exit(error.details())
