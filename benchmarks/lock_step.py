"""Lock-steps a second on `paper`. The target is 300, for a paho script on a stock Mosquitto."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measuring import free_port

import mgcc

TARGET_PER_S = 300
REPEATS = 3
SCRIPT = Path(__file__).parents[1] / "examples" / "paho_controller.py"


@contextmanager
def running(*command: object) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def steps_per_s(**options: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = mgcc.run("paper", Path(folder, "run"), **options).summary
    return summary.steps / summary.timing["simulation_s"]


def with_script(port: int) -> float:
    with running(sys.executable, SCRIPT, "127.0.0.1", port, "paper"):
        return steps_per_s(controller="external", broker=f"mqtt://127.0.0.1:{port}")


def main() -> None:
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if mosquitto is None:
        sys.exit("This benchmark needs Mosquitto.")
    port = free_port()
    with running(mosquitto, "-p", port):  # with no configuration, it listens on loopback only
        cases = {
            "No controller (`--controller schedule`)": lambda: steps_per_s(controller="schedule"),
            "The MGCC, embedded broker": steps_per_s,
            "The MGCC, Mosquitto": lambda: steps_per_s(broker=f"mqtt://127.0.0.1:{port}"),
            "A paho script, Mosquitto": lambda: with_script(port),
        }
        rates = {name: sorted(run() for _ in range(REPEATS))[1] for name, run in cases.items()}
    baseline, *_, scripted = rates.values()
    print(f"| Controller | Steps a second (median of {REPEATS}) | Share of the first |")
    print("| --- | --- | --- |")
    for name, rate in rates.items():
        print(f"| {name} | {rate:,.0f} | {rate / baseline:.2f} |")
    if scripted < TARGET_PER_S:
        sys.exit(f"The paho script falls short of {TARGET_PER_S} steps a second.")


if __name__ == "__main__":
    main()
