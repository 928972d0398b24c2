"""Days in turn, the cache, the time limit, the command and users' files."""

import json

import pytest
from schedule_cases import case, unit

from mgcc.cli.app import main
from mgcc.errors import InputError
from mgcc.scenario.loading import changed, load_scenario
from mgcc.scheduling.day import make_day
from mgcc.scheduling.history import full_history
from mgcc.scheduling.planning import join, part, plan_day, plan_horizon
from mgcc.scheduling.schedule_file import fixed_schedule, read_schedule
from mgcc.scheduling.solving import solve_day

UNITS = {"A": unit(100, 1, p_min_kw=10), "B": unit(100, 2, p_min_kw=10, min_up_h=3)}


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """Whether planning a scenario takes a solve."""
    monkeypatch.setenv("MGCC_CACHE_DIR", str(tmp_path))

    def plan(scenario):
        heard = []
        plan_day(scenario, 0, progress=heard.append)
        return bool(heard)

    return plan


def test_a_minimum_time_runs_into_the_next_day():
    plan = plan_horizon(case([50] * 23 + [150, 50, 50, 50], UNITS))
    assert plan.generators["B"].on[22:] == [False, True, True, True, False]
    again = join([part(plan, range(5)), part(plan, range(5, 99))])
    assert (again.generators, again.days) == (plan.generators, plan.days)
    assert part(plan, range(2)).expected_cost == pytest.approx(100)


def test_the_cache_is_keyed_by_what_matters(solves, tmp_path):
    scenario = case([50], UNITS)
    assert solves(scenario)
    assert not solves(changed(scenario, {"seed": 7, "name": "other", "time.step_s": 5}))
    assert solves(changed(scenario, {"generators.A.start_cost": 1}))
    for entry in tmp_path.rglob("*.json"):
        entry.write_bytes(entry.read_bytes().replace(b"50", b"51"))
    assert solves(scenario)


def test_an_unwritable_cache_is_no_failure(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MGCC_CACHE_DIR", str(tmp_path / "file"))
    assert plan_day(case([50], UNITS), 0).expected_cost == 50


def test_a_time_limit_gives_a_true_gap_and_is_not_cached(solves):
    scenario = case([50], UNITS, schedule={"time_limit_s": 1e-9})
    plan = plan_day(scenario, 0)
    assert plan.days[0].stopped_early
    assert plan.expected_cost > 50 >= plan.expected_cost * (1 - plan.gap)
    assert solves(scenario)


def test_the_number_of_threads_changes_nothing():
    scenario = load_scenario("starter", ["uncertainty.scenarios=3", "schedule.security=frequency"])
    day = make_day(scenario, 0, full_history(scenario, None))
    one, four = (solve_day(day, threads=count).model_dump(exclude={"solve_s"}) for count in (1, 4))
    assert one == four


def test_the_command_saves_what_can_be_read_back(tmp_path, capfd):
    overrides = ["uncertainty.scenarios=2"]
    arguments = ["schedule", "starter", "--set", *overrides]
    for extra, status in ((["--json"], 0), ([], 2), (["--overwrite"], 0)):
        with pytest.raises(SystemExit) as ended:
            main([*arguments, "--out", str(tmp_path), *extra])
        assert (ended.value.code or 0) == status
        printed = capfd.readouterr().out
        if extra == ["--json"]:
            expected = json.loads(printed)["generators"]["G1"]["p_set_kw"]
    assert "What binds" in printed
    for name in ("schedule.json", "schedule.csv"):
        plan = read_schedule(tmp_path / name, load_scenario("starter", overrides))
        assert plan.generators["G1"].p_set_kw == expected
    with pytest.raises(InputError, match="The scenario has 'A'"):
        read_schedule(tmp_path, case([50], UNITS))


def read(folder, text):
    (folder / "plan.csv").write_text(text, encoding="utf-8-sig")
    return read_schedule(folder / "plan.csv", case([50, 150], UNITS))


@pytest.mark.parametrize(
    "text",
    [
        "time,A.p_set_kw,B.on,B.p_set_kw\n00:00,50.5,0,\n01:00,90,1,60\n",
        "My plan\n\nHour;A (kW);B on;B p_set_kw\n1;50,5;FALSE;0\n2;90;TRUE;60\n",
        "A,B\n50.5,0\n90,60\n",
        "period,device,on,p_set_kw\n0,A,1,50.5\n0,B,0,\n1,A,1,90\n1,B,1,60\n",
    ],
)
def test_tables(text, tmp_path):
    plan = read(tmp_path, text)
    assert [each.p_kw for each in plan.generators.values()] == [[50.5, 90], [0, 60]]
    assert (plan.generators["B"].on, plan.gap) == ([False, True], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B\n50,0\n120,60\n", "line 3: A.p_set_kw is 120, outside 10 to 100"),
        ("A,B.p_st_kw\n50,0\n90,60\n", "Did you mean 'B.p_set_kw'"),
        ("A,B\n50,0\n#REF!,60\n", "line 3: A.p_set_kw is '#REF!'"),
        ("A,B\n50,0\n,60\n", "line 3: A runs, but"),
        ("device,on,p_set_kw\nA,1,\nA,1,\n", "line 2: A runs, but"),
        ("time,A,B\n", "only one row"),
        ("A,B\n50,0\n", "has 1 rows"),
        ("time,A\n01:00,50\n00:00,60\n", "line 2: This row is for '01:00'"),
        ("A,B.on\n50,2\n50,1\n", "Write 1 or 0"),
        ("A,L.armed_kw\n50,2\n50,1\n", "offer of reserve"),
        ("{", "not a saved schedule"),
    ],
)
def test_mistakes_in_tables(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_fixed_schedule_invents_no_figure():
    plan = fixed_schedule(case([50], UNITS))
    assert (plan.generators["A"].p_kw, plan.expected_profit, plan.secure) == ([10], None, [False])
