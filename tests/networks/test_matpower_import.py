import numpy as np
import pytest
from pandapower.pypower.makeYbus import makeYbus
from scipy.io import savemat

from mgcc.errors import InputError
from mgcc.grid.flow import solve_flow
from mgcc.scenario.networks.importing import import_network

BUS = [
    [1, 3, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.1, 0.9],
    [2, 2, 3, 1, 0.1, 0.5, 1, 1, 0, 20, 1, 1.1, 0.9],
    [7, 1, 2, -0.5, 0, 0, 1, 1, 0, 6, 1, 1.1, 0.9],
]
GEN = [[1, 0, 0, 9, -9, 1.03, 10, 1, 9, 0], [2, 2, 0, 2, -1, 1.01, 10, 1, 4, 0.5]]
BRANCH = [
    [1, 2, 0.02, 0.06, 0.03, 8, 0, 0, 0, 0, 1],
    [2, 7, 0.01, 0.1, 0.02, 0, 0, 0, 0.97, 3, 1],
    [7, 1, 0.03, 0.2, 0, 5, 0, 0, 0, 0, 1],
    [1, 2, 0.02, 0.06, 0.03, 8, 0, 0, 0, 0, 0],
]
COST = [[2, 15, 5, 3, 4, 30, 100], [2, 0, 0, 2, 50, 7, 0]]
FIELDS = {"bus": BUS, "gen": GEN, "branch": BRANCH, "gencost": COST}
CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, ...
    TAP, SHIFT, BR_STATUS, PF, QF, PT, QT, MU_SF, MU_ST, ...
    ANGMIN, ANGMAX, MU_ANGMIN, MU_ANGMAX] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
CASE = "function mpc = three\nmpc.version = '2';\nmpc.baseMVA = 10;\n" + "".join(
    f"mpc.{name} = [\n" + "".join("\t".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    for name, rows in FIELDS.items()
)


@pytest.fixture
def read(tmp_path):
    def scenario_of(text):
        (tmp_path / "three.m").write_text(text, encoding="utf-8", newline="")
        return import_network(str(tmp_path / "three.m")).scenario

    return scenario_of


def test_the_flow_satisfies_pypowers_equations_of_the_case(read):
    scenario = read(CASE)
    flow = solve_flow(scenario)
    frequency_pu = flow.frequency_hz / 50
    bus, branch = np.array(BUS), np.pad(BRANCH, ((0, 0), (0, 20)))
    bus[:, 0], branch[:, :2] = range(3), np.searchsorted([1, 2, 7], branch[:, :2])
    bus[:, 5] *= frequency_pu
    branch[:, 3:5] *= frequency_pu
    voltage = np.array(
        [each.voltage_pu * np.exp(1j * np.radians(each.angle_deg)) for each in flow.buses.values()]
    )
    injected_kva = 10_000 * voltage * (makeYbus(10, bus, branch)[0] @ voltage).conj()
    first, second = (flow.devices[name] for name in ("gen 1", "gen 2"))
    generated_kva = np.array([first.p_kw + 1j * first.q_kvar, second.p_kw + 1j * second.q_kvar, 0])
    assert injected_kva == pytest.approx(generated_kva - [0, 3000 + 1000j, 2000 - 500j], abs=1e-3)


def test_limits_and_costs_are_taken_over(read):
    units = read(CASE).generators
    first, second = units["gen 1"], units["gen 2"]
    assert (first.p_max_kw, first.start_cost, first.stop_cost) == (9000, 15, 5)
    assert first.running_cost_per_h(2000) == pytest.approx(4 * 2**2 + 30 * 2 + 100)
    assert second.running_cost_per_h(2000) == pytest.approx(50 * 2 + 7)
    assert (second.p_min_kw, second.p_set_kw, second.q_min_kvar) == (500, 2000, -1000)


@pytest.mark.parametrize(
    "rewritten",
    [
        "\ufeff" + CASE.replace("\n", "\r\n"),
        CASE.replace("\t", ", "),
        CASE.replace(";\n", " % it's; a ] remark\n"),
        CASE.replace("\t0.9;", " ... the rest\n 9e-1;"),
        CASE.replace("mpc", "grid") + "end\n",
        CASE + "%{\nmpc.baseMVA = 1;\n%}\n",
        CASE + "mpc.bus_name = {\n'a % b';\n'it''s; }';\n'c'\n};\n",
    ],
    ids=range(7),
)
def test_other_spellings_give_the_same_scenario(read, rewritten):
    assert read(rewritten) == read(CASE)


def test_a_mat_file_gives_the_same_scenario(read, tmp_path):
    savemat(tmp_path / "three.mat", {"mpc": {"version": "2", "baseMVA": 10, **FIELDS}})
    assert import_network(str(tmp_path / "three.mat")).scenario == read(CASE)


def test_a_mat_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mgcc.scenario.limits.SERIES_MB", 1)
    savemat(tmp_path / "large.mat", {"bus": np.zeros((20_000, 13))}, do_compression=True)
    with pytest.raises(InputError, match="more than 1 MB"):
        import_network(str(tmp_path / "large.mat"))


def test_the_conversions_of_matpowers_distribution_cases_are_applied(read):
    scenario = read(CASE + CONVERSIONS)
    assert scenario.loads["load 2"].forecast_kw == 3
    assert scenario.grid.lines["1-2"].r_ohm == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CASE + "mpc.bus(:, 3) = mpc.bus(:, 3) * 2;", "Line 23 holds code"),
        (CASE + "mpc.note = 'a'; mpc = scale_load(2, mpc);", "Line 23 holds code"),
        (CASE + "mpc.note = {disp('a')};", "Line 23 holds code"),
        (CASE + CONVERSIONS.replace("/ 1e3", "/ 1e6"), "Line 32 holds code"),
        (CASE.replace("= 10;", "= 50/3;"), "Line 3 holds code"),
        (CASE.replace("2\t-0.5", "2 - 0.5"), "Line 7 holds code"),
        (CASE.replace("];", "]';", 1), "Line 4 holds code"),
        (CASE.replace("\t-0.5", ""), "Line 7 has 12 values"),
        (CASE.replace("0.", "0,"), "decimal commas"),
        (CASE.removesuffix("];\n"), "line 19 is never closed"),
        (CASE + "mpc.dcline = [1 2 1 10];", "mpc.dcline"),
        (CASE.replace("2\t7\t", "2\t8\t"), "to_bus is '8', which is no bus"),
        (CASE.replace("mpc.baseMVA = 10;", ""), "no mpc.baseMVA"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_rightly_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
