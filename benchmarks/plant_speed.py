"""The droop power flow and the whole day over MQTT, against plain `pandapower.runpp`.

python benchmarks/plant_speed.py [SCENARIO]
"""

import statistics
import sys
import time

import pandapower as pp
from measuring import run_apart

import mgcc
from mgcc.forecast.realisation import RealisedDay
from mgcc.grid.flow import rated_droop
from mgcc.grid.layout import IslandLayout
from mgcc.grid.pandapower_net import build_net, read_network

REPEATS = 3


def runpp_s(scenario: mgcc.Scenario) -> float:
    """The same network and devices, with a slack at the first bus."""
    net, buses = build_net(scenario.grid), list(scenario.grid.buses)
    pp.create_ext_grid(net, 0)
    for name, power in mgcc.flow(scenario).devices.items():
        create = pp.create_load if name in scenario.loads else pp.create_sgen
        create(net, buses.index(scenario.devices[name].bus), power.p_kw / 1e3, power.q_kvar / 1e3)
    times_s = []
    for _ in range(100):
        started_s = time.perf_counter()
        pp.runpp(net, numba=False)
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s)


def warm_flow_s(scenario: mgcc.Scenario, schedule: mgcc.Schedule) -> float:
    """Each step of a sampled day under the schedule, started from the step before."""
    layout = IslandLayout(scenario, read_network(scenario.grid))
    day, steps = RealisedDay(scenario, "sampled"), range(scenario.time.steps)
    power_kw = {name: day.power_kw(name, steps) for name in (*layout.renewables, *layout.loads)}
    plans, point, times_s = schedule.generators | schedule.batteries, None, []
    for step in steps:
        period = scenario.time.period_of(step)
        droops = [
            rated_droop(unit)._replace(p_set_kw=plans[name].p_set_kw[period])
            if plans[name].on[period]
            else None
            for name, unit in layout.units.items()
        ]
        renewable_kw = [power_kw[name][step] for name in layout.renewables]
        load_kw = [power_kw[name][step] for name in layout.loads]
        started_s = time.perf_counter()
        point = layout.solver.solve(layout.fleet.injections(droops, renewable_kw, load_kw), point)
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s)


def main(name: str = "paper") -> None:
    scenario = mgcc.load_scenario(name)
    schedule = mgcc.schedule(scenario)
    baseline_s, flow_s = runpp_s(scenario), warm_flow_s(scenario, schedule)
    print(f"runpp: {1000 * baseline_s:.2f} ms")
    print(f"warm droop power flow: {1000 * flow_s:.3f} ms, {baseline_s / flow_s:.1f} times faster")
    runs = [run_apart(name) for _ in range(REPEATS)]
    day_s = statistics.median(summary["timing"]["simulation_s"] for summary, _ in runs)
    print(
        f"the day over MQTT: {day_s:.2f} s, {scenario.time.steps * baseline_s / day_s:.1f} times "
        f"faster than a runpp a step, in {max(memory for _, memory in runs):.0f} MB"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
