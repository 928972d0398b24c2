"""Starting and stopping the embedded broker."""

import ipaddress
import os
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from mgcc.errors import InputError, LinkError
from mgcc.messaging.address import PASSWORD_VARIABLE, BrokerAddress
from mgcc.messaging.background import in_background

LOOPBACK = "127.0.0.1"


@contextmanager
def embedded_broker(
    host: str = LOOPBACK,
    port: int = 0,
    username: str | None = None,
    password: str | None = None,
    tls: ssl.SSLContext | None = None,
) -> Iterator[BrokerAddress]:
    """Serve MQTT on a thread. Port 0 takes a free one."""
    from mgcc.messaging.broker_server import BrokerServer

    @asynccontextmanager
    async def serving(listener: socket.socket) -> AsyncIterator[None]:
        server = BrokerServer(username, password)
        await server.listen(listener, tls)
        yield
        await server.close()

    with _listener(host, port, protected=bool(password)) as listener:
        address = BrokerAddress(host, listener.getsockname()[1], tls=tls is not None)
        with in_background("mqtt-broker", serving(listener)):
            yield address


def _listener(host: str, port: int, protected: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise InputError(f"'{host}' is not an address that the broker can listen on.") from None
    family, _, protocol, _, endpoint = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not protected and not ipaddress.ip_address(endpoint[0]).is_loopback:
        raise InputError(
            f"A broker on {host} can be reached from other machines, so it needs a password. "
            f"Set {PASSWORD_VARIABLE}, or give --password-file."
        )
    try:
        listener = socket.create_server(endpoint, family=family)
    except OSError as error:
        raise LinkError(
            f"The broker cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another --host or --port."
        ) from None
    # asyncio turns Nagle's algorithm off only on sockets that state their protocol.
    return socket.socket(family, socket.SOCK_STREAM, protocol, listener.detach())
