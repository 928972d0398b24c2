"""Where a run's schedule comes from, day by day."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

from mgcc.scenario.model import Scenario
from mgcc.scheduling.history import full_history, history_after
from mgcc.scheduling.planning import join, part
from mgcc.scheduling.schedule import Schedule, UnitHistory

History = Mapping[str, UnitHistory]
PlanFrom = Callable[[int, History | None], Schedule]
"""Gives the schedule from a period on, to the end of its day at most."""


def cut_from(scenario: Scenario, whole: Schedule, cuts: Sequence[int] = ()) -> PlanFrom:
    """Hand out a finished schedule in days, and in the shorter pieces that `cuts` begin."""
    clock = scenario.time

    def piece(period: int, _history: History | None) -> Schedule:
        day = clock.periods_of_day(period // clock.periods_per_day)
        return part(whole, range(period, min([day.stop, *(cut for cut in cuts if cut > period)])))

    return piece


class Planner:
    """Plans each day as it begins, from the state that the simulation has reached."""

    def __init__(self, scenario: Scenario, steps: range, plan_from: PlanFrom) -> None:
        self._scenario, self._clock, self._steps = scenario, scenario.time, steps
        self._plan_from = plan_from
        self.pieces: list[Schedule] = []
        """The schedules as they were issued, which tile the periods from 0 on."""
        self.waited_s = 0.0
        """The time that the run spent waiting for schedules."""
        self.first_state: History = {}
        """Of the units, in the run's first step."""

    @property
    def schedule(self) -> Schedule:
        return self.pieces[-1]

    def whole(self) -> Schedule | None:
        return join(self.pieces) if self.pieces else None

    def begin(self) -> None:
        """Plan up to the first step. The days before it are taken to have gone as planned."""
        history: History | None = None
        self.pieces.append(self._plan(0, history))
        while self._clock.period_of(self._steps.start) not in self.schedule.periods:
            history = history_after(self._scenario, self.schedule, history)
            self.pieces.append(self._plan(self.schedule.periods.stop, history))
        self.first_state = self._planned_state(self._steps.start, history)

    def advance(self, step: int, history: History) -> None:
        """Called at least in each period's first step, with the state at that time."""
        period = self._clock.period_of(step)
        if period not in self.schedule.periods:
            self.pieces.append(self._plan(period, history))

    def set_speed(self, speed: float) -> None:
        """A paced run has changed its speed. That matters only to one that plans ahead."""

    def close(self) -> None:
        """Stop any work in the background. There is none here."""

    def _plan(self, period: int, history: History | None) -> Schedule:
        started_s = time.perf_counter()
        schedule = self._plan_from(period, history)
        self.waited_s += time.perf_counter() - started_s
        return schedule

    def _planned_state(self, step: int, day_history: History | None) -> History:
        scenario, clock, period = self._scenario, self._clock, self._clock.period_of(step)

        def at_start_of(edge: int) -> dict[str, UnitHistory]:
            if edge == self.schedule.first_period:
                return full_history(scenario, day_history)
            so_far = part(self.schedule, range(self.schedule.first_period, edge))
            return history_after(scenario, so_far, day_history)

        before = at_start_of(period)
        share = clock.time_s(step) / clock.period_s - period
        if share < 1e-9:
            return before
        state = {}
        for name, after in at_start_of(period + 1).items():
            on_h, energy_kwh, earlier_kwh = after.on_h, after.energy_kwh, before[name].energy_kwh
            if on_h is not None:
                on_h -= math.copysign((1 - share) * clock.period_h, on_h)
            if energy_kwh is not None and earlier_kwh is not None:
                energy_kwh = earlier_kwh + share * (energy_kwh - earlier_kwh)
            state[name] = UnitHistory(on_h=on_h, energy_kwh=energy_kwh)
        return state
