"""usage: python3 -m harness.modbus_server PORT

A pymodbus server on loopback with 16 of each kind of address. It prints each write.
"""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartAsyncTcpServer


class PrintingBlock(ModbusSequentialDataBlock):
    def __init__(self, name):
        super().__init__(0, [0] * 16)
        self.name = name

    def setValues(self, address, values):
        super().setValues(address, values)
        print(self.name, address, *map(int, values), flush=True)


if __name__ == "__main__":
    # Input registers 0 to 3: 215, -2, and the float 1.5 with its high word first.
    registers = ModbusSequentialDataBlock(0, [215, 0xFFFE, 0x3FC0, 0] + [0] * 12)
    bits = ModbusSequentialDataBlock(0, [0, 0, 0, 1] + [0] * 12)
    unit = ModbusSlaveContext(
        ir=registers, di=bits, hr=PrintingBlock("registers"), co=PrintingBlock("coils"), zero_mode=True
    )
    address = ("127.0.0.1", int(sys.argv[1]))
    asyncio.run(
        StartAsyncTcpServer(context=ModbusServerContext(unit), address=address, allow_reuse_address=True)
    )
