import copy
import json
import math

import openpyxl
import pandapower as pp
import pandapower.networks as library
import pytest
from network_agreement import worst_errors

from mgcc.errors import InputError
from mgcc.grid.flow import solve_flow
from mgcc.scenario.networks.importing import import_network, import_tables
from mgcc.scenario.networks.pandapower_library import tables_of

# pandapower's builders and writers warn of their own use of pandas.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def imported(net, **options):
    return import_tables(tables_of(net), "test", **options)


def assert_agrees(net, result=None):
    voltage_pu, angle_deg, frequency_hz = worst_errors(net, result or imported(net))
    assert voltage_pu < 1e-6
    assert angle_deg < 1e-4
    assert frequency_hz < 1e-6


@pytest.fixture(scope="module")
def built_feeder():
    net = pp.create_empty_network(f_hz=60)
    pp.create_buses(net, 5, [20, 0.4, 0.4, 0.4, 10], name=["grid", "a", "b", "c", "tertiary"])
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_transformer(net, 0, 1, "0.4 MVA 20/0.4 kV")
    pp.create_transformer3w_from_parameters(
        net, 0, 4, 3, 20, 10.2, 0.41, 1, 0.6, 0.3, 6, 1.2, 1.5, 0.3, 0.1, 0.3, 1.1, 0.4,
        shift_mv_degree=30, shift_lv_degree=150, tap_side="mv", tap_neutral=0, tap_pos=0,
        tap_step_percent=1.5, tap_step_degree=0, tap_changer_type="Ratio",
    )  # fmt: skip
    pp.create_lines(net, [1, 2], [2, 3], 0.2, "NAYY 4x150 SE", name=["ab", "bc"])
    net.line["c_nf_per_km"] = 90_000.0  # enough for a lost charging current to show
    pp.create_loads(net, [2, 3, 4], [0.08, 0.05, 0.2], [0.02, -0.01, 0.05], scaling=0.9)
    return net


@pytest.fixture
def feeder(built_feeder):
    return copy.deepcopy(built_feeder)


@pytest.mark.parametrize(
    "name", ["create_cigre_network_lv", "create_cigre_network_mv", "example_multivoltage", "case14"]
)
def test_library_networks_agree_with_pandapower(name):
    assert_agrees(getattr(library, name)(), import_network(name))


def test_the_cigre_file_of_pandapower_2_reads_rightly(shared_file):
    result = import_network(str(shared_file("files/pandapower_cigre_lv_v2.14.json")))
    grid = result.scenario.grid
    assert (len(grid.buses), len(grid.lines), len(grid.transformers)) == (41, 37, 3)
    assert_agrees(library.create_cigre_network_lv(), result)


def put(table, row=0, **cells):
    def change(net):
        for column, value in cells.items():
            net[table].loc[row, column] = value

    return change


def tied_bus(net, **switch):
    pp.create_load(net, pp.create_bus(net, 0.4, index=70), 0.03)
    pp.create_switch(net, 2, 70, "b", **switch)


