"""What a campaign stores: the rows of `runs.csv`, and its `summary.json`."""

from typing import Literal

from mgcc.results.summary import Figures


class Row(Figures):
    """A line of `runs.csv`. A trip's figures are those of its window; a failed run has none."""

    controller: str
    day: int
    seed: int
    trip: str | None = None
    from_time: str | None = None
    until: str | None = None
    period: int | None = None
    was_running: bool | None = None
    status: str = "failed"
    error: str | None = None
    secure: bool | None = None
    not_served_kwh: float | None = None
    blackout_s: float | None = None
    min_frequency_hz: float | None = None
    max_frequency_hz: float | None = None
    frequency_outside_s: float | None = None
    voltage_outside_s: float | None = None
    overload_s: float | None = None
    cost: float | None = None
    profit: float | None = None

    @property
    def survived(self) -> bool:
        """Whether frequency kept within its limit and nothing was shed."""
        return not (self.not_served_kwh or self.frequency_outside_s)

    @property
    def is_real_trip(self) -> bool:
        """A finished run in which a generator tripped that was running."""
        return self.status == "finished" and bool(self.trip) and self.was_running is not False


class Estimate(Figures):
    """An end is None where the sample can't tell it."""

    value: float
    low: float | None
    high: float | None


class WorstRun(Figures):
    row: Row
    command: str


class Odds(Figures):
    """Of one controller. Without a finished run of the kind, a figure is None."""

    days: int
    failed_runs: int
    loss_of_load_probability: Estimate | None
    """That a day has any energy not served."""
    expected_not_served_kwh: Estimate | None
    frequency_outside_s: Estimate | None
    voltage_outside_s: Estimate | None
    overload_s: Estimate | None = None
    profit: Estimate | None
    profit_percentiles: dict[int, float]
    trips: int
    """Of generators that were running."""
    trips_survived: Estimate | None
    """The share that kept frequency within its limit and shed nothing."""
    secure_trips: int
    """Those of them in the periods that the schedule calls secure."""
    secure_trips_survived: Estimate | None
    worst: list[WorstRun]


class Promise(Figures):
    expected_profit: float | None
    expected_not_served_kwh: float | None
    security: str
    secure_periods: int
    periods: int


class CampaignSummary(Figures):
    format: Literal[1] = 1
    kind: Literal["campaign"] = "campaign"
    scenario: str
    currency: str
    status: Literal["finished", "interrupted"]
    runs: int
    schedule: Promise | None
    controllers: dict[str, Odds]
