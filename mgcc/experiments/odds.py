"""A campaign's rows reduced to odds, with 95 % confidence intervals."""

import math
import shlex
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from mgcc.results.campaign import Estimate, Odds, Promise, Row, WorstRun
from mgcc.scheduling.schedule import Schedule

_Z = 1.959964
_WORST = 5
_PERCENTILES = (0, 5, 25, 50, 75, 95, 100)


def probability(outcomes: Sequence[bool]) -> Estimate | None:
    """Wilson's interval, which stays open for an event that was never seen."""
    if not (count := len(outcomes)):
        return None
    share, weight = sum(outcomes) / count, _Z**2 / count
    middle = (share + weight / 2) / (1 + weight)
    reach = _Z * math.sqrt(share * (1 - share) / count + weight / count / 4) / (1 + weight)
    return Estimate(value=share, low=max(0, middle - reach), high=min(1, middle + reach))


def mean(values: Sequence[float | None], least: float = -math.inf) -> Estimate | None:
    """Student's interval. Equal values say nothing of the spread, so they get none."""
    if not len(sample := np.array(values, dtype=float)):
        return None
    if np.ptp(sample) == 0:
        return Estimate(value=sample[0], low=None, high=None)
    reach = stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
    middle = sample.mean()
    return Estimate(value=middle, low=max(least, middle - reach), high=middle + reach)


def promise(schedule: Schedule) -> Promise:
    return Promise(
        expected_profit=schedule.expected_profit,
        expected_not_served_kwh=schedule.expected_not_served_kwh,
        security=schedule.security,
        secure_periods=sum(schedule.secure),
        periods=len(schedule.periods),
    )


def odds_of(rows: Sequence[Row], schedule: Schedule | None, folder: Path) -> Odds:
    finished = [row for row in rows if row.status == "finished"]
    days = [row for row in finished if not row.trip]
    trips = [row for row in finished if row.is_real_trip]
    is_secure = schedule.secure if schedule else []
    secure = [row for row in trips if is_secure and is_secure[row.period or 0]]
    profits = [row.profit or 0.0 for row in days]
    return Odds(
        days=len(days),
        failed_runs=len(rows) - len(finished),
        loss_of_load_probability=probability([bool(row.not_served_kwh) for row in days]),
        expected_not_served_kwh=mean([row.not_served_kwh for row in days], 0),
        frequency_outside_s=mean([row.frequency_outside_s for row in days], 0),
        voltage_outside_s=mean([row.voltage_outside_s for row in days], 0),
        overload_s=mean([row.overload_s for row in days], 0),
        profit=mean(profits),
        profit_percentiles={p: float(np.percentile(profits, p)) for p in _PERCENTILES if days},
        trips=len(trips),
        trips_survived=probability([row.survived for row in trips]),
        secure_trips=len(secure),
        secure_trips_survived=probability([row.survived for row in secure]),
        worst=[
            WorstRun(row=row, command=repeating_command(row, folder))
            for row in sorted(rows, key=_badness, reverse=True)[:_WORST]
        ],
    )


def _badness(row: Row) -> tuple[float, ...]:
    troubles = (row.not_served_kwh, row.frequency_outside_s, row.voltage_outside_s, row.overload_s)
    loss = -math.inf if row.trip else -(row.profit or 0)  # a window's profit is not a day's
    return row.status == "failed", *(each or 0 for each in troubles), loss


def repeating_command(row: Row, folder: Path) -> str:
    options = {
        "--schedule": None if row.controller == "fixed" else folder / "schedule.json",
        "--controller": row.controller,
        "--seed": row.seed,
        "--from": row.from_time,
        "--until": row.until,
        "--trip": row.trip,
    }
    words = [str(word) for pair in options.items() if pair[1] is not None for word in pair]
    return shlex.join(["mgcc", "run", str(folder / "scenario.yaml"), *words])