CHANGES = {
    "parallel lines": put("line", parallel=3, g_us_per_km=900.0),
    "parallel transformers": put("trafo", parallel=2),
    "high-side tap": put("trafo", tap_pos=2),
    "low-side tap": put("trafo", tap_pos=-1, tap_side="lv"),
    "cross regulator": put("trafo", tap_pos=2, tap_step_degree=60),
    "phase shifter": put("trafo", tap_pos=1, tap_changer_type="Ideal", tap_side="lv"),
    "tap of no type": put("trafo", tap_pos=2, tap_changer_type=None),
    "three-winding tap": put("trafo3w", tap_pos=3),
    "star-point tap": put("trafo3w", tap_pos=-2, tap_side="hv", tap_at_star_point=True),
    "open line": lambda net: pp.create_switch(net, 3, 1, "l", closed=False),
    "open transformer": lambda net: pp.create_switch(net, 1, 0, "t", closed=False),
    "open winding": lambda net: pp.create_switch(net, 3, 0, "t3", closed=False),
    "bus out of service": put("bus", 3, in_service=False),
    "line out of service": put("line", 1, in_service=False),
    "closed tie": tied_bus,
    "tie with impedance": lambda net: tied_bus(net, z_ohm=0.05),
    "bypassed line": lambda net: pp.create_switch(net, 1, 2, "b"),
    "shunt": lambda net: pp.create_shunt(net, 2, -0.01, 0.001, vn_kv=0.44, step=2, max_step=2),
    "ward": lambda net: pp.create_ward(net, 2, -0.02, 0.01, 0.01, -0.005),
    "motor": lambda net: pp.create_motor(net, 2, 0.03, 0.8, efficiency_percent=90),
    "storage": lambda net: pp.create_storage(net, 2, 0.02, 0.1, q_mvar=0.004),
    "consuming machine": lambda net: pp.create_gen(net, 2, -0.02, vm_pu=1.0),
    "absorbing pv": lambda net: pp.create_sgen(net, 2, 0.05, -0.01, type="PV"),
    "voltage-dependent load": put("load", const_z_p_percent=40, const_i_q_percent=70),
    "asymmetric load": lambda net: pp.create_asymmetric_load(net, 2, 0.01, 0.02, q_c_mvar=0.01),
    "impedance across levels": lambda net: pp.create_impedance(
        net, 4, pp.create_bus(net, 6), 0.01, 0.04, 1, bf_pu=0.01, gt_pu=0.02, bt_pu=-0.03
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_kind_of_element_agrees_with_pandapower(feeder, change):
    CHANGES[change](feeder)
    assert_agrees(feeder)


def write_workbook(net, path):
    """pandapower's own writer needs a library that it does not install."""
    book = openpyxl.Workbook()
    book.active.title = "parameters"
    book.active.append([None, "name", "f_hz"])
    book.active.append([0, None, net.f_hz])
    for name in ("bus", "line", "trafo", "trafo3w", "load", "ext_grid"):
        sheet, table = book.create_sheet(name), json.loads(net[name].to_json(orient="split"))
        sheet.append([None, *table["columns"]])
        for index, row in zip(table["index"], table["data"], strict=True):
            sheet.append([index, *row])
    book.save(path)
    return book


@pytest.mark.parametrize("form", ["utf-8", "utf-8-sig", "utf-16", "xlsx"])
def test_files_give_what_the_network_does(feeder, tmp_path, form):
    feeder.bus.loc[2, "name"] = "Süd"
    path = tmp_path / ("test.xlsx" if form == "xlsx" else "test.JSON")
    if form == "xlsx":
        write_workbook(feeder, path)
    else:
        path.write_text(pp.to_json(feeder), encoding=form)
    assert import_network(str(path)).scenario == imported(feeder).scenario


def test_a_workbook_may_have_titles_margins_and_sheets_of_its_owners(feeder, tmp_path):
    book = write_workbook(feeder, tmp_path / "test.xlsx")
    book.create_sheet("Read me", 0).append(["Exported last week"])
    book["load"].insert_cols(1)
    book["load"].insert_rows(1, 2)
    book["load"]["A1"] = "Loads at the winter peak"
    book.save(tmp_path / "test.xlsx")
    result = import_network(str(tmp_path / "test.xlsx"))
    assert result.scenario == imported(feeder).scenario
    assert "The sheet 'read me' was not read." in result.notes


def test_a_formula_that_was_never_computed_is_not_a_blank(feeder, tmp_path):
    book = write_workbook(feeder, tmp_path / "net.xlsx")
    book["load"].cell(2, 2 + list(feeder.load).index("scaling"), "=1/2")
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(InputError, match=r"'load'.*formula.*row 2"):
        import_network(str(tmp_path / "net.xlsx"))


def test_taps_of_files_from_before_the_changer_type_count(feeder):
    feeder.trafo["tap_pos"] = 2
    feeder.trafo = feeder.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=False)
    assert imported(feeder).scenario.grid.transformers["trafo 0"].from_kv == 21


@pytest.mark.parametrize("place", ["top", "entry", "table", "cell"])
def test_a_json_file_imports_no_module(feeder, tmp_path, monkeypatch, place):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    document, planted = json.loads(pp.to_json(feeder)), {"_module": "planted", "_class": "Thing"}
    if place == "top":
        document["_module"] = "planted"
    elif place == "cell":
        body = {"columns": ["object"], "index": [0], "data": [[planted]]}
        document["_object"]["controller"]["_object"] = json.dumps(body)
    else:
        document["_object"]["line" if place == "table" else "extra"] = planted
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"planted\.Thing|as pandapower\.to_json writes"):
        import_network(str(tmp_path / "net.json"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("net.json", '{"bus":\n[', "Line 2 is not valid JSON"),
        ("net.json", "[" * 100_000, "nested too deeply"),
        ("net.json", '{"a": 1, "a": 2}', "'a' stands twice"),
        ("net.xlsx", "text", "not a readable .xlsx"),
        ("net.mat", "text", "not a readable .mat"),
        ("net.p", "", "Pickles"),
    ],
    ids=range(6),
)
def test_a_damaged_file_is_named_with_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        import_network(str(tmp_path / name))


