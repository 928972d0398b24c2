"""The groups of loads in the master problem: reserve bought, called and armed, and shedding."""

from dataclasses import dataclass

import numpy as np

from mgcc.scheduling.day import FORECAST, Day, column
from mgcc.scheduling.formulation import Formulation, Terms, total
from mgcc.scheduling.groups import Groups


@dataclass(frozen=True)
class DemandTerms:
    called: Terms
    """Positive for consuming less."""
    armed: Terms
    shed: Terms
    bid_cost: Terms


def add_demand(model: Formulation, day: Day, groups: Groups) -> DemandTerms:
    """Loads give no more than was bought of them: equations (28–29, 33, 53–55) of the paper."""
    load_kw, offer_kw = groups.sum(day.load_kw), groups.sum(day.offer_kw)
    shape, offered = load_kw.shape, offer_kw > 0
    callable_kw = offer_kw * (np.arange(shape[1]) != FORECAST)[:, None]
    arms = day.scenario.schedule.security == "n-1"
    called = model.variables("called", shape, -callable_kw, callable_kw)
    armed = model.variables("armed", shape, upper=offer_kw * arms)
    shed = model.variables("shed", shape, upper=load_kw + callable_kw)
    up, down = (
        model.variables(name, (shape[0], 1, shape[2]), upper=offer_kw[:, [FORECAST]])
        for name in ("load_up", "load_down")
    )
    model.at_most("within_reserve_bought", called + armed, up, offered)
    model.at_most("within_reserve_bought", -called, down, callable_kw > 0)
    if arms:
        model.at_most("within_reserve_bought", armed, up, callable_kw > 0)
        model.at_most("within_offer", armed + called, offer_kw, offer_kw < offer_kw[:, [FORECAST]])
        model.at_most("within_offer", armed - called, offer_kw, callable_kw > 0)
    model.at_most("within_demand", shed + called + armed, load_kw, offered)
    bids = [load.reserve_cost_per_kw for load in day.scenario.loads.values()]
    cost = column(bids, "up")[groups.first] * up + column(bids, "down")[groups.first] * down
    return DemandTerms(called, armed, shed, total(cost) * day.hours)
