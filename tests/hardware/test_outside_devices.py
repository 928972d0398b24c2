import json
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
from cases import scenario

import mgcc
from mgcc.control.mgcc import Mgcc
from mgcc.messaging.broker import embedded_broker
from mgcc.messaging.client import Client

EXAMPLES = Path(__file__).parents[2] / "examples"
UNIT = {"p_max_kw": 100, "energy_cost_per_kwh": 0.2, "ramp_kw_per_min": 40, "start_time_s": 60}


@pytest.fixture(scope="module")
def broker():
    with embedded_broker() as address:
        yield address


@contextmanager
def running(*command):
    with subprocess.Popen([sys.executable, *map(str, command)], stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def device(broker, site, name):
    return running("-m", "mgcc", "device", name, "--broker", broker, "--site", site)


def csv_files(results):
    return {path.name: path.read_bytes() for path in results.folder.glob("*.csv")}


def test_each_kind_as_its_own_process_gives_the_ordinary_run(broker, tmp_path):
    noisy = {"error": 0.1, "fluctuation": {"share": 0.03}}
    case = scenario(
        minutes=120,
        generators={"MT/1 #": UNIT, "B": UNIT | {"energy_cost_per_kwh": 0.3}},
        batteries={"S": {"p_max_kw": 20, "capacity_kwh": 10, "charge_efficiency": 0.9}},
        renewables={"PV": {"kind": "pv", "rated_kw": 30, "forecast_kw": 15} | noisy},
        loads={"L": {"forecast_kw": [60, 150]} | noisy},
        uncertainty={"scenarios": 3},
        events=[{"at": "01:20", "trip": "MT/1 #", "for_min": 10}],
    )
    ordinary = mgcc.run(case, tmp_path / "ordinary")
    names = ["MT/1 #", "S", "PV", "L"]
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(device(broker, "kinds", name))
        apart = mgcc.run(
            case, tmp_path / "apart", broker=str(broker), site="kinds", external_devices=names
        )
    assert csv_files(apart) == csv_files(ordinary)


def test_a_killed_device_is_a_trip_and_rejoins_when_restarted(broker, tmp_path):
    case = scenario(
        minutes=60,
        generators={"A": UNIT, "B": UNIT | {"energy_cost_per_kwh": 0.3}},
        schedule={"security": "n-1"},
        link={"device_timeout_s": 0.5},
    )
    with ExitStack() as stack:
        first = stack.enter_context(device(broker, "killed", "A"))

        class Killing(Mgcc):
            def step(self, telemetry):
                if telemetry.step == 5:
                    first.kill()
                    first.wait()
                if telemetry.step == 10:
                    stack.enter_context(device(broker, "killed", "A")).stderr.readline()
                if telemetry.step >= 10 and telemetry.devices["A"].state == "tripped":
                    time.sleep(0.05)  # a lock-step run doesn't wait for a tripped device
                return super().step(telemetry)

        link = {"broker": str(broker), "site": "killed", "external_devices": ["A"]}
        results = mgcc.run(case, tmp_path / "run", controller=Killing, **link)
    states = list(results.table("devices").query("device == 'A'")["state"])
    assert states[5:11] == ["on", *["tripped"] * 5]
    assert "starting" in states[11:]
    assert states[-1] == "on"
    assert results.summary.energy_kwh.not_served == 0
    assert results.table("system")["frequency_hz"][9] == pytest.approx(50, abs=0.01)
    assert csv_files(mgcc.replay(results.folder, tmp_path / "again")) == csv_files(results)


def test_the_example_answers_with_its_own_droop_line(broker, tmp_path):
    case = scenario(minutes=3, loads={"L": {"forecast_kw": 100}}, protection={"stage_share": 0.25})
    with running(EXAMPLES / "outside_generator.py", broker.host, broker.port, "own", "G"):
        link = {"broker": str(broker), "site": "own", "external_devices": ["G"]}
        results = mgcc.run(case, tmp_path, controller="fixed", **link)
    assert list(results.table("system")["served_kw"]) == [75] * 3  # 80 kW can't carry 100


def test_a_derating_acts_on_outside_devices_that_ignore_it(broker, tmp_path):
    def answering(name, fields):
        def answer(delivery):
            given = json.loads(delivery.payload)
            reply = {"run": given["run"], "step": given["step"]} | fields
            client.publish("output", json.dumps(reply).encode())

        prefix = f"mgcc/v1/deaf/device/{name}/"
        client = Client(broker, prefix, [], print, handlers={"input": answer})
        client.connect(5)
        return closing(client)

    case = scenario(
        minutes=2,
        generators={"G": {"p_max_kw": 100}, "H": {"p_max_kw": 50, "p_min_kw": 20}},
        renewables={"PV": {"kind": "pv", "rated_kw": 40, "forecast_kw": 30}},
        events=[{"at": "00:01", "derate": name, "to_share": 0.25} for name in ("H", "PV")],
    )
    with answering("H", {}), answering("PV", {"available_kw": 30.0}):
        link = {"broker": str(broker), "site": "deaf", "external_devices": ["H", "PV"]}
        table = mgcc.run(case, tmp_path, controller="fixed", **link).table("devices")
    assert list(table.query("device == 'H'").state) == ["on", "tripped"]
    assert list(table.query("device == 'PV'").p_kw) == [30, 10]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"p_max_kw": 101}, "p_max_kw is 101, outside 0 to 100"),
        ({"p_set_kw": float("nan")}, "finite"),
        ({"available_kw": 1}, "has no available_kw"),
        ({"p_kw": 60}, "p_kw: Extra inputs"),
    ],
)
def test_an_impossible_answer_is_refused_with_its_reason(broker, tmp_path, fields, reason):
    def answer(delivery):
        given = json.loads(delivery.payload)
        reply = {"run": given["run"], "step": given["step"]} | fields
        client.publish("output", json.dumps(reply).encode())

    client = Client(broker, "mgcc/v1/bad/device/G/", [], print, handlers={"input": answer})
    client.connect(5)
    link = {"broker": str(broker), "site": "bad", "external_devices": ["G"], "timeout_s": 0.7}
    try:
        with pytest.raises(mgcc.LinkError, match=f"outside device G did not answer.*{reason}"):
            mgcc.run(scenario(), tmp_path, controller="fixed", **link)
    finally:
        client.close()
