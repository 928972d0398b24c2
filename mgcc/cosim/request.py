"""Turns what a user asks of a run, in the command line's own words, into its parts."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from mgcc.cosim.options import RunOptions
from mgcc.cosim.planner import History, Planner, cut_from
from mgcc.errors import InputError
from mgcc.scenario.clock import Clock
from mgcc.scenario.events import Trip
from mgcc.scenario.loading import changed, with_events
from mgcc.scenario.model import Scenario
from mgcc.scheduling.planning import plan_day
from mgcc.scheduling.schedule import Schedule, SolveProgress
from mgcc.scheduling.schedule_file import fixed_schedule, read_schedule

_TRIP = re.compile(r"(?P<name>.+)@(?P<at>[^@]+?)(?:\+(?P<minutes>\d+(?:\.\d+)?))?")


def steps_between(clock: Clock, from_time: str | None, until: str | None) -> range:
    first = clock.step_at(_seconds(clock, "--from", from_time)) if from_time else 0
    stop = clock.step_at(_seconds(clock, "--until", until)) if until else clock.steps
    if first >= stop:
        raise InputError(
            f"There is no step from {from_time or 'the start'} until {until or 'the end'}. A time "
            "of day means its first occurrence; give a date-time for a later one."
        )
    return range(first, stop)


def with_seed(scenario: Scenario, seed: int | None) -> Scenario:
    if seed is not None and seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    return scenario if seed is None else changed(scenario, {"seed": seed})


def with_trips(scenario: Scenario, trips: Sequence[str], steps: range) -> Scenario:
    events = [_trip(scenario, text, steps) for text in trips]
    return with_events(scenario, events) if events else scenario


def realisation_named(name: str | int) -> Literal["sampled", "forecast"] | int:
    if name == "sampled":
        return "sampled"
    if name == "forecast":
        return "forecast"
    if not re.fullmatch(r"[0-9]{1,9}", str(name)):
        raise InputError(
            f"--realisation must be sampled, forecast or a scenario's number, not '{name}'."
        )
    return int(name)


def make_planner(
    scenario: Scenario,
    options: RunOptions,
    steps: range,
    given: Schedule | str | Path | None = None,
    cache: bool = True,
    progress: Callable[[SolveProgress], None] | None = None,
) -> Planner:
    if options.controller == "fixed":
        if given is not None:
            raise InputError("--controller fixed follows no schedule. Leave --schedule out.")
        given = fixed_schedule(scenario)
    if given is not None:
        whole = given if isinstance(given, Schedule) else read_schedule(Path(given), scenario)
        needed = range(scenario.time.period_of(steps[-1]) + 1)
        if not set(needed) <= set(whole.periods) or set(whole.devices) != set(scenario.devices):
            raise InputError("The schedule doesn't cover this scenario's devices and periods.")
        return Planner(scenario, steps, cut_from(scenario, whole, [whole.periods.stop]))

    def solve(period: int, history: History | None) -> Schedule:
        day = period // scenario.time.periods_per_day
        return plan_day(scenario, day, history, cache=cache, progress=progress)

    if options.speed:
        from mgcc.cosim.paced_planner import PacedPlanner

        return PacedPlanner(scenario, steps, solve, options.speed, cache)
    return Planner(scenario, steps, solve)


def _seconds(clock: Clock, option: str, when: str) -> float:
    try:
        time_s = clock.seconds_to(when)
    except ValueError as error:
        raise InputError(f"{option}: {error}.") from None
    if not 0 <= time_s <= clock.horizon_s + 1e-6:
        start, end = (clock.moment(edge).isoformat() for edge in (0, clock.horizon_s))
        raise InputError(f"{option}: {when} is outside the scenario, from {start} to {end}.")
    return time_s


def _trip(scenario: Scenario, text: str, steps: range) -> Trip:
    match = _TRIP.fullmatch(text)
    if not match or (match["minutes"] and not float(match["minutes"])):
        raise InputError(
            f"--trip {text}: write NAME@HH:MM for good, or NAME@HH:MM+MINUTES for a while."
        )
    known = [*scenario.devices, *scenario.grid.branches]
    if match["name"] not in known:
        some = ", ".join(known[:20]) + (", …" if len(known) > 20 else "")
        raise InputError(f"--trip {text}: nothing is named '{match['name']}'. There are {some}.")
    _seconds(scenario.time, f"--trip {text}", match["at"])
    length = {"for_min": float(match["minutes"])} if match["minutes"] else {}
    trip = Trip(at=match["at"], trip=match["name"], **length)
    outage = trip.steps(scenario.time)
    if outage.start >= steps.stop or outage.stop <= steps.start:
        logging.getLogger("mgcc").warning("--trip %s is outside the part that is simulated.", text)
    return trip
