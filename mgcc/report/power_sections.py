"""The sections that a schedule's page and a run's report share. A run adds what happened."""

from collections.abc import Mapping

import numpy as np

from mgcc.report import charts
from mgcc.report.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Chart,
    TimeAxis,
    Trace,
    area,
    band,
    line,
    stack,
)
from mgcc.report.commitment import Commitment
from mgcc.report.page import Section
from mgcc.report.planned import Cast
from mgcc.report.thinning import Curve
from mgcc.results.verdict import amount
from mgcc.scenario.model import Scenario

_PANEL_PX = 92


class PowerSections:
    def __init__(
        self, scenario: Scenario, cast: Cast, axis: TimeAxis, curves: Mapping[str, Curve]
    ) -> None:
        self._scenario, self._cast, self._axis, self._curves = scenario, cast, axis, curves
        self._is_run = "served" in curves

    def dispatch(self) -> Section:
        kinds = [("Generators", BLUE), ("Batteries", GREY), ("Wind", SKY), ("PV", ORANGE)]
        traces = stack(kinds, self._curves["supply"])
        if self._curves["charging"].values.any():
            traces.append(area("Charging", self._curves["charging"], GREY, 0.4))
        traces += self._line("forecast_load", "Forecast load", INK, "dash")
        panels: dict[str, list[Trace]] = {label: [] for label in self._cast.sources}
        for label, panel in panels.items():
            if self._is_run:
                panel.append(area("Output", self._curves[f"output:{label}"], BLUE, 0.6))
            panel += self._line(f"planned:{label}", "Schedule", INK)
        return Section(
            "Dispatch against the schedule" if self._is_run else "Dispatch",
            [Chart(self._axis, "Power (kW)", traces, 220), self._panels("kW", panels)],
            "All sources together, then each on its own scale.",
        )

    def commitment(self, commitment: Commitment) -> Section:
        shown, units = len(self._cast.units), len(self._scenario.units)
        note = (
            f"{shown} of {units} units: those that tripped, and the largest."
            if shown < units
            else ""
        )
        return Section("Commitment", [commitment.chart(self._axis)], note)

    def reserve(self) -> Section:
        up = [("Up: running units", SKY), ("Up: stopped units", BLUE), ("Up: loads", ORANGE)]
        down = [("Down: units", "#b4bcc8"), ("Down: loads", ORANGE)]
        traces = stack(up, self._curves["bought_up"])
        traces += stack(down, self._curves["bought_down"], "down")
        note = "Areas are what the schedule bought." if traces else "The schedule bought none."
        if self._is_run:
            traces += self._line("used_up", "Used up", INK)
            traces += self._line("used_down", "Used down", RED)
            note += (
                " Used is how far running units stood above or below their schedule, plus the"
                " loads' contracted response. It can pass what was bought."
            )
        parts = [Chart(self._axis, "Reserve (kW)", traces, 220)] if traces else []
        return Section("Reserve bought and used" if self._is_run else "Reserve", parts, note)

    def forecast(self) -> Section:
        parts = [self._fan("load", "demand", "Load (kW)")]
        if self._scenario.renewables:
            parts.append(self._fan("renewables", "available", "Available renewables (kW)"))
        note = "The bands hold the scenarios that the schedule was made for."
        title = "Forecast and the realised day" if self._is_run else "Forecast"
        return Section(title, parts, note if "range_load" in self._curves else "")

    def demand(self) -> Section:
        traces = self._line("base_load", "Forecast before price response", GREY, "dot")
        traces += self._line("forecast_load", "After price response", INK, "dash")
        traces += self._line("demand", "Realised demand", ORANGE)
        traces += self._line("served", "Served", BLUE)
        note = ""
        if self._is_run:
            note = (
                "Where served falls below realised demand, loads answered a contract or were shed."
            )
            if self._curves["not_served"].values.any():
                traces.append(area("Not served", self._curves["not_served"], RED, 0.8))
        chart = Chart(self._axis, "Load (kW)", traces)
        return Section("Demand before and after response", [chart], note)

    def batteries(self) -> Section | None:
        if not self._cast.batteries:
            return None
        clock, panels = self._axis.clock, {}
        for label, names in self._cast.batteries.items():
            held = [self._scenario.batteries[name] for name in names]
            least_kwh = sum(battery.min_kwh for battery in held)
            half_kwh = (sum(battery.capacity_kwh for battery in held) - least_kwh) / 2
            planned = _between_period_ends(self._curves[f"planned_energy:{label}"], clock.period_s)
            panels[label] = [
                *self._line(f"energy:{label}", "Stored", BLUE),
                charts.sloped(
                    line("Schedule", planned, INK, "dot", mode="lines+markers", marker={"size": 3})
                ),
                charts.limits(self._axis, least_kwh + half_kwh, half_kwh),
            ]
        return Section("Battery energy", [self._panels("kWh", panels, 2 * _PANEL_PX)])

    def _line(self, key: str, name: str, colour: str, dash: str = "solid") -> list[Trace]:
        return [line(name, self._curves[key], colour, dash)] if key in self._curves else []

    def _fan(self, name: str, realised: str, y_title: str) -> Chart:
        traces = []
        if f"range_{name}" in self._curves:
            traces += band("All scenarios", self._curves[f"range_{name}"], SKY, 0.25)
            traces += band("Middle half", self._curves[f"quartiles_{name}"], SKY, 0.55)
        traces += self._line(f"forecast_{name}", "Forecast", INK, "dash")
        traces += self._line(realised, "Realised", "#d55e00")
        return Chart(self._axis, y_title, traces, 180)

    def _panels(
        self, unit: str, panels: Mapping[str, list[Trace]], panel_px: int = _PANEL_PX
    ) -> Chart:
        """A plot for each label, one under the other, with one legend."""
        traces, captions, layout, count = [], [], {}, len(panels)
        for index, (label, own) in enumerate(panels.items()):
            number = str(index + 1) if index else ""
            bottom, top = (count - index - 1) / count, (count - index - 26 / panel_px) / count
            scale = {"domain": [bottom, top], "rangemode": "tozero", "nticks": panel_px // 25}
            layout[f"yaxis{number}"] = scale | {"title": {"text": unit}}
            captions.append(charts.caption(label, top, "paper"))
            shared = {"yaxis": f"y{number}", "showlegend": not index}
            traces += [trace | shared | {"legendgroup": trace["name"]} for trace in own]
        whole = {"xaxis": {"anchor": "free", "position": 0}, "annotations": captions}
        return Chart(self._axis, unit, traces, panel_px * count, layout | whole)


def _between_period_ends(held: Curve, period_s: float) -> Curve:
    """From each period's first and last value, held through it, to points at its two ends."""
    periods = np.floor(held.times_s[:-1] / period_s + 1e-9)
    times_s = np.r_[periods * period_s, np.ceil(held.times_s[-1] / period_s - 1e-9) * period_s]
    return Curve(times_s, np.r_[held.values[:-1, 0], held.values[-1, 1]])


def money_section(title: str, currency: str, revenue: float, costs: Mapping[str, float]) -> Section:
    profit = revenue - sum(costs.values())
    items = [("Revenue", revenue, BLUE)]
    items += [(name, cost, ORANGE) for name, cost in costs.items() if cost]
    items.append(("Profit", profit, INK))
    bars = [(f"{name}: {amount(value, currency)}", value, colour) for name, value, colour in items]
    return Section(title, [charts.bar_chart(money_label("Amount", currency), bars)])


def money_label(name: str, currency: str, per: str = "") -> str:
    return f"{name} ({currency or 'money'}{per})"
