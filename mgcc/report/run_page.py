"""The report of one run."""

from mgcc.report.charts import TimeAxis
from mgcc.report.close_ups import CloseUps
from mgcc.report.frequency_sections import frequency_section
from mgcc.report.network_sections import diagram_section, voltage_chart, voltage_map_section
from mgcc.report.observed import Observed
from mgcc.report.page import Page, Section, Table
from mgcc.report.planned import Cast
from mgcc.report.power_sections import PowerSections, money_section
from mgcc.results.actions import read_actions
from mgcc.results.episodes import Episode, episodes, episodes_in_words
from mgcc.results.folder import Results, RunRecord, read_document
from mgcc.results.reading import steps_of, tripped
from mgcc.results.summary import Costs
from mgcc.results.verdict import key_figures, verdict


def run_page(results: Results) -> Page:
    scenario, summary = results.scenario(), results.summary
    is_good = summary.secure and summary.status == "finished"
    happened = episodes(results) if summary.steps else []
    return Page(
        kind="Run",
        subject=scenario.name,
        verdict=verdict(summary, scenario),
        tone="good" if is_good else "neutral" if summary.secure and not summary.error else "bad",
        remarks=[*filter(None, [summary.error]), *episodes_in_words(results, happened)],
        figures=key_figures(summary, scenario) if summary.steps else {},
        origin=", ".join(f"{key} {text}" for key, text in settings_of(results).items()) + ".",
        sections=_sections(results, happened) if summary.steps else [],
    )


def settings_of(results: Results) -> dict[str, str]:
    """How a run was made, beyond its scenario's keys."""
    record, steps = read_document(results.folder / "run.json", RunRecord), steps_of(results)
    clock = results.scenario().time
    return {
        "Controller": record.controller,
        "realisation": str(record.realisation),
        "seed": str(results.scenario().seed),
        "from": clock.moment(clock.time_s(steps.start)).isoformat(" ").removesuffix(":00"),
        "for": f"{len(steps):,} steps of {clock.step_s:g} s",
        "in": f"paced time (×{record.speed:g})" if record.speed else "lock-step",
    }


def time_axis(results: Results) -> TimeAxis:
    clock, steps = results.scenario().time, steps_of(results)
    return TimeAxis(clock, clock.time_s(steps.start), clock.time_s(steps.stop))


def _cost_items(costs: Costs) -> dict[str, float]:
    return {name.replace("_", " ").capitalize(): cost for name, cost in costs}


def _sections(results: Results, happened: list[Episode]) -> list[Section | None]:
    scenario, money, axis = results.scenario(), results.summary.money, time_axis(results)
    cast, close_ups = Cast.of(scenario, tripped(results)), CloseUps(results, happened)
    observed = Observed(results, cast, close_ups.windows)
    curves = observed.curves()
    power = PowerSections(scenario, cast, axis, curves)
    return [
        frequency_section(results, axis, curves),
        power.dispatch(),
        Section("Voltage band", [voltage_chart(scenario.grid, axis, curves["voltage"])]),
        power.commitment(observed.commitment),
        power.reserve(),
        power.forecast(),
        power.demand(),
        power.batteries(),
        close_ups.section(observed),
        voltage_map_section(scenario.grid, axis, observed),
        money_section("Money", scenario.currency, money.revenue, _cost_items(money.costs)),
        diagram_section(scenario, observed),
        _actions_section(results),
    ]


def _actions_section(results: Results) -> Section | None:
    clock = results.scenario().time
    rows = [
        [
            clock.label(clock.time_s(done.step)),
            done.told + " (too late: the run ended)" * done.was_too_late,
        ]
        for done in read_actions(results.folder)
    ]
    return (
        Section("Done on the live page", [Table(["Time", "Action"], rows, (0, 1))])
        if rows
        else None
    )
