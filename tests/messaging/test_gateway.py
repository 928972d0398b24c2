"""The gateway and a controller's class, with made-up snapshots."""

import copy
import statistics
import threading
import time

import numpy as np
import pytest
from link_bench import answers_of, begun_gateway, schedule_for, small_scenario, snapshot_of

from mgcc.control.base import Controller
from mgcc.control.loading import load_controller
from mgcc.control.runner import Runner
from mgcc.cosim.channels import DirectChannel
from mgcc.cosim.gateway import Gateway
from mgcc.cosim.link_faults import Faults
from mgcc.cosim.pacing import Durations, Pacer
from mgcc.errors import InputError, LinkError
from mgcc.messaging.describing import describe
from mgcc.messaging.messages import Description
from mgcc.readings import Event
from mgcc.scenario.loading import bundled_scenarios, load_scenario

SCENARIO = small_scenario()


def spy():
    class Spy(Controller):
        seen = {}  # noqa: RUF012

        def step(self, telemetry):
            self.seen[telemetry.step] = telemetry
            return {"G1": {"p_set_kw": np.float32(30 + telemetry.step % 64), "on": np.True_}}

    return Spy


@pytest.mark.parametrize("direct", [False, True])
def test_the_controller_sees_the_exact_readings_and_nothing_outlives_the_run(direct):
    controller, threads = spy(), threading.active_count()
    snapshot = snapshot_of(SCENARIO, 7, [Event("trip", "G2")])
    with begun_gateway(SCENARIO, range(7, 8), controller=controller, direct=direct) as gateway:
        answer = gateway.exchange(snapshot)
    assert answer.commands == {"G1": {"p_set_kw": 37, "on": True}}
    for part in ("frequency_hz", "devices", "buses", "events"):
        assert getattr(controller.seen[7], part) == getattr(snapshot, part)
    assert threading.active_count() == threads


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_description_survives_the_wire(name):
    scenario = load_scenario(name)
    sent = describe(scenario, "r", range(5))
    received = Description.model_validate_json(sent.encode())
    assert received.encode() == sent.encode()
    assert list(received.units) == list(scenario.units)


def test_each_day_is_answered_under_its_own_schedule():
    class Calendar(Controller):
        def step(self, telemetry):
            return {"G2": {"p_set_kw": self.schedule.first_period}}

    scenario = small_scenario(time={"hours": 48})
    with begun_gateway(scenario, range(1439, 1441), controller=Calendar) as gateway:
        last = gateway.exchange(snapshot_of(scenario, 1439))
        gateway.set_schedule(schedule_for(scenario, first_period=24))
        first = gateway.exchange(snapshot_of(scenario, 1440))
    assert (last.commands["G2"], first.commands["G2"]) == ({"p_set_kw": 0}, {"p_set_kw": 24})


def test_a_runner_leaves_an_unfinished_run_for_one_that_sends_telemetry():
    runner, answered = Runner(spy()), []
    for run in ("killed", "next"):
        description = describe(SCENARIO, run, range(1))
        gateway = Gateway(description, Faults(SCENARIO, 0), DirectChannel(runner), timeout_s=1)
        gateway.set_schedule(schedule_for(SCENARIO))
        answered.append(bool(gateway.exchange(snapshot_of(SCENARIO, 0)).commands))
    assert answered == [True, True]


def test_a_slow_controller_is_not_stepped_again_by_repeats(monkeypatch):
    monkeypatch.setattr("mgcc.cosim.gateway.REPEAT_EVERY_S", 0.005)
    steps = []

    class Slow(Controller):
        def step(self, telemetry):
            steps.append(telemetry.step)
            threading.Event().wait(0.03)
            return {}

    answers = answers_of(SCENARIO, range(3), controller=Slow)
    assert steps == [0, 1, 2]
    assert not any(answer.events for answer in answers)


BROKEN = """
import sys
from mgcc.control.base import Controller

class Divides(Controller):
    def step(self, telemetry):
        print("noise")
        return {"G1": {"p_set_kw": 60 / (2 - telemetry.step)}} if telemetry.step < 3 else 1 / 0

class Forgets(Controller):
    def step(self, telemetry): pass

class Quits(Controller):
    def step(self, telemetry): sys.exit()

class NeedsArguments(Quits):
    def __init__(self, gain): pass

class Idle(Controller): pass
"""


@pytest.fixture
def broken(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "broken_ones.py").write_text(BROKEN)
    return tmp_path / "broken_ones.py"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Divides", {}, r"Divides failed in step 2: ZeroDivisionError.*broken_ones.py, line 8"),
        ("Divides", {"direct": True}, "Divides failed in step 2"),
        ("Divides", {"speed": 600}, "Divides failed in step .*ZeroDivisionError"),
        ("Forgets", {}, "Forgets returned NoneType in step 0"),
        ("Quits", {}, "Quits failed in step 0: SystemExit"),
        ("NeedsArguments", {}, "NeedsArguments could not be made.*gain"),
    ],
)
def test_a_fault_in_the_users_class_is_named(broken, name, options, message):
    with pytest.raises(LinkError, match=message):
        answers_of(SCENARIO, range(100), controller=f"{broken}:{name}", **options)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("mgc", "no controller 'mgc'"),
        ("absent_module:Some", "No module named 'absent_module'"),
        ("absent.py:Some", "no file absent.py"),
        ("broken_ones:Some", "broken_ones has no Some"),
        ("broken_ones:Idle", "must define the method step"),
        ("json:JSONDecoder", "derived from mgcc.Controller"),
    ],
)
def test_a_class_that_cannot_be_loaded(broken, choice, message):
    with pytest.raises(InputError, match=message):
        load_controller(choice)


