"""The master problem's security constraints.

Each has a shortfall, so none makes the problem infeasible. Shed load counts against each kW for
kW, which takes back exactly the room that shedding it frees.
"""

from dataclasses import dataclass

import numpy as np

from mgcc.arrays import Floats
from mgcc.scheduling.battery_model import backed_down_kw, backed_up_kw
from mgcc.scheduling.day import FORECAST, Day, column
from mgcc.scheduling.formulation import Formulation, Terms, total

_LONE_UNIT_SHARE = 0.01


@dataclass(frozen=True)
class Operation:
    """What security depends on, as variables or as their values. Generators precede batteries."""

    on: Terms
    output: Terms
    energy: Terms
    """By battery."""
    shed: Terms
    """This and the rest are totals, by state and period."""
    losses: Terms
    relief: Terms
    """How far load has fallen at the lower frequency limit, by damping and armed reserve."""


def room_above(day: Day, state: Operation) -> list[list[Terms]]:
    """For each unit, the limits on how much more it can give."""
    units, first_battery = list(day.scenario.units.values()), len(day.scenario.generators)
    room = [[each] for each in column(units, "p_max_kw") * state.on - state.output]
    for index, battery in enumerate(day.scenario.batteries.values()):
        room[first_battery + index].append(backed_up_kw(battery, day, state.energy[index]))
    return room


def room_below(day: Day, state: Operation) -> list[list[Terms]]:
    units, first_battery = list(day.scenario.units.values()), len(day.scenario.generators)
    room = [[each] for each in state.output - column(units, "p_min_kw") * state.on]
    for index, battery in enumerate(day.scenario.batteries.values()):
        room[first_battery + index].append(backed_down_kw(battery, day, state.energy[index]))
    return room


def damping_kw(day: Day) -> Floats:
    return np.asarray((day.damping * day.load_kw).sum(axis=0))


def step_rise_kw(day: Day) -> Floats:
    """The largest rise in net load from the forecast to a scenario, less what damping takes."""
    net_kw = day.net_load_kw
    return np.asarray((net_kw - net_kw[FORECAST] - damping_kw(day))[1:].max(axis=0))


def lone_unit_kw(day: Day) -> Floats:
    """The least shortfall of an outage that leaves no unit, however little the last one gave."""
    return np.asarray(_LONE_UNIT_SHARE * day.load_kw.sum(axis=0))


def add_spinning_rule(model: Formulation, day: Day, plan: Operation) -> Terms:
    """The headroom of running units is at least a share of the load. Gives the shortfall."""
    wanted_kw = day.scenario.schedule.spinning_reserve_share * day.load_kw[:, :1].sum(axis=0)
    shortfall = model.variables(
        "rule_shortfall", wanted_kw.shape, 0, np.where(wanted_kw, np.inf, 0)
    )
    if wanted_kw.any():
        headroom = total(_least(model, "headroom", room_above(day, plan)))
        model.at_most("spinning_rule", wanted_kw + plan.shed, headroom + shortfall, wanted_kw > 0)
    return shortfall


def add_frequency_security(
    model: Formulation, day: Day, plan: Operation, curtailed: Terms, is_capped: Terms
) -> Terms:
    """Droop and damping carry the step from the plan to each scenario. Gives the shortfall.

    Renewables that the plan caps can't rise, and fall only once they are below the cap. As
    frequency rises they give way by themselves, so the units need only stay below the load.
    This stands for equation (19) of the paper.
    """
    load_kw, damped_kw = day.load_kw.sum(axis=0), damping_kw(day)
    is_uncertain = np.ptp(load_kw, axis=0) > 0
    shortfall = model.variables("step_shortfall", (1, day.shape[1]), 0, np.inf)
    rise_kw = step_rise_kw(day)
    load_rise_kw = (load_kw - load_kw[FORECAST] - damped_kw)[1:].max(axis=0)
    up = total(_response(model, day, plan, room_above(day, plan))) + shortfall - plan.shed
    model.at_most("step_up", rise_kw - curtailed, up, rise_kw > 0)
    model.at_most("step_up", load_rise_kw * is_capped, up, load_rise_kw > 0)
    down = total(_response(model, day, plan, room_below(day, plan))) + shortfall
    least_kw = (load_kw + damped_kw)[1:].min(axis=0) + plan.losses - plan.shed
    model.at_most("step_down", total(plan.output) - down, least_kw, is_uncertain)
    return shortfall


def add_outage_security(model: Formulation, day: Day, state: Operation) -> Terms:
    """The others' droop, damping and armed reserve cover any one unit. Gives the shortfall.

    The row of a stopped unit follows from that of any running one, so it needs no binary.
    """
    shortfall = model.variables("outage_shortfall", day.shape)
    has_load = day.load_kw.sum(axis=0) > 0
    response = _response(model, day, state, room_above(day, state))
    cover = model.variables("cover", day.shape, -np.inf)
    others = state.relief + shortfall - state.shed - day.margin_kw
    model.equal("cover", cover, total(response) + others)
    model.at_most("outage", state.output + response, cover, has_load)
    model.at_most("lone_unit", (2 - total(state.on)) * lone_unit_kw(day), shortfall, has_load)
    if day.scenario.batteries:  # losing one that charges raises frequency
        down = _response(model, day, state, room_below(day, state))
        batteries = slice(len(day.scenario.generators), None)
        staying = total(state.output - down) - (state.output - down)[batteries]
        demand = state.losses + day.load_kw.sum(axis=0) + damping_kw(day) - state.shed
        model.at_most("charging_outage", staying, demand + shortfall, has_load)
    return shortfall


def _response(model: Formulation, day: Day, state: Operation, room: list[list[Terms]]) -> Terms:
    """What each unit has given by the frequency limit: its droop, or all the room that it has."""
    reach = day.droop_reach_kw * state.on
    limits = [[droop, *others] for droop, others in zip(reach, room, strict=True)]
    return _least(model, "response", limits)


def _least(model: Formulation, name: str, limits: list[list[Terms]]) -> Terms:
    least = model.variables(name, (len(limits), *limits[0][0].shape))
    for variables, own_limits in zip(least, limits, strict=True):
        model.at_most(name, variables, np.array(own_limits))
    return least
