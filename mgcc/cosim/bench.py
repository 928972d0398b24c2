"""The hardware of a run: outside devices and Modbus controllers, and a log of what they did."""

import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from mgcc.control.hosting import Posting
from mgcc.cosim.options import RunOptions
from mgcc.errors import InputError
from mgcc.grid.terminals import Measurement, Terminal
from mgcc.hardware.device import Device, Inputs, Overrides, Phase
from mgcc.hardware.outside import OutsideDevices
from mgcc.hardware.setup import as_message, describe_device
from mgcc.hardware.stand_in import events_of, terminal_from
from mgcc.hardware.sunspec.controls import SunSpecDevice
from mgcc.hardware.sunspec.serving import Endpoint, checked_endpoint, serve_sunspec
from mgcc.messaging.address import topic_prefix
from mgcc.messaging.client import Client, Notify
from mgcc.messaging.device_messages import DeviceAnswer, device_topic
from mgcc.readings import Event, Snapshot
from mgcc.scenario.model import Scenario

LOG_NAME = "hardware.jsonl"
_MAX_ANSWER_BYTES = 16_384
_PHASES: dict[str, Phase] = {"on": "run", "starting": "start", "tripped": "fault"}


class _Entry(BaseModel):
    """What reached one device from outside. It holds until that device's next entry."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    step: int
    device: str
    overrides: dict[str, bool | float] = {}
    has_heartbeat: bool = False
    is_outside: bool = False
    answer: DeviceAnswer | None = None
    refusals: list[str] = []


def check_hardware_options(scenario: Scenario, options: RunOptions) -> dict[str, Endpoint]:
    """Refuse bad options before any work is done. Returns where each device is to be served."""
    served = [text.rpartition("=") for text in options.sunspec]
    if not all(name for name, _, _ in served):
        raise InputError("Write --sunspec as NAME=HOST:PORT, such as G1=127.0.0.1:5020.")
    for name in (*options.external_devices, *(name for name, _, _ in served)):
        if name not in scenario.devices:
            some = ", ".join(list(scenario.devices)[:20])
            raise InputError(f"No device is named '{name}'. There are {some}.")
    endpoints = {name: checked_endpoint(where) for name, _, where in served}
    if len(set(endpoints.values())) < len(served):
        raise InputError("--sunspec needs each device once, and a port of its own for each.")
    return endpoints


class Bench:
    """Stands between the device simulator and the devices that hardware takes part in."""

    def __init__(self, scenario: Scenario, stack: ExitStack, run: str) -> None:
        self.names: set[str] = set()
        self._scenario, self._stack, self._run = scenario, stack, run
        self._served: dict[str, tuple[Endpoint, SunSpecDevice]] = {}
        self._outside: dict[str, OutsideDevices] = {}
        self._recorded: dict[tuple[int, str], _Entry] | None = None
        self._log_path: Path | None = None
        self._latest: dict[str, tuple[_Entry, Terminal, Phase]] = {}
        self._is_serving = False
        self._client: Client | None = None

    def serve(self, endpoints: dict[str, Endpoint]) -> None:
        for name, endpoint in endpoints.items():
            device = SunSpecDevice(describe_device(self._scenario, name, self._run))
            self._served[name] = endpoint, device
            self.names.add(name)

    def connect(self, options: RunOptions, posting: Posting, notify: Notify) -> None:
        scenario, names = self._scenario, list(dict.fromkeys(options.external_devices))
        prefix, topics = topic_prefix(posting.site), [device_topic(n, "output") for n in names]
        client = self._client = Client(
            posting.address, prefix, topics, lambda _: None, max_payload_bytes=_MAX_ANSWER_BYTES
        )
        self._stack.callback(client.close)
        client.connect(options.timeout_s)
        devices = {n: (describe_device(scenario, n, self._run), scenario.devices[n]) for n in names}
        wall_step_s = scenario.time.step_s / options.speed if options.speed else None
        link = OutsideDevices(
            client, devices, options.timeout_s, scenario.link.device_timeout_s, wall_step_s
        )
        for name in names:
            self._outside[name] = link
            self.names.add(name)
            notify(
                f"Connect {name} to {posting.address} under {prefix}{device_topic(name, '')}, "
                f"such as:\n  mgcc device {shlex.quote(name)} --broker {posting.address} "
                f"--site {shlex.quote(posting.site)}"
            )

    def play(self, path: Path) -> None:
        try:
            entries = list(map(_Entry.model_validate_json, path.read_bytes().splitlines()))
        except ValidationError as error:
            raise InputError(f"{path} is damaged: {error.errors()[0]['msg']}.") from None
        self._recorded = {(entry.step, entry.device): entry for entry in entries}
        self.names = {entry.device for entry in entries} & set(self._scenario.devices)

    def log_to(self, path: Path) -> None:
        self._log = self._stack.enter_context(path.open("wb", buffering=0))
        self._log_path = path

    def step(self, step: int, name: str, device: Device, inputs: Inputs) -> Terminal:
        before = self._latest.get(name)
        entry = _Entry(step=step, device=name, is_outside=name in self._outside)
        if self._recorded is not None:
            entry = self._recorded.get((step, name), before[0] if before else entry)
        elif name in self._served:
            entry.overrides, entry.has_heartbeat = self._served[name][1].overrides(inputs.time_s)
        inputs = Overrides(entry.overrides, entry.has_heartbeat).applied_to(inputs)
        terminal, phase = device.step(inputs), device.phase
        if name in self._outside:
            message = as_message(inputs, self._run, step, getattr(terminal, "energy_kwh", None))
            entry.answer, entry.refusals = self._outside[name].ask(name, message)
        if entry.is_outside:
            terminal = self._from_outside(entry, terminal, inputs)
            phase = _PHASES.get(terminal.state, "off")
        if self._log_path and not (before and _content(before[0]) == _content(entry)):
            self._log.write(entry.model_dump_json(exclude_defaults=True).encode() + b"\n")
        self._latest[name] = entry, terminal, phase
        return terminal

    def keep_alive(self) -> None:
        """Call this through a long wait, or the broker drops the link to the outside devices."""
        if self._client:
            self._client.poll(0)

    def show(self, snapshot: Snapshot) -> None:
        """Modbus is served from the first step on, so that a client never reads made-up values."""
        for name, (_, device) in self._served.items():
            reading, (_, terminal, phase) = snapshot.devices[name], self._latest[name]
            bus = snapshot.buses[self._scenario.devices[name].bus]
            measured = Measurement(bus.voltage_pu, bus.frequency_hz, reading.p_kw, reading.q_kvar)
            device.show(terminal, phase, measured)
        if self._served and not self._is_serving:
            self._stack.enter_context(serve_sunspec(dict(self._served.values())))
            self._is_serving = True

    def _from_outside(self, entry: _Entry, own: Terminal, inputs: Inputs) -> Terminal:
        name, before = entry.device, self._latest.get(entry.device)
        terminal = terminal_from(entry.answer, own, inputs, self._scenario.devices[name])
        events = [Event("rejected", name, f"its answer: {reason}") for reason in entry.refusals]
        if before and (before[0].answer is None) != (entry.answer is None):
            kind = "restore" if entry.answer else "trip"
            events.append(Event(kind, name, "it answers again" if entry.answer else "it is silent"))
        if entry.answer and not inputs.conditions.out:
            events += events_of(name, entry.answer, before and before[1].state, terminal.state)
        return terminal._replace(events=tuple(events))


def _content(entry: _Entry) -> object:
    return entry.model_dump(exclude={"step": True, "answer": {"step"}})


@contextmanager
def open_bench(
    scenario: Scenario,
    options: RunOptions,
    endpoints: dict[str, Endpoint],
    posting: Posting | None,
    folder: Path | None,
    notify: Notify,
) -> Iterator[Bench]:
    with ExitStack() as stack:
        bench = Bench(scenario, stack, posting.run if posting else "")
        bench.serve(endpoints)
        if options.external_devices and posting:
            bench.connect(options, posting, notify)
        if options.replay and (options.replay / LOG_NAME).exists():
            bench.play(options.replay / LOG_NAME)
        if folder and bench.names:
            bench.log_to(folder / LOG_NAME)
        yield bench
