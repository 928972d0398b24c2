"""What binds in each period, in words."""

import numpy as np

from mgcc.arrays import Flags
from mgcc.scheduling.day import FORECAST, column
from mgcc.scheduling.dispatch import Dispatch
from mgcc.scheduling.history import is_on
from mgcc.scheduling.network_check import NetworkCheck
from mgcc.scheduling.schedule import Explanation
from mgcc.scheduling.shortfall import Need

Limit = tuple[str, Flags]
"""A limit's name, and the periods in which it is reached."""


def explain(dispatch: Dispatch, needs: list[Need], check: NetworkCheck | None) -> Explanation:
    near_kw, periods = dispatch.day.near_kw, range(dispatch.day.shape[1])
    limits = [*_supply(dispatch, near_kw), *_units(dispatch, near_kw), *_minimum_times(dispatch)]
    binding = []
    for period in periods:
        worst_kw = max([0, *(need.short_kw[period] for need in needs)])
        words = [need.name for need in needs if need.short_kw[period] >= worst_kw - near_kw]
        words += check.binding(period) if check else []
        binding.append(words + [name for name, reached in limits if reached[period]])
    statuses = [check.status(period) if check else "unchecked" for period in periods]
    return Explanation(binding=binding, network=statuses)


def _supply(dispatch: Dispatch, near_kw: float) -> list[Limit]:
    shed_kw = dispatch.shed_kw.sum(axis=0)
    sheds = shed_kw[FORECAST] > near_kw
    return [
        ("load shed", sheds),
        ("load shed in a scenario", (shed_kw.max(axis=0) > near_kw) & ~sheds),
        ("renewables curtailed", dispatch.curtailed_kw[:, FORECAST].sum(axis=0) > near_kw),
    ]


def _units(dispatch: Dispatch, near_kw: float) -> list[Limit]:
    """The limits that the plan itself reaches."""
    scenario, limits = dispatch.day.scenario, []
    planned_kw, on = dispatch.output_kw[:, FORECAST], dispatch.on[:, FORECAST]
    at_most = planned_kw >= column(scenario.units.values(), "p_max_kw")[:, 0] - near_kw
    for index, (name, unit) in enumerate(scenario.units.items()):
        limits.append((f"{name} at full output", at_most[index]))
        if unit.ramp_kw_per_min:
            moved_kw = np.abs(np.diff(planned_kw[index], prepend=planned_kw[index, 0]))
            ramp_kw = unit.ramp_kw_per_min * scenario.time.period_min
            limits.append((f"ramp of {name}", on[index] & (moved_kw >= ramp_kw - near_kw)))
    for index, (name, battery) in enumerate(scenario.batteries.items()):
        energy_kwh = dispatch.energy_kwh[index, FORECAST]
        limits.append((f"{name} empty", energy_kwh <= battery.min_kwh + near_kw))
        limits.append((f"{name} full", energy_kwh >= battery.capacity_kwh - near_kw))
    return limits


def _minimum_times(dispatch: Dispatch) -> list[Limit]:
    """Spells that end as soon as their minimum time lets them."""
    day, limits = dispatch.day, []
    period_h = day.scenario.time.period_h
    for index, (name, generator) in enumerate(day.scenario.generators.items()):
        on, earlier_h = dispatch.on[index, FORECAST], day.history[name].on_h
        changes = np.flatnonzero(np.diff(on)) + 1
        for first, stop in zip([0, *changes], changes, strict=False):
            if first == 0 and earlier_h is None:
                continue
            spell_h = (stop - first) * period_h
            if first == 0 and earlier_h is not None and is_on(earlier_h) == on[0]:
                spell_h += abs(earlier_h)
            least_h = generator.min_up_h if on[first] else generator.min_down_h
            if least_h > period_h and spell_h - period_h < least_h:
                words = f"minimum {'up' if on[first] else 'down'} time of {name}"
                limits.append((words, np.arange(len(on)) == stop - 1))
    return limits
