"""The built-in controller against the real plant. Expected values are worked out by hand."""

import numpy as np
import pytest
from cases import events_of, scenario, simulate

from mgcc.control.island_model import described_network
from mgcc.control.mgcc import Mgcc
from mgcc.cosim.options import RunOptions
from mgcc.cosim.request import make_planner
from mgcc.cosim.simulation import Simulation
from mgcc.grid.pandapower_net import read_network
from mgcc.scenario.loading import load_scenario

CHEAP = {"p_max_kw": 100, "energy_cost_per_kwh": 1, "droop_hz_per_kw": 0.01}
DEAR = CHEAP | {"energy_cost_per_kwh": 2, "no_load_cost_per_h": 5, "p_min_kw": 10}
PAIR = {"A": CHEAP, "B": DEAR}
LINE = {"from": "a", "to": "b", "r_ohm": 0.01, "x_ohm": 0.01}


def run(controller=Mgcc, **sections):
    case = scenario(**{"generators": PAIR, "schedule": {"network": False}} | sections)
    options, steps = RunOptions(controller=controller, direct=True), range(case.time.steps)
    simulation = Simulation(case, options, steps, make_planner(case, options, steps))
    snapshots = []
    simulation.run([lambda snapshot, _totals: snapshots.append(snapshot)])
    assert not events_of(snapshots, "rejected")
    return snapshots


def series(snapshots, device, field="p_kw"):
    return np.array([getattr(each.devices[device], field) for each in snapshots])


def frequencies(snapshots):
    return np.array([each.frequency_hz for each in snapshots])


def load_step(kw, at="00:02", **more):
    return {"at": at, "load_step": "L", "kw": kw, **more}


@pytest.mark.parametrize(("step_s", "scale"), [(1, 1), (60, 0.01), (60, 1000), (3600, 1)])
def test_frequency_is_back_one_step_after_a_load_step(step_s, scale):
    at = f"{2 * step_s // 3600:02}:{2 * step_s // 60 % 60:02}:{2 * step_s % 60:02}"
    snapshots = run(
        minutes=step_s / 10,
        step_s=step_s,
        generators={"A": {"p_max_kw": 100 * scale}},
        loads={"L": {"forecast_kw": 60 * scale}},
        events=[load_step(20 * scale, at)],
    )
    assert frequencies(snapshots) == pytest.approx([50, 50, 49.6, 50, 50, 50])


def test_quadratic_costs_meet_at_equal_marginal_cost():
    units = {
        name: {"p_max_kw": 100, "quadratic_cost_per_kw2_h": cost}
        for name, cost in (("A", 0.01), ("B", 0.02))
    }
    last = run(generators=units, events=[load_step(30)])[-1].devices
    assert (last["A"].p_kw, last["B"].p_kw) == pytest.approx((60, 30), abs=4)


def test_an_extra_unit_starts_and_stops_after_its_minimum_time():
    snapshots = run(
        minutes=50,
        generators={"A": CHEAP, "B": DEAR | {"min_up_h": 0.5}},
        loads={"L": {"forecast_kw": 90, "p_change_per_hz": 0.3}},
        events=[load_step(15, for_min=5)],
    )
    assert events_of(snapshots, "start") == [(3, "B")]
    ((stop_step, _),) = events_of(snapshots, "stop")
    assert stop_step >= 33
    assert not series(snapshots, "L", "not_served_kw").any()


def test_a_failed_start_keeps_the_old_unit_and_tries_another():
    snapshots = run(
        generators=PAIR | {"C": DEAR | {"energy_cost_per_kwh": 3}},
        loads={"L": {"forecast_kw": 90, "p_change_per_hz": 0.3}},
        events=[{"at": "00:00", "fail_to_start": "B"}, load_step(25)],
    )
    assert events_of(snapshots, "start_failed") == [(3, "B")]
    assert series(snapshots, "C")[-1] == pytest.approx(15, abs=0.1)


def test_a_scheduled_start_is_on_line_before_the_load_rises():
    snapshots = run(
        time={"hours": 0.5, "period_min": 15},
        generators={"A": CHEAP, "B": DEAR | {"start_time_s": 300}},
        loads={"L": {"forecast_kw": [60, 150]}},
    )
    assert events_of(snapshots, "start") == [(14, "B")]
    assert frequencies(snapshots) == pytest.approx(50)


def test_a_fast_unit_stands_in_while_a_slow_one_ramps():
    units = {"A": CHEAP | {"ramp_kw_per_min": 5}, "B": CHEAP | {"energy_cost_per_kwh": 2}}
    units["B"] |= {"initial_h": 0.01, "min_up_h": 1}
    snapshots = run(generators=units, events=[load_step(20)])
    assert series(snapshots, "A")[3:8] == pytest.approx([65, 70, 75, 80, 80], abs=0.01)
    assert frequencies(snapshots)[3:] == pytest.approx(50)


