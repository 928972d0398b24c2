"""Sweeps scenario keys, and tabulates what the schedule expects and what replays give."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean

from mgcc.api import ScenarioLike, as_scenario
from mgcc.cosim.options import ControllerChoice, RunOptions
from mgcc.cosim.progress import Progress
from mgcc.cosim.request import with_seed
from mgcc.errors import InputError
from mgcc.experiments.trials import (
    day_seed,
    lasting_link,
    run_in_memory,
)
from mgcc.report.page import add_page
from mgcc.report.study_page import study_page
from mgcc.results.folder import free_folder, write_document, write_rows
from mgcc.results.study import StudyRow, StudySummary
from mgcc.results.summary import Summary
from mgcc.scenario.loading import changed
from mgcc.scheduling.planning import plan_horizon
from mgcc.scheduling.schedule import Schedule


def study(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[object]],
    out: str | Path | None = None,
    *,
    days: int = 1,
    controller: ControllerChoice = "mgcc",
    broker: str | None = None,
    site: str | None = None,
    timeout_s: float = 60,
    _progress: Progress | None = None,
) -> StudySummary:
    """Schedule each combination of the values in `vary`, and replay the same fresh days on it."""
    progress, base = _progress or Progress(), as_scenario(scenario)
    if not vary or not all(vary.values()) or days < 0:
        raise InputError("A study needs --vary KEY=VALUE,VALUE,… and 0 or more --days.")
    settings = [
        dict(zip(vary, map(str, values), strict=True)) for values in product(*vary.values())
    ]
    variants = [changed(base, [f"{key}={text}" for key, text in each.items()]) for each in settings]
    rows = []
    options = RunOptions(controller=controller, broker=broker, site=site, timeout_s=timeout_s)
    with lasting_link(base, options, progress.notify) as link:
        folder = free_folder(out, f"{base.name}-study")
        for chosen, variant in zip(settings, variants, strict=True):
            schedule = plan_horizon(variant, progress=progress.scheduling)
            fresh = [with_seed(variant, day_seed(variant.seed, day)) for day in range(days)]
            runs = [run_in_memory(day, link, range(day.time.steps), schedule) for day in fresh]
            rows.append(StudyRow(settings=chosen, figures=_planned(schedule) | _replayed(runs)))
            summary = StudySummary(scenario=base.name, currency=base.currency, days=days, rows=rows)
            _store(folder, summary)
            progress.simulating(len(rows), len(variants))
    progress.notify(f"Results and their report.html are in {folder}")
    return summary


def _planned(schedule: Schedule) -> dict[str, float]:
    demands_kw = zip(*(load.forecast_kw for load in schedule.loads.values()), strict=True)
    figures = {"peak_kw": max(map(sum, demands_kw)), "expected_profit": schedule.expected_profit}
    if expected := schedule.expected:
        figures |= {
            "payments": sum(expected.revenue),
            "generator_cost": sum(expected.running_cost) + sum(expected.switching_cost),
            "reserve_cost": sum(schedule.reserve_cost),
            "lost_load_cost": sum(expected.lost_load_cost),
            "emissions_kg": sum(expected.emissions_kg),
        }
    figures |= {"secure_periods": sum(schedule.secure), "gap": schedule.gap}
    return {key: value or 0.0 for key, value in figures.items()} | {"solve_s": schedule.solve_s}


def _replayed(runs: Sequence[Summary]) -> dict[str, float]:
    if not runs:
        return {}
    return {
        "replay_profit": fmean(run.money.profit for run in runs),
        "replay_not_served_kwh": fmean(run.energy_kwh.not_served for run in runs),
        "replay_blackout_s": fmean(run.blackout_s for run in runs),
        "replay_frequency_std_hz": fmean(run.frequency_hz.std or 0 for run in runs),
    }


def _store(folder: Path, summary: StudySummary) -> None:
    write_document(folder / "summary.json", summary)
    lines: list[dict[str, object]] = [{**row.settings, **row.figures} for row in summary.rows]
    write_rows(folder / "study.csv", list(lines[0]), lines)
    add_page(folder, lambda: study_page(folder))
