"""Predicts what a dispatch does to the network, and states the limits that it would break.

Predictions are changes from the measured state, so the linear model's error shrinks with each
re-dispatch. Each limit is kept with a margin for one step's fluctuation.
"""

import math
from typing import NamedTuple

import numpy as np

from mgcc.arrays import Flags, Floats, Ints, Phasors
from mgcc.control.dispatch_program import Controls, NetworkLimit, Price
from mgcc.control.island_model import IslandModel
from mgcc.control.linear_network import LinearNetwork
from mgcc.control.situation import Situation

_MARGIN_SIGMAS = 4
_NEAR_RATING = 0.8  # a line that is loaded less than this is not looked at
_COMFORT = 0.85  # of the voltage limit; leaving it has a small price
_TOLERANCE = 0.002  # of a limit
_MOST_AT_ONCE = 8  # limits of one kind; keeping the worst mends most of the others
_FACETS_RAD = (0.0, -0.12, 0.12, -0.35, 0.35, -0.8, 0.8)  # of the circle that a rating is


class Prediction(NamedTuple):
    controls: Controls
    voltage_pu: Floats
    """Before the common level is added."""
    flow_kva: Phasors
    unit_kvar: Floats
    level_pu: float
    """The level that centres the highest and the lowest voltage on nominal."""
    added_kw: float
    """What the change adds to losses, and by way of voltage to the loads."""


class Alarms(NamedTuple):
    """Readings beyond these call for a re-dispatch."""

    loading_kva: Floats
    spread_pu: float
    is_tight: bool
    """A line is so near its rating that it matters where net load changes."""


def _worst(excess: Floats) -> Ints:
    over = (excess > 0).nonzero()[0]
    return over[np.argsort(-excess[over], kind="stable")[:_MOST_AT_ONCE]] if len(over) else over


