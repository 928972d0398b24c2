"""Reads a run's CSV files back piece by piece, so that a long run needs no more memory."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, ConfigDict

from mgcc.arrays import Floats, Ints
from mgcc.errors import InputError
from mgcc.results.folder import Results, check_headings, read_rows
from mgcc.results.summary import Figures
from mgcc.results.tables import COLUMNS, text_in_cell

STATES = ("off", "on", "starting", "dark", "tripped")
_ROWS_AT_ONCE = 50_000
_OF_SOME_DEVICES = ("energy_kwh", "reduced_kw")


class _Row(Figures):
    model_config = ConfigDict(allow_inf_nan=False)

    step: int


class EventRow(_Row):
    kind: str
    device: str = ""
    detail: Annotated[str, AfterValidator(text_in_cell)] = ""


class TransientRow(_Row):
    island: str
    nadir_hz: float
    nadir_after_s: float
    rocof_hz_per_s: float


class TrajectoryRow(_Row):
    island: str
    after_s: float
    frequency_hz: float


def events(results: Results) -> Iterator[EventRow]:
    return read_rows(results.folder / "events.csv", EventRow, sum(results.summary.events.values()))


def tripped(results: Results) -> set[str]:
    """The devices and branches that went out at any time."""
    return {event.device for event in events(results) if event.kind == "trip"}


def transients(results: Results) -> Iterator[TransientRow]:
    return read_rows(
        results.folder / "transients.csv", TransientRow, results.summary.transients.count
    )


def trajectories(results: Results) -> Iterator[TrajectoryRow]:
    return read_rows(results.folder / "trajectories.csv", TrajectoryRow)


def steps_of(results: Results) -> range:
    summary = results.summary
    return range(summary.first_step, summary.first_step + summary.steps)


def blocks(
    results: Results, table: str, columns: Sequence[str], names: Sequence[str] = ()
) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """Some steps at a time, and each column as an array of (steps, names), or of steps alone.

    A `state` comes as its index in `STATES`.
    """
    import pandas as pd

    path, steps, width = results.folder / f"{table}.csv", steps_of(results), len(names) or 1
    name_column = [COLUMNS[table][1]] if names else []
    types: dict[str, object] = dict.fromkeys(["step", *columns], float)
    types |= dict.fromkeys({*name_column, "state"} & {*name_column, *columns}, "category")
    first = steps.start
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            check_headings(path, file.readline().strip().replace('"', "").split(","), types)
        with pd.read_csv(
            path,
            usecols=list(types),
            dtype=types,
            chunksize=max(1, _ROWS_AT_ONCE // width) * width,
            nrows=len(steps) * width,
            keep_default_na=False,
            na_values=[""],
            encoding_errors="replace",
        ) as pieces:
            for piece in pieces:
                here = np.arange(first, first + len(piece) // width)
                if not len(here) or not np.array_equal(piece["step"], here.repeat(width)):
                    raise ValueError(f"rows are missing or out of order from step {first} on")
                for column in name_column:
                    found = piece[column].to_numpy()
                    if (found.reshape(-1, width) != np.array(names, dtype=object)).any():
                        raise ValueError("its names are not those of scenario.yaml")
                if "state" in columns:
                    piece["state"] = (
                        piece["state"].cat.set_categories(STATES).cat.codes.replace(-1, np.nan)
                    )
                shape = (-1, width) if names else (-1,)
                block = {key: piece[key].to_numpy(float).reshape(shape) for key in columns}
                for key in block.keys() - _OF_SOME_DEVICES:
                    if len(wrong := np.argwhere(~np.isfinite(block[key]))):
                        raise ValueError(f"a {key} of step {here[wrong[0, 0]]} is empty or wrong")
                yield here, block
                first += len(here)
        if first != steps.stop:
            raise ValueError(f"it ends before step {first}")
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path} is not as the run wrote it: {str(error).strip()}.") from None
