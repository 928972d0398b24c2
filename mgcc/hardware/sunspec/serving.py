"""Serves SunSpec devices over Modbus TCP, each at unit 1 of its own port, on one thread."""

import asyncio
import ipaddress
import logging
import os
import socket
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

from mgcc.errors import InputError, LinkError
from mgcc.hardware.sunspec.controls import Refusal, SunSpecDevice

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


@contextmanager
def serve_sunspec(devices: Mapping[Endpoint, SunSpecDevice]) -> Iterator[None]:
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # a client's mistake is no log line
    started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

    async def serve() -> None:
        stop, servers = asyncio.Event(), []
        try:
            for endpoint, device in devices.items():
                placeholder = SimDevice(_UNIT, SimData(0, datatype=DataType.REGISTERS))
                servers.append(server := ModbusTcpServer(placeholder, address=tuple(endpoint)))
                server.context = _Datastore(device)
                if not await server.listen():
                    raise LinkError(f"Modbus can't listen on {endpoint}. Choose another.")
        except Exception as error:
            started.set_exception(error)
        else:
            started.set_result((asyncio.get_running_loop(), stop))
            await stop.wait()
        for server in servers:
            await server.shutdown()

    thread = threading.Thread(target=asyncio.run, args=[serve()], name="modbus", daemon=True)
    thread.start()
    loop, stop = started.result()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(5)