def test_a_time_out_names_the_controller_and_the_step():
    release = threading.Event()

    class Hangs(Controller):
        def step(self, telemetry):
            if telemetry.step == 2:
                release.wait()
            return {}

    with begun_gateway(SCENARIO, range(3), controller=Hangs, timeout_s=0.5) as gateway:
        with pytest.raises(LinkError, match=r"Hangs did not answer step 2 within 0\.5 s"):
            for step in range(3):
                gateway.exchange(snapshot_of(SCENARIO, step))
        release.set()


def test_an_outage_hides_telemetry_and_drops_commands():
    scenario = small_scenario(events=[{"at": "00:02", "link": "down", "for_min": 2}])
    controller = spy()
    answers = answers_of(scenario, range(5), controller=controller)
    assert list(controller.seen) == [0, 1, 4]
    assert [bool(answer.commands) for answer in answers] == [True, True, False, False, True]
    kinds = [[event.kind for event in answer.events] for answer in answers]
    assert kinds == [[], [], ["link_fault_begins"], [], ["link_fault_ends"]]


def test_losses_follow_the_seed_and_the_share():
    def delivered(seed, steps):
        events = [{"at": "00:00", "link": "loss", "share": 0.3}]
        scenario, controller = small_scenario(seed=seed, time={}, events=events), spy()
        answers = answers_of(scenario, steps, controller=controller, direct=True)
        return len(controller.seen), [bool(answer.commands) for answer in answers]

    seen, applied = delivered(1, range(1000))
    assert seen == pytest.approx(700, abs=50)
    assert sum(applied) == pytest.approx(490, abs=50)
    assert delivered(1, range(500, 600))[1] == applied[500:600] != delivered(2, range(500, 600))[1]


def test_sensor_faults_change_the_telemetry_and_not_the_snapshot():
    events = [
        {"at": "00:01", "sensor": "G1", "fault": "freeze", "for_min": 3},
        {"at": "00:00", "sensor": "bus", "fault": "bias", "amount": 0.02},
        {"at": "00:00", "sensor": "frequency", "fault": "noise", "amount": 0.1},
    ]
    scenario, controller = small_scenario(time={}, events=events), spy()
    snapshots = [snapshot_of(scenario, step) for step in range(400)]
    untouched = copy.deepcopy(snapshots)
    with begun_gateway(scenario, range(400), controller=controller, direct=True) as gateway:
        for snapshot in snapshots:
            gateway.exchange(snapshot)
    seen = controller.seen
    assert snapshots == untouched
    frozen = [seen[step].devices["G1"].p_kw for step in range(5)]
    assert frozen == [50 + step / 3 for step in (0, 1, 1, 1, 4)]
    assert seen[9].buses["bus"].voltage_pu == 1 / 1.01 + 0.02
    assert seen[9].buses["bus"].frequency_hz == seen[9].frequency_hz
    errors_hz = [seen[true.step].frequency_hz - true.frequency_hz for true in snapshots]
    assert statistics.stdev(errors_hz) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"step": 1, "devi', "line 2: not a recorded command"),
        ('{"step": 0}', "line 2: step 0 is there twice"),
        ('{"step": 1, "devices": {"G9": {"on": true}}}', "no device named 'G9'"),
        ('{"step": 1, "devices": {"G1": {"on": 3}}}', "on of G1 cannot be 3"),
    ],
)
def test_a_damaged_log_is_refused(tmp_path, line, message):
    (tmp_path / "commands.jsonl").write_text(f'{{"step": 0}}\n{line}\n')
    with pytest.raises(InputError, match=message):
        answers_of(SCENARIO, range(2), replay=tmp_path)


def test_deadlines_are_absolute_so_a_late_step_causes_no_drift(monkeypatch):
    pacer, waits_s = Pacer(step_s=1, speed=10), []
    for step, now in enumerate([100, 100.101, 100.45, 100.451, 100.452, 100.501], start=40):
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda now=now: now)
            pacer.computed(step)
            waits_s.append(pacer.remaining_s())
    assert waits_s == pytest.approx([0.1, 0.099, 0, 0, 0.048, 0.099])
    expected = {"late_steps": 2, "lag_ms_p99": 250, "lag_ms_max": 250, "lag_ms_last": 1}
    assert pacer.timing() == pytest.approx(expected)


def test_a_pause_and_a_new_speed_keep_the_share_of_the_step_that_is_left(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    pacer = Pacer(step_s=60, speed=60)
    pacer.computed(7)
    now[0] += 0.25
    pacer.set_speed(0)
    now[0] += 3600
    assert pacer.remaining_s() == float("inf")
    pacer.set_speed(30)
    assert pacer.remaining_s() == pytest.approx(1.5)
    now[0] += 1.5
    pacer.computed(8)
    assert pacer.timing()["lag_ms_max"] == pytest.approx(0, abs=1e-6)
    now[0] += 20  # ten steps behind, which a change of speed forgives
    pacer.set_speed(60)
    pacer.computed(9)
    assert (pacer.remaining_s(), pacer.late_steps) == (pytest.approx(1), 0)


def test_percentiles_agree_with_numpy():
    seconds, durations = np.random.default_rng(0).lognormal(-6, 1, 5000), Durations()
    for duration_s in seconds:
        durations.add(duration_s)
    exact_ms = 1000 * np.percentile(seconds, 99, method="inverted_cdf")
    assert exact_ms <= durations.percentile_ms(99) <= 1.006 * exact_ms
