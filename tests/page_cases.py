"""A small microgrid with something for every chart, and names that a page must not run."""

import json
import re

from cases import scenario

MARKUP = "<img src=x onerror=alert(1)>"
BUS, LINE, BATTERY = f"bus {MARKUP}", "</script><b>line</b>", "B&amp;%{y}"


def microgrid(minutes=120, **sections):
    """Both generators run, at 50 kW/Hz each, so either can lose the other."""
    unit = {"p_max_kw": 100, "p_min_kw": 10, "inertia_s": 4, "response_lag_s": 0.3}
    unit |= {"energy_cost_per_kwh": 0.3, "no_load_cost_per_h": 1}
    cable = {"r_ohm": 0.02, "x_ohm": 0.02, "max_kva": 150}
    defaults = {
        "name": f"site {MARKUP}",
        "currency": "<i>€",
        "grid": {
            "buses": [BUS, "2", "NA"],
            "lines": {
                LINE: cable | {"from": BUS, "to": "2"},
                "far": cable | {"from": "NA", "to": "2"},
            },
        },
        "generators": {MARKUP: unit | {"bus": BUS}, "G2": unit | {"bus": "2"}},
        "batteries": {BATTERY: {"bus": "2", "p_max_kw": 5, "capacity_kwh": 20}},
        "renewables": {"PV": {"bus": "2", "kind": "pv", "rated_kw": 20, "forecast_kw": 10}},
        "loads": {"L": {"bus": "NA", "forecast_kw": 60, "error": 0.03}},
        "tariff": {"price_per_kwh": 0.5},
        "uncertainty": {"samples": 30, "scenarios": 3},
        "schedule": {"security": "n-1", "network": False},
    }
    return scenario(minutes=minutes, **(defaults | sections))


def charts_in(page):
    """Each chart's specification, as the page's script reads it."""
    text = page.read_text(encoding="utf-8")
    return [json.loads(spec) for spec in re.findall(r'"application/json">(.*?)</script>', text)]


def trace_in(page, y_title, name):
    """The first trace of this name on a chart with this axis."""
    return next(
        trace
        for chart in charts_in(page)
        if chart["layout"]["yaxis"]["title"]["text"] == y_title
        for trace in chart["traces"]
        if trace.get("name") == name
    )


def value_at(trace, time_s):
    return [y for x, y in zip(trace["x"], trace["y"], strict=True) if x <= time_s][-1]
