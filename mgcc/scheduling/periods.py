"""Joining schedules in time, and taking a part of one."""

from collections.abc import Callable, Sequence
from itertools import chain, pairwise
from typing import Any

from mgcc.scenario.clock import DAY_S
from mgcc.scheduling.schedule import DayFigures, Schedule

_NOT_BY_PERIOD = {"days"}


def join(schedules: Sequence[Schedule]) -> Schedule:
    """Schedules that follow one another, as one."""
    if any(one.periods.stop != other.first_period for one, other in pairwise(schedules)):
        raise ValueError("Only schedules that follow one another can be joined.")
    if len(schedules) == 1:
        return schedules[0]
    joined = _merged(schedules, lambda lists: list(chain(*lists)))
    days = list({day.day: day for schedule in schedules for day in schedule.days}.values())
    # Parts of one solve all carry its time.
    solve_s = {tuple(day.day for day in each.days): each.solve_s for each in schedules}
    return _totalled(joined | {"solve_s": sum(solve_s.values())}, days)


def part(schedule: Schedule, periods: range) -> Schedule:
    """Those of these periods that the schedule has, with the expectations for them alone."""
    first = max(periods.start, schedule.first_period)
    stop = max(first, min(periods.stop, schedule.periods.stop))
    if range(first, stop) == schedule.periods:
        return schedule
    kept = slice(first - schedule.first_period, stop - schedule.first_period)
    per_day = round(DAY_S / schedule.period_s)
    days = [day for day in schedule.days if first // per_day <= day.day <= (stop - 1) // per_day]
    return _totalled(
        _merged([schedule], lambda lists: lists[0][kept]) | {"first_period": first}, days
    )


def _merged(schedules: Sequence[Schedule], combine: Callable[[list[Any]], Any]) -> dict[str, Any]:
    """The first schedule's fields, with each list made from that list of them all."""

    def merge(values: list[Any]) -> Any:
        if any(value is None for value in values):
            return None
        if isinstance(values[0], dict):
            return {key: merge([value[key] for value in values]) for key in values[0]}
        return combine(values) if isinstance(values[0], list) else values[0]

    return dict(merge([schedule.model_dump(exclude=_NOT_BY_PERIOD) for schedule in schedules]))


def _totalled(fields: dict[str, Any], days: list[DayFigures]) -> Schedule:
    totals = dict.fromkeys(("expected_profit", "expected_cost", "expected_not_served_kwh", "gap"))
    if expected := fields["expected"]:
        costs = (sum(values) for name, values in expected.items() if name.endswith("_cost"))
        cost = sum(costs) + sum(fields["reserve_cost"])
        basis = sum(day.gap_basis for day in days)
        room = sum(day.gap * day.gap_basis for day in days)
        totals = {
            "expected_profit": sum(expected["revenue"]) - cost,
            "expected_cost": cost,
            "expected_not_served_kwh": sum(expected["not_served_kwh"]),
            "gap": room / basis if basis else max((day.gap for day in days), default=0),
        }
    return Schedule.model_validate(fields | totals | {"days": days})