def test_shedding_goes_by_priority_and_is_restored_without_hunting():
    snapshots = run(
        minutes=25,
        generators={"A": CHEAP},
        loads={"L": {"forecast_kw": 50}, "clinic": {"forecast_kw": 30, "priority": 1}},
        events=[{"at": "00:02", "derate": "A", "to_share": 0.6, "for_min": 10}],
    )
    lost_kw = series(snapshots, "L", "not_served_kw")
    assert lost_kw[6:12] == pytest.approx(21, abs=1)
    assert (np.diff(lost_kw[3:]) <= 1e-9).all()
    assert lost_kw[-1] == 0
    assert not series(snapshots, "clinic", "not_served_kw").any()


def test_a_black_start_picks_up_load_in_blocks():
    units = {"A": CHEAP | {"black_start": False}, "B": DEAR | {"p_min_kw": 20}}
    snapshots = run(
        minutes=20, generators=units, events=[{"at": "00:02", "trip": "A", "for_min": 3}]
    )
    served_kw = series(snapshots, "L")
    assert events_of(snapshots, "black_start") == [(3, "bus")]
    assert 0 < served_kw[3] < 30
    assert (np.diff(served_kw[3:]) >= -1e-9).all()
    assert served_kw[-1] == pytest.approx(60)
    assert series(snapshots, "A")[-1] > 0


def test_taking_over_from_the_relays_leaves_a_unit_the_load_for_its_least_output():
    snapshots = run(
        generators={"A": CHEAP, "B": DEAR | {"p_min_kw": 4.5}},
        loads={"L": {"forecast_kw": 50}},
        events=[{"at": "00:02", "trip": "A"}],
    )
    served_kw = series(snapshots, "L")
    assert served_kw[3] == pytest.approx(5)  # one stage; shedding 2 % more would leave 4.1 kW
    assert len(events_of(snapshots, "blackout")) == 1
    assert served_kw[-1] == pytest.approx(50)


def test_a_second_unit_waits_until_there_is_load_for_its_least_output():
    snapshots = run(
        minutes=15,
        generators={"A": DEAR | {"p_min_kw": 40, "black_start": False}, "B": DEAR},
        loads={"L": {"forecast_kw": 150}},
        protection={"shed_thresholds_hz": []},
        events=[{"at": "00:02", "trip": "A", "for_min": 1}],
    )
    assert len(events_of(snapshots, "blackout")) == 1
    assert series(snapshots, "L")[-1] == pytest.approx(150)


def test_each_island_gets_its_own_frequency_back_and_the_line_returns():
    snapshots = run(
        minutes=20,
        grid={"buses": ["a", "b"], "lines": {"tie": LINE}},
        generators={"A": CHEAP | {"bus": "a"}, "B": DEAR | {"bus": "b"}},
        loads={"L": {"bus": "a", "forecast_kw": 30}, "M": {"bus": "b", "forecast_kw": 40}},
        events=[{"at": "00:02", "trip": "tie", "for_min": 12}],
    )
    for each in (snapshots[13], snapshots[-1]):
        assert [bus.frequency_hz for bus in each.buses.values()] == pytest.approx(
            [50, 50], abs=0.01
        )
        assert each.devices["M"].not_served_kw == 0
    assert snapshots[13].devices["B"].p_kw == pytest.approx(40)


def test_a_generator_starts_before_the_battery_is_empty():
    snapshots = run(
        minutes=60,
        generators={"B": DEAR | {"start_time_s": 180, "start_cost": 1000, "initial_h": -1}},
        batteries={
            "S": {"p_max_kw": 100, "capacity_kwh": 30, "initial_kwh": 30, "end_of_day_kwh": 0}
        },
        loads={"L": {"forecast_kw": 20}},
        events=[load_step(30)],
    )
    assert snapshots[10].devices["B"].state == "off"
    assert len(events_of(snapshots, "start")) == 1
    assert not series(snapshots, "L", "not_served_kw").any()


def test_a_surplus_is_curtailed_at_nominal_frequency():
    last = run(
        generators={"B": DEAR},
        renewables={"PV": {"kind": "pv", "rated_kw": 50, "forecast_kw": 40}},
        events=[load_step(-25)],
    )[-1]
    assert last.frequency_hz == pytest.approx(50)
    assert last.devices["PV"].p_kw == pytest.approx(25, abs=1)


def test_a_line_is_kept_within_its_rating_unless_the_schedule_ignores_the_network():
    sections = {
        "grid": {"buses": ["a", "b"], "lines": {"tie": LINE | {"max_kva": 50}}},
        "generators": {"A": CHEAP | {"bus": "a"}, "B": DEAR | {"bus": "b"}},
        "loads": {"L": {"bus": "b", "forecast_kw": 40}},
        "events": [load_step(30)],
    }
    assert 48 < run(schedule={"network": True}, **sections)[-1].lines["tie"].s_kva <= 50.2
    assert run(**sections)[-1].lines["tie"].s_kva > 70


