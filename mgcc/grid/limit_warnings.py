"""What a scenario's own set-points break, for a network that has just lost its external grid."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from mgcc.errors import SolverError
from mgcc.grid.flow import Flow, solve_flow
from mgcc.grid.pandapower_net import read_network
from mgcc.scenario.grid import Grid
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import listing

_OPENING = "At the written set-points,"


def limit_warnings(scenario: Scenario) -> Iterator[str]:
    try:
        flow = solve_flow(scenario)
    except SolverError as error:
        yield f"{_OPENING} {error}"
        return
    voltages_pu = [bus.voltage_pu for bus in flow.buses.values()]
    lowest_pu, highest_pu = min(voltages_pu), max(voltages_pu)
    if max(1 - lowest_pu, highest_pu - 1) > scenario.grid.max_voltage_deviation_pu:
        yield (
            f"{_OPENING} voltages run from {lowest_pu:.3f} to {highest_pu:.3f} pu, past "
            "grid.max_voltage_deviation_pu. The schedule may shed load to keep within it."
        )
    if overloads := {name: share for name, share in _loadings(scenario.grid, flow) if share > 1}:
        yield (
            f"{_OPENING} up to {100 * max(overloads.values()):.0f} % of max_kva flows through "
            f"{listing(overloads, 5)}. The schedule may shed load to keep within it."
        )


def _loadings(grid: Grid, flow: Flow) -> Iterator[tuple[str, float]]:
    for island in read_network(grid).islands():
        buses = [flow.buses[bus] for bus in island.buses]
        voltage = np.array(
            [cmath.rect(bus.voltage_pu, math.radians(bus.angle_deg)) for bus in buses]
        )
        ends_kva = island.branches.flows_kva(voltage, buses[0].frequency_hz / grid.frequency_hz)
        shares = np.abs(ends_kva).max(axis=0) / island.branches.max_kva
        yield from zip(island.branches.names, shares.tolist(), strict=True)
