"""The lag of `paper` in real time at 100 ms steps, with the live page watched, stalled and absent.

python benchmarks/live_page.py [SECONDS]
"""

import multiprocessing
import socket
import sys
import tempfile
import time
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from measuring import free_port

import mgcc

BROWSERS = 3
POLL_S = 0.2


def watch(port: int) -> None:
    """Ask for the state as the page does, beside one reader that never reads its answer."""
    opener, stalled = build_opener(ProxyHandler({})), []
    while True:
        with suppress(OSError):
            opener.open(f"http://127.0.0.1:{port}/state").read()
            if len(stalled) < BROWSERS:
                stalled.append(socket.create_connection(("127.0.0.1", port)))
                stalled[-1].sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        time.sleep(POLL_S / BROWSERS)


def measure(title: str, length_s: int, port: int | None) -> None:
    until = f"{datetime(2026, 6, 1, 13) + timedelta(seconds=length_s):%H:%M:%S}"
    scenario = mgcc.load_scenario("paper", {"time.step_s": 0.1})
    with tempfile.TemporaryDirectory() as folder:
        options = {"speed": 1, "from_time": "13:00", "until": until, "dashboard_port": port}
        timing = mgcc.run(scenario, Path(folder, "run"), **options).summary.timing
    lag_ms, late = timing["lag_ms_p99"], timing["late_steps"]
    print(f"| {title} | 99th-percentile lag {lag_ms:.1f} ms | {late:.0f} late steps |")


def main(length_s: int = 60) -> None:
    measure("No live page", length_s, None)
    port = free_port()
    multiprocessing.get_context("spawn").Process(target=watch, args=(port,), daemon=True).start()
    measure(f"{BROWSERS} clients that poll, and {BROWSERS} that stall", length_s, port)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
