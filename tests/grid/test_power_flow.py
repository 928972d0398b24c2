import json
from pathlib import Path

import numpy as np
import pytest
from cases import scenario
from random_cases import random_microgrid

import mgcc
from mgcc.grid.flow import rated_droop
from mgcc.grid.layout import IslandLayout
from mgcc.grid.pandapower_net import read_network
from mgcc.scenario.loading import changed, scenario_from_dict

REFERENCE = Path(__file__).parents[1] / "reference"
REFERENCE_SOLVER = {"grid.solver": "pandapower"}


@pytest.mark.parametrize("solver", ["newton", "pandapower"])
@pytest.mark.parametrize("path", sorted(REFERENCE.glob("flow-*.yaml")), ids=lambda path: path.stem)
def test_published_cases(path, solver):
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    tolerance = expected.pop("tolerance")
    flow = mgcc.flow(mgcc.load_scenario(path, {"grid.solver": solver}))
    assert flow.frequency_hz == pytest.approx(
        expected.pop("frequency_hz"), abs=tolerance["frequency_hz"]
    )
    for quantity, values in expected.items():
        holders = flow.buses if quantity == "voltage_pu" else flow.devices
        found = {name: getattr(holders[name], quantity) for name in values}
        assert found == pytest.approx(values, abs=tolerance[quantity])


def bus_mismatch_kva(case, flow):
    """Kirchhoff's current law in volts and ohms, with nothing taken from the solvers."""
    ratio = flow.frequency_hz / case.grid.frequency_hz
    volts = {
        name: 1000 * case.grid.voltage_kv * bus.voltage_pu * np.exp(1j * np.radians(bus.angle_deg))
        for name, bus in flow.buses.items()
    }
    mismatch = dict.fromkeys(volts, 0j)
    for name, device in case.devices.items():
        power = flow.devices[name]
        mismatch[device.bus] += complex(power.p_kw, power.q_kvar) * (
            -1 if name in case.loads else 1
        )
    for line in case.grid.lines.values():
        for here, there in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus)):
            amperes = (volts[here] - volts[there]) / complex(line.r_ohm, line.x_ohm * ratio)
            amperes += volts[here] * 1j * np.pi * flow.frequency_hz * line.c_nf * 1e-9
            mismatch[here] -= volts[here] * amperes.conjugate() / 1000
    return max(map(abs, mismatch.values()))


def assert_same(direct, reference):
    assert direct.frequency_hz == pytest.approx(reference.frequency_hz, abs=1e-6)
    for name, bus in direct.buses.items():
        assert bus.voltage_pu == pytest.approx(reference.buses[name].voltage_pu, abs=1e-6)


def test_both_solvers_agree_and_every_bus_balances():
    at_limit = 0
    for seed in range(10):
        case = scenario_from_dict(random_microgrid(seed, meshed=seed % 2 == 1))
        direct, reference = mgcc.flow(case), mgcc.flow(changed(case, REFERENCE_SOLVER))
        assert_same(direct, reference)
        assert max(bus_mismatch_kva(case, direct), bus_mismatch_kva(case, reference)) < 1e-3
        for name, unit in case.generators.items():
            power = direct.devices[name]
            at_limit += power.p_kw in (unit.p_min_kw, unit.p_max_kw)
            at_limit += power.q_kvar in (unit.q_min_kvar, unit.q_max_kvar)
    assert at_limit >= 5


def test_a_large_network_takes_the_sparse_path_to_the_same_answer():
    case = scenario_from_dict(random_microgrid(3, buses=70, meshed=True))
    direct = mgcc.flow(case)
    assert bus_mismatch_kva(case, direct) < 1e-3
    assert_same(direct, mgcc.flow(changed(case, REFERENCE_SOLVER)))


def test_transformers_and_shunts_agree_away_from_nominal_frequency():
    transformer = {"from": "hv", "to": "lv", "rated_kva": 250, "from_kv": 20.5, "to_kv": 0.4}
    transformer |= {"vk_percent": 4, "vkr_percent": 1.2, "shift_deg": 150}
    transformer |= {"iron_loss_kw": 0.5, "no_load_current_percent": 1}
    grid = {
        "buses": ["hv", "lv"],
        "bus_voltages_kv": {"hv": 20},
        "transformers": {"T": transformer},
        "shunts": {"C": {"bus": "lv", "q_kvar": -20}, "X": {"bus": "hv", "q_kvar": 8, "p_kw": 1}},
    }
    case = scenario(
        grid=grid,
        generators={"G": {"bus": "hv", "p_max_kw": 200}},
        loads={"L": {"bus": "lv", "forecast_kw": 150, "power_factor": 0.9}},
    )
    direct = mgcc.flow(case)
    assert direct.frequency_hz < 48.5
    assert direct.buses["lv"].angle_deg == pytest.approx(-151.5, abs=0.5)
    assert_same(direct, mgcc.flow(changed(case, REFERENCE_SOLVER)))


def far_load(load_kw):
    """A stiff 400 V source behind 0.4 Ω can deliver V² / 4R = 100 kW at most."""
    return scenario(
        grid={"buses": ["a", "b"], "lines": {"ab": {"from": "a", "to": "b", "r_ohm": 0.4}}},
        generators={"G": {"bus": "a", "p_max_kw": 1000}},
        loads={"L": {"bus": "b", "forecast_kw": load_kw}},
    )


def test_the_operable_root_is_found_even_from_the_other_one():
    # 96 kW: v·(1 − v) = 0.24, so v is 0.6 or 0.4.
    case = far_load(96)
    layout = IslandLayout(case, read_network(case.grid))
    injections = layout.fleet.injections([rated_droop(case.generators["G"])], [], [96])
    point = layout.solver.solve(injections)
    assert point.voltage_pu[1] == pytest.approx(0.6)
    point.voltage_pu[1] = 0.4
    assert layout.solver.solve(injections, point).voltage_pu[1] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (lambda: far_load(101), "voltage collapses"),
        (lambda: scenario(loads={"L": {"forecast_kw": 100.1}}), "can't supply"),
        (lambda: scenario(generators={"G": {"p_min_kw": 61, "p_max_kw": 100}}), "least outputs"),
    ],
)
def test_no_equilibrium_names_its_cause(case, cause):
    with pytest.raises(mgcc.SolverError, match=cause):
        mgcc.flow(case())


def test_renewables_curtail_themselves_beyond_a_stretch_with_no_response():
    # The generator is at its minimum throughout, so PV must fall from 40 to 10 kW: 3/4 of the way
    # from half the limit to the limit.
    flow = mgcc.flow(
        scenario(
            generators={"G": {"p_min_kw": 50, "p_max_kw": 100}},
            renewables={"PV": {"kind": "pv", "rated_kw": 40, "forecast_kw": 40}},
        )
    )
    assert flow.frequency_hz == pytest.approx(50.875)
    assert flow.devices["PV"].p_kw == pytest.approx(10)


@pytest.mark.parametrize("surplus_kw", [1e-6, 1e-5, 1e-4, 1e-3])
def test_the_least_surplus_still_finds_its_way_to_the_renewables(surplus_kw):
    source = {"kind": "pv", "rated_kw": 400, "forecast_kw": 60 + surplus_kw}
    flow = mgcc.flow(scenario(generators={"G": {"p_max_kw": 600}}, renewables={"PV": source}))
    assert flow.frequency_hz == pytest.approx(50.5, abs=1e-4)
