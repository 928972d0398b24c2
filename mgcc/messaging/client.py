"""An MQTT client that its owner drives, so that a step costs no hand-over between threads."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mgcc.errors import LinkError
from mgcc.messaging.address import BrokerAddress
from mgcc.messaging.dialling import Connection, Dialler

_HANDSHAKE_S = 5.0
_TEND_EVERY_S = 0.1
_MAX_UNREAD_MESSAGES = 64
_MAX_UNREAD_BYTES = 4_000_000


class Delivery(NamedTuple):
    topic: str
    """Without the client's prefix."""
    payload: bytes
    retained: bool = False
    """Stored by the broker before this client subscribed."""


Notify = Callable[[str], None]


class Client:
    """Publishes and receives at QoS 0, under one topic prefix.

    A background thread reconnects, publishes the retained messages again, and keeps the
    connection alive while the owner is busy. Messages on a topic in `handlers` are handled at
    once, on either thread; the others wait for `receive`.
    """

    def __init__(
        self,
        address: BrokerAddress,
        prefix: str,
        topics: Sequence[str],
        notify: Notify,
        handlers: Mapping[str, Callable[[Delivery], None]] | None = None,
        will: Delivery | None = None,
        max_payload_bytes: int | None = None,
    ) -> None:
        self.address = address
        self._prefix = prefix
        self._handlers = handlers or {}
        self._notify = notify
        self._dialler = Dialler(
            address,
            [prefix + topic for topic in (*self._handlers, *topics)],
            (prefix + will.topic, will.payload) if will else None,
            max_payload_bytes,
        )
        self._connection: Connection | None = None
        self._retained: dict[str, bytes] = {}
        self._unread: deque[Delivery] = deque()
        self._polled_s = 0.0
        self._lock = threading.RLock()
        self._online = threading.Event()
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="mqtt-keeper", daemon=True)

    @property
    def connected(self) -> bool:
        return self._online.is_set()

    def connect(self, timeout_s: float) -> None:
        """Wait for the broker. On return, the retained messages of every topic have arrived."""
        deadline = time.monotonic() + timeout_s
        announced = False
        while True:
            try:
                self._adopt(self._dialler.dial(min(_HANDSHAKE_S, max(timeout_s, 1))))
                break
            except OSError as error:
                cause = error.strerror or str(error)
                if time.monotonic() >= deadline:
                    raise LinkError(
                        f"Could not reach the broker at {self.address} in {timeout_s:g} s: "
                        f"{cause}. Check that it runs there, or raise --timeout."
                    ) from None
                if not announced:
                    self._notify(f"Waiting for the broker at {self.address}: {cause}.")
                announced = True
                time.sleep(_TEND_EVERY_S)
        self._keeper.start()

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Send a message. Without a connection it is lost, unless it is retained."""
        with self._lock:
            if retain:
                self._retained[topic] = payload
            if self._connection is not None:
                self._connection.publish(self._prefix + topic, payload, retain=retain)

    def publish_retained_again(self) -> None:
        with self._lock:
            for topic, payload in self._retained.items():
                self.publish(topic, payload, retain=True)

    def receive(self, timeout_s: float) -> Delivery | None:
        """The next message, or None if none comes in time."""
        deadline = time.monotonic() + timeout_s
        while not self._unread:
            self.poll(max(0.0, deadline - time.monotonic()))
            if not self._unread and time.monotonic() >= deadline:
                return None
        return self._unread.popleft()

    def poll(self, timeout_s: float) -> None:
        """Serve the connection once, waiting at most this long for something to happen."""
        if self._online.is_set() or self._online.wait(timeout_s):
            with self._lock:
                self._serve(0 if self._unread else min(timeout_s, 1.0))
                self._polled_s = time.monotonic()

    def drop_backlog(self) -> None:
        """Bound what piles up while the owner polls and has no use for messages."""
        while len(self._unread) > _MAX_UNREAD_MESSAGES:
            self._unread.pop()

    def close(self, with_will: bool = False) -> None:
        self._closing.set()
        with self._lock:
            connection, self._connection = self._connection, None
            self._online.clear()
        if connection is not None:
            if not with_will:
                connection.disconnect()
            connection.drop()
        if self._keeper.is_alive():
            self._keeper.join(_TEND_EVERY_S)  # a dial in progress ends by itself

    def _serve(self, timeout_s: float) -> bool:
        """Move one packet, if there is one."""
        if (connection := self._connection) is None:
            return False
        moved = connection.move_packets(timeout_s)
        if connection.socket() is None:
            self._connection = None
            self._online.clear()
        self._sort_arrivals(connection)
        return moved

    def _sort_arrivals(self, connection: Connection) -> None:
        while connection.arrived:
            message = connection.arrived.popleft()
            topic = message.topic.removeprefix(self._prefix)
            delivery = Delivery(topic, bytes(message.payload), message.retain)
            self._handlers.get(topic, self._unread.append)(delivery)

    def _keep(self) -> None:
        while not self._closing.wait(_TEND_EVERY_S):
            if not self.connected:
                self._reconnect()
            elif time.monotonic() - self._polled_s > _TEND_EVERY_S:
                self._tend()

    def _tend(self) -> None:
        if not self._lock.acquire(blocking=False):
            return
        try:
            for _ in range(_MAX_UNREAD_MESSAGES - len(self._unread)):
                unread_bytes = sum(len(delivery.payload) for delivery in self._unread.copy())
                if unread_bytes > _MAX_UNREAD_BYTES or not self._serve(0):
                    break
        finally:
            self._lock.release()

    def _reconnect(self) -> None:
        refusal = None
        if not self._closing.wait(_TEND_EVERY_S):  # a broker may end together with its run
            self._notify(f"Lost the broker at {self.address}; reconnecting.")
        while not self._closing.is_set():
            try:
                self._adopt(self._dialler.dial(_HANDSHAKE_S))
            except (OSError, LinkError) as error:
                if isinstance(error, LinkError) and str(error) != refusal:
                    self._notify(refusal := str(error))
                self._closing.wait(2 * _TEND_EVERY_S)
            else:
                self._notify(f"The broker at {self.address} is back.")
                return

    def _adopt(self, connection: Connection) -> None:
        with self._lock:
            if self._closing.is_set():
                connection.disconnect()
                return
            self._connection = connection
            self.publish_retained_again()
            self._sort_arrivals(connection)
            self._online.set()