@pytest.mark.parametrize("name", ["from_json", "create_empty_network", "sorted_from_json", "cas9"])
def test_only_builders_are_called_by_name(name):
    with pytest.raises(InputError, match="nor a name in pandapower"):
        import_network(name)


def test_a_random_builder_gives_the_same_network_each_time():
    name = "create_kerber_landnetz_kabel_1"
    assert import_network(name).text == import_network(name).text


def test_what_cannot_be_modelled_is_named_and_left_out_only_on_request(feeder):
    pp.create_dcline(feeder, 1, 2, 0.01, 1, 0, 1, 1, name="link")
    pp.create_impedance(feeder, 1, 3, 0.1, 0.1, 1, xtf_pu=0.2)
    with pytest.raises(
        InputError, match=r"dcline 0 'link'\s+impedance 0 \(it differs by direction"
    ):
        imported(feeder)
    assert "can't be modelled: dcline 0 'link'" in imported(feeder, skip_unsupported=True).text


def test_a_name_that_a_spreadsheet_would_run_loses_its_sign(feeder):
    feeder.bus["name"] = ["=grid", "Pump; -1", '"+b"', "c-1", "a;+@b"]
    assert imported(feeder).scenario.grid.buses[:5] == ("grid", "Pump; 1", '"b"', "c-1", "a;b")


def test_what_has_no_supply_is_named(feeder):
    tied_bus(feeder, closed=False)
    result = imported(feeder)
    assert "load 3" not in result.scenario.loads
    assert "Left out, having no path to a source: 'bus 70', 'load 3'." in result.notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (put("line", length_km=math.nan), "line 0 'ab': length_km is empty"),
        (put("load", bus=99), "load 0: bus is '99', which is no bus"),
        (lambda net: net.load.pop("p_mw"), "'load' has no column 'p_mw'"),
        (lambda net: pp.create_switch(net, 0, 1, "b"), "voltages differ"),
        (lambda net: pp.create_buses(net, 10_000, 0.4), "limit is 10,000"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(feeder, change, cause):
    change(feeder)
    with pytest.raises(InputError, match=cause):
        imported(feeder)


def test_the_external_grid_becomes_a_generator_that_carries_its_island(feeder):
    result = imported(feeder)
    flow = solve_flow(result.scenario)
    assert flow.frequency_hz == pytest.approx(60, abs=0.1)
    assert flow.buses["grid"].voltage_pu == pytest.approx(1.02, abs=0.002)
    assert flow.devices["ext_grid 0"].p_kw < 0.85 * result.scenario.units["ext_grid 0"].p_max_kw
    assert "# assumed: p_max_kw" in result.text


def test_generators_that_exported_are_turned_down(feeder):
    pp.create_gen(feeder, 4, 2, vm_pu=1.02)
    assert solve_flow(imported(feeder).scenario).frequency_hz == pytest.approx(60, abs=0.05)


def test_a_network_with_neither_supply_nor_load_gets_both(feeder):
    feeder.ext_grid, feeder.load = feeder.ext_grid[:0], feeder.load[:0]
    scenario = imported(feeder).scenario
    assert [unit.bus for unit in scenario.generators.values()] == ["grid"]
    assert [load.forecast_kw for load in scenario.loads.values()] == [0]
