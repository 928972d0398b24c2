"""Writing the master problem: the parts of every device, and the rows that join them."""

from dataclasses import replace

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint

from mgcc.arrays import Floats
from mgcc.scenario.model import dearest_cost_per_kwh
from mgcc.scheduling.battery_model import BatteryTerms, add_battery
from mgcc.scheduling.day import FORECAST, Day, column
from mgcc.scheduling.demand_model import DemandTerms, add_demand
from mgcc.scheduling.formulation import Formulation, Terms, total
from mgcc.scheduling.generator_model import GeneratorTerms, add_generator
from mgcc.scheduling.groups import Grouping
from mgcc.scheduling.master import Columns, Master
from mgcc.scheduling.program import Rows
from mgcc.scheduling.security_model import (
    Operation,
    add_frequency_security,
    add_outage_security,
    add_spinning_rule,
    damping_kw,
)

# How violations rank, for each kW. Shedding outweighs a shortfall, so it is never used to cure one.
_SHORTFALL = 1.0
_MISSING_AT_END = 1e2
_SHED = 1e3
_IMBALANCE = 1e4
_NETWORK = 1e5
_PLAN_IMBALANCE = 1e6


def build_master(day: Day, grouping: Grouping) -> Master:
    with PauseGC():
        return _Builder(day, grouping).build()


