"""Compare an imported network's power flow with pandapower's on the original."""

import cmath
import copy
import math
import warnings
from collections import defaultdict

import pandapower as pp

from mgcc.grid.flow import solve_flow
from mgcc.scenario.devices import Battery


def worst_errors(net, imported):
    """The largest errors of voltage (pu), of angle (degrees) and of frequency (Hz).

    The generators get the set-points at which they inject what pandapower found. Only if every
    branch, load and shunt was imported rightly is that an equilibrium at nominal frequency.
    """
    net = copy.deepcopy(net)
    with warnings.catch_warnings(action="ignore"):
        pp.runpp(net, numba=False, tolerance_mva=1e-10 * net.sn_mva, max_iteration=50)
    live = net.res_bus.dropna(subset="vm_pu")
    flow = solve_flow(_at_pandapowers_injections(net, imported))
    ours = {index: flow.buses[imported.bus_names[index]] for index in live.index}
    turn_deg = {index: ours[index].angle_deg - live.va_degree[index] for index in ours}
    ends = [
        pair
        for table, columns in (("line", ["from_bus", "to_bus"]), ("trafo", ["hv_bus", "lv_bus"]))
        for pair in net[table][net[f"res_{table}"].pl_mw.abs() > 0][columns].to_numpy()
        if set(pair) <= ours.keys() and _same_island(net, *pair)
    ]
    return (
        max(abs(ours[index].voltage_pu - live.vm_pu[index]) for index in ours),
        max([0, *(abs((turn_deg[a] - turn_deg[b] + 180) % 360 - 180) for a, b in ends)]),
        max(abs(bus.frequency_hz - net.f_hz) for bus in ours.values()),
    )


def _same_island(net, one, other):
    return not ((~net.switch.closed) & net.switch.bus.isin([one, other])).any()


def _at_pandapowers_injections(net, imported):
    scenario, bus_names = imported.scenario, imported.bus_names
    voltages_pu = {name: net.res_bus.vm_pu[index] for index, name in bus_names.items()}
    powers_kva = defaultdict(complex)
    for table in ("ext_grid", "gen", "sgen", "storage"):
        for index, row in net[table][net[table].in_service].iterrows():
            if table != "sgen" or (row.get("controllable") and row.get("max_p_mw", 0) > 0):
                result = net[f"res_{table}"].loc[index]
                p_mw = max(result.p_mw, 0) if table == "gen" else result.p_mw  # else it is a load
                sign = -1 if table == "storage" else 1
                powers_kva[bus_names[row.bus]] += 1000 * sign * complex(p_mw, result.q_mvar)
    inner_buses = [unit.bus for unit in scenario.generators.values() if unit.bus not in voltages_pu]
    for bus, ward in zip(inner_buses, net.xward.itertuples(), strict=True):
        voltages_pu[bus], powers_kva[bus] = ward.vm_pu, _ward_source_kva(net, ward)
    size_kw = 2 * max(map(abs, powers_kva.values())) + 1
    units = {
        f"at {bus}": Battery(
            bus=bus,
            p_max_kw=size_kw,
            capacity_kwh=1,
            p_set_kw=kva.real,
            q_set_kvar=kva.imag,
            v_set_pu=voltages_pu[bus],
            droop_hz_per_kw=2 / size_kw,
        )
        for bus, kva in powers_kva.items()
    }
    return scenario.model_copy(update={"generators": {}, "batteries": units})


def _ward_source_kva(net, ward):
    result, kv = net.res_xward.loc[ward.Index], net.bus.vn_kv[ward.bus]
    lead_rad = math.radians(result.va_internal_degree - net.res_bus.va_degree[ward.bus])
    inner = cmath.rect(ward.vm_pu, lead_rad)
    current = (inner - result.vm_pu) / complex(ward.r_ohm, ward.x_ohm)
    return 1000 * kv**2 * inner * current.conjugate()
