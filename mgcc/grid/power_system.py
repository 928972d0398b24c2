"""The whole network from step to step, in however many islands its open branches leave."""

from collections.abc import Mapping, Sequence

import numpy as np

from mgcc.grid.island import Island
from mgcc.grid.layout import IslandLayout
from mgcc.grid.metering import read_buses, read_devices, read_lines
from mgcc.grid.network import Network
from mgcc.grid.pandapower_net import read_network
from mgcc.grid.terminals import Terminal
from mgcc.readings import BusReading, DeviceReading, Event, LineReading, Snapshot, Transient
from mgcc.scenario.model import Scenario

# What happens at an instant, as opposed to weather, load and set-points, which drift.
_DISTURBANCES = frozenset(
    ["trip", "restore", "start", "stop", "load_step", "derate", "ramp", "shed", "reconnect"]
)


class PowerSystem:
    def __init__(self, scenario: Scenario, last_step: int) -> None:
        self._scenario, self._last_step = scenario, last_step
        self._network = read_network(scenario.grid)
        self._bus_of = {name: device.bus for name, device in scenario.devices.items()}
        self._open_branches: frozenset[str] = frozenset()
        self._islands = [self._island(part) for part in self._network.islands()]
        self._has_stepped = False

    def step(
        self,
        step: int,
        terminals: Mapping[str, Terminal],
        open_branches: frozenset[str] = frozenset(),
        events: Sequence[Event] = (),
    ) -> Snapshot:
        """Solve one step. `events` are those from outside the devices and the network."""
        all_events = [*events, *(event for each in terminals.values() for event in each.events)]
        disturbed_buses = {
            self._bus_of.get(event.device or "")
            for event in all_events
            if event.kind in _DISTURBANCES
        }
        transients: list[Transient] = []
        for island in self._islands:
            island.advance()
        earlier = self._islands
        if open_branches != self._open_branches:
            self._switch(open_branches)
            for island in earlier:
                if island not in self._islands:
                    island.close_records()
                    _collect(island, all_events, transients)
        for island in self._islands:
            disturbed = island not in earlier or (
                bool(disturbed_buses)
                and not disturbed_buses.isdisjoint(island.layout.network.buses)
            )
            island.solve(step, terminals, disturbed)
            if step == self._last_step:
                island.close_records()
            _collect(island, all_events, transients)
        self._has_stepped = True
        return self._snapshot(step, all_events, transients)

    def _island(self, network: Network) -> Island:
        layout = IslandLayout(self._scenario, network)
        if any(unit.inertia_s for unit in layout.units.values()):
            from mgcc.grid.inertial_island import InertialIsland  # imports SciPy's integrators

            return InertialIsland(self._scenario, layout)
        return Island(self._scenario, layout)

    def _switch(self, open_branches: frozenset[str]) -> None:
        self._open_branches = open_branches
        closed = np.array([name not in open_branches for name in self._network.branches.names])
        islands = []
        for part in self._network.islands(closed):
            buses = set(part.buses)
            earlier = [i for i in self._islands if not buses.isdisjoint(i.layout.network.buses)]
            before = earlier[0].layout.network
            if (before.buses, before.branches.names) == (part.buses, part.branches.names):
                islands.append(earlier[0])
                continue
            islands.append(self._island(part))
            if self._has_stepped:
                islands[-1].inherit(earlier)
        self._islands = islands

    def _snapshot(self, step: int, events: list[Event], transients: list[Transient]) -> Snapshot:
        devices: dict[str, DeviceReading] = {}
        buses: dict[str, BusReading] = {}
        lines = {name: LineReading(False, 0.0, 0.0, 0.0) for name in self._open_branches}
        losses_kw, frequency_hz, most_served_kw = 0.0, 0.0, -np.inf
        for island in self._islands:
            devices |= read_devices(island)
            buses |= read_buses(island.layout.network, island.point)
            lines |= read_lines(island)
            if island.point:
                losses_kw += float(island.point.p_kw.sum())
                served_kw = sum(devices[name].p_kw for name in island.layout.loads)
                if served_kw > most_served_kw:
                    most_served_kw, frequency_hz = served_kw, buses[island.layout.name].frequency_hz
        if self._open_branches or len(self._islands) > 1:  # back into the scenario's order
            devices = {name: devices[name] for name in self._bus_of}
            buses = {name: buses[name] for name in self._network.buses}
            lines = {name: lines[name] for name in self._network.branches.names}
        time_s = self._scenario.time.time_s(step)
        return Snapshot(
            step, time_s, frequency_hz, losses_kw, devices, buses, lines, events, transients
        )


def _collect(island: Island, events: list[Event], transients: list[Transient]) -> None:
    events += island.events
    transients += island.transients
    island.events, island.transients = [], []
