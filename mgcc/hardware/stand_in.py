"""Takes an outside device's answer into the plant, within what the plant knows to be possible."""

from mgcc.grid.injections import DroopLine
from mgcc.grid.terminals import LoadTerminal, RenewableTerminal, Terminal, UnitTerminal
from mgcc.hardware.device import Inputs
from mgcc.hardware.setup import Spec
from mgcc.messaging.device_messages import DeviceAnswer
from mgcc.readings import DeviceState, Event
from mgcc.scenario.devices import Load, Renewable

_ROUNDING = 1e-6
_MOST_DEMAND = 100  # times a load's rating: more is a wrong unit, not a load step


def problem_with(answer: DeviceAnswer, spec: Spec, rated_kw: float) -> str | None:
    """Why an answer can't be right for this device."""
    bounds: dict[str, tuple[float, float]]
    if isinstance(spec, Renewable):
        bounds = dict.fromkeys(("available_kw", "p_max_kw"), (0, rated_kw))
    elif isinstance(spec, Load):
        most_kw = _MOST_DEMAND * rated_kw
        bounds = dict.fromkeys(("demand_kw", "armed_kw", "reduce_kw"), (-most_kw, most_kw))
        bounds["shed_kw"] = (0, float("inf"))
    else:
        bounds = dict.fromkeys(("p_min_kw", "p_max_kw"), (spec.p_min_kw, rated_kw))
        bounds["p_set_kw"] = (min(0, spec.p_min_kw), rated_kw)
        reactive = ("q_set_kvar", "q_min_kvar", "q_max_kvar")
        bounds |= dict.fromkeys(reactive, (min(0, spec.q_min_kvar), max(0, spec.q_max_kvar)))
        for droop in ("droop_hz_per_kw", "droop_pu_per_kvar"):
            bounds[droop] = (getattr(spec, droop) / 1000, getattr(spec, droop) * 1000)
        bounds["v_set_pu"] = (0, 2)
    for field, value in answer:
        if not isinstance(value, float):
            continue
        if field not in bounds:
            return f"this kind of device has no {field}"
        low, high = bounds[field]
        if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
            return f"{field} is {value:g}, outside {low:g} to {high:g}"
    return None


def is_held_out(spec: Spec, inputs: Inputs) -> bool:
    """By an outage, or by a derating that leaves a unit less than its least output."""
    share = inputs.conditions.rating_share
    if isinstance(spec, Renewable | Load):
        return inputs.conditions.out
    return inputs.conditions.out or not share or share * spec.p_max_kw < spec.p_min_kw


def terminal_from(
    answer: DeviceAnswer | None, own: Terminal, inputs: Inputs, spec: Spec
) -> Terminal:
    """`own` is the plant's model of the device: it counts energy, and knows of derating.

    With no answer, or while an event has it out, the device is tripped.
    """
    if answer is None or is_held_out(spec, inputs):
        if isinstance(own, UnitTerminal):
            return UnitTerminal("tripped", own.droop._replace(p_set_kw=0.0), own.energy_kwh)
        if isinstance(own, LoadTerminal):
            wanted_kw = own.demand_kw
            return LoadTerminal("tripped", wanted_kw, 0.0, 0.0, wanted_kw, own.offer_kw)
        return RenewableTerminal("tripped", 0.0, 0.0)
    given = {field: value for field, value in answer if isinstance(value, float)}
    if isinstance(own, UnitTerminal):
        return UnitTerminal(answer.state, _droop(given, own, inputs), own.energy_kwh)
    if isinstance(spec, Renewable) and "available_kw" in given:
        derated_kw = spec.rated_kw * inputs.conditions.rating_share
        given["available_kw"] = min(given["available_kw"], derated_kw)
    is_on = answer.state == "on"
    if isinstance(own, RenewableTerminal):
        cap_kw = given.get("p_max_kw", inputs.set_points["p_max_kw"]) * is_on
        return RenewableTerminal(answer.state, given.get("available_kw", own.available_kw), cap_kw)
    load = own._replace(state=answer.state, events=(), **given)
    reduce_kw = min(max(load.reduce_kw, -load.offer_kw), load.offer_kw)
    return load._replace(
        reduce_kw=reduce_kw,
        armed_kw=min(load.armed_kw, load.offer_kw - max(0.0, reduce_kw)),
        shed_kw=load.shed_kw if is_on else load.demand_kw,
    )


def _droop(given: dict[str, float], own: UnitTerminal, inputs: Inputs) -> DroopLine:
    most = own.droop
    droop = most._replace(**{"p_set_kw": inputs.set_points["p_set_kw"]} | given)

    def within(low: float, high: float, least: float, greatest: float) -> tuple[float, float]:
        low = min(max(low, least), greatest)
        return low, min(max(high, low), greatest)

    p_min_kw, p_max_kw = within(droop.p_min_kw, droop.p_max_kw, most.p_min_kw, most.p_max_kw)
    q_min, q_max = within(droop.q_min_kvar, droop.q_max_kvar, most.q_min_kvar, most.q_max_kvar)
    return droop._replace(p_min_kw=p_min_kw, p_max_kw=p_max_kw, q_min_kvar=q_min, q_max_kvar=q_max)


def events_of(
    name: str, answer: DeviceAnswer | None, before: DeviceState | None, now: DeviceState
) -> list[Event]:
    if answer and answer.events:
        return [Event(event.kind, name, event.detail) for event in answer.events]
    if before is None or (before == "on") == (now == "on"):
        return []
    kind = {"on": "start", "off": "stop", "tripped": "trip"}.get(now)
    return [Event(kind, name)] if kind else []