def test_voltages_on_a_weak_feeder_come_back_within_limits():
    snapshots = run(
        grid={"buses": ["a", "b"], "lines": {"tie": LINE | {"r_ohm": 0.25}}},
        generators={"A": CHEAP | {"bus": "a"}, "B": DEAR | {"bus": "b"}},
        loads={"L": {"bus": "b", "forecast_kw": 30}},
        schedule={"network": True},
        events=[load_step(50)],
    )
    assert snapshots[2].buses["b"].voltage_pu < 0.95
    assert all(abs(bus.voltage_pu - 1) <= 0.05 for bus in snapshots[-1].buses.values())


def test_a_trip_is_still_covered_after_the_load_has_risen():
    # Each unit gives 50 kW by the limit, so 120 kW needs a third, and none may pass 100 kW.
    unit = DEAR | {"p_max_kw": 150, "droop_hz_per_kw": 0.02}
    snapshots = run(
        generators={"A": unit | {"energy_cost_per_kwh": 1}, "B": unit, "C": unit},
        schedule={"security": "n-1", "network": False, "security_margin_kw": 2},
        events=[load_step(60), {"at": "00:07", "trip": "A"}],
    )
    assert snapshots[7].frequency_hz == pytest.approx(50 - 98 / 100, abs=0.01)
    assert not series(snapshots, "L", "not_served_kw").any()


@pytest.mark.parametrize(
    "fault",
    [
        {"link": "delay", "delay_s": 180},
        {"link": "loss", "share": 0.4},
        {"link": "down", "for_min": 4},
        {"sensor": "frequency", "fault": "freeze"},
        {"sensor": "frequency", "fault": "bias", "amount": 0.7},
        {"sensor": "frequency", "fault": "noise", "amount": 0.2},
        {"sensor": "A", "fault": "freeze"},
        {"sensor": "L", "fault": "bias", "amount": 30},
        {"sensor": "bus", "fault": "bias", "amount": 0.08},
    ],
    ids=lambda fault: "-".join(map(str, fault.values())),
)
def test_faults_of_link_and_sensors_cause_no_overshoot(fault):
    snapshots = run(minutes=15, events=[{"at": "00:01", **fault}, load_step(20)])
    assert frequencies(snapshots).max() <= 50.001
    assert frequencies(snapshots)[10:] == pytest.approx(50, abs=0.001)
    assert snapshots[-1].buses["bus"].voltage_pu == pytest.approx(1, abs=0.001)


def test_lagging_units_settle_at_short_steps():
    slow = {"inertia_s": 3, "response_lag_s": 0.5, "initial_h": 0.01, "min_up_h": 1}
    snapshots = run(
        minutes=0.2,
        step_s=0.1,
        generators={"A": CHEAP | slow, "B": DEAR | slow},
        events=[load_step(20, "00:00:01")],
    )
    assert frequencies(snapshots).min() < 49.9
    assert frequencies(snapshots)[-20:] == pytest.approx(50, abs=0.01)


def test_a_successor_sets_every_field_and_carries_on():
    answers = []

    class Restarted(Mgcc):
        def step(self, telemetry):
            if telemetry.step == 5:
                self.__init__()
            answers.append(super().step(telemetry))
            return answers[-1]

    loads = {"L": {"forecast_kw": 90, "p_change_per_hz": 0.3}}
    snapshots = run(Restarted, loads=loads, events=[load_step(25)])
    assert {name: len(fields) for name, fields in answers[5].items()} == {"A": 4, "B": 4, "L": 3}
    assert answers[8] == {}
    assert frequencies(snapshots)[4:] == pytest.approx(50, abs=0.01)


def test_its_network_model_agrees_with_pandapower():
    grid = load_scenario("cigre-lv").grid
    own, reference = described_network(grid).branches, read_network(grid).branches
    assert own.impedance == pytest.approx(reference.impedance, rel=1e-3)
    assert own.ratio == pytest.approx(reference.ratio)


def test_a_lone_unit_is_kept_off_its_least_output_even_under_n_1():
    last = run(
        generators={"B": DEAR},
        renewables={"PV": {"kind": "pv", "rated_kw": 60, "forecast_kw": 55}},
        schedule={"security": "n-1", "network": False},
    )[-1]
    assert last.devices["B"].p_kw == pytest.approx(10 + 0.005 * 60)


def test_cover_for_an_outage_is_given_up_before_falling_load_blacks_out_the_island():
    falling_kw = {"values": [40, 36, 32, 30], "step_s": 900, "smooth": True}
    case = scenario(
        minutes=60,
        generators={"A": {"p_min_kw": 20, "p_max_kw": 120}, "B": {"p_min_kw": 15, "p_max_kw": 120}},
        loads={"L": {"forecast_kw": 40, "actual_kw": falling_kw}},
        schedule={"security": "n-1"},
    )
    steps, summary = simulate(case, "mgcc")
    running = [sum(each.devices[name].state == "on" for name in "AB") for each in steps]
    assert (running[0], running[-1]) == (2, 1)
    assert summary.blackout_s == 0
