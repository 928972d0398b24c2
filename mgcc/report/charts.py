"""Charts as plotly.js takes them, in the one style of all pages."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mgcc.report.thinning import Curve
from mgcc.scenario.clock import Clock

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a red darker than theirs.
BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
RED, INK, GREY = "#a50f15", "#1c2430", "#7b8594"
_COLOURS = (BLUE, ORANGE, INK, PURPLE, SKY, GREEN)
_DASHES = ("solid", "dash", "dot", "dashdot")
_DIGITS = 6

Trace = dict[str, Any]


@dataclass(frozen=True)
class TimeAxis:
    """Charts that have one zoom and pan together. Their x values are seconds on this clock."""

    clock: Clock
    from_s: float
    until_s: float


@dataclass(frozen=True)
class Chart:
    x_axis: TimeAxis | str
    """A linked time axis, or the title of any other."""
    y_title: str
    traces: Sequence[Trace]
    height_px: int = 200
    """Without the legend."""
    layout: dict[str, Any] = field(default_factory=dict)
    title: str = ""

    def spec(self) -> dict[str, Any]:
        """What `charts.js` draws."""
        layout, axis, time = dict(self.layout), self.x_axis, None
        if isinstance(axis, TimeAxis):
            start, x_title = axis.clock.start.isoformat(), f"Time (UTC{axis.clock.utc_offset})"
            time = {"start": start, "range_s": [axis.from_s, axis.until_s]}
        else:
            x_title = axis
        for key, title in (("xaxis", x_title), ("yaxis", self.y_title)):
            layout[key] = {"title": {"text": literal(title)}} | layout.get(key, {})
        return {"traces": self.traces, "layout": layout, "height_px": self.height_px, "time": time}


def literal(text: str) -> str:
    """Plotly reads its labels as HTML, and names come from users' files."""
    return html.escape(text, quote=False)


def numbers(values: ArrayLike) -> list[Any]:
    """No more digits than a chart can use, and null for a gap."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(array[np.isfinite(array)]).max(initial=0) or 1
    rounded = np.round(array, max(0, _DIGITS - 1 - math.floor(math.log10(largest)))) + 0.0
    return list(np.where(np.isfinite(array), rounded.astype(object), np.array(None)).tolist())


def seconds(times_s: ArrayLike) -> list[float]:
    listed = np.round(np.asarray(times_s, dtype=float), 3).tolist()
    return [int(time_s) if time_s.is_integer() else time_s for time_s in listed]


def nth_style(index: int) -> tuple[str, str]:
    """The colour and dash of one among many lines. Neighbours differ in both."""
    return _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]


def line(name: str, curve: Curve, colour: str, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": 1.4, "shape": "hv", "simplify": False}
    times_s, values = curve
    gaps = np.flatnonzero(np.isnan(values[1:]) & ~np.isnan(values[:-1])) + 1
    x = seconds(np.insert(times_s, gaps, times_s[gaps]))  # a value holds until the gap begins
    y = numbers(np.insert(values, gaps, values[gaps - 1]))
    return {"name": literal(name), "x": x, "y": y, "mode": "lines", "line": style} | more


def sloped(trace: Trace) -> Trace:
    """Join a line's points directly, where its values don't hold between them."""
    return trace | {"line": trace["line"] | {"shape": "linear"}}


def area(name: str, curve: Curve, colour: str, opacity: float = 0.55, **more: Any) -> Trace:
    trace = line(name, curve, colour, fill="tozeroy", fillcolor=_faded(colour, opacity))
    trace["line"]["width"] = 0
    return trace | more


def stack(layers: Sequence[tuple[str, str]], curve: Curve, group: str = "up") -> list[Trace]:
    """An area for each name and colour, unless it is 0 throughout."""
    return [
        area(name, Curve(curve.times_s, values), colour, 0.75, stackgroup=group, fill="tonexty")
        for (name, colour), values in zip(layers, curve.values.T, strict=True)
        if values.any()
    ]


def band(name: str, curve: Curve, colour: str, opacity: float) -> list[Trace]:
    """The area between a curve's two columns."""
    low, high = (Curve(curve.times_s, values) for values in curve.values.T)
    edge = area(name, low, colour, fill="none", showlegend=False, legendgroup=name)
    return [edge, area(name, high, colour, opacity, fill="tonexty", legendgroup=name)]


def limits(axis: TimeAxis | Sequence[float], centre: float, deviation: float) -> Trace:
    """Two dashed lines along a time axis, or between two other x values."""
    ends = [axis.from_s, axis.until_s] if isinstance(axis, TimeAxis) else list(axis)
    values = [centre - deviation, math.nan, centre + deviation, centre + deviation]
    curve = Curve(np.array([*ends, *ends]), np.array(values))
    return line("Limits", curve, RED, "dash", hoverinfo="skip")


def markers(name: str, x: Any, y: Any, colour: str, symbol: str = "circle", size: int = 8) -> Trace:
    style = {"color": colour, "symbol": symbol, "size": size}
    return {"name": literal(name), "x": x, "y": y, "mode": "markers", "marker": style}


def bar_chart(x_title: str, bars: Sequence[tuple[str, float, str]], title: str = "") -> Chart:
    """A bar for each label, value and colour, from the top down. Labels stand above their bars."""
    labels, values, colours = zip(*bars, strict=True)
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(values),
        "y": list(range(len(bars))),
        "width": 0.4,
        "marker": {"color": colours},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    layout = labelled_rows(labels, 0.2) | {"xaxis": {"exponentformat": "SI"}}
    return Chart(x_title, "", [trace], 34 * len(bars), layout, title)


def scale_for(column: str) -> dict[str, Any]:
    """The layout that keeps what is not served, often 0 throughout, off a negative axis."""
    return {"yaxis": {"rangemode": "nonnegative"}} if column.startswith("not_served") else {}


def labelled_rows(labels: Sequence[str], half_height: float) -> dict[str, Any]:
    """The layout for rows at y = 0, 1, …. Labels above the rows leave a phone its width."""
    return {
        "yaxis": {"visible": False, "range": [len(labels) - 0.6, -0.8], "fixedrange": True},
        "annotations": [caption(text, row - half_height, "y") for row, text in enumerate(labels)],
        "hovermode": "closest",
    }


def caption(text: str, y: float, y_reference: str) -> dict[str, Any]:
    """A text that stands on `y`, at the plot's left edge."""
    place = {"x": 0, "xref": "paper", "xanchor": "left", "y": y, "yref": y_reference}
    return place | {"text": literal(text), "yanchor": "bottom", "showarrow": False, "borderpad": 0}


def _faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
