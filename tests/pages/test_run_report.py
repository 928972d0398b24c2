"""What a run's report holds, against values worked out by hand."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from cases import scenario
from command_line import mgcc_command
from page_cases import charts_in, trace_in, value_at
from random_cases import random_microgrid

import mgcc
from mgcc.report.comparison_page import difference_table
from mgcc.report.diagram_layout import lay_out
from mgcc.report.thinning import Thinner, bin_size
from mgcc.results.episodes import episodes, episodes_in_words
from mgcc.scenario.loading import scenario_from_dict

TWO_UNITS = {name: {"p_max_kw": 100, "p_set_kw": 30} for name in ("A", "B")}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two units at 50 kW/Hz share 60 kW. With A out, B takes 30 kW more at 49.4 Hz."""
    folder = tmp_path_factory.mktemp("stored")
    case = scenario(minutes=20, generators=TWO_UNITS)
    mgcc.run(case, folder / "trip", controller="fixed", trips=["A@00:05+3"])
    mgcc.run(case, folder / "calm", controller="fixed", seed=4)
    return folder


def test_the_charts_show_the_trip(stored):
    page = stored / "trip" / "report.html"
    frequency = trace_in(page, "Frequency (Hz)", "Frequency")
    assert (frequency["x"], frequency["y"]) == ([0, 300, 480, 1200], [50, 49.4, 50, 50])
    assert trace_in(page, "Frequency (Hz)", "Limits")["y"] == [49, 49, None, 51, 51]
    assert trace_in(page, "Frequency (Hz)", "Outage")["hovertext"] == ["00:05 trip A"]
    assert value_at(trace_in(page, "Reserve (kW)", "Used up"), 300) == 30
    assert value_at(trace_in(page, "Reserve (kW)", "Used down"), 300) == 0
    assert [value_at(trace_in(page, "Change (kW)", name), 0) for name in "AB"] == [-30, 30]
    cells = next(t for c in charts_in(page) for t in c["traces"] if t.get("type") == "heatmap")
    assert (cells["x"], cells["z"]) == ([0, 300, 480, 1200], [[1, 6, 1], [1, 1, 1]])


def test_a_long_run_is_thinned_but_keeps_a_dip_of_one_step(tmp_path):
    load = {"forecast_kw": 60, "fluctuation": {"share": 0.02}}
    case = scenario(minutes=75, step_s=1, generators=TWO_UNITS, loads={"L": load})
    results = mgcc.run(case, tmp_path, controller="fixed", trips=["A@00:41:07+0.01"])
    shown = trace_in(tmp_path / "report.html", "Frequency (Hz)", "Frequency")
    spread = results.summary.frequency_hz
    assert len(shown["y"]) < results.summary.steps / 2
    assert (min(shown["y"]), max(shown["y"])) == pytest.approx((spread.min, spread.max), abs=1e-4)
    assert value_at(shown, 2467) < 49.6 < value_at(shown, 2468)


