"""The plant's hold on a site: its connection, its status, and keeping a second plant out."""

import time
from collections.abc import Callable, Sequence

from pydantic import ValidationError

from mgcc.errors import InputError, LinkError
from mgcc.messaging.address import TOPIC_ROOT, BrokerAddress, topic_prefix
from mgcc.messaging.client import Client, Delivery, Notify
from mgcc.messaging.messages import LIVE_STATES, MAX_COMMAND_BYTES, Message, State, Status

_CLAIM_ANSWER_S = 2.0
_ECHO_S = 5.0
_FAREWELL_S = 2.0
_REPAIR_EVERY_S = 0.2


def read_status(payload: bytes) -> Status | None:
    try:
        return Status.model_validate_json(payload)
    except ValidationError:
        return None


def find_site(address: BrokerAddress, timeout_s: float, notify: Notify) -> str:
    """The site of the one plant that is live on a broker. If there is none, wait for it."""
    live: set[str] = set()

    def on_status(delivery: Delivery) -> None:
        if (status := read_status(delivery.payload)) and status.state in LIVE_STATES:
            live.add(delivery.topic.removesuffix("/status"))

    client = Client(address, TOPIC_ROOT, ["+/status"], notify)
    try:
        client.connect(timeout_s)
        while delivery := client.receive(0):
            on_status(delivery)
        if not live:
            notify(f"Waiting for a plant at {address}.")
        while not live:
            if delivery := client.receive(1):
                on_status(delivery)
    finally:
        client.close()
    if len(live) > 1:
        raise InputError(
            f"Several plants are running at {address}: {', '.join(sorted(live))}. "
            "Choose one with --site."
        )
    return live.pop()


class Site:
    """One run's use of a site. `topics` are those that `client.receive` is to deliver."""

    def __init__(
        self, address: BrokerAddress, name: str, run: str, topics: Sequence[str], notify: Notify
    ) -> None:
        self._name = name
        self._run = run
        self._state: State | None = None
        self._echoed_state: State | None = None
        self._rival_stored = False
        self._rival_heard = False
        self._repaired_s = 0.0
        self.client = Client(
            address,
            topic_prefix(name),
            topics,
            notify,
            handlers={"status": self._on_status, "claim": self._on_claim},
            will=Delivery("status", Status(run=run, state="lost").encode()),
            max_payload_bytes=MAX_COMMAND_BYTES,
        )

    def take(self, timeout_s: float) -> None:
        """Connect and announce the run, unless another plant is alive on the site."""
        self.client.connect(timeout_s)
        if self._rival_stored:
            # A broker that crashed can keep the status of a plant that is long gone. So ask.
            self.client.publish("claim", Message(run=self._run).encode())
            self._wait_until(lambda: self._rival_heard, _CLAIM_ANSWER_S)
        if not self._rival_heard:
            # Of two plants that start together, the one whose status comes back first stays.
            self.set_state("waiting")
            self._wait_until(lambda: self._rival_heard or self._held, _ECHO_S)
        if self._rival_heard:
            raise LinkError(
                f"Another plant is running on the site '{self._name}' of the broker at "
                f"{self.client.address}. Stop it, or choose another --site."
            )
        if not self._held:
            raise LinkError(
                f"The broker at {self.client.address} does not pass on messages under "
                f"{topic_prefix(self._name)}. Check its access rules."
            )

    def set_state(self, state: State) -> None:
        self._state = state
        self.client.publish("status", Status(run=self._run, state=state).encode(), retain=True)

    def leave(self, state: State) -> None:
        """Publish the last state and disconnect. If it doesn't get through, the will stands."""
        try:
            if self._held:
                self.set_state(state)
                self._wait_until(lambda: self._echoed_state == state, _FAREWELL_S)
        finally:
            self.client.close(with_will=self._held and self._echoed_state != state)

    @property
    def _held(self) -> bool:
        return self._echoed_state is not None

    def _wait_until(self, condition: Callable[[], bool], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline:
            self.client.poll(0.05)
            self.client.drop_backlog()

    def _on_status(self, delivery: Delivery) -> None:
        status = read_status(delivery.payload)
        if status and status.run == self._run and status.state != "lost":
            if not self._rival_heard:
                self._echoed_state = status.state
        elif self._held:
            if not delivery.retained:  # what a reconnect finds stored is overwritten anyway
                self._repair()
        elif status and status.state in LIVE_STATES:
            self._rival_stored |= delivery.retained
            self._rival_heard |= not delivery.retained

    def _on_claim(self, _: Delivery) -> None:
        if self._held and self._state is not None:
            self.set_state(self._state)

    def _repair(self) -> None:
        """Undo what a refused plant, or the will of a broken connection, has overwritten."""
        if time.monotonic() - self._repaired_s > _REPAIR_EVERY_S:
            self._repaired_s = time.monotonic()
            self.client.publish_retained_again()
