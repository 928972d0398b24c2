"""Rows that tighten the master's relaxation without removing any whole-numbered solution.

A relaxation meets a need with a sliver of a unit. These rows say which sets of whole units could
meet it at all.
"""

from itertools import product

import numpy as np

from mgcc.arrays import Flags, Floats
from mgcc.scheduling.day import FORECAST, column
from mgcc.scheduling.master import Master
from mgcc.scheduling.program import Program, Rows
from mgcc.scheduling.security_model import damping_kw, step_rise_kw

_MOST_ENUMERATED = 8


def cover_rows(master: Master, program: Program) -> Rows:
    """For a program whose losses are fixed and whose shortfalls have their upper bounds."""
    if not master.day.scenario.generators:
        return program.rows[np.zeros(0, dtype=np.intp)]
    return Rows.stack([_capacity_rows(master, program), *_security_rows(master, program)])


def _least_net_load_kw(master: Master, program: Program) -> Floats:
    at = master.columns
    return master.day.net_load_kw + program.lower[at.losses] - program.upper[at.deficit]


def _capacity_rows(master: Master, program: Program) -> Rows:
    """With one unit too few, whatever the largest ones can't give is shed."""
    day, at = master.day, master.columns
    flexible_kw = program.upper[at.called].sum(axis=0) + program.upper[at.discharge].sum(axis=0)
    need_kw = _least_net_load_kw(master, program) - flexible_kw
    ratings_kw = np.sort(column(day.scenario.generators.values(), "p_max_kw"), axis=None)[::-1]
    capacity_kw = np.concatenate([[0], np.cumsum(ratings_kw)])
    enough = np.searchsorted(capacity_kw, need_kw - day.resolution_kw)
    short_kw = need_kw - capacity_kw[np.maximum(enough - 1, 0)]
    useful = (enough > 0) & (enough <= len(ratings_kw))
    weights = np.concatenate([np.ones(at.shed.shape), np.broadcast_to(short_kw, at.on.shape)])
    columns = np.concatenate([at.shed, at.on])
    return Rows.at_least(
        program.width, columns[:, useful].T, weights[:, useful].T, (short_kw * enough)[useful]
    )


def _security_rows(master: Master, program: Program) -> list[Rows]:
    """At least as many units run as any secure set has, and one from outside each insecure set."""
    on = master.columns.on
    count = len(on)
    if master.day.scenario.schedule.security == "none":
        return []
    p_max_kw = column(master.day.scenario.generators.values(), "p_max_kw")
    reach_kw = master.day.droop_reach_kw[:count]
    if count > _MOST_ENUMERATED:
        # No k real units outdo the k largest ratings paired with the k largest responses.
        p_max_kw, reach_kw = -np.sort(-p_max_kw, axis=0), -np.sort(-reach_kw, axis=0)
        sets = np.tri(count + 1, count, -1, dtype=bool)
    else:
        sets = np.array(list(product([False, True], repeat=count)))
    secure = np.array([_may_be_secure(master, program, p_max_kw[s], reach_kw[s]) for s in sets])
    fewest = np.where(secure, sets.sum(axis=1)[:, None, None], count).min(axis=0)
    useful = secure.any(axis=0) & (fewest > 0)
    rows = [Rows.at_least(program.width, on[:, useful].T, 1, fewest[useful])]
    if count <= _MOST_ENUMERATED:
        bits = 1 << np.arange(count)[::-1]
        for number, members in enumerate(sets):  # a row rules out a set's subsets too
            secure[number] |= secure[number - bits[members]].any(axis=0)
        for number, members in enumerate(sets[:-1]):
            is_largest = ~secure[number] & secure[number + bits[~members]].all(axis=0)
            wanted = is_largest & useful & (members.sum() >= fewest)
            rows.append(Rows.at_least(program.width, on[~members][:, wanted].T, 1, 1))
    return rows


def _may_be_secure(master: Master, program: Program, p_max_kw: Floats, reach_kw: Floats) -> Flags:
    """Whether these generators could be secure, with batteries and loads at their most helpful."""
    day, at = master.day, master.columns
    available = day.battery_is_available
    battery_kw = column(day.scenario.batteries.values(), "p_max_kw")[available]
    battery_reach_kw = day.droop_reach_kw[len(at.on) :][available]
    reach_kw = np.concatenate(
        [np.minimum(reach_kw, p_max_kw), np.minimum(battery_reach_kw, 2 * battery_kw)]
    )
    p_max_kw = np.concatenate([p_max_kw, battery_kw])
    net_kw = _least_net_load_kw(master, program) - day.resolution_kw
    possible = np.ones(day.shape, dtype=bool)

    rise_kw = step_rise_kw(day) - program.upper[at.step_shortfall[0]]
    may_curtail = column(day.scenario.generators.values(), "p_min_kw").sum() > day.net_load_kw[0]
    has_droop = may_curtail | (rise_kw <= reach_kw.sum() + day.resolution_kw)
    has_room = rise_kw <= p_max_kw.sum() - net_kw[FORECAST]
    possible[FORECAST] = (has_droop & has_room) | (step_rise_kw(day) <= 0)

    if day.scenario.schedule.security == "n-1":
        offer_kw = (day.offer_kw * (1 + 2 * np.abs(day.damping))).sum(axis=0)
        spare_kw = program.upper[at.outage_shortfall] + damping_kw(day) + offer_kw
        spare_kw = spare_kw - day.margin_kw
        has_capacity = p_max_kw.sum() - p_max_kw.max(initial=0) + spare_kw >= net_kw
        own_kw = reach_kw if len(at.on) <= _MOST_ENUMERATED else reach_kw.min(initial=np.inf)
        covered_kw = reach_kw.sum() - own_kw + spare_kw + 0 * p_max_kw
        # Shedding lowers every unit's cover, so it helps only until the first one binds.
        shed_kw = (covered_kw - p_max_kw).min(axis=0, initial=np.abs(net_kw).max()).clip(min=0)
        given_kw = np.minimum(p_max_kw, covered_kw - shed_kw).sum(axis=0)
        is_covered = has_capacity & (given_kw + shed_kw + day.offer_kw.sum(axis=0) >= net_kw)
        possible &= is_covered | (day.load_kw.sum(axis=0) <= 0)
    return possible