class NetworkWatch:
    def __init__(
        self, model: IslandModel, network: LinearNetwork, situation: Situation, online: Flags
    ) -> None:
        self._model, self._network, self._situation = model, network, situation
        self._online, seen, plan = online, situation.seen, situation.plan
        unit_pu = seen.voltage_pu[model.unit_bus]
        now_kvar = seen.q_set_kvar + (seen.v_set_pu - unit_pu) * model.kvar_per_pu
        self._now_kvar = np.clip(now_kvar, model.q_min_kvar, model.q_max_kvar) * seen.is_on
        self._planned_kvar = plan.q_set_kvar + (plan.v_set_pu - unit_pu) * model.kvar_per_pu
        self._bus = np.concatenate([model.unit_bus, model.source_bus])
        # Ratings hold at the end where a flow is larger.
        self._flow_kva = seen.loading_kva * np.exp(1j * np.angle(seen.flow_kva))
        self._stated: set[tuple[str, int, float]] = set()
        self._margins_kva: dict[int, float] = {}

    def predict(self, controls: Controls, drift_kw: float) -> Prediction:
        """`drift_kw` is a change of net load, which is spread over the loads."""
        model, situation, seen = self._model, self._situation, self._situation.seen
        growth = 1 + drift_kw / max(situation.total_demand_kw, abs(drift_kw), 1e-9)
        connected_kw = situation.demand_kw * growth - controls.relief_kw
        source_kw = np.concatenate(
            [controls.renewable_kw - seen.renewable_kw, seen.connected_kw - connected_kw]
        )
        unit_kvar = (self._planned_kvar + controls.offset_kvar) * self._online
        p_kw = np.concatenate([controls.unit_kw - seen.p_kw, source_kw])
        q_kvar = np.concatenate([unit_kvar - self._now_kvar, source_kw * model.kvar_per_kw])
        buses = len(seen.voltage_pu)
        rise_pu, added_kva = self._network.response(
            *(np.asarray(np.bincount(self._bus, part, buses), float) for part in (p_kw, q_kvar))
        )
        voltage_pu, flow_kva = seen.voltage_pu + rise_pu, self._flow_kva + added_kva
        level_pu = 1 - float(voltage_pu.max() + voltage_pu.min()) / 2
        resistance = model.network.branches.impedance.real
        losses_kw = resistance @ (np.abs(flow_kva) ** 2 - seen.loading_kva**2)
        load_kw = (connected_kw * model.kw_per_pu_share) @ (rise_pu[model.load_bus] + level_pu)
        unit_kvar -= rise_pu[model.unit_bus] * model.kvar_per_pu * self._online
        added_kw = float(losses_kw + load_kw)
        return Prediction(controls, voltage_pu, flow_kva, unit_kvar, level_pu, added_kw)

    def broken_limits(self, prediction: Prediction) -> list[NetworkLimit]:
        """Those that have not been stated before."""
        limits = self._reactive_limits(prediction)
        if self._situation.plan.keeps_network_limits:
            limits += self._voltage_limits(prediction) + self._line_limits(prediction)
        return limits

    def alarms(self, prediction: Prediction, band_kw: float) -> Alarms:
        rating_kva = self._model.network.branches.max_kva
        if not self._situation.plan.keeps_network_limits:
            return Alarms(np.full(len(rating_kva), np.inf), np.inf, is_tight=False)
        loading_kva = np.abs(prediction.flow_kva)
        alarm_kva = np.where(loading_kva > _NEAR_RATING * rating_kva, 1, _NEAR_RATING) * rating_kva
        is_tight = False
        for line, margin_kva in self._margins_kva.items():
            safe_kva = rating_kva[line] - margin_kva
            alarm_kva[line] = max(safe_kva, loading_kva[line]) + 2 * _TOLERANCE * rating_kva[line]
            is_tight |= margin_kva > 0 and loading_kva[line] + band_kw > safe_kva
        limit_pu = self._model.limits.max_voltage_deviation_pu
        spread_pu = max(float(np.ptp(prediction.voltage_pu)), 2 * _COMFORT * limit_pu)
        return Alarms(alarm_kva, spread_pu + 0.1 * limit_pu, bool(is_tight))

    def _reactive_limits(self, prediction: Prediction) -> list[NetworkLimit]:
        model, limits = self._model, []
        is_enforced = self._situation.plan.keeps_network_limits
        price = Price.NETWORK_LIMIT if is_enforced else Price.VOLTAGE_COMFORT
        for sign, limit_kvar in ((1, model.q_max_kvar), (-1, model.q_min_kvar)):
            excess_kvar = sign * (prediction.unit_kvar - limit_kvar) * self._online
            for unit in _worst(excess_kvar - _TOLERANCE * model.p_max_kw).tolist():
                if self._is_new("unit", unit, sign):
                    gradient = self._network.voltage_gradient(int(model.unit_bus[unit]))
                    weights = self._weights(-sign * model.kvar_per_pu[unit] * gradient)
                    weights.offset_kvar[unit] += sign
                    cut = _cut(weights, prediction.controls, -excess_kvar[unit])
                    limits.append(NetworkLimit([cut], [(np.inf, price)]))
        return limits

    def _voltage_limits(self, prediction: Prediction) -> list[NetworkLimit]:
        limit_pu, limits = self._model.limits.max_voltage_deviation_pu, []
        deviation_pu = prediction.voltage_pu + prediction.level_pu - 1
        if deviation_pu.max() <= (_COMFORT + _TOLERANCE) * limit_pu:
            return []
        for sign in (1, -1):
            for bus in _worst(sign * deviation_pu - _COMFORT * limit_pu).tolist():
                if self._is_new("bus", bus, sign):
                    limits.append(self._voltage_limit(prediction, bus, sign))
        return limits

    def _voltage_limit(self, prediction: Prediction, bus: int, sign: int) -> NetworkLimit:
        """In kW or kvar at the bus that moves it most, so that its prices compare with others."""
        limit_pu = self._model.limits.max_voltage_deviation_pu
        gradient = sign * self._network.voltage_gradient(bus)
        kw_per_pu = 1 / float(np.abs(gradient).max())
        weights = self._weights(gradient * kw_per_pu)._replace(level_pu=sign * kw_per_pu)
        spare_kw = (1 - _COMFORT) * limit_pu * kw_per_pu
        margin_kw = min(self._margin(weights) + _TOLERANCE * limit_pu * kw_per_pu, spare_kw)
        room_pu = _COMFORT * limit_pu - sign * (prediction.voltage_pu[bus] - 1)
        cut = _cut(weights, prediction.controls._replace(level_pu=0.0), room_pu * kw_per_pu)
        comfort = (spare_kw - margin_kw, Price.VOLTAGE_COMFORT)
        return NetworkLimit([cut], [comfort, *_margin_slacks(margin_kw)])

    def _line_limits(self, prediction: Prediction) -> list[NetworkLimit]:
        rating_kva, limits = self._model.network.branches.max_kva, []
        loading_kva = np.abs(prediction.flow_kva)
        for line in _worst(loading_kva / rating_kva - _NEAR_RATING).tolist():
            angle_rad = float(np.angle(prediction.flow_kva[line]))
            if line not in self._margins_kva:
                margin_kva = self._margin(self._flow_weights(line, angle_rad))
                self._margins_kva[line] = min(margin_kva, (1 - _NEAR_RATING) * rating_kva[line])
            safe_kva = rating_kva[line] - self._margins_kva[line]
            is_broken = loading_kva[line] > safe_kva + _TOLERANCE * rating_kva[line]
            if is_broken and self._is_new("line", line, round(angle_rad, 1)):
                cuts = [
                    _cut(
                        self._flow_weights(line, angle_rad + turn_rad),
                        prediction.controls,
                        safe_kva - loading_kva[line] * math.cos(turn_rad),
                    )
                    for turn_rad in _FACETS_RAD
                ]
                limits.append(NetworkLimit(cuts, _margin_slacks(self._margins_kva[line])))
        return limits

    def _flow_weights(self, line: int, angle_rad: float) -> Controls:
        """Of the part of a line's flow that lies in this direction of the P-Q plane."""
        active, reactive = self._network.flow_gradients(line)
        return self._weights(math.cos(angle_rad) * active + math.sin(angle_rad) * reactive)

    def _weights(self, gradient: Phasors) -> Controls:
        model = self._model
        at_units, at_sources = gradient[model.unit_bus], gradient[model.source_bus]
        sources = at_sources.real + at_sources.imag * model.kvar_per_kw
        split = len(model.renewables)
        return Controls(at_units.real, sources[:split], sources[split:], at_units.imag, 0.0)

    def _margin(self, weights: Controls) -> float:
        sources = np.concatenate([weights.renewable_kw, weights.relief_kw])
        return _MARGIN_SIGMAS * math.sqrt(sources**2 @ self._situation.variance_kw2)

    def _is_new(self, kind: str, index: int, direction: float) -> bool:
        is_new = (kind, index, direction) not in self._stated
        self._stated.add((kind, index, direction))
        return is_new


def _cut(weights: Controls, controls: Controls, room: float) -> tuple[Controls, float]:
    """The quantity with these weights may rise by `room` from its value at these controls."""
    return weights, room + float(np.hstack(weights) @ np.hstack(controls))


def _margin_slacks(margin: float) -> list[tuple[float, float]]:
    """Half of a margin is given up before any load is shed for it."""
    return [(margin / 2, Price.NETWORK_MARGIN), (np.inf, Price.NETWORK_LIMIT)]
