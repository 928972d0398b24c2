"""A test suite's page, and the words and table that the terminal shows too."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mgcc.report import charts
from mgcc.report.charts import Chart
from mgcc.report.page import Page, Section, Table
from mgcc.report.thinning import Curve, thinned
from mgcc.results.episodes import RECOVERED_HZ
from mgcc.results.folder import read_document, read_rows
from mgcc.results.suite import Outcome, SuiteSummary, TraceRow

_HEADINGS = ["Test", "", "Δf\nHz", "Δv\n%", "Back\ns", "Lost\nkWh", "Cost\n×best"]
_HEADINGS += ["Starts", "Travel\nkW", "Answer\nms"]
_KEY = (
    "Δf and Δv are the largest deviations. Back is the time until frequency stays within "
    f"{RECOVERED_HZ} Hz. Cost is a multiple of a bound with perfect foresight. Travel is how far "
    "set-points moved."
)


def suite_page(folder: Path) -> Page:
    summary, traces = read_document(folder / "summary.json", SuiteSummary), defaultdict(list)
    if (folder / "traces.csv").exists():
        for row in read_rows(folder / "traces.csv", TraceRow):
            traces[row.test].append(row)
    shown = [_chart(test, traces[test.name]) for test in summary.tests if traces[test.name]]
    waived = [[test.name, reason] for test in summary.tests for reason in test.waived]
    return Page(
        kind="Test suite",
        subject=summary.scenario,
        verdict=suite_verdict(summary),
        tone="good" if summary.passed else "bad",
        remarks=[f"{test.name}: {failure}" for test in summary.tests for failure in test.failures],
        sections=[
            Section("Scorecards", [scorecard_table(summary)], _KEY),
            Section("Not asked", [Table(["Test", "Why"], waived, (0, 1))]) if waived else None,
            Section("Each test", shown, "A gap in frequency is a blackout.", True)
            if shown
            else None,
        ],
    )


def suite_verdict(summary: SuiteSummary) -> str:
    verdicts = [outcome.verdict for outcome in summary.tests]
    counts = (f"{verdicts.count(each)} {each}" for each in ("passed", "failed", "skipped"))
    return f"{summary.controller} on '{summary.scenario}': {', '.join(counts)}."


def scorecard_table(summary: SuiteSummary) -> Table:
    return Table(_HEADINGS, [_row(outcome) for outcome in summary.tests])


def _row(outcome: Outcome) -> list[str]:
    mark = {"passed": "ok", "failed": "FAIL", "skipped": "skip"}[outcome.verdict]
    if (card := outcome.scorecard) is None:
        return [outcome.name, mark]
    return [
        *(outcome.name, mark, f"{card.frequency_deviation_hz:.2f}"),
        f"{100 * card.voltage_deviation_pu:.1f}",
        "never" if card.recovery_s is None else f"{card.recovery_s:.0f}",
        f"{card.not_served_kwh:.1f}",
        f"{card.cost / card.foresight_cost:.2f}" if card.foresight_cost else "–",
        *(str(card.starts), f"{card.set_point_travel_kw:.0f}"),
        "–" if card.response_ms is None else f"{card.response_ms:.1f}",
    ]


def _chart(outcome: Outcome, rows: Sequence[TraceRow]) -> Chart:
    step_min = (rows[-1].after_s - rows[0].after_s) / max(1, len(rows) - 1) / 60

    def curve(field: str) -> Curve:
        values = np.array([getattr(row, field) for row in rows], dtype=float)
        times_min, kept = thinned(np.arange(len(rows)), values, step_min)
        return Curve(times_min + rows[0].after_s / 60, kept)

    deviation, shed = curve("deviation_hz"), curve("not_served_kw")
    traces = [charts.line("Frequency", deviation, charts.BLUE)]
    reach_hz = 1.1 * np.fmax.reduce(abs(deviation.values), initial=0.1)
    layout: dict[str, object] = {"yaxis": {"range": [-reach_hz, reach_hz]}}
    if shed.values.any():
        traces.append(charts.area("Not served", shed, charts.ORANGE, 0.35, yaxis="y2"))
        beside = {"overlaying": "y", "side": "right", "showgrid": False, "automargin": True}
        layout["yaxis2"] = beside | {"title": {"text": "Not served (kW)"}, "tickmode": "auto"}
    title = f"{outcome.name}: {outcome.verdict}"
    return Chart("Time from the first event (min)", "Deviation (Hz)", traces, 140, layout, title)
