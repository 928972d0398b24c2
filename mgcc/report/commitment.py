"""Which units ran when, against the schedule."""

from collections.abc import Sequence

import numpy as np

from mgcc.arrays import Floats, Ints
from mgcc.report import charts
from mgcc.report.charts import Chart, TimeAxis
from mgcc.report.thinning import bin_size
from mgcc.results.reading import STATES

# Where steps share a cell, the one that is last in this list shows.
_LOOKS = {
    "Off": "#f1f3f6",
    "On": charts.BLUE,
    "Off, scheduled on": "#b4bcc8",
    "On, not scheduled": charts.ORANGE,
    "Starting": "#f0e442",
    "Dark": charts.SKY,
    "Out of service": charts.RED,
}
_ROW_PX = 34
_BAR_PX = 14


def run_codes(states: Floats, planned_on: Floats) -> Ints:
    """The index in `_LOOKS` of each state, which is an index in `STATES`."""
    is_on = states == STATES.index("on")
    return np.where(
        states > STATES.index("on"), states + 2, is_on + 2 * (is_on != planned_on)
    ).astype(int)


class Commitment:
    def __init__(self, units: Sequence[str], rows: range, row_s: float) -> None:
        self._units, self._first, self._per_cell = units, rows.start, bin_size(len(rows))
        self._edges_s = np.r_[rows.start : rows.stop : self._per_cell, rows.stop] * row_s
        self._codes = np.zeros((len(self._edges_s) - 1, len(units)), dtype=int)

    def add(self, rows: Ints, codes: Ints) -> None:
        np.maximum.at(self._codes, (rows - self._first) // self._per_cell, codes)

    def chart(self, axis: TimeAxis) -> Chart:
        changes = np.flatnonzero(np.r_[True, np.diff(self._codes, axis=0).any(axis=1)])
        codes, names, colours = self._codes[changes].T, list(_LOOKS), list(_LOOKS.values())
        cells = {
            "type": "heatmap",
            "x": charts.seconds(self._edges_s[np.r_[changes, -1]]),
            "z": codes.tolist(),
            "zmin": 0,
            "zmax": len(colours) - 1,
            "colorscale": list(zip(np.linspace(0, 1, len(colours)), colours, strict=True)),
            "ygap": _ROW_PX - _BAR_PX,
            "showscale": False,
            "hoverinfo": "skip",
        }
        legend = [
            charts.markers(names[code], [axis.from_s], [None], colours[code], "square")
            for code in np.unique(codes)
        ]
        layout = charts.labelled_rows(self._units, _BAR_PX / _ROW_PX / 2)
        return Chart(axis, "", [cells, *legend], round(_ROW_PX * (len(self._units) + 0.2)), layout)
