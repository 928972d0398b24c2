"""pysunspec2's own client against a run. A lock-step controller holds each step meanwhile."""

import subprocess
import sys
from pathlib import Path

import pytest
from cases import scenario
from command_line import mgcc_command
from measuring import free_port
from pymodbus.client import ModbusTcpClient
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

import mgcc
from mgcc.hardware.setup import describe_device
from mgcc.hardware.sunspec.controls import SunSpecDevice
from mgcc.hardware.sunspec.registers import RegisterMap

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_with(case, folder, names, actions):
    """`actions[step]` is called with the discovered devices, and acts in the step after."""
    ports = {name: free_port() for name in names}
    devices = {}

    class Driver(mgcc.Controller):
        def step(self, telemetry):
            for name, port in ports.items() if not devices else ():
                devices[name] = SunSpecModbusClientDeviceTCP(1, "127.0.0.1", port)
                devices[name].scan()
            return actions.get(telemetry.step, lambda _: None)(devices) or {}

    served = [f"{name}=127.0.0.1:{port}" for name, port in ports.items()]
    fixed = mgcc.run(case, folder / "fixed", controller="fixed", until="00:01").schedule()
    return mgcc.run(case, folder / "run", controller=Driver, schedule=fixed, sunspec=served)


def write(name, model, **values):
    def action(devices):
        points = devices[name].models[model][0]
        for key, value in values.items():
            getattr(points, key).cvalue = value
        points.write()

    return action


def frequencies(results):
    return list(results.table("system")["frequency_hz"])


def test_each_kind_is_discovered_and_reads_as_the_result_files(tmp_path):
    case = scenario(
        minutes=2,
        batteries={"B": {"p_max_kw": 40, "capacity_kwh": 80, "p_set_kw": -12}},
        renewables={
            "W": {"kind": "wind", "rated_kw": 2500, "forecast_kw": 17},
            "P": {"kind": "pv", "rated_kw": 3, "forecast_kw": 2.345},
        },
    )
    seen = {}

    def read(devices):
        for name, device in devices.items():
            meter = device.models[701][0]
            seen[name] = sorted(filter(lambda key: isinstance(key, int), device.models))
            seen[name, "kw"], seen[name, "hz"] = meter.W.cvalue / 1000, meter.Hz.cvalue
        seen["charge"] = devices["B"].models[713][0].SoC.cvalue

    results = run_with(case, tmp_path, case.devices, {0: read})
    first = results.table("devices").query("step == 0").set_index("device")["p_kw"]
    for name, rating_kw in {"G": 100, "B": 40, "W": 2500, "P": 3, "L": 120}.items():
        assert seen[name] == [1, 701, 702, 704, 711, *[713] * (name == "B"), 715]
        expected_kw = -first[name] if name == "L" else first[name]
        assert seen[name, "kw"] == pytest.approx(expected_kw, abs=rating_kw / 3000)
        assert seen[name, "hz"] == pytest.approx(frequencies(results)[0], abs=1e-5)
    assert seen["charge"] == 50


def test_a_set_point_overrides_mqtt_moves_frequency_reverts_and_replays(tmp_path):
    actions = {
        0: lambda _: {"G": {"p_set_kw": 55}},
        1: write("G", 704, WSetEna=1, WSet=70_000, WSetRvrtTms=120),
    }
    results = run_with(scenario(minutes=6), tmp_path, ["G"], actions)
    assert frequencies(results) == pytest.approx([50, 49.9, 50.2, 50.2, 49.9, 49.9])
    assert frequencies(mgcc.replay(results.folder, tmp_path / "again")) == frequencies(results)


def test_limits_droop_and_stop_act_on_the_plant(tmp_path):
    def adopt(devices):
        droop = devices["A"].models[711][0]
        droop.Ctl[1].KOf.cvalue = droop.Ctl[1].KUf.cvalue = 0.02
        droop.write()
        write("A", 711, AdptCtlReq=2)(devices)

    unit = {"p_max_kw": 100, "p_set_kw": 30}
    actions = {0: write("B", 704, WMaxLimPctEna=1, WMaxLimPct=20), 1: adopt}
    actions |= {2: write("B", 715, OpCtl=0), 3: write("L", 704, WSetEna=1, WSet=-40_000)}
    case = scenario(minutes=5, generators={"A": unit, "B": unit})
    results = run_with(case, tmp_path, case.devices, actions)
    assert frequencies(results) == pytest.approx([50, 49.8, 49.9, 49.7, 49.9])


