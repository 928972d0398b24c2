"""A paced run's planner, with its real background process."""

from contextlib import closing

from cases import scenario

from mgcc.cosim.options import RunOptions
from mgcc.cosim.request import make_planner
from mgcc.scheduling.schedule import UnitHistory


def test_a_late_schedule_is_bridged_with_a_warning_and_takes_over_once_it_is_there(caplog):
    load_kw = [30, 40, 50, 60, 70, 80, 90, 95]
    case = scenario(
        time={"hours": 48, "period_min": 360, "step_s": 21_600},
        loads={"L": {"forecast_kw": load_kw}},
        schedule={"network": False, "security": "none"},
    )
    state = {"G": UnitHistory(on_h=24, p_set_kw=60)}
    with closing(make_planner(case, RunOptions(speed=1), range(8), cache=False)) as planner:
        planner.begin()
        planner.advance(4, state)  # the second day, far sooner than the clock would bring it
        assert "The schedule for 2026-01-02T00:00 is not ready" in caplog.text
        assert planner.schedule.generators["G"].p_set_kw == [30]
        assert planner.schedule.loads["L"].forecast_kw == [70]
        planner._solving[2].result(600)  # it gives way to all else on a busy machine
        planner.advance(5, state)
        assert planner.whole().generators["G"].p_set_kw == [30, 40, 50, 60, 30, 80, 90, 95]