@pytest.mark.parametrize("seed", range(4))
def test_thinning_keeps_every_bins_extremes_and_gaps_however_the_rows_come(seed):
    random, count = np.random.default_rng(seed), 60_000
    values = random.normal(size=(count, 2))
    values[random.integers(count, size=5), 0] = np.nan
    thinner = Thinner(per_bin := bin_size(count))
    for rows in np.split(np.arange(count), np.unique(random.integers(1, count, 30))):
        thinner.add(rows, values[rows])
    rows, kept = (each[:-1] for each in thinner.curve(1))
    assert len(rows) < count / 8
    np.testing.assert_array_equal(kept, values[rows])
    for number, whole in enumerate(np.split(values, count // per_bin)):
        here = kept[rows // per_bin == number]
        for extreme in (np.nanmin, np.nanmax):
            assert extreme(here, axis=0).tolist() == extreme(whole, axis=0).tolist()
            assert extreme(here.sum(axis=1)) == extreme(whole.sum(axis=1))
        assert np.isnan(here).any() == np.isnan(whole).any()


def test_many_units_are_added_up_but_for_the_largest_and_one_that_tripped(tmp_path):
    units = {f"G{size}": {"p_max_kw": size, "p_set_kw": 5} for size in range(10, 22)}
    mgcc.run(scenario(generators=units), tmp_path, controller="fixed", trips=["G10@00:05"])
    panels = charts_in(tmp_path / "report.html")[2]
    labels = [caption["text"] for caption in panels["layout"]["annotations"]]
    assert labels == ["G10", *(f"G{size}" for size in range(14, 22)), "3 other units"]
    assert [value_at(trace, 0) for trace in panels["traces"][-2:]] == [15, 15]


def test_a_slow_fall_is_told_and_a_late_trip_outranks_many_small_steps(tmp_path):
    """At 100 kW/Hz, the 10 kW that fade take 0.1 Hz. With A out too, 40 kW take 0.8 Hz."""
    events = [
        {"at": f"00:{at:02}", "load_step": "L", "kw": 1, "for_min": 1} for at in range(0, 12, 2)
    ]
    events += [
        {"at": "00:15", "ramp": "PV", "to_share": 0, "over_min": 5},
        {"at": "00:25", "trip": "A"},
    ]
    case = scenario(
        minutes=30,
        generators=TWO_UNITS,
        renewables={"PV": {"kind": "pv", "rated_kw": 10, "forecast_kw": 10}},
        loads={"L": {"forecast_kw": 70}},
        events=events,
    )
    results = mgcc.run(case, tmp_path, controller="fixed")
    first, *_, ramp, trip, more = episodes_in_words(results, episodes(results))
    assert first == "00:00  L stepped (+1 kW): frequency was within 0.05 Hz at every step"
    assert ramp.endswith("frequency went to 49.900 Hz and was not back within 0.05 Hz in 10 min")
    assert trip.startswith("00:25  A tripped: frequency went to 49.200 Hz")
    assert more == "… and 6 lesser ones in events.csv"
    assert "<details open><summary>00:25 A tripped" in (tmp_path / "report.html").read_text("utf-8")


def test_a_blackout_is_a_gap_and_not_a_frequency_of_0(tmp_path):
    mgcc.run(scenario(), tmp_path, controller="fixed", trips=["G@00:04"])
    page = tmp_path / "report.html"
    assert trace_in(page, "Frequency (Hz)", "Frequency")["y"] == [50, 50, None, None]
    assert value_at(trace_in(page, "Frequency (Hz)", "Load dark"), 240) == 1
    assert value_at(trace_in(page, "Load (kW)", "Not served"), 240) == 60


def test_a_run_that_is_dark_throughout_or_one_step_long_has_a_report(tmp_path):
    mgcc.run(scenario(), tmp_path / "dark", controller="fixed", trips=["G@00:00"])
    mgcc.run(scenario(), tmp_path / "short", controller="fixed", from_time="00:03", until="00:04")
    assert "load was dark for 10 min" in (tmp_path / "dark/report.html").read_text(encoding="utf-8")
    assert trace_in(tmp_path / "short/report.html", "Frequency (Hz)", "Frequency")["x"] == [
        180,
        240,
    ]


def test_a_failed_runs_report_says_why(tmp_path):
    class Broken(mgcc.Controller):
        def step(self, telemetry):
            return {"G": {"p_set_kw": 60 / (3 - telemetry.step)}}

    with pytest.raises(mgcc.LinkError):
        mgcc.run(scenario(), tmp_path, controller=Broken)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Failed after 3 steps" in text
    assert "Broken failed in step 3" in text


def test_the_first_stored_format_can_be_drawn(tmp_path):
    (stored,) = (Path(__file__).parents[1] / "stored/format-1").rglob("summary.json")
    folder = shutil.copytree(stored.parent, tmp_path / "old")
    shown = trace_in(mgcc.write_report(folder), "Frequency (Hz)", "Frequency")["y"]
    table = mgcc.open_results(folder).table("system")
    assert min(filter(None, shown)) == pytest.approx(
        min(filter(None, table.frequency_hz)), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_diagram_has_every_part_once_and_a_loops_branch_at_both_ends(seed):
    case = scenario_from_dict(random_microgrid(seed))
    layout = lay_out(case)
    names = [part.name for part in layout.parts if part.kind != "stub"]
    stubs = [part.name for part in layout.parts if part.kind == "stub"]
    assert sorted(names + sorted(stubs)[::2]) == sorted(
        [*case.grid.buses, *case.grid.branches, *case.devices]
    )
    assert len(stubs) == 2 * (len(case.grid.branches) - len(case.grid.buses) + 1)
    assert all(0 < part.x < layout.width and 0 < part.y < layout.height for part in layout.parts)


@pytest.mark.parametrize("seed", range(6))
def test_no_two_branches_of_a_diagram_touch(seed):
    taken = set()
    for part in lay_out(scenario_from_dict(random_microgrid(seed, buses=40))).parts:
        if part.kind == "line":
            lane, across, top = map(int, re.findall(r"[VH](-?\d+)", part.path))
            points = [(0, y) for y in range(lane, 0)] + [(x, lane) for x in range(across, 1)]
            points += [(across, y) for y in range(top + 1, lane)]
            own = {(part.x + x, part.y + y) for x, y in points}
            assert across <= 0 and taken.isdisjoint(own)
            taken |= own


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("devices.csv", lambda lines: lines[:-3], "devices.csv is not as the run wrote it"),
        ("devices.csv", lambda lines: [lines[0], lines[2], lines[1], *lines[3:]], "its names"),
        ("system.csv", lambda lines: lines[:1], "from step 0 on"),
        ("buses.csv", lambda lines: [line.replace(",", ";") for line in lines], "no column 'step'"),
        ("devices.csv", lambda lines: lines[:1], "from step 0 on"),
        (
            "devices.csv",
            lambda lines: [x.replace("tripped", "out") for x in lines],
            "state of step 5",
        ),
        ("system.csv", lambda lines: [x.replace("49.40000000", "") for x in lines], "hz of step 5"),
        ("events.csv", lambda lines: lines[:1], "has 0 rows, where summary.json counts 3"),
        ("events.csv", lambda lines: [*lines, "x,1,trip,A,\n"], "events.csv, line 5"),
    ],
)
def test_a_damaged_table_is_named_and_the_old_page_stays(stored, tmp_path, name, damage, message):
    folder = shutil.copytree(stored / "trip", tmp_path / "copy")
    (folder / name).write_text("".join(damage((folder / name).read_text().splitlines(True))))
    outcome = mgcc_command("report", folder)
    assert (outcome.status, message in outcome.stderr) == (2, True), outcome.stderr
    assert (folder / "report.html").read_bytes() == (stored / "trip/report.html").read_bytes()


def test_a_report_that_cant_be_written_costs_no_result(tmp_path, caplog):
    (tmp_path / ".report.html.partial").mkdir()
    assert mgcc.run(scenario(), tmp_path, controller="fixed").summary.steps == 10
    assert "No report was drawn" in caplog.text


def test_compare_tells_what_differs(stored, tmp_path):
    outcome = mgcc_command("compare", stored / "calm", stored / "trip", "--out", tmp_path)
    rows = [line.split() for line in outcome.stdout.splitlines()]
    assert ["seed", "4", "0"] in rows
    assert ["Lowest", "frequency", "(Hz)", "50.000", "49.400"] in rows
    assert value_at(trace_in(tmp_path / "report.html", "Frequency (Hz)", "trip"), 300) == 49.4
    again = ["compare", stored / "trip", stored / "calm", "--out", tmp_path, "--json"]
    assert "is not empty" in mgcc_command(*again).stderr
    assert [run["label"] for run in mgcc_command(*again, "--overwrite").json()["runs"]] == [
        "trip",
        "calm",
    ]


def test_compare_names_the_entry_of_a_series_and_gives_an_added_device_one_row(tmp_path):
    battery = {"S": {"p_max_kw": 5, "capacity_kwh": 9}}
    for name, load_kw, batteries in (("a", [60, 60], {}), ("b", [60, 70], battery)):
        case = scenario(minutes=120, loads={"L": {"forecast_kw": load_kw}}, batteries=batteries)
        mgcc.run(case, tmp_path / name, controller="fixed", until="00:02")
    rows = difference_table({name: mgcc.open_results(tmp_path / name) for name in "ab"}).rows
    assert [row[0] for row in rows] == [
        "schedule as issued",
        "batteries.S",
        "loads.L.forecast_kw.1",
    ]
    assert rows[2][1:] == ["60.0", "70.0"]


def test_a_campaign_with_an_overloaded_line_is_not_called_good(tmp_path):
    line = {"from": "a", "to": "b", "r_ohm": 0.01, "x_ohm": 0.01, "max_kva": 50}
    case = scenario(
        grid={"buses": ["a", "b"], "lines": {"ab": line}},
        generators={"G": {"bus": "a", "p_max_kw": 100, "p_set_kw": 60}},
        loads={"L": {"bus": "b", "forecast_kw": 60}},
    )
    mgcc.campaign(case, tmp_path, days=2, controllers=["fixed"], workers=1)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'class="verdict bad"' in text
    assert "a branch was outside its limit for 10 min on average" in text


def test_compare_refuses_what_it_cant_compare_and_replaces_no_run(stored, tmp_path):
    calm, trip = stored / "calm", stored / "trip"
    for arguments, message in (
        ([calm, calm], "two or more different runs"),
        ([calm, tmp_path], "not a folder of results"),
        ([calm, trip, "--out", trip, "--overwrite"], "is not empty"),
    ):
        outcome = mgcc_command("compare", *arguments)
        assert (outcome.status, message in outcome.stderr) == (2, True), outcome.stderr
