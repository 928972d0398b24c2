"""The keys of one device against each other."""

import math
from collections.abc import Iterator

from mgcc.scenario.devices import Battery, Generator, Load, Renewable, Unit
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import Finding, KeyPath
from mgcc.scenario.profile import Samples, values_of
from mgcc.scenario.walking import beside, devices_of, series_of

_WIND_KEYS = ("forecast_speed_m_s", "actual_speed_m_s", "speeds_m_s")
_OVER_RATING = 1.5  # more than any DC oversizing or rounding explains


def check_devices(scenario: Scenario) -> Iterator[Finding]:
    for path, device in devices_of(scenario):
        if (parts_s := device.warm_up_s + device.synchronise_s) > device.start_time_s:
            key = "warm_up_s" if device.warm_up_s else "synchronise_s"
            message = (
                f"Warming up and synchronising take {parts_s:g} s, but they are parts of "
                f"start_time_s, {device.start_time_s:g}."
            )
            yield Finding((*path, key), message, beside(path, "start_time_s"))
        if isinstance(device, Generator | Battery):
            yield from _unit(path, device)
        elif isinstance(device, Renewable):
            yield from _renewable(path, device)
        elif isinstance(device, Load):
            yield from _load(path, device)


def _within(path: KeyPath, unit: Unit, key: str, low: str | None, high: str) -> list[Finding]:
    """A stated key lies between two others."""
    if key not in unit.model_fields_set:
        return []
    for bound, sign, side in ((low, -1, "below"), (high, 1, "above")):
        if bound and sign * (getattr(unit, key) - getattr(unit, bound)) > 0:
            stated = bound in unit.model_fields_set
            message = f"{getattr(unit, key):g} is {side} {bound}, {getattr(unit, bound):g}."
            relies_on = beside(path, bound) if stated else beside(path, bound, "p_max_kw")
            return [Finding((*path, key), message, relies_on)]
    return []


def _unit(path: KeyPath, unit: Generator | Battery) -> Iterator[Finding]:
    crossed = _within(path, unit, "p_min_kw", None, "p_max_kw")
    yield from crossed or _within(path, unit, "p_set_kw", "p_min_kw", "p_max_kw")
    crossed = _within(path, unit, "q_min_kvar", None, "q_max_kvar")
    crossed = crossed or _within(path, unit, "q_max_kvar", "q_min_kvar", "q_max_kvar")
    yield from crossed or _within(path, unit, "q_set_kvar", "q_min_kvar", "q_max_kvar")
    if isinstance(unit, Generator):
        yield from _generator(path, unit)
    elif crossed := _within(path, unit, "min_kwh", None, "capacity_kwh"):
        yield from crossed
    else:
        yield from _within(path, unit, "initial_kwh", "min_kwh", "capacity_kwh")
        yield from _within(path, unit, "end_of_day_kwh", None, "capacity_kwh")


def _generator(path: KeyPath, generator: Generator) -> Iterator[Finding]:
    cold, hot = beside(path, "cold_start_cost", "start_cost")
    if generator.cold_start_cost is None and generator.cold_after_h:
        message = "This has no effect without cold_start_cost."
        yield Finding((*path, "cold_after_h"), message, (cold,), is_warning=True)
    if generator.cold_start_cost is not None and generator.cold_start_cost < generator.start_cost:
        message = f"This replaces start_cost, {generator.start_cost:g}, and may not be less."
        yield Finding(cold, message, (hot,))
    if generator.initial_h == 0:
        message = "0 is neither on nor off. Give hours on, or negative hours for off."
        yield Finding((*path, "initial_h"), message)


def _renewable(path: KeyPath, source: Renewable) -> Iterator[Finding]:
    kind, forecast_speed = beside(path, "kind", "forecast_speed_m_s")
    if source.kind == "pv":
        for key in _WIND_KEYS:
            if key in source.model_fields_set and getattr(source, key) is not None:
                yield Finding((*path, key), "Only a wind turbine has this key.", (kind,))
    if source.forecast_kw is None and source.forecast_speed_m_s is None:
        keys = "forecast_kw or forecast_speed_m_s" if source.kind == "wind" else "forecast_kw"
        message = f"A forecast is required: give {keys}."
        yield Finding((*path, "forecast_kw"), message, (forecast_speed,))
    for power, speed in (("forecast_kw", "forecast_speed_m_s"), ("actual_kw", "actual_speed_m_s")):
        both = getattr(source, power) is not None and getattr(source, speed) is not None
        if both and source.kind == "wind":
            yield Finding((*path, speed), f"Give this or {power}, not both.", beside(path, power))
    if source.error == "rayleigh" and source.forecast_speed_m_s is None:
        message = "'rayleigh' describes a wind speed, so it needs forecast_speed_m_s."
        yield Finding((*path, "error"), message, (forecast_speed,))
    speeds = source.speeds_m_s
    if not speeds.cut_in < speeds.rated <= speeds.cut_out:
        shown = f"cut_in {speeds.cut_in:g}, rated {speeds.rated:g}, cut_out {speeds.cut_out:g}"
        corners = beside((*path, "speeds_m_s"), "cut_in", "rated", "cut_out")
        yield Finding((*path, "speeds_m_s"), f"The speeds must rise, but are {shown}.", corners)
    yield from _over_rating(path, source)


def _over_rating(path: KeyPath, source: Renewable) -> Iterator[Finding]:
    for key in ("forecast_kw", "actual_kw"):
        peak_kw = max(values_of(getattr(source, key) or 0), default=0)
        if peak_kw > source.rated_kw * (1 + 1e-9):
            message = f"This reaches {peak_kw:g} kW, above rated_kw, {source.rated_kw:g}, and is "
            message += "cut off there."
            if peak_kw > _OVER_RATING * source.rated_kw:
                message += " Is it in W, or meant for a larger plant?"
            yield Finding((*path, key), message, beside(path, "rated_kw"), is_warning=True)


def _load(path: KeyPath, load: Load) -> Iterator[Finding]:
    for key, shares in (("zip_p", load.zip_p), ("zip_q", load.zip_q)):
        if not math.isclose(total := shares.z + shares.i + shares.p, 1, abs_tol=1e-6):
            message = f"z, i and p sum to {total:.7g}, not 1. Leave p out to make it the rest."
            yield Finding((*path, key), message, beside((*path, key), "z", "i", "p"))
    if load.reserve_cost_per_kw.non_spinning is not None:
        key_path = (*path, "reserve_cost_per_kw", "non_spinning")
        yield Finding(key_path, "A load offers no non-spinning reserve.", is_warning=True)


def check_signs(scenario: Scenario) -> Iterator[Finding]:
    for path, series in series_of(scenario):
        values = values_of(series)
        if path[0] == "tariff" or (least := min(values, default=0)) >= 0:
            continue
        place = (*path, values.index(least)) if isinstance(series, tuple) else path
        message = f"This may not be negative, but is {least:g}"
        if isinstance(series, Samples):
            hour = (series.start_s + series.step_s * values.index(least)) / 3600
            message += f" at {hour:g} h from time.start"
        yield Finding(place, f"{message}.")


def check_dynamics(scenario: Scenario) -> Iterator[Finding]:
    units = [(path, unit) for path, unit in devices_of(scenario) if isinstance(unit, Unit)]
    lagging = [path for path, unit in units if unit.response_lag_s]
    if lagging and not any(unit.inertia_s for _, unit in units):
        message = "No unit has inertia_s, so no transient is computed and this has no effect."
        inertias = tuple((*path, "inertia_s") for path, _ in units)
        yield Finding((*lagging[0], "response_lag_s"), message, inertias, is_warning=True)
