"""The lag of `paper` at 100 ms steps while all ten generating units are polled ten times a second.

python benchmarks/modbus_polling.py [SECONDS]
"""

import multiprocessing
import socket
import sys
import tempfile
import time
from multiprocessing.sharedctypes import Synchronized

from measuring import free_port
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

import mgcc

MEASUREMENTS = 40_070  # where model 701 begins


def poll(ports: list[int], reads: Synchronized) -> None:
    for port in ports:
        while socket.socket().connect_ex(("127.0.0.1", port)):
            time.sleep(0.02)
    clients = [ModbusTcpClient("127.0.0.1", port=port, retries=0) for port in ports]
    due_s = time.monotonic()
    try:
        while True:
            for client in clients:
                reads.value += not client.read_holding_registers(MEASUREMENTS, count=125).isError()
            due_s += 0.1
            time.sleep(max(0, due_s - time.monotonic()))
    except (ModbusException, OSError):
        return  # the run has ended


def main(seconds: int = 60) -> None:
    scenario = mgcc.load_scenario("paper", {"time.step_s": 0.1})
    mgcc.schedule(scenario)
    part = {"from_time": "13:00", "until": f"13:{seconds // 60:02}:{seconds % 60:02}", "speed": 1}
    ports = {name: free_port() for name in (*scenario.generators, *scenario.renewables)}
    context = multiprocessing.get_context("spawn")
    reads = context.Value("i", 0)
    with tempfile.TemporaryDirectory() as folder:
        alone = mgcc.run(scenario, folder, **part).summary.timing
        context.Process(target=poll, args=(list(ports.values()), reads), daemon=True).start()
        served = [f"{name}=127.0.0.1:{port}" for name, port in ports.items()]
        polled = mgcc.run(scenario, folder, overwrite=True, sunspec=served, **part).summary.timing
    print(
        f"{len(ports)} units, {reads.value / seconds:.0f} reads a second: 99th-percentile lag "
        f"{polled['lag_ms_p99']:.1f} ms, {polled['lag_ms_p99'] / alone['lag_ms_p99']:.1f} times "
        f"that with no Modbus; {polled['late_steps']} late steps"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
