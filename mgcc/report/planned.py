"""A schedule as the series that its charts show, with a row for each period."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mgcc.arrays import Floats
from mgcc.forecast.expected import make_forecast
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Fan, Schedule

_MOST_PANELS = 10
_MOST_UNITS = 50


@dataclass(frozen=True)
class Cast:
    """Which devices the charts show. Where there are too many, the smallest are added up."""

    sources: dict[str, list[str]]
    """The devices behind each label."""
    batteries: dict[str, list[str]]
    units: list[str]
    """Those whose commitment is shown."""

    @classmethod
    def of(cls, scenario: Scenario, favoured: Collection[str] = ()) -> "Cast":
        """The `favoured` units count as the largest."""
        units_kw = {
            name: np.inf if name in favoured else unit.p_max_kw
            for name, unit in scenario.units.items()
        }
        renewables_kw = {name: source.rated_kw for name, source in scenario.renewables.items()}
        capacities = {name: battery.capacity_kwh for name, battery in scenario.batteries.items()}
        sources = _grouped(units_kw, "units") | _grouped(renewables_kw, "renewables")
        return cls(sources, _grouped(capacities, "batteries"), _largest(units_kw, _MOST_UNITS))


def planned_series(scenario: Scenario, schedule: Schedule, cast: Cast) -> dict[str, Floats]:
    def total(plans: Iterable[object], field: str) -> Floats:
        return sum((np.array(getattr(plan, field)) for plan in plans), np.zeros(len(periods)))

    periods, plans = schedule.periods, schedule.devices
    generators, loads = schedule.generators.values(), schedule.loads.values()
    units = [*generators, *schedule.batteries.values()]
    series = {
        "base_load": make_forecast(scenario).base_load_kw[:, periods].sum(axis=0),
        "forecast_load": total(loads, "forecast_kw"),
        "forecast_renewables": total(schedule.renewables.values(), "forecast_kw"),
        "bought_up": np.c_[
            total(units, "reserve_up_kw"),
            total(generators, "reserve_non_spinning_kw"),
            total(loads, "reserve_up_kw"),
        ],
        "bought_down": -np.c_[total(units, "reserve_down_kw"), total(loads, "reserve_down_kw")],
    }
    for label, names in cast.sources.items():
        series[f"planned:{label}"] = total((plans[name] for name in names), "p_kw")
    for label, names in cast.batteries.items():
        after_kwh = total((plans[name] for name in names), "energy_kwh")
        first_kwh = sum(scenario.batteries[name].initial_kwh for name in names)
        series[f"planned_energy:{label}"] = np.c_[np.r_[first_kwh, after_kwh[:-1]], after_kwh]
    if fans := schedule.fans:
        series |= _spread("load", fans.load) | _spread("renewables", fans.renewables)
    return series


def planned_table(schedule: Schedule, names: Sequence[str], field: str) -> Floats:
    """One field of some devices, as (periods, devices)."""
    plans = schedule.devices
    rows = [getattr(plans[name], field) for name in names]
    return np.array(rows, dtype=float).reshape(len(names), len(schedule.periods)).T


def supply_series(scenario: Scenario, output_kw: Floats) -> dict[str, Floats]:
    """Output by kind of source, from a column for each device in the scenario's order."""
    kinds = ["generator"] * len(scenario.generators) + ["battery"] * len(scenario.batteries)
    kinds += [source.kind for source in scenario.renewables.values()]
    generators, batteries, wind, pv = (
        output_kw[:, : len(kinds)][:, np.array(kinds) == kind].sum(axis=1)
        for kind in ("generator", "battery", "wind", "pv")
    )
    supply = np.c_[generators, batteries.clip(min=0), wind, pv]
    return {"supply": supply, "charging": batteries.clip(max=0)}


def _spread(name: str, fan: Fan) -> dict[str, Floats]:
    return {
        f"range_{name}": np.c_[fan.lowest_kw, fan.highest_kw],
        f"quartiles_{name}": np.c_[fan.lower_quartile_kw, fan.upper_quartile_kw],
    }


def _largest(sizes: Mapping[str, float], count: int) -> list[str]:
    chosen = set(sorted(sizes, key=lambda name: -sizes[name])[:count])
    return [name for name in sizes if name in chosen]


def _grouped(sizes: Mapping[str, float], plural: str) -> dict[str, list[str]]:
    alone = _largest(sizes, _MOST_PANELS if len(sizes) <= _MOST_PANELS else _MOST_PANELS - 1)
    rest = [name for name in sizes if name not in alone]
    groups = {name: [name] for name in alone}
    return groups | ({f"{len(rest)} other {plural}": rest} if rest else {})
