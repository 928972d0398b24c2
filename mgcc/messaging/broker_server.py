"""amqtt as the embedded broker, with a short cut for the messages of a step.

amqtt keeps the sessions, subscriptions, wills and QoS 1 and 2. It passes each message through
half a dozen tasks, which takes longer than the rest of a step, so a QoS 0 message is copied
straight to its subscribers instead.
"""

import asyncio
import contextlib
import hmac
import logging
import socket
import ssl
import time

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.mqtt.publish import PublishPacket

_CONNECT, _PUBLISH, _SUBSCRIBE, _UNSUBSCRIBE = 0x10, 0x30, 0x82, 0xA2
_CONNACK, _SUBACK, _UNSUBACK = 0x20, 0x90, 0xB0
_RETAIN = 0x01
_LOGIN_S = 10.0
_MAX_LOGIN_BYTES = 256 * 1024
_MAX_PACKET_BYTES = 32 * 1024 * 1024
_MAX_BACKLOG_BYTES = 16_000_000  # a subscriber further behind than this loses messages

# amqtt reports each client that leaves abruptly, which would reach the user's terminal.
logging.getLogger("amqtt").addHandler(logging.NullHandler())


class _Peer(StreamWriterAdapter):  # type: ignore[misc]
    """One client's connection, as amqtt writes to it."""

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self.transport = writer.transport
        self.answered = asyncio.Event()
        self.admitted = False
        self.heard_s = time.monotonic()
        self.patience_s = _LOGIN_S

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)
        if data[0] in (_CONNACK, _SUBACK, _UNSUBACK):
            self.answered.set()

    def forward(self, packet: bytes) -> None:
        transport = self.transport
        if not transport.is_closing() and transport.get_write_buffer_size() < _MAX_BACKLOG_BYTES:
            transport.write(packet)

    async def close(self) -> None:
        self.hang_up()

    def hang_up(self) -> None:
        """Send what is still queued, then close. A TLS transport breaks if it is closed twice."""
        if not self.transport.is_closing():
            self.transport.close()


class BrokerServer(Broker):  # type: ignore[misc]
    def __init__(self, username: str | None, password: str | None) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._username = username
        self._password = password
        self._peers: dict[_Peer, asyncio.Task[None] | None] = {}

    async def listen(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        await self.start()
        self._listening = await asyncio.start_server(self._serve, sock=listener, ssl=tls)
        self._watchdog = asyncio.create_task(self._drop_silent_peers())

    async def close(self) -> None:
        self._listening.close()
        self._watchdog.cancel()
        for peer in self._peers:
            peer.hang_up()
        if serving := [task for task in self._peers.values() if task]:
            await asyncio.wait(serving, timeout=1)
        for peer in self._peers:
            peer.transport.abort()
        await self.shutdown()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer, for_amqtt = _Peer(writer), asyncio.StreamReader()
        self._peers[peer] = asyncio.current_task()
        sorting = asyncio.create_task(self._sort_packets(reader, for_amqtt, peer))
        try:
            # Whatever one client sends, and however it leaves, only its own connection ends.
            with contextlib.suppress(Exception, asyncio.CancelledError):
                await self.external_connected(StreamReaderAdapter(for_amqtt), peer, "default")
        finally:
            sorting.cancel()
            peer.hang_up()
            del self._peers[peer]

    async def _sort_packets(
        self, reader: asyncio.StreamReader, for_amqtt: asyncio.StreamReader, peer: _Peer
    ) -> None:
        with contextlib.suppress(Exception):  # the end of the stream, or a breach of MQTT
            while True:
                header, body = await _read_packet(reader, peer.admitted)
                peer.heard_s = time.monotonic()
                if not peer.admitted and header[0] != _CONNECT:
                    break
                if header[0] & ~_RETAIN == _PUBLISH:
                    await self._forward(header, body)
                    continue
                peer.answered.clear()
                for_amqtt.feed_data(header + body)
                if header[0] in (_CONNECT, _SUBSCRIBE, _UNSUBSCRIBE):
                    # The short cut must not overtake these. A malformed one gets no answer.
                    await asyncio.wait_for(peer.answered.wait(), _LOGIN_S)
        for_amqtt.feed_eof()

    async def _forward(self, header: bytes, body: bytes) -> None:
        payload_at = 2 + int.from_bytes(body[:2])
        topic = body[2:payload_at].decode()
        if not topic or len(body) < payload_at or "#" in topic or "+" in topic:
            raise ValueError("not a topic name")
        if header[0] & _RETAIN:
            await self.retain_message(None, topic, body[payload_at:], 0)
        packet = bytes([_PUBLISH]) + header[1:] + body
        peers = {
            self._peer_of(session.client_id)
            for topic_filter, subscribers in self.subscriptions.items()
            if self._matches(topic, topic_filter)
            for session, _ in subscribers
        }
        for peer in peers:
            if peer is not None:
                peer.forward(packet)

    def _peer_of(self, client_id: str) -> _Peer | None:
        _, handler = self.sessions.get(client_id, (None, None))
        peer: _Peer | None = handler.writer if handler else None
        return peer if peer and peer.admitted else None

    async def _drop_silent_peers(self) -> None:
        """Enforce the keep-alive, so that the will of a client that vanished is published."""
        while True:
            await asyncio.sleep(1)
            for peer in self._peers:
                if 0 < peer.patience_s < time.monotonic() - peer.heard_s:
                    peer.transport.abort()

    # The methods below replace amqtt's own.

    async def _handle_client_session(self, reader, peer, session, *rest) -> None:  # type: ignore[no-untyped-def]
        peer.admitted = await self._authenticate(session, None)
        peer.patience_s = 1.5 * session.keep_alive
        try:
            await super()._handle_client_session(reader, peer, session, *rest)
        finally:
            if not peer.admitted:
                self.sessions.pop(session.client_id, None)

    async def _authenticate(self, session, _listener) -> bool:  # type: ignore[no-untyped-def]
        if self._password is None:
            return True
        right = hmac.compare_digest((session.password or "").encode(), self._password.encode())
        return right and self._username in (None, session.username)

    async def _publish_retained_messages_for_subscription(self, subscription, session) -> None:  # type: ignore[no-untyped-def]
        """amqtt would send a new client the retained messages of everyone's subscriptions."""
        topic_filter, _ = subscription
        peer = self._peer_of(session.client_id)
        if peer and any(other is session for other, _ in self.subscriptions.get(topic_filter, ())):
            for topic, message in self.retained_messages.items():
                if self._matches(topic, topic_filter):
                    packet = PublishPacket.build(topic, message.data, None, False, 0, True)
                    peer.forward(packet.to_bytes())


async def _read_packet(reader: asyncio.StreamReader, admitted: bool) -> tuple[bytes, bytes]:
    header = await reader.readexactly(2)
    while header[-1] & 0x80:
        if len(header) == 5:
            raise ValueError("the length has too many bytes")
        header += await reader.readexactly(1)
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
    if length > (_MAX_PACKET_BYTES if admitted else _MAX_LOGIN_BYTES):
        raise ValueError("the packet is too long")
    return header, await reader.readexactly(length)
