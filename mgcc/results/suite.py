"""What a test suite stores: its `summary.json`, and the rows of `traces.csv`."""

from typing import Literal

from pydantic import Field

from mgcc.results.summary import Figures


class Scorecard(Figures):
    frequency_deviation_hz: float
    """The largest on a live bus, a transient's too."""
    voltage_deviation_pu: float
    recovery_s: float | None
    """From the first event until frequency stays within 0.05 Hz. None if it never does."""
    not_served_kwh: float
    cost: float
    """Running, starts, stops and lost load."""
    foresight_cost: float
    """A bound on that: each kWh at the best full-load cost of the generators in service."""
    starts: int
    set_point_travel_kw: float
    response_ms: float | None
    """The controller's median time to answer a step."""


class Outcome(Figures):
    name: str
    verdict: Literal["passed", "failed", "skipped"]
    failures: list[str] = Field(default_factory=list)
    waived: list[str] = Field(default_factory=list)
    """The criteria that the microgrid itself can't meet, or why the test was skipped."""
    scorecard: Scorecard | None = None


class SuiteSummary(Figures):
    format: Literal[1] = 1
    kind: Literal["test"] = "test"
    scenario: str
    controller: str
    passed: bool
    tests: list[Outcome]


class TraceRow(Figures):
    """One step of one test."""

    test: str
    after_s: float
    """From the test's first event."""
    deviation_hz: float | None = None
    """Of the island that serves most load. None while all is dark."""
    not_served_kw: float
