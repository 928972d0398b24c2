"""What a report adds to a run, and how large it is.

The targets are under 2 s for a day, and under 8 MB for 30 days.
"""

import sys
import tempfile
import time
from pathlib import Path

from plant_scaling import copies_of_paper

import mgcc
from mgcc.scenario.loading import changed

MOST_DAY_S, MOST_MB = 2, 8


def measure(title: str, scenario: mgcc.Scenario, **options: object) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        results = mgcc.run(scenario, Path(folder, "run"), **options)
        started_s = time.perf_counter()
        page = mgcc.write_report(results.folder)
        report_s, size_mb = time.perf_counter() - started_s, page.stat().st_size / 1e6
    share = report_s / results.summary.timing["simulation_s"]
    print(f"| {title} | {report_s:.2f} s, {share:.0%} of the simulation | {size_mb:.1f} MB |")
    return report_s, size_mb


def main() -> None:
    paper = mgcc.load_scenario("paper")
    day_s, _ = measure("A day of `paper`", paper, trips=["MT1@13:00+60"])
    trips = [f"MT1@2026-06-{day:02}T13:00+60" for day in range(1, 31)]
    month = changed(paper, {"time.hours": 720, "uncertainty.scenarios": 3})
    _, month_mb = measure("30 days of it, with a trip on each", month, trips=trips)
    large = changed(copies_of_paper(100), {"time.hours": 24})
    measure("A day on 1,700 buses", large, controller="fixed")
    if day_s >= MOST_DAY_S or month_mb >= MOST_MB:
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
