"""Turns a solved island into readings."""

import numpy as np

from mgcc.grid.equilibrium import OperatingPoint
from mgcc.grid.island import Island
from mgcc.grid.network import Network
from mgcc.grid.terminals import UnitTerminal
from mgcc.readings import BusReading, DeviceReading, DeviceState, LineReading


def read_buses(network: Network, point: OperatingPoint | None) -> dict[str, BusReading]:
    if point is None:
        return {bus: BusReading(0.0, 0.0, 0.0) for bus in network.buses}
    frequency_hz = network.nominal_hz + point.deviation_hz
    rows = zip(
        network.buses, point.voltage_pu.tolist(), np.degrees(point.angle_rad).tolist(), strict=True
    )
    return {bus: BusReading(voltage, angle, frequency_hz) for bus, voltage, angle in rows}


def read_lines(island: Island) -> dict[str, LineReading]:
    network, point = island.layout.network, island.point
    names = network.branches.names
    if point is None or not names:
        return {name: LineReading(True, 0.0, 0.0, 0.0) for name in names}
    frequency_pu = 1 + point.deviation_hz / network.nominal_hz
    at_from, at_to = network.branches.flows_kva(point.phasors, frequency_pu)
    rows = zip(names, at_from.tolist(), np.maximum(abs(at_from), abs(at_to)).tolist(), strict=True)
    return {name: LineReading(True, flow.real, flow.imag, s_kva) for name, flow, s_kva in rows}


def read_devices(island: Island) -> dict[str, DeviceReading]:
    layout, point = island.layout, island.point
    count = len(layout.units) + len(layout.renewables) + len(layout.loads)
    p_kw = point.p_kw.tolist() if point else [0.0] * count
    q_kvar = point.q_kvar.tolist() if point else [0.0] * count
    readings = {}
    for index, (name, unit) in enumerate(zip(layout.units, island.units, strict=True)):
        readings[name] = _read_unit(unit, _shown(unit.state, island), p_kw[index], q_kvar[index])
        if island.inertial_kw:
            readings[name].inertial_kw = island.inertial_kw[index]
    sources = zip(layout.renewables, island.renewables, strict=True)
    for index, (name, source) in enumerate(sources, len(layout.units)):
        readings[name] = DeviceReading(
            _shown(source.state, island),
            p_kw[index],
            q_kvar[index],
            source.cap_kw,
            available_kw=source.available_kw,
        )
    first_load = len(readings)
    return readings | _read_loads(island, first_load, p_kw[first_load:], q_kvar[first_load:])


def _shown(state: DeviceState, island: Island) -> DeviceState:
    return "dark" if state == "on" and not island.is_live else state


def _read_unit(unit: UnitTerminal, state: DeviceState, p_kw: float, q_kvar: float) -> DeviceReading:
    droop = unit.droop
    return DeviceReading(
        state,
        p_kw,
        q_kvar,
        droop.p_set_kw,
        droop.q_set_kvar,
        droop.v_set_pu,
        droop.p_min_kw,
        droop.p_max_kw,
        energy_kwh=unit.energy_kwh,
    )


def _read_loads(
    island: Island, first: int, p_kw: list[float], q_kvar: list[float]
) -> dict[str, DeviceReading]:
    breakers, point = island.breakers, island.point
    factors, armed_share = [1.0] * len(p_kw), 0.0
    if point:
        all_factors = island.injections.factors(point.deviation_hz, point.voltage_pu)
        factors = all_factors[2 * first :: 2].tolist()
        armed_share = min(1.0, max(0.0, -2 * point.deviation_hz / island.limit_hz - 1))
    readings = {}
    rows = zip(island.layout.loads, breakers.loads, breakers.splits(), strict=True)
    for index, (name, load, split) in enumerate(rows):
        factor = factors[index]
        readings[name] = DeviceReading(
            _shown(load.state, island),
            0.0 - p_kw[index],
            0.0 - q_kvar[index],
            split.connected_kw,
            demand_kw=load.demand_kw * factor,
            reduced_kw=(split.reduced_kw + armed_share * split.armed_kw) * factor,
            not_served_kw=split.cut_kw * factor,
            relay_shed_kw=breakers.open_shares[index] * load.demand_kw,
            armed_kw=split.armed_kw,
            offer_kw=load.offer_kw,
        )
    return readings
