#!/usr/bin/python3
"""Reads a signal of a running system and sets a parameter, with code generated from proto/ alone.

    mkdir -p generated
    protoc -I proto --python_out=generated --grpc_out=generated \\
        --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin proto/takt/v1/*.proto
    export TAKT_KEYS=FOLDER/operator    # from `takt keygen`, or as `takt up` prints it
    PYTHONPATH=generated examples/client.py 127.0.0.1:9470 speed controller.pi.kp 0.2
"""

import os
import sys
from pathlib import Path

import grpc
from takt.v1 import api_pb2, api_pb2_grpc

TIMEOUT_S = 10


def connect(address: str) -> grpc.Channel:
    options: list[tuple[str, object]] = [("grpc.enable_http_proxy", 0)]
    if not (keys := os.environ.get("TAKT_KEYS")):
        return grpc.insecure_channel(address, options)
    parts = (Path(keys, name).read_bytes() for name in ("ca.crt", "tls.key", "tls.crt"))
    # Every service proves this name, whatever its address.
    options.append(("grpc.ssl_target_name_override", "service.takt.invalid"))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*parts), options)


def main(gateway: str, signal: str, parameter: str, value: str) -> None:
    with connect(gateway) as channel:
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
        unreached = error.code() == grpc.StatusCode.UNAVAILABLE
        sys.exit(
            error.details() + ("\nIs TAKT_KEYS an operator's folder of that system?" if unreached else "")
        )
    except OSError as error:
        sys.exit(f"TAKT_KEYS: {error}")
