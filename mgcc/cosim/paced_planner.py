"""Planning that never stalls the clock: the next day is solved ahead, in a process of its own.

Run as a module, this file is that process: a pickled request in, a schedule's JSON out.
"""

import logging
import os
import pickle
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor

from mgcc.cosim.planner import History, PlanFrom, Planner
from mgcc.errors import SolverError
from mgcc.scenario.model import Scenario
from mgcc.scheduling.history import history_after
from mgcc.scheduling.planning import part, plan_day
from mgcc.scheduling.schedule import Schedule
from mgcc.scheduling.schedule_file import fixed_schedule

_START_UP_S = 15.0
_SOLVE_TIMES = 3  # the lead allows for a day that takes this many times as long as the first


class PacedPlanner(Planner):
    """A day is begun as late as is safe, from the planned state as corrected by the real one."""

    def __init__(
        self, scenario: Scenario, steps: range, plan_from: PlanFrom, speed: float, cache: bool
    ) -> None:
        super().__init__(scenario, steps, plan_from)
        self._speed, self._cache = speed, cache
        self._last_day = self._clock.period_of(steps[-1]) // self._clock.periods_per_day
        self._wall_lead_s = 0.0
        self._ready: dict[int, Schedule] = {}
        self._solving: tuple[int, subprocess.Popen[bytes], Future[Schedule]] | None = None
        self._reader = ThreadPoolExecutor(1)
        self._fixed = fixed_schedule(scenario)

    def begin(self) -> None:
        """Days that would come too fast to solve on the way are solved now, as if all goes well."""
        super().begin()
        self._wall_lead_s = _START_UP_S + _SOLVE_TIMES * self.schedule.solve_s
        latest, history, known_s = (
            self.schedule,
            self.first_state,
            self._clock.time_s(self._steps.start),
        )
        self._ready[self._day_of(latest.first_period)] = latest
        for day in range(self._day_of(latest.first_period) + 1, self._last_day + 1):
            day_start_s = latest.periods.stop * self._clock.period_s
            if day_start_s - known_s > self._lead_s + self._clock.period_s:
                break
            history, known_s = history_after(self._scenario, latest, history), day_start_s
            latest = self._ready[day] = self._plan(latest.periods.stop, history)

    def advance(self, step: int, history: History) -> None:
        period = self._clock.period_of(step)
        day = self._day_of(period)
        if self._solving and self._solving[2].done():
            self._ready[self._solving[0]], self._solving = self._solving[2].result(), None
        if period not in self.schedule.periods:
            self.pieces.append(self._issue(day, period))
        upcoming = day + 1 if day in self._ready else day
        if history and not self._solving and upcoming <= self._last_day:
            left_s = self._clock.periods_of_day(upcoming).start * self._clock.period_s
            left_s -= self._clock.time_s(step)
            if upcoming not in self._ready and left_s <= self._lead_s + self._clock.period_s:
                self._launch(upcoming, self._expected(period, history) if left_s > 0 else history)

    def set_speed(self, speed: float) -> None:
        self._speed = speed

    def close(self) -> None:
        if self._solving:
            self._solving[1].kill()
        self._reader.shutdown()

    @property
    def _lead_s(self) -> float:
        return self._speed * self._wall_lead_s

    def _day_of(self, period: int) -> int:
        return period // self._clock.periods_per_day

    def _issue(self, day: int, period: int) -> Schedule:
        if schedule := self._ready.get(day):
            if period == schedule.first_period:
                return schedule
            return part(schedule, range(period, schedule.periods.stop))
        logging.getLogger("mgcc").warning(
            "The schedule for %s is not ready, so this period repeats the units' last full day.",
            self._clock.label(period * self._clock.period_s),
        )
        last_day = self._ready[max(self._ready)]
        same = last_day.first_period + period % self._clock.periods_per_day
        repeated = part(last_day, range(same, same + 1))
        units = {"generators": repeated.generators, "batteries": repeated.batteries}
        return part(self._fixed, range(period, period + 1)).model_copy(update=units)

    def _expected(self, period: int, reached: History) -> History:
        """The state at the day's end, if the rest of it goes as planned."""
        rest = part(self.schedule, range(period, self.schedule.periods.stop))
        expected = history_after(self._scenario, rest, reached)
        for name, state in expected.items():
            update: dict[str, object] = {"available": reached[name].available}
            if battery := self._scenario.batteries.get(name):
                planned = self.schedule.batteries[name].energy_kwh
                index = period - self.schedule.first_period
                energy_kwh = (reached[name].energy_kwh or 0) + planned[-1] - planned[index - 1]
                update["energy_kwh"] = min(max(energy_kwh, battery.min_kwh), battery.capacity_kwh)
            expected[name] = state.model_copy(update=update)
        return expected

    def _launch(self, day: int, history: History) -> None:
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", __name__]
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)

        def result() -> Schedule:
            request = pickle.dumps((self._scenario, day, history, self._cache))
            answer, complaint = process.communicate(request)
            if process.returncode:
                reason = complaint.decode(errors="replace").strip().rpartition("\n")[2]
                raise SolverError(f"Day {day + 1} could not be scheduled: {reason}")
            return Schedule.model_validate_json(answer)

        self._solving = day, process, self._reader.submit(result)


def _solve_request() -> None:
    if hasattr(os, "nice"):
        os.nice(15)  # the plant comes first
    scenario, day, history, cache = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(
        plan_day(scenario, day, history, cache=cache).model_dump_json().encode()
    )


if __name__ == "__main__":
    _solve_request()
