"""The operator's desk: where a paced run and the thread of its live page meet.

Neither waits for the other. The plant leaves its latest state here and picks up actions between
steps, so that a slow reader costs it nothing.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from mgcc.cosim.gateway import LinkState
from mgcc.errors import InputError
from mgcc.readings import Event, Snapshot, Transient
from mgcc.results.actions import FILE_NAME, Action
from mgcc.results.summary import Status
from mgcc.scenario.events import LoadStep, Restore, ScenarioEvent, Trip
from mgcc.scenario.loading import with_events
from mgcc.scenario.model import Scenario

_LEAST_HISTORY_STEPS, _LEAST_HISTORY_S = 120, 60
_EVENTS_KEPT = 60
_MOST_WAITING = 1000
_SPEEDS = (0.001, 100_000)


class Sample(NamedTuple):
    step: int
    frequency_hz: float
    min_voltage_pu: float
    max_voltage_pu: float
    transients: list[Transient]


class Desk:
    def __init__(self, scenario: Scenario, speed: float) -> None:
        self.scenario, self.speed = scenario, speed
        self.is_paused = False
        self.status: Literal["waiting", "running"] | Status = "waiting"
        self.snapshot: Snapshot | None = None
        self.history_steps = max(_LEAST_HISTORY_STEPS, scenario.time.step_at(_LEAST_HISTORY_S))
        self.history: deque[Sample] = deque(maxlen=self.history_steps)
        self.news: deque[tuple[int, Event]] = deque(maxlen=_EVENTS_KEPT)
        """The latest events, each with its step."""
        self.link_state: Callable[[], LinkState] | None = None
        self.outages: Collection[str] = ()
        """The devices and branches that a trip holds out."""
        self.waiting: deque[Action] = deque()
        """What has been asked for, and is yet to be taken."""
        self.events: list[ScenarioEvent] = []
        """What was done to the plant, as a scenario would state it."""
        self._log_path: Path | None = None

    def ask(self, action: Action) -> None:
        """From the page. An action that can't be taken raises an `InputError`."""
        if self.status != "running":
            raise InputError(
                f"The run {'has not begun' if self.status == 'waiting' else 'is over'}."
            )
        if len(self.waiting) >= _MOST_WAITING and action.action != "resume":
            raise InputError("Too many actions are waiting for the next step.")
        if event := self._event(action, 0):
            with_events(self.scenario, [event])
            if action.action == "restore" and not self._is_out(action.name):
                raise InputError(f"{action.name} has no outage to end. The events tell its state.")
        elif action.action != "speed":
            self.is_paused = action.action == "pause"
        elif _SPEEDS[0] <= action.speed <= _SPEEDS[1]:
            self.speed = action.speed
        else:
            raise InputError(f"The speed must be from {_SPEEDS[0]:g} to {_SPEEDS[1]:,}.")
        self.waiting.append(action)

    def open(self, folder: Path | None, link_state: Callable[[], LinkState]) -> None:
        self._log_path, self.link_state = folder and folder / FILE_NAME, link_state

    def take_events(self, step: int) -> list[ScenarioEvent]:
        """Record the waiting actions, and return those that change the plant, from this step on."""
        actions = self._record(step)
        events = [event for action in actions if (event := self._event(action, step))]
        self.events += events
        return events

    def close(self, status: Status) -> None:
        self.status = status
        self._record(self.snapshot.step + 1 if self.snapshot else 0, has_ended=True)

    def show(self, snapshot: Snapshot) -> None:
        step, band_pu = snapshot.step, snapshot.voltage_band_pu()
        self.history.append(Sample(step, snapshot.frequency_hz, *band_pu, snapshot.transients))
        self.tell(step, snapshot.events)
        self.snapshot, self.status = snapshot, "running"

    def tell(self, step: int, events: Iterable[Event]) -> None:
        self.news.extend([(step, event) for event in events])

    def _record(self, step: int, has_ended: bool = False) -> list[Action]:
        actions = [self.waiting.popleft() for _ in range(len(self.waiting))]
        if actions and self._log_path:
            with self._log_path.open("a", encoding="utf-8") as log:
                for action in actions:
                    done = {"step": step, "was_too_late": has_ended and bool(action.name)}
                    log.write(action.model_copy(update=done).model_dump_json(exclude_defaults=True))
                    log.write("\n")
        return actions

    def _is_out(self, name: str) -> bool:
        """Once the waiting actions are taken."""
        switched = [
            each.action for each in self.waiting.copy() if each.name == name and not each.kw
        ]
        return switched[-1] == "trip" if switched else name in self.outages

    def _event(self, action: Action, step: int) -> ScenarioEvent | None:
        clock = self.scenario.time
        at = clock.label(clock.time_s(step))
        if action.action in ("pause", "resume", "speed"):
            return None
        if (
            action.name not in self.scenario.devices
            and action.name not in self.scenario.grid.branches
        ):
            raise InputError(f"Nothing is named '{action.name[:100]}'.")
        if action.action == "trip":
            return Trip(at=at, trip=action.name)
        if action.action == "restore":
            return Restore(at=at, restore=action.name)
        if not action.kw:
            raise InputError("A load step needs a number of kW other than 0.")
        return LoadStep(at=at, load_step=action.name, kw=action.kw)
