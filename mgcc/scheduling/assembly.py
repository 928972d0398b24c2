"""From the solved islands of a day to its `Schedule`."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from mgcc.arrays import Floats
from mgcc.scheduling.accounts import Accounts, accounts_of, conditional_value_at_risk
from mgcc.scheduling.benders import SolvedDay
from mgcc.scheduling.day import FORECAST, Day
from mgcc.scheduling.dispatch import Dispatch
from mgcc.scheduling.explanation import explain
from mgcc.scheduling.network_check import NetworkCheck
from mgcc.scheduling.schedule import (
    BatteryPlan,
    DayFigures,
    Expectation,
    Explanation,
    Fan,
    Fans,
    GeneratorPlan,
    LoadPlan,
    RenewablePlan,
    Schedule,
    UnitPlan,
    worst_status,
)
from mgcc.scheduling.shortfall import security_needs, shortfall_kw

_DIGITS = 7


@dataclass(frozen=True)
class Island:
    solved: SolvedDay
    check: NetworkCheck | None


def assemble(day: Day, islands: list[Island], solve_s: float) -> Schedule:
    scenario, dispatches = day.scenario, [island.solved.dispatch for island in islands]
    each = [accounts_of(dispatch) for dispatch in dispatches]
    accounts = Accounts(
        *(np.sum([getattr(one, field.name) for one in each], axis=0) for field in fields(Accounts))
    )
    needs = [security_needs(dispatch) for dispatch in dispatches]
    checks = [island.check for island in islands]
    plans: dict[str, object] = {}
    for dispatch, check in zip(dispatches, checks, strict=True):
        plans |= {**_unit_plans(dispatch, check), **_renewable_plans(dispatch)}
        plans |= _load_plans(dispatch)
    figures = _figures(day, islands, accounts)

    def expected(by_state: Floats) -> float:
        return float(_tidy(day.probabilities @ by_state.sum(axis=1)))

    return Schedule.model_validate(
        {
            "first_period": day.periods.start,
            "period_s": scenario.time.period_s,
            "expected_profit": expected(accounts.profit),
            "expected_cost": expected(accounts.cost),
            "expected_not_served_kwh": expected(accounts.not_served_kwh),
            "gap": figures.gap,
            "solve_s": solve_s,
            "security": scenario.schedule.security,
            "security_margin_kw": _listed(day.margin_kw),
            "security_shortfall_kw": _listed(np.max(list(map(shortfall_kw, dispatches, needs)), 0)),
            "price_per_kwh": day.price_per_kwh.tolist(),
            "losses_kw": _listed(np.sum([one.losses_kw[FORECAST] for one in dispatches], axis=0)),
            "reserve_cost": _listed(accounts.reserve_cost[FORECAST]),
            **{
                kind: {name: plans[name] for name in getattr(scenario, kind)}
                for kind in ("generators", "batteries", "renewables", "loads")
            },
            "explanation": _together(list(map(explain, dispatches, needs, checks))),
            "expected": {
                field: _listed(day.probabilities @ getattr(accounts, field))
                for field in Expectation.model_fields
            },
            "fans": Fans(
                load=_fan(day, day.load_kw.sum(axis=0)),
                renewables=_fan(day, day.renewable_kw.sum(axis=0)),
                net_load=_fan(day, day.net_load_kw),
            ),
            "days": [figures],
        }
    )


def _figures(day: Day, islands: list[Island], accounts: Accounts) -> DayFigures:
    settings, probabilities = day.scenario.schedule, day.probabilities[1:]
    profits = accounts.profit.sum(axis=1)[1:]
    basis = float(probabilities @ accounts.gap_basis.sum(axis=1)[1:])
    room = float(_tidy(sum(island.solved.room_for_gain for island in islands)))
    return DayFigures(
        day=day.number,
        gap=room / basis if basis > 0 else float(room > 0),
        gap_basis=basis,
        profit_bound=None if settings.risk_weight else float(probabilities @ profits) + room,
        stopped_early=any(island.solved.stopped_early for island in islands),
        network_cuts=sum(island.check.cut_count for island in islands if island.check),
        conditional_value_at_risk=conditional_value_at_risk(
            profits, probabilities, settings.risk_level
        ),
        scenario_probabilities=probabilities.tolist(),
        scenario_profits=_listed(profits),
    )


def _unit_plans(dispatch: Dispatch, check: NetworkCheck | None) -> dict[str, UnitPlan]:
    scenario, plans = dispatch.day.scenario, dict[str, UnitPlan]()
    flows = [check and check.planned_flow(period) for period in range(dispatch.day.shape[1])]
    up_kw, down_kw = dispatch.unit_up_kw, dispatch.unit_down_kw
    for index, (name, unit) in enumerate(scenario.units.items()):
        on, output_kw = dispatch.on[index, FORECAST], dispatch.output_kw[index, FORECAST]
        set_kw = np.clip(_tidy(output_kw), unit.p_min_kw, unit.p_max_kw)
        q_kvar = [flow.q_kvar[index] if flow else unit.q_set_kvar for flow in flows]
        v_pu = [flow.unit_voltage_pu[index] if flow else unit.v_set_pu for flow in flows]
        common = {
            "on": on.tolist(),
            "p_kw": (set_kw * on + 0.0).tolist(),
            "p_set_kw": set_kw.tolist(),
            "q_set_kvar": np.clip(_tidy(q_kvar), unit.q_min_kvar, unit.q_max_kvar).tolist(),
            "v_set_pu": _listed(v_pu),
            "reserve_up_kw": _listed(up_kw[index]),
            "reserve_down_kw": _listed(down_kw[index]),
        }
        if name in scenario.generators:
            standby_kw = _listed(dispatch.non_spinning_kw[index])
            plans[name] = GeneratorPlan(**common, reserve_non_spinning_kw=standby_kw)
        else:
            energy_kwh = dispatch.energy_kwh[index - len(scenario.generators), FORECAST]
            plans[name] = BatteryPlan(**common, energy_kwh=_listed(energy_kwh))
    return plans


def _renewable_plans(dispatch: Dispatch) -> dict[str, RenewablePlan]:
    day, plans = dispatch.day, {}
    output_kw = dispatch.renewable_kw[:, FORECAST].clip(min=0)
    is_capped = dispatch.curtailed_kw[:, FORECAST] > day.resolution_kw
    for index, (name, renewable) in enumerate(day.scenario.renewables.items()):
        cap_kw = np.where(is_capped[index], _tidy(output_kw[index]), np.inf)
        plans[name] = RenewablePlan(
            forecast_kw=_listed(day.renewable_kw[index, FORECAST]),
            p_kw=_listed(output_kw[index]),
            p_max_kw=np.minimum(cap_kw, renewable.rated_kw).tolist(),
        )
    return plans


def _load_plans(dispatch: Dispatch) -> dict[str, LoadPlan]:
    """Under `n-1` all the up reserve is armed, since the plan calls none."""
    day, load_kw = dispatch.day, dispatch.day.load_kw[:, FORECAST]
    offer_kw, shed_kw = day.forecast_offer_kw, dispatch.shed_kw[:, FORECAST]
    shed_kw = np.minimum(_tidy(shed_kw * (shed_kw.sum(axis=0) > day.resolution_kw)), load_kw)
    up_kw, down_kw = (
        _tidy(each).clip(0, offer_kw) for each in (dispatch.load_up_kw, dispatch.load_down_kw)
    )
    armed_kw = np.minimum(up_kw, load_kw - shed_kw) * (day.scenario.schedule.security == "n-1")
    return {
        name: LoadPlan(
            forecast_kw=load_kw[index].tolist(),
            p_kw=(load_kw[index] - shed_kw[index]).tolist(),
            offer_kw=offer_kw[index].tolist(),
            reduce_kw=[0.0] * day.shape[1],
            armed_kw=armed_kw[index].tolist(),
            shed_kw=shed_kw[index].tolist(),
            reserve_up_kw=up_kw[index].tolist(),
            reserve_down_kw=down_kw[index].tolist(),
        )
        for index, name in enumerate(day.scenario.loads)
    }


def _fan(day: Day, power_kw: Floats) -> Fan:
    lower, upper = np.quantile(
        power_kw[1:], [0.25, 0.75], axis=0, weights=day.probabilities[1:], method="inverted_cdf"
    )
    return Fan(
        forecast_kw=_listed(power_kw[FORECAST]),
        lowest_kw=_listed(power_kw[1:].min(axis=0)),
        lower_quartile_kw=_listed(lower),
        upper_quartile_kw=_listed(upper),
        highest_kw=_listed(power_kw[1:].max(axis=0)),
    )


def _together(explanations: list[Explanation]) -> Explanation:
    by_period = zip(*(each.binding for each in explanations), strict=True)
    statuses = zip(*(each.network for each in explanations), strict=True)
    return Explanation(
        binding=[list(dict.fromkeys(word for words in row for word in words)) for row in by_period],
        network=list(map(worst_status, statuses)),
    )


def _tidy(values: ArrayLike) -> Floats:
    """Without the solver's rounding noise, or a negative zero."""
    return np.asarray(np.round(np.asarray(values, dtype=float), _DIGITS) + 0.0)


def _listed(values: ArrayLike) -> list[float]:
    return list(_tidy(values).tolist())
