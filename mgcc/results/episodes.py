"""What went wrong in a run, step by step, and what frequency then did."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from mgcc.arrays import Floats
from mgcc.readings import Event
from mgcc.results import reading
from mgcc.results.folder import Results
from mgcc.results.verdict import duration
from mgcc.scenario.model import Scenario

RECOVERED_HZ = 0.05
_FIRST_SWING_S = 5
_WATCHED_S = 900  # for the frequency's return after a trip
_MOST_TOLD = 8
_MOST_AT_ONCE = 6
_HAPPENINGS = {
    "trip": "{} tripped",
    "blackout": "the island of {} went dark",
    "black_start": "the island of {} was black-started",
    "start_failed": "{} failed to start",
    "load_step": "{} stepped",
    "derate": "{} was derated",
    "ramp": "{} ramped",
    "fallback": "the controller fell silent, and the plant went back to the schedule",
}
_ENDINGS = {"load_step": "step", "derate": "derating", "ramp": "ramp"}


def event_in_words(event: Event | reading.EventRow) -> str:
    what = f"{event.kind.replace('_', ' ')} {event.device or ''}".rstrip()
    return f"{what}: {event.detail}" if event.detail else what


def disturbances(results: Results) -> dict[int, str]:
    """What happened, in each step in which something went wrong."""
    happenings: dict[int, dict[str, None]] = defaultdict(dict)
    for event in reading.events(results):
        if event.kind == "shed" and event.detail.startswith("under-frequency"):
            happenings[event.step]["relays shed load"] = None
        elif event.detail == "ended" and event.kind in _ENDINGS:
            happenings[event.step][f"the {_ENDINGS[event.kind]} of {event.device} ended"] = None
        elif template := _HAPPENINGS.get(event.kind):
            cause = f" ({event.detail})" if event.detail else ""
            happenings[event.step][template.format(event.device) + cause] = None
    return {
        step: ", ".join(_first(list(told), _MOST_AT_ONCE, "")) for step, told in happenings.items()
    }


def episodes(results: Results) -> list[str]:
    """A line for each of the first disturbances."""
    clock, happened = results.scenario().time, disturbances(results)
    responses = frequency_responses(results, list(happened)[:_MOST_TOLD])
    lines = [
        f"{clock.label(clock.time_s(step))}  {told}"
        + (f": {responses[step]}" if responses.get(step) else "")
        for step, told in happened.items()
    ]
    return _first(lines, _MOST_TOLD, " in events.csv")


def frequency_responses(results: Results, steps: Collection[int]) -> dict[int, str]:
    """What frequency did from each of these steps on, in words. Nothing, if all was dark."""
    scenario = results.scenario()
    watched = max(2, scenario.time.step_at(_WATCHED_S))
    following = {step: np.zeros(0) for step in steps}
    for rows, block in reading.blocks(results, "system", ["frequency_hz"]) if steps else ():
        for step, so_far in following.items():
            is_watched = (step <= rows) & (rows < step + watched)
            following[step] = np.r_[so_far, block["frequency_hz"][is_watched]]
    return {step: _response(each, scenario) for step, each in following.items()}


def _response(frequencies_hz: Floats, scenario: Scenario) -> str:
    if not frequencies_hz[:1].any():
        return ""
    clock, nominal_hz = scenario.time, scenario.grid.frequency_hz
    near = (abs(frequencies_hz - nominal_hz) <= RECOVERED_HZ).tolist()
    if all(near[: max(1, clock.step_at(_FIRST_SWING_S))]):
        return f"frequency stayed within {RECOVERED_HZ} Hz"
    left = near.index(False)
    back = near.index(True, left) if any(near[left:]) else None
    worst_hz = max(filter(None, frequencies_hz[:back]), key=lambda hz: abs(hz - nominal_hz))
    went = f"frequency went to {worst_hz:.3f} Hz and was"
    if back is None:
        return f"{went} not back within {RECOVERED_HZ} Hz in {duration(clock.time_s(len(near)))}"
    return f"{went} back within {RECOVERED_HZ} Hz after {duration(clock.time_s(back))}"


def _first(texts: list[str], most: int, where: str) -> list[str]:
    more = [f"… and {len(texts) - most} more{where}"] if len(texts) > most else []
    return texts[:most] + more
