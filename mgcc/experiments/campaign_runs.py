"""The runs of a campaign: one controller's day, and that day's trips."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mgcc.cosim.options import RunOptions
from mgcc.cosim.request import steps_between, with_seed, with_trips
from mgcc.errors import LinkError
from mgcc.experiments.trials import day_seed, run_in_memory
from mgcc.readings import Snapshot
from mgcc.results.campaign import Row
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

_LEAD_STEPS = 3  # for the controller to take the sampled day in hand before the trip
_FOLLOWED_S = 600


class Day(NamedTuple):
    controller: str
    day: int


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    schedule: Schedule | None
    options: dict[str, RunOptions]
    """By the controller's name."""
    with_trips: bool

    def planned_rows(self, task: Day) -> Iterator[Row]:
        """Every generator trips at the same seeded step of each period, under every controller."""
        clock, seed = self.scenario.time, day_seed(self.scenario.seed, task.day)
        whole = Row(controller=task.controller, day=task.day, seed=seed)
        yield whole
        shares = np.random.default_rng(seed).random(clock.periods * self.with_trips)
        for period, share in enumerate(shares):
            first, stop = (clock.step_at(edge * clock.period_s) for edge in (period, period + 1))
            step = first + int(share * (min(stop, clock.steps) - first))
            last = step + clock.step_at(_FOLLOWED_S) + 1
            at, start, end = (
                clock.label(clock.time_s(each)) for each in (step, max(0, step - _LEAD_STEPS), last)
            )
            window = {"from_time": start, "until": end if last < clock.steps else None}
            for name in self.scenario.generators:
                yield whole.model_copy(update=window | {"trip": f"{name}@{at}", "period": period})

    def run(self, task: Day) -> list[Row]:
        return [self._outcome(row) for row in self.planned_rows(task)]

    def _outcome(self, row: Row) -> Row:
        options, states = self.options[row.controller], []

        def watch(snapshot: Snapshot, _: object) -> None:
            if row.trip:
                states.append(snapshot.devices[row.trip.rpartition("@")[0]].state)

        try:
            steps = steps_between(self.scenario.time, row.from_time, row.until)
            trips = [row.trip] if row.trip else []
            scenario = with_trips(with_seed(self.scenario, row.seed), trips, steps)
            summary = run_in_memory(scenario, options, steps, self.schedule, [watch])
        except Exception as error:
            if isinstance(error, LinkError) and not options.direct:
                raise  # the link is gone, and the runs that follow would all fail for it
            return row.model_copy(update={"error": str(error) or type(error).__name__})
        before = states[: states.index("tripped")] if row.trip else []
        figures = {
            "was_running": before[-1] == "on" if before else None,
            "status": summary.status,
            "secure": summary.secure,
            "not_served_kwh": summary.energy_kwh.not_served,
            "blackout_s": summary.blackout_s,
            "min_frequency_hz": summary.frequency_hz.min,
            "max_frequency_hz": summary.frequency_hz.max,
            "frequency_outside_s": summary.frequency_hz.seconds_outside,
            "voltage_outside_s": summary.voltage_pu.seconds_outside,
            "overload_s": summary.line_loading.seconds_outside,
            "cost": summary.money.cost,
            "profit": summary.money.profit,
        }
        rounded = {key: round(x, 6) if isinstance(x, float) else x for key, x in figures.items()}
        return row.model_copy(update=rounded)


def run_pickled(job: bytes, task: Day) -> list[Row]:
    rows: list[Row] = pickle.loads(job).run(task)
    return rows
