"""usage: python3 -m harness.modbus_server PORT
       python3 -m harness.modbus_server SERIAL_PORT UNIT...

A pymodbus server, on loopback or on a serial port, with 16 of each kind of address. It prints each write.
"""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartAsyncSerialServer, StartAsyncTcpServer

try:
    from pymodbus.transaction import ModbusRtuFramer

    SERIAL_OPTIONS, TCP_OPTIONS = {"framer": ModbusRtuFramer}, {"allow_reuse_address": True}
except ImportError:  # pymodbus 3.8 has both by default
    SERIAL_OPTIONS, TCP_OPTIONS = {}, {}

# pymodbus adds this to the address of a request.
FIRST = 1


class PrintingBlock(ModbusSequentialDataBlock):
    def __init__(self, name):
        super().__init__(FIRST, [0] * 16)
        self.name = name

    def setValues(self, address, values):
        super().setValues(address, values)
        print(self.name, address - FIRST, *map(int, values), flush=True)


def make_unit(prefix="", first=215):
    # Input registers 0 to 3: `first`, -2, and the float 1.5 with its high word first.
    registers = ModbusSequentialDataBlock(FIRST, [first, 0xFFFE, 0x3FC0, 0] + [0] * 12)
    bits = ModbusSequentialDataBlock(FIRST, [0, 0, 0, 1] + [0] * 12)
    return ModbusSlaveContext(
        ir=registers, di=bits, hr=PrintingBlock(f"{prefix}registers"), co=PrintingBlock(f"{prefix}coils")
    )


def serve(port, *units):
    if not units:
        context = ModbusServerContext(make_unit())
        return StartAsyncTcpServer(context=context, address=("127.0.0.1", int(port)), **TCP_OPTIONS)
    context = ModbusServerContext(
        {int(n): make_unit(f"unit {n} ", 100 * int(n)) for n in units}, single=False
    )
    return StartAsyncSerialServer(context=context, port=port, ignore_missing_slaves=True, **SERIAL_OPTIONS)


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