class _Builder:
    def __init__(self, day: Day, grouping: Grouping) -> None:
        self.day, self.grouping, self.model = day, grouping, Formulation()
        scenario, model = day.scenario, self.model
        dearest = dearest_cost_per_kwh(scenario.generators, scenario.batteries)
        self.money_unit = dearest or 1.0
        self.generators: list[GeneratorTerms] = [
            add_generator(model, day, name) for name in scenario.generators
        ]
        self.batteries: list[BatteryTerms] = [
            add_battery(model, day, name) for name in scenario.batteries
        ]
        self.demand: DemandTerms = add_demand(model, day, grouping.loads)
        available_kw = grouping.renewables.sum(day.renewable_kw)
        self.curtailed = model.variables("curtailed", available_kw.shape, upper=available_kw)
        # The AC check fixes the first two, and its cuts may need the third.
        checked = np.full(day.shape, np.inf if scenario.schedule.network else 0)
        self.losses = model.variables("losses", day.shape, upper=checked)
        self.loss_allowance = model.variables("loss_allowance", day.shape[1:], upper=checked[0])
        self.network_excess = model.variables("network_excess", day.shape, upper=checked)
        self.surplus = model.variables("surplus", day.shape)
        self.deficit = model.variables("deficit", day.shape)
        self.state = self._operation()

    def build(self) -> Master:
        day, model = self.day, self.model
        self._balance()
        unforced_curtailment, forced_curtailment, is_capped = self._plan_curtailment()
        step, outage, rule = self._security(forced_curtailment, is_capped)
        dark, unmatched_shed = self._grid_forming(), self._plan_shedding()
        core = list(model.model.component_objects(Constraint))

        lost_load = total(self.demand.shed) * day.scenario.tariff.lost_load_cost_per_kwh
        costs = [*self._stack(self.generators, "cost"), *self._stack(self.batteries, "cost")]
        costs += [self.demand.bid_cost + lost_load * day.hours]
        unsold = (self.state.shed + total(self.demand.called)) * (day.price_per_kwh * day.hours)
        cost_by_state, unsold_by_state = total(total(np.array(costs)).T), total(unsold.T)
        risk = self._risk(cost_by_state + unsold_by_state)
        movers = len(self.state.on) + len(self.grouping.loads)
        deployed = model.variables("deployed", (movers, day.shape[0] - 1, day.shape[1]))

        is_plan = (np.arange(day.shape[0]) == FORECAST)[:, None]
        # Where a store could secure either of two periods, the earlier one gets it.
        urgency = np.linspace(1.01, 1, day.shape[1])
        allowed = model.weights(
            *((each, _SHORTFALL * urgency) for each in (step, outage, rule, dark, unmatched_shed)),
            (self._stack(self.batteries, "missing_at_end"), _MISSING_AT_END),
            (self.surplus, np.where(is_plan, _PLAN_IMBALANCE, _SHED)),
            (self.deficit, _IMBALANCE),
            (self.network_excess, _NETWORK),
        )
        gap_basis = self._expected(cost_by_state)
        penalty = model.weights((unforced_curtailment, self._curtailment_penalty()))
        mean_share = 1 / (1 + self._risk_weight)
        return Master(
            day=day,
            grouping=self.grouping,
            columns=self._columns(
                deployed=deployed,
                step_shortfall=step,
                outage_shortfall=outage,
                forced_curtailment=forced_curtailment,
                is_capped=is_capped,
            ),
            program=model.program(model.rows(core)),
            violation=allowed + model.weights((self.demand.shed, _SHED)),
            allowed=allowed > 0,
            cost=(gap_basis + self._expected(unsold_by_state) + model.weights(*risk)) * mean_share
            + penalty,
            gap_basis=gap_basis,
            money_unit=self.money_unit,
            risk_rows=self._rows("tail_loss"),
        )

    @property
    def _risk_weight(self) -> float:
        return self.day.scenario.schedule.risk_weight

    def _stack(self, units: list[GeneratorTerms] | list[BatteryTerms], field: str) -> Terms:
        terms = np.array([getattr(unit, field) for unit in units], dtype=object)
        return terms.reshape(-1, *self.day.shape)

    def _rows(self, name: str) -> Rows:
        family = self.model.model.component(name)
        return self.model.rows([] if family is None else [family])

    def _expected(self, by_state: Terms) -> Floats:
        matrix, _ = self.model.linear(by_state)
        return np.asarray(self.day.probabilities @ matrix / self.money_unit)

    def _operation(self) -> Operation:
        day, demand, groups = self.day, self.demand, self.grouping.loads
        battery_on = np.ones((len(self.batteries), *day.shape), dtype=object)
        battery_on[~day.battery_is_available] = 0
        damping = groups.mean(day.damping, day.offer_kw)
        relief = demand.armed * (1 - damping) - demand.called * damping
        return Operation(
            on=np.concatenate([self._stack(self.generators, "on"), battery_on]),
            output=np.concatenate(
                [self._stack(self.generators, "output"), self._stack(self.batteries, "output")]
            ),
            energy=self._stack(self.batteries, "energy"),
            shed=total(demand.shed),
            losses=self.losses,
            relief=total(relief) + damping_kw(day),
        )

    def _balance(self) -> None:
        """In the forecast and in each scenario: equations (6–7, 20) of the paper."""
        supply = total(self.state.output) - total(self.curtailed) + self.deficit - self.surplus
        relieved = self.state.shed + total(self.demand.called)
        self.model.equal("balance", supply + relieved, self.day.net_load_kw + self.losses)

    def _grid_forming(self) -> Terms:
        """Nothing is served without a unit on line, and where there is load the plan has one."""
        load_kw, running = self.day.load_kw.sum(axis=0), total(self.state.on)
        dark = self.model.variables("dark", self.day.shape[1:], upper=1)
        if not self.day.battery_is_available.any():
            self.model.at_most("grid_forming", 1 - dark, running[FORECAST], load_kw[FORECAST] > 0)
            unserved = load_kw * (1 - running)
            self.model.at_most("dark", unserved, self.state.shed + total(self.demand.called))
        return dark

    def _plan_shedding(self) -> Terms:
        """The plan sheds what it must, or what scenarios of no more net load shed anyway."""
        day, shed = self.day, self.state.shed
        net_kw = day.net_load_kw
        is_lower = net_kw <= np.maximum(net_kw[FORECAST], net_kw[1:].min(axis=0))
        weight = is_lower * day.probabilities[:, None]
        unmatched = self.model.variables("unmatched_shed", day.shape[1:])
        matched = total(shed * (weight / weight.sum(axis=0)))
        self.model.at_most("plan_shedding", shed[FORECAST], matched + unmatched)
        return unmatched

    def _plan_curtailment(self) -> tuple[Terms, Terms, Terms]:
        """Curtailing the forecast is free only with every generator at its least output.

        Otherwise a plan would curtail to turn dear up reserve into cheap down reserve.
        """
        day, model, periods = self.day, self.model, self.day.shape[1:]
        units = list(day.scenario.generators.values())
        p_min_kw, p_max_kw = column(units, "p_min_kw"), column(units, "p_max_kw")
        surplus_kw = p_min_kw.sum() - day.net_load_kw[FORECAST]
        most_kw = np.clip(surplus_kw, 0, day.renewable_kw[:, FORECAST].sum(axis=0))
        forced = model.variables("forced_curtailment", periods, upper=most_kw)
        unforced = model.variables("unforced_curtailment", periods)
        is_capped = model.variables("is_capped", periods, upper=most_kw > 0, binary=True)
        model.equal("plan_curtailment", total(self.curtailed)[FORECAST], forced + unforced)
        model.at_most("forced_curtailment", forced, most_kw * is_capped)
        above_least = (self.state.output[: len(units)] - p_min_kw * self.state.on[: len(units)])[
            :, FORECAST
        ]
        room = (p_max_kw - p_min_kw).sum() * (1 - is_capped)
        model.at_most("forced_curtailment", total(above_least), room, most_kw > 0)
        return unforced, forced, is_capped

    def _curtailment_penalty(self) -> Floats:
        """Just above the most that a kW of it could save. No figure reports it as money."""
        bids = [unit.reserve_cost_per_kw.up for unit in self.day.scenario.units.values()]
        return (max(bids) / self.money_unit + 1e-4) * self.day.hours

    def _security(self, curtailed: Terms, is_capped: Terms) -> tuple[Terms, Terms, Terms]:
        day, model, level = self.day, self.model, self.day.scenario.schedule.security
        # The plan also holds security for any higher losses that it has met on the way.
        handicap = self.state.shed.copy()
        handicap[FORECAST] += self.loss_allowance
        state = replace(self.state, shed=handicap)
        plan = Operation(*(terms[..., :1, :] for terms in vars(state).values()))
        step, outage = np.zeros((1, day.shape[1]), object), np.zeros(day.shape, object)
        if level != "none":
            step = add_frequency_security(model, day, plan, curtailed, is_capped)
        if level == "n-1":
            outage = add_outage_security(model, day, state)
        return step, outage, add_spinning_rule(model, day, plan)

    def _risk(self, loss_by_state: Terms) -> list[tuple[Terms, Floats]]:
        """The conditional value at risk, as Rockafellar and Uryasev write it."""
        day, model, weight = self.day, self.model, self._risk_weight
        if not weight:
            return []
        renewable_cost = column(day.scenario.renewables.values(), "energy_cost_per_kwh")
        unavoidable = (renewable_cost * day.renewable_kw).sum(axis=0)
        unavoidable -= day.price_per_kwh * day.load_kw.sum(axis=0)
        loss = (loss_by_state + unavoidable @ day.hours)[1:, None] / self.money_unit
        most_sold = 2 * np.abs(day.price_per_kwh) * day.load_kw.sum(axis=0)
        least_loss = ((unavoidable - most_sold) @ day.hours).min() / self.money_unit
        threshold = model.variables("value_at_risk", (1,), least_loss)
        tail = model.variables("tail", loss.shape)
        model.at_most("tail_loss", loss - threshold, tail)
        tail_weight = day.probabilities[1:, None] / (1 - day.scenario.schedule.risk_level)
        return [(threshold, np.array([weight])), (tail, weight * tail_weight)]

    def _columns(self, **others: Terms) -> Columns:
        terms = {
            "on": self._stack(self.generators, "on"),
            "generator_output": self._stack(self.generators, "output"),
            "quadratic_cost": self._stack(self.generators, "quadratic_cost"),
            **{
                field: self._stack(self.batteries, field)
                for field in ("charge", "discharge", "discharging", "energy")
            },
            **{field: getattr(self.demand, field) for field in ("called", "armed", "shed")},
            **{
                field: getattr(self, field)
                for field in ("curtailed", "losses", "loss_allowance", "surplus", "deficit")
            },
            "network_excess": self.network_excess,
            **others,
        }
        return Columns(**{field: self.model.columns(each) for field, each in terms.items()})