def test_a_droop_reverts_though_its_timer_is_written_after_the_request(tmp_path):
    def adopt(devices):
        droop = devices["G"].models[711][0]
        droop.Ctl[1].KOf.cvalue = droop.Ctl[1].KUf.cvalue = 0.02
        droop.write()
        write("G", 711, AdptCtlReq=2, RvrtTms=120)(devices)  # sent in the order of addresses

    case = scenario(minutes=4, generators={"G": {"p_max_kw": 100, "p_set_kw": 50}})
    results = run_with(case, tmp_path, ["G"], {0: adopt})
    assert frequencies(results) == pytest.approx([49.8, 49.9, 49.9, 49.8])


def test_set_points_outlast_a_silence_of_exactly_the_watchdogs_time():
    case = scenario(minutes=1, step_s=0.1, generators={"G": {"p_max_kw": 100, "watchdog_s": 0.3}})
    device = SunSpecDevice(describe_device(case, "G", "run"))
    points = RegisterMap([1, 701, 702, 704, 711, 715]).points
    device.write(points["704.WSetEna"].address, [1])
    device.write(points["715.ControllerHb"].address, [0, 1])
    is_set = ["p_set_kw" in device.overrides(time_s).set_points for time_s in (0.1, 0.4, 0.5)]
    assert is_set == [True, True, False]  # in floating point, 0.4 - 0.1 is above 0.3


def test_the_write_of_one_register_is_echoed_even_if_it_clears_itself(tmp_path):
    echoes = []

    def reset(devices):
        control = devices["G"].models[715][0]
        with ModbusTcpClient("127.0.0.1", port=devices["G"].ipport) as client:
            address = control.model_addr + control.AlarmReset.offset
            echoes.extend(client.write_register(address, 1).registers)
            echoes.extend(client.read_holding_registers(address).registers)

    run_with(scenario(minutes=2), tmp_path, ["G"], {0: reset})
    assert echoes == [1, 0]


def test_a_stalled_heartbeat_is_a_fault_until_it_is_reset(tmp_path):
    watched = {"p_max_kw": 10, "watchdog_s": 90}
    case = scenario(minutes=7, generators={"G": {"p_max_kw": 100, "p_set_kw": 60}, "B": watched})
    actions = {step: write("B", 715, ControllerHb=step + 1) for step in (0, 1)}
    actions[5] = write("B", 715, AlarmReset=1)
    states = run_with(case, tmp_path, ["B"], actions).table("devices").query("device == 'B'")
    assert list(states["state"]) == [*["on"] * 4, "tripped", "tripped", "on"]


def test_illegal_requests_get_their_exception_and_change_nothing(tmp_path):
    codes = []

    def probe(devices):
        def address(model, point):
            points = devices["G"].models[model][0]
            return points.model_addr + getattr(points, point).offset

        with ModbusTcpClient("127.0.0.1", port=devices["G"].ipport) as client:
            answers = [
                client.read_holding_registers(39_999, count=2),
                client.read_holding_registers(45_000),
                client.write_register(address(701, "W"), 1),
                client.write_register(address(704, "WSet"), 1),  # half of a 32-bit point
                client.write_register(address(704, "WSetEna"), 7),
                client.write_registers(address(704, "WSetEna"), [1, 1, 2, 0]),  # 131 kW
                client.read_coils(40_000),
                client.read_holding_registers(40_000, device_id=2),
            ]
        codes.extend(answer.exception_code for answer in answers)

    results = run_with(scenario(minutes=2), tmp_path, ["G"], {0: probe})
    assert codes == [2, 2, 2, 2, 3, 3, 1, 11]
    assert frequencies(results) == [50, 50]


def test_the_modbus_only_example_restores_frequency_after_a_trip(tmp_path):
    unit = {"p_max_kw": 100, "p_set_kw": 30}
    case = scenario(minutes=0.5, step_s=0.5, generators={"A": unit, "B": unit})
    where = f"127.0.0.1:{free_port()}"
    with subprocess.Popen([sys.executable, EXAMPLES / "modbus_controller.py", where]) as script:
        options = {"controller": "fixed", "speed": 10, "sunspec": [f"A={where}"]}
        results = mgcc.run(case, tmp_path, trips=["B@00:00:10"], **options)
        script.kill()
    assert frequencies(results)[20] == pytest.approx(49.4, abs=0.001)
    assert frequencies(results)[-1] == pytest.approx(50, abs=0.001)


@pytest.mark.parametrize(
    ("option", "cause"),
    [("G1", "NAME=HOST:PORT"), ("X=127.0.0.1:5020", "No device"), ("G1=5020", "not HOST:PORT")],
)
def test_a_bad_option_is_refused_before_any_work(tmp_path, option, cause):
    outcome = mgcc_command("run", "starter", "--sunspec", option, "--out", tmp_path / "out")
    assert (outcome.status, cause in outcome.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
