"""One generator in the master problem: commitment, reserve, ramps and costs."""

import math
from dataclasses import dataclass

import numpy as np

from mgcc.scenario.devices import Generator
from mgcc.scheduling.day import FORECAST, Day
from mgcc.scheduling.formulation import Formulation, Terms, delayed, total
from mgcc.scheduling.history import is_on
from mgcc.scheduling.schedule import UnitHistory

_ROUNDING = 1e-9


@dataclass(frozen=True)
class GeneratorTerms:
    on: Terms
    output: Terms
    quadratic_cost: Terms
    """For an hour. It is held up by tangents, which are added as they are needed."""
    cost: Terms


def add_generator(model: Formulation, day: Day, name: str) -> GeneratorTerms:
    generator, history = day.scenario.generators[name], day.history[name]
    on = _commitment(model, day, generator, history)
    output = model.variables("output", day.shape, upper=generator.p_max_kw * history.available)
    model.at_most("least_output", generator.p_min_kw * on, output)
    model.at_most("most_output", output, generator.p_max_kw * on)
    _ramps(model, day, generator, history, on, output)
    is_curved = generator.quadratic_cost_per_kw2_h > 0 and history.available
    quadratic = model.variables("quadratic_cost", day.shape, upper=np.inf if is_curved else 0)
    running = generator.no_load_cost_per_h * on + generator.energy_cost_per_kwh * output + quadratic
    bids = _reserves(model, day, generator, on, output)
    cost = (running + bids) * day.hours + _switching(model, day, generator, history, on)
    return GeneratorTerms(on, output, quadratic, cost)


def stands_by(generator: Generator, day: Day) -> bool:
    """Whether it offers non-spinning reserve, and can start within a period to deliver it."""
    has_price = generator.reserve_cost_per_kw.non_spinning is not None
    return has_price and generator.start_time_s < day.scenario.time.period_s


def _commitment(model: Formulation, day: Day, generator: Generator, history: UnitHistory) -> Terms:
    """On in the plan, and on in a scenario: committed, or started as non-spinning reserve."""
    states, periods = day.shape
    lower, upper = np.zeros(periods), np.full(periods, float(history.available))
    if history.on_h is not None and history.available:
        if is_on(history.on_h):
            lower[: day.periods_in(generator.min_up_h - history.on_h)] = 1
        else:
            upper[: day.periods_in(generator.min_down_h + history.on_h)] = 0
    if not stands_by(generator, day):
        return np.tile(model.variables("on", (1, periods), lower, upper, binary=True), (states, 1))
    on = model.variables("on", day.shape, lower, upper, binary=True)
    model.at_most("committed_units_run", on[FORECAST], on[1:])
    return on


def _reserves(
    model: Formulation, day: Day, generator: Generator, on: Terms, output: Terms
) -> Terms:
    """Scenarios move from the plan by no more than the reserve bought. Gives the bids.

    These are equations (21–27) of the paper.
    """
    planned_on, planned, shape = on[FORECAST], output[FORECAST], day.shape[1:]
    bids, p_max_kw = generator.reserve_cost_per_kw, generator.p_max_kw
    up, down = (model.variables(name, shape, upper=p_max_kw) for name in ("up", "down"))
    standby = model.variables("non_spinning", shape, upper=p_max_kw * stands_by(generator, day))
    model.at_most("room_above", planned + up, p_max_kw * planned_on)
    model.at_most("room_below", generator.p_min_kw * planned_on, planned - down)
    model.at_most("only_stopped_units_stand_by", standby, p_max_kw * (1 - planned_on))
    model.at_most("deployed_up", output[1:], planned + up + standby)
    model.at_most("deployed_down", planned - down, output[1:])
    return np.asarray(bids.up * up + bids.down * down + (bids.non_spinning or 0) * standby)


def _switching(
    model: Formulation, day: Day, generator: Generator, history: UnitHistory, on: Terms
) -> Terms:
    """Starts, stops and minimum times, along the plan and each scenario. Gives their cost."""
    if not history.available:
        return np.zeros(day.shape)
    on = on if stands_by(generator, day) else on[:1]
    first = on[FORECAST, 0] if history.on_h is None else int(is_on(history.on_h))
    before = delayed(on, first)
    start = model.variables("start", on.shape, upper=1)
    stop = start - on + before
    model.at_most("starts", 0, stop)
    if (least_up := day.periods_in(generator.min_up_h)) > 1:
        model.at_most("minimum_up_time", _recent(start, least_up), on)
    if (least_down := day.periods_in(generator.min_down_h)) > 1:
        model.at_most("minimum_down_time", _recent(stop, least_down), 1 - on)
    cost = generator.start_cost * start + generator.stop_cost * stop
    if generator.cold_start_cost not in (None, generator.start_cost):
        cost = cost + _cold_starts(model, day, generator, history, on)
    return np.asarray(cost)


def _recent(terms: Terms, count: int) -> Terms:
    """The sum over each period and those just before it, `count` in all."""
    earlier = [delayed(terms, 0, by) for by in range(1, min(count, terms.shape[-1]))]
    return total(np.array([terms, *earlier]))


def _cold_starts(
    model: Formulation, day: Day, generator: Generator, history: UnitHistory, on: Terms
) -> Terms:
    """What cold starts cost on top. A free first state has been off since the day began."""
    period_h, periods = day.scenario.time.period_h, on.shape[-1]
    off_before_h = max(0.0, -(history.on_h or 0.0))
    off_all_day_h = off_before_h + period_h * np.arange(periods)
    cold = model.variables(
        "cold_start", on.shape, upper=off_all_day_h > generator.cold_after_h + _ROUNDING
    )
    warm_periods = min(math.floor(generator.cold_after_h / period_h + _ROUNDING) + 1, periods)
    earlier = np.array([delayed(on, 0, by) for by in range(1, warm_periods + 1)])
    can_be_cold = model.columns(cold) > 0
    extra = (generator.cold_start_cost or 0) - generator.start_cost
    model.at_most("cold_starts", on - total(earlier), cold, can_be_cold)
    return np.asarray(extra * cold)


def _ramps(
    model: Formulation,
    day: Day,
    generator: Generator,
    history: UnitHistory,
    on: Terms,
    output: Terms,
) -> None:
    """A unit starts at no more than one period's ramp, or its least output, and stops from any."""
    ramp_kw = (generator.ramp_kw_per_min or np.inf) * day.scenario.time.period_min
    if ramp_kw >= generator.p_max_kw or not history.available:
        return
    was_off = history.on_h is not None and not is_on(history.on_h)
    first_kw = np.clip(history.p_set_kw or 0, generator.p_min_kw, generator.p_max_kw)
    earlier, was_on = delayed(output, 0 if was_off else first_kw), delayed(on, int(not was_off))
    known = (np.arange(day.shape[1]) > 0) | was_off | (history.p_set_kw is not None)
    start_kw = max(generator.p_min_kw, ramp_kw)
    model.at_most("ramp_up", output - earlier, start_kw + (ramp_kw - start_kw) * was_on, known)
    stop_kw = generator.p_max_kw
    model.at_most("ramp_down", earlier - output, stop_kw + (ramp_kw - stop_kw) * on, known)
