"""Serves SunSpec devices over Modbus TCP, each at unit 1 of its own port, on one thread."""

import ipaddress
import logging
import os
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractContextManager, AsyncExitStack, asynccontextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

from mgcc.errors import InputError, LinkError
from mgcc.hardware.sunspec.controls import Refusal, SunSpecDevice
from mgcc.messaging.background import in_background

_UNIT = 1
_HOLDING_REGISTER_FUNCTIONS = (3, 6, 16, 22, 23)
_WRITE_ONE_REGISTER = 6


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def checked_endpoint(text: str) -> Endpoint:
    """Read `HOST:PORT`, and make sure that it can be served before any work is done."""
    if not (find_spec("pymodbus") and find_spec("sunspec2")):
        raise InputError("--sunspec needs the modbus extra: install mgcc[modbus].")
    host, _, port = text.rpartition(":")
    if not host or not port.isascii() or not port.isdigit() or not 0 < int(port) < 65_536:
        raise InputError(f"--sunspec: '{text}' is not HOST:PORT, such as 127.0.0.1:5020.")
    try:
        family, *_, address = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except (socket.gaierror, UnicodeError):
        raise InputError(f"--sunspec: '{host}' is not an address of this machine.") from None
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise LinkError(f"Modbus can't listen on {text}: {cause}. Choose another.") from None
    if not ipaddress.ip_address(address[0]).is_loopback:
        logging.getLogger("mgcc").warning(
            "Modbus has no password: whoever can reach %s can steer the device.", text
        )
    return Endpoint(host.strip("[]"), int(port))


class _Datastore:
    """What pymodbus's requests read from and write to."""

    def __init__(self, device: SunSpecDevice) -> None:
        self._device = device
        self._written: list[int] = []

    async def async_getValues(self, unit: int, function: int, address: int, count: int = 1) -> Any:
        # Modbus wants this write echoed. pymodbus reads it back, but `AlarmReset` clears itself.
        if function == _WRITE_ONE_REGISTER:
            return self._written
        found = _misdirected(unit, function) or self._device.read(address, count)
        return found if isinstance(found, list) else _exception(found)

    async def async_setValues(self, unit: int, function: int, address: int, values: Any) -> Any:
        self._written = list(values)
        refusal = _misdirected(unit, function) or self._device.write(address, values)
        return refusal and _exception(refusal)

    def device_ids(self) -> list[int]:
        return [_UNIT]


def _misdirected(unit: int, function: int) -> Refusal | None:
    if unit != _UNIT:
        return Refusal.NO_SUCH_UNIT
    return None if function in _HOLDING_REGISTER_FUNCTIONS else Refusal.ILLEGAL_FUNCTION


def _exception(refusal: Refusal) -> Any:
    from pymodbus.constants import ExcCodes

    return ExcCodes(refusal)


def serve_sunspec(devices: Mapping[Endpoint, SunSpecDevice]) -> AbstractContextManager[None]:
    return in_background("modbus", _serving(devices))


@asynccontextmanager
async def _serving(devices: Mapping[Endpoint, SunSpecDevice]) -> AsyncIterator[None]:
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # a client's mistake is no log line
    async with AsyncExitStack() as servers:
        for endpoint, device in devices.items():
            placeholder = SimDevice(_UNIT, SimData(0, datatype=DataType.REGISTERS))
            server = ModbusTcpServer(placeholder, address=tuple(endpoint))
            servers.push_async_callback(server.shutdown)
            server.context = _Datastore(device)
            if not await server.listen():
                raise LinkError(f"Modbus can't listen on {endpoint}. Choose another.")
        yield
