"""What the master learns as it is solved: losses, network cuts, fuel tangents and battery modes."""

import math
from dataclasses import replace

import numpy as np

from mgcc.arrays import Flags, Floats, Ints
from mgcc.grid.network import Network
from mgcc.scheduling.day import FORECAST, Day, column, share
from mgcc.scheduling.groups import Grouping
from mgcc.scheduling.master import Master
from mgcc.scheduling.master_model import build_master
from mgcc.scheduling.network_check import NetworkCheck
from mgcc.scheduling.program import Program, Rows

_PLAN_LOSS_TOLERANCE = 2e-5  # of the load
_SCENARIO_LOSS_TOLERANCE = 1e-3
_MOST_FIRST_TANGENTS = 9
_TANGENTS_SHARE_OF_GAP = 0.2
_LEAST_GAP = 1e-8


class RefinedMaster:
    def __init__(self, day: Day, network: Network | None, commitment: Floats | None = None) -> None:
        """`commitment`, by generator and period, leaves the plan no choice of it."""
        self.day, self._commitment = day, commitment
        self.master: Master = build_master(day, Grouping.of(day))
        self.check = NetworkCheck(day, network) if network else None
        self._losses_kw = np.zeros(day.shape)
        self._least_losses_kw = np.full(day.shape, -np.inf)
        self._curvature = column(day.scenario.generators.values(), "quadratic_cost_per_kw2_h")
        self._tangents_kw = self._first_tangents_kw()
        self._one_way = np.zeros(self.master.columns.discharging.shape, dtype=bool)
        self._one_way[:, FORECAST] = True

    @property
    def gap(self) -> float:
        return max(self.day.scenario.schedule.gap, _LEAST_GAP)

    def program(self) -> Program:
        """The master as it stands, with no objective."""
        at, program = self.master.columns, self.master.program
        program = program.fixed(at.losses, self._losses_kw)
        allowance_kw = (self._least_losses_kw - self._losses_kw)[FORECAST].clip(min=0)
        program = program.fixed(at.loss_allowance, allowance_kw)
        if self._commitment is not None:
            program = program.fixed(at.on[:, FORECAST], self._commitment)
        integer = program.integer.copy()
        integer[at.discharging[self._one_way & (at.discharging > 0)]] = True
        return replace(program, integer=integer).with_rows(*self._cut_rows(), *self._tangent_rows())

    def refine(self, values: Floats, laxity: float = 1) -> bool:
        """Learn from a solution. True if that changed the master. `laxity` eases the losses."""
        return any([self._refine_tangents(values), self._refine_network(values, laxity)])

    def regroup(self) -> bool:
        """Part the loads and renewables that a binding cut tells apart. True if there were any."""
        if self.check is None:
            return False
        scenario, before = self.day.scenario, self.master.grouping
        renewables, loads = before.renewables, before.loads
        counts = np.cumsum([len(scenario.units), len(scenario.renewables)])
        for period in range(self.day.shape[1]):
            for cut in self.check.touched_cuts(period):
                _, of_renewables, of_loads = np.split(cut.per_kw, counts)
                renewables, loads = renewables.split(of_renewables), loads.split(of_loads)
        is_finer = len(renewables) + len(loads) > len(before.renewables) + len(before.loads)
        if is_finer:
            self.master = build_master(self.day, Grouping(renewables, loads))
        return is_finer

    def judge(self, values: Floats) -> None:
        """Check a solution on the network, and learn nothing from it."""
        if self.check:
            self.check.run(self.master.dispatch(values), cutting=False)

    def keep_losses(self, states: Flags) -> None:
        """Never count on lower losses in these states again.

        A unit that is started to cover losses lowers them, and would then be stopped again.
        """
        self._least_losses_kw[states] = np.maximum(self._least_losses_kw, self._losses_kw)[states]

    def forbid_burning(self, values: Floats) -> bool:
        """Make a battery choose its direction wherever it wasted energy by going both ways."""
        burning = self.master.burning(values) & ~self._one_way
        # It would only move to the next period otherwise.
        self._one_way |= burning.any(axis=-1, keepdims=True)
        return bool(burning.any())

    def give_up_cuts(self, values: Floats) -> bool:
        """Free the states that break cuts at the least violation, and would shed in vain."""
        if self.check is None:
            return False
        hopeless = values[self.master.columns.network_excess] > self.day.near_kw
        self.check.hopeless |= hopeless
        return bool(hopeless.any())

    def linearisation_error(self, values: Floats) -> float:
        """The most by which the objective understates the exact quadratic."""
        by_state = (self._fuel_error(values).sum(axis=0) @ self.day.hours)[1:]
        weight = self.day.scenario.schedule.risk_weight
        error = self.day.probabilities[1:] @ by_state + weight * by_state.max()
        return float(error / (1 + weight) / self.master.money_unit)

    def _refine_network(self, values: Floats, laxity: float) -> bool:
        if self.check is None:
            return False
        known = self.check.cut_count
        found_kw = self.check.run(self.master.dispatch(values))
        wanted_kw = np.maximum(found_kw, self._least_losses_kw)
        wanted_kw[FORECAST] = found_kw[FORECAST]
        tolerance = np.full((self.day.shape[0], 1), _SCENARIO_LOSS_TOLERANCE)
        tolerance[FORECAST] = min(laxity * _PLAN_LOSS_TOLERANCE, 5 * _SCENARIO_LOSS_TOLERANCE)
        tolerance_kw = tolerance * self.day.load_kw.sum(axis=0) + self.day.resolution_kw
        is_off = np.abs(wanted_kw - self._losses_kw) > tolerance_kw
        self._losses_kw = np.where(is_off, wanted_kw, self._losses_kw)
        return self.check.cut_count > known or bool(is_off.any())

    def _cut_rows(self) -> list[Rows]:
        if self.check is None:
            return []
        return [
            self._cut_row(period, cut.per_kw, cut.per_unit_on, cut.limit_kw)[
                ~self.check.hopeless[:, period]
            ]
            for period, cuts in enumerate(self.check.cuts)
            for cut in cuts
        ]

    def _cut_row(self, period: int, per_kw: Floats, per_unit_on: Floats, limit_kw: float) -> Rows:
        """A cut in the master's variables, for each state of its period."""
        day, at, grouping = self.day, self.master.columns, self.master.grouping
        counts = np.cumsum([len(at.on), len(at.charge), len(day.renewable_kw)])
        generators, batteries, renewables, loads = np.split(per_kw[:, None], counts)
        renewable_kw, load_kw = day.renewable_kw[..., period], day.load_kw[..., period]
        terms: list[tuple[Ints, Floats]] = [
            (at.on, per_unit_on[: len(at.on), None]),
            (at.generator_output, generators),
            (at.discharge, batteries),
            (at.charge, -batteries),
            (at.curtailed, -grouping.renewables.mean(renewables, renewable_kw)),
            (at.shed, grouping.loads.mean(loads, load_kw)),
            (at.called, grouping.loads.mean(loads, day.offer_kw[..., period])),
            (at.network_excess[None], np.array(-1.0)),
        ]
        columns = np.concatenate([each[..., period] for each, _ in terms])
        weights = np.concatenate([np.broadcast_to(by, each.shape[:2]) for each, by in terms])
        given_kw = (renewables * renewable_kw).sum(axis=0) - (loads * load_kw).sum(axis=0)
        given_kw += per_unit_on[len(at.on) :] @ day.battery_is_available
        return Rows.at_least(self.master.program.width, columns.T, -weights.T, given_kw - limit_kw)

    def _first_tangents_kw(self) -> list[Floats]:
        """Enough, where that is few, for the error to be a small part of the gap."""
        generators = self.day.scenario.generators.values()
        p_min_kw, p_max_kw = column(generators, "p_min_kw"), column(generators, "p_max_kw")
        half_load_cost = [each.running_cost_per_h(each.p_max_kw / 2) for each in generators]
        allowed = _TANGENTS_SHARE_OF_GAP * self.gap * np.reshape(half_load_cost, (-1, 1, 1))
        intervals = (p_max_kw - p_min_kw) * np.sqrt(share(self._curvature, 4 * allowed))
        count = min(math.ceil(intervals.max(initial=0)) + 1, _MOST_FIRST_TANGENTS)
        shares = np.linspace(0, 1, max(count, 2))
        everywhere = np.where(self._curvature > 0, np.zeros(self.day.shape), np.nan)
        return [everywhere + p_min_kw + each * (p_max_kw - p_min_kw) for each in shares]

    def _fuel_error(self, values: Floats) -> Floats:
        at = self.master.columns
        exact = self._curvature * values[at.generator_output] ** 2
        return np.asarray((exact - values[at.quadratic_cost]).clip(min=0))

    def _refine_tangents(self, values: Floats) -> bool:
        allowed = _TANGENTS_SHARE_OF_GAP * self.gap * float(self.master.gap_basis @ values)
        if self.linearisation_error(values) <= max(allowed, 1e-9):
            return False
        error = self._fuel_error(values)
        error[:, FORECAST] = 0
        output_kw = values[self.master.columns.generator_output]
        self._tangents_kw.append(np.where(error > 1e-3 * error.max(), output_kw, np.nan))
        return True

    def _tangent_rows(self) -> list[Rows]:
        """`cost ≥ 2·a·p·P − a·p²·on` touches `a·P²` at `p`, and asks nothing of a stopped unit."""
        at, rows = self.master.columns, []
        columns = np.stack([at.quadratic_cost, at.generator_output, at.on], axis=-1)
        for touch_kw in self._tangents_kw:
            wanted = (touch_kw > 0) & (at.quadratic_cost > 0)
            wanted[:, FORECAST] = False
            slope = self._curvature * touch_kw
            weights = np.stack([np.ones(slope.shape), -2 * slope, slope * touch_kw], axis=-1)
            rows.append(
                Rows.at_least(self.master.program.width, columns[wanted], weights[wanted], 0)
            )
        return rows
