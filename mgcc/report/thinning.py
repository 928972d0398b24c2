"""Cuts a long series down to what a chart can show, without losing an extreme."""

import math
from typing import NamedTuple

import numpy as np

from mgcc.arrays import Flags, Floats, Ints

_MOST_WHOLE = 2000
_BINS = 500
_MOST_WAITING = 20_000


class Curve(NamedTuple):
    """Each value holds until the next time. A stack has a column for each layer. NaN is a gap."""

    times_s: Floats
    values: Floats


def bin_size(count: int) -> int:
    """How many of `count` rows share a bin. 1 keeps them all."""
    return 1 if count <= _MOST_WHOLE else math.ceil(count / _BINS)


def extreme_rows(bins: Ints, values: Floats) -> Flags:
    """In each bin: where a column or the columns' sum is lowest and highest, and its first gap."""
    starts = np.flatnonzero(np.r_[True, np.diff(bins) > 0])
    keep = np.zeros(len(bins), dtype=bool)
    keep[0] = True
    for column in [values] if values.ndim == 1 else [*values.T, values.sum(axis=1)]:
        is_gap = np.isnan(column)
        for order in (column, -column):
            keep[np.lexsort((order, bins))[starts]] = True
        keep[np.lexsort((~is_gap, bins))[starts]] |= np.logical_or.reduceat(is_gap, starts)
    return keep


class Thinner:
    """Takes a series piece by piece, in bounded memory.

    It keeps each bin's extreme rows, and the row after each, so that a spike stays one row wide.
    """

    def __init__(self, rows_per_bin: int) -> None:
        self._rows_per_bin = rows_per_bin
        self._pieces: list[tuple[Ints, Floats]] = []
        self._waiting = 0

    def add(self, rows: Ints, values: Floats) -> None:
        self._pieces.append((rows, np.array(values, dtype=float)))
        self._waiting += len(rows)
        if self._waiting > _MOST_WAITING:
            self._pieces, self._waiting = [self._thinned()], 0

    def curve(self, row_s: float) -> Curve:
        """Repeats are left out, and a last point ends the last row."""
        rows, values = self._thinned()
        table = values.reshape(len(rows), -1)
        same = (table[1:] == table[:-1]) | (np.isnan(table[1:]) & np.isnan(table[:-1]))
        changes = np.flatnonzero(np.r_[True, ~same.all(axis=1)])
        return Curve(np.r_[rows[changes], rows[-1] + 1] * row_s, values[np.r_[changes, -1]])

    def _thinned(self) -> tuple[Ints, Floats]:
        rows = np.concatenate([rows for rows, _ in self._pieces])
        values = np.concatenate([values for _, values in self._pieces])
        if self._rows_per_bin == 1:
            return rows, values
        keep = extreme_rows(rows // self._rows_per_bin, values)
        keep[1:] |= keep[:-1].copy()
        keep[-1] = True
        return rows[keep], values[keep]


def thinned(rows: Ints, values: Floats, row_s: float, rows_per_bin: int | None = None) -> Curve:
    thinner = Thinner(rows_per_bin or bin_size(len(rows)))
    thinner.add(rows, values)
    return thinner.curve(row_s)
