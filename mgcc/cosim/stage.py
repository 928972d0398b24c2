"""Everything that the simulators of one run share."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mgcc.cosim.bench import Bench
from mgcc.cosim.command_log import Answer
from mgcc.cosim.desk import Desk
from mgcc.cosim.gateway import Gateway
from mgcc.cosim.interrupts import uninterrupted
from mgcc.cosim.planner import Planner
from mgcc.forecast.realisation import RealisedDay
from mgcc.readings import Snapshot
from mgcc.results.tally import Tally
from mgcc.results.totals import Totals, add_up
from mgcc.scenario.events import ScenarioEvent
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

Observer = Callable[[Snapshot, Totals], None]
"""Sees each step once the controller has answered it."""


@dataclass(frozen=True)
class Stage:
    scenario: Scenario
    steps: range
    day: RealisedDay
    events: Sequence[ScenarioEvent]
    """The random outages of a sampled day, and the scenario's own."""
    planner: Planner
    gateway: Gateway
    bench: Bench
    tally: Tally
    observers: Sequence[Observer]
    on_first_step: Callable[[], None]
    """Called once the controller is there and the clock runs."""
    desk: Desk | None = None
    """Where the live page, if there is one, meets the run."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Set it, from any thread, to interrupt the run after the present step."""

    def exchange(self, snapshot: Snapshot) -> Answer:
        """Show a step to all who watch it, and return when the next one may be computed."""
        if self.desk:
            self.desk.show(snapshot)
        answer = self.gateway.exchange(snapshot, self._while_waiting)
        if self.desk:
            self.desk.tell(snapshot.step, answer.events)
        return answer

    def _while_waiting(self) -> None:
        self.bench.keep_alive()
        if self.desk and self.gateway.pacer:
            is_paused = self.desk.is_paused and not self.stop.is_set()
            self.gateway.pacer.set_speed(0 if is_paused else self.desk.speed)
            self.planner.set_speed(self.desk.speed)

    def record(self, snapshot: Snapshot, schedule: Schedule) -> None:
        totals = add_up(self.scenario, snapshot)
        with uninterrupted:
            self.tally.add(snapshot, totals, schedule)
            for observer in self.observers:
                observer(snapshot, totals)
        if self.stop.is_set():
            raise KeyboardInterrupt
