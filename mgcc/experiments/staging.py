"""Derives a test from a scenario: when it takes place, and which devices its events strike."""

from dataclasses import dataclass

import numpy as np

from mgcc.errors import InputError
from mgcc.experiments.suite_file import Case
from mgcc.scenario.events import EVENT_KINDS, LoadStep, RenewableRamp, Trip
from mgcc.scenario.loading import changed
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

_LEAD_S = 300
_WATCHED_S = 300  # after the test has had its time to settle
_LONGEST_STEP_S = 60
_COUNTED_RESPONSE = 0.9  # the rest is for losses


class NotApplicable(Exception):
    pass


@dataclass(frozen=True)
class Staged:
    scenario: Scenario
    steps: range
    disturbed_s: float
    settled_s: float
    is_covered: bool
    """Whether the schedule holds the reserve for this disturbance."""


def stage(scenario: Scenario, schedule: Schedule, case: Case) -> Staged:
    clock = scenario.time
    last_s = max((60 * float(each.get("after_min", 0)) for each in case.events), default=0)
    length_s = _LEAD_S + last_s + 60 * case.settle_min + _WATCHED_S
    period = _period(scenario, schedule, case, length_s)
    start_s = period * clock.period_s
    events = [
        {key: value for key, value in event.items() if key != "after_min"}
        | {
            "at": clock.moment(
                start_s + _LEAD_S + 60 * float(event.get("after_min", 0))
            ).isoformat()
        }
        | {kind: target}
        for event in case.events
        for kind in event.keys() & EVENT_KINDS
        for target in _targets(scenario, schedule, period, event[kind])
    ]
    staged = changed(
        scenario, {"events": events, "time.step_s": min(clock.step_s, _LONGEST_STEP_S)}
    )
    return Staged(
        scenario=staged,
        steps=range(staged.time.step_at(start_s), staged.time.step_at(start_s + length_s)),
        disturbed_s=start_s + _LEAD_S,
        settled_s=start_s + length_s - _WATCHED_S,
        is_covered=_is_covered(staged, schedule, period),
    )


def _period(scenario: Scenario, schedule: Schedule, case: Case, length_s: float) -> int:
    """Of the first day's periods, the secure ones if there are any."""
    clock = scenario.time
    end_s = min(clock.horizon_s, len(schedule.periods) * clock.period_s)
    fitting = [each for each in schedule.periods if each * clock.period_s + length_s <= end_s]
    if not fitting:
        raise InputError(f"A test takes {length_s / 60:g} min, more than time.hours allows.")
    zeros = np.zeros(len(schedule.periods))
    load_kw = sum((np.array(each.forecast_kw) for each in schedule.loads.values()), zeros)
    supply_kw = sum((np.array(each.p_kw) for each in schedule.renewables.values()), zeros)
    if case.when == "renewable_peak" and not supply_kw[fitting].any():
        raise NotApplicable("no renewable is producing")
    rank = {"peak": load_kw - supply_kw, "trough": supply_kw - load_kw}.get(case.when, supply_kw)
    useful = [each for each in fitting if case.when != "renewable_peak" or supply_kw[each]]
    is_secure = schedule.secure
    return max(useful, key=lambda each: (is_secure[each], rank[each]))


def _targets(scenario: Scenario, schedule: Schedule, period: int, value: object) -> list[object]:
    if not (isinstance(value, str) and value.startswith("$")):
        return [value]
    plans = schedule.generators | schedule.batteries
    running = sorted(
        (name for name, plan in plans.items() if plan.on[period]),
        key=lambda name: -plans[name].p_kw[period],
    )
    standby = [name for name in scenario.generators if name not in running]
    groups = {
        "$largest_unit": running[:1],
        "$all_but_the_largest_unit": [name for name in plans if name not in running[:1]],
        "$standby_unit": standby[:1]
        or [name for name in running if name in scenario.generators][1:2],
        "$units": list(plans),
        "$renewables": list(scenario.renewables),
        "$loads": list(scenario.loads),
    }
    if value not in groups:
        raise InputError(f"A test names {value}, which is none of {', '.join(groups)}.")
    if not groups[value]:
        raise NotApplicable(f"the scenario has nothing for {value}")
    return list(groups[value])


def _is_covered(scenario: Scenario, schedule: Schedule, period: int) -> bool:
    """An outage needs `n-1` security, and any other rise in net load the planned droop response."""
    if any(load.shed_kw[period] for load in schedule.loads.values()):
        return False
    rise_kw, trips = 0.0, 0
    for event in scenario.events:
        if isinstance(event, Trip):
            trips += 1
        elif isinstance(event, LoadStep):
            forecast_kw = schedule.loads[event.load_step].forecast_kw[period]
            rise_kw += event.kw + event.share * forecast_kw
        elif isinstance(event, RenewableRamp):
            rise_kw += (1 - event.to_share) * schedule.renewables[event.ramp].p_kw[period]
    if trips:
        return (
            trips == 1 and rise_kw <= 0 and schedule.security == "n-1" and schedule.secure[period]
        )
    limit_hz, plans = (
        scenario.grid.max_frequency_deviation_hz,
        schedule.generators | schedule.batteries,
    )
    running = [
        (unit, plans[name]) for name, unit in scenario.units.items() if plans[name].on[period]
    ]
    if rise_kw < 0:
        room_kw = sum(plan.p_kw[period] - unit.p_min_kw for unit, plan in running)
        return -rise_kw <= room_kw + sum(each.p_kw[period] for each in schedule.renewables.values())
    response_kw = sum(
        min(unit.p_max_kw - plan.p_kw[period], limit_hz / unit.droop_hz_per_kw)
        for unit, plan in running
    )
    return rise_kw <= _COUNTED_RESPONSE * response_kw
