"""A run in words, for the terminal and the report."""

from collections.abc import Iterator

from mgcc.results.summary import Summary
from mgcc.scenario.model import Scenario


def duration(time_s: float) -> str:
    if time_s >= 7200:
        return f"{time_s / 3600:.1f} h"
    return f"{time_s / 60:.3g} min" if time_s >= 60 else f"{time_s:.3g} s"


def amount(value: float, unit: str) -> str:
    """Whole numbers once they are large, and never a zero for what isn't."""
    figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{figure} {unit}".rstrip()


def verdict(summary: Summary, scenario: Scenario) -> str:
    ending = {"finished": "", "interrupted": "Interrupted", "failed": "Failed"}[summary.status]
    if not summary.steps:
        return f"{ending} before the first step."
    opening = f"{ending} after {summary.steps:,} steps. Until then " if ending else ""
    if summary.secure:
        return (
            f"{opening}'{summary.scenario}' stayed secure: all load was served, with frequency, "
            "voltages and lines within their limits."
        )
    return f"{opening}'{summary.scenario}' was not secure: {'; '.join(_faults(summary, scenario))}."


def _faults(summary: Summary, scenario: Scenario) -> Iterator[str]:
    grid = scenario.grid
    if summary.blackout_s:
        yield f"load was dark for {duration(summary.blackout_s)}"
    if summary.energy_kwh.not_served:
        yield f"{amount(summary.energy_kwh.not_served, 'kWh')} was not served"
    if outside_s := summary.frequency_hz.seconds_outside:
        limit = f"±{grid.max_frequency_deviation_hz:g} Hz"
        yield f"frequency was outside {limit} for {duration(outside_s)}"
    if outside_s := summary.voltage_pu.seconds_outside:
        limit = f"±{100 * grid.max_voltage_deviation_pu:g} %"
        yield f"a voltage was outside {limit} for {duration(outside_s)}"
    if outside_s := summary.line_loading.seconds_outside:
        branch = "a line or transformer" if grid.transformers else "a line"
        yield f"{branch} was overloaded for {duration(outside_s)}"


def key_figures(summary: Summary, scenario: Scenario) -> dict[str, str]:
    frequency, voltage, energy = summary.frequency_hz, summary.voltage_pu, summary.energy_kwh
    money, swings, timing = summary.money, summary.transients, summary.timing
    figures = {}
    if frequency.min is not None:
        figures["Frequency"] = (
            f"{frequency.min:.3f} to {frequency.max:.3f} Hz, "
            f"standard deviation {frequency.std:.3f} Hz"
        )
        figures["Voltage"] = f"{voltage.min:.3f} to {voltage.max:.3f} pu"
    if swings.count:
        figures["Transients"] = (
            f"{swings.min_hz:.3f} to {swings.max_hz:.3f} Hz, "
            f"steepest {swings.steepest_hz_per_s:+.2f} Hz/s"
        )
    if summary.line_loading.max_percent is not None:
        figures["Lines"] = f"up to {summary.line_loading.max_percent:.0f} % of their rating"
    figures["Demand"] = (
        f"{amount(energy.demand, 'kWh')}: {amount(energy.served, '')} served, "
        f"{amount(energy.reduced, '')} reduced by contract, "
        f"{amount(energy.not_served, '')} not served"
    )
    figures["Supply"] = (
        f"{amount(energy.generated, 'kWh')} generated, {amount(energy.renewable, '')} renewable "
        f"({amount(round(energy.curtailed, 3), '')} curtailed), "
        f"{amount(summary.emissions_kg, 'kg')} of emissions"
    )
    figures["Money"] = ", ".join(
        f"{name} {amount(getattr(money, name), scenario.currency)}"
        for name in ("cost", "revenue", "profit")
    )
    if "late_steps" in timing:
        figures["Pacing"] = (
            f"{timing['late_steps']:,.0f} late steps, "
            f"99th-percentile lag {timing['lag_ms_p99']:.1f} ms"
        )
    return figures
