"""What went wrong in a run, step by step, and what frequency then did."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgcc.arrays import Floats
from mgcc.readings import Event
from mgcc.results import reading
from mgcc.results.folder import Results
from mgcc.results.verdict import duration
from mgcc.scenario.model import Scenario
from mgcc.scenario.networks.draft import connected_groups

RECOVERED_HZ = 0.05
_HELD_S = 10
_LEAST_SWING_HZ_PER_S = 0.01
_WATCHED_S = 900  # for the frequency's return, unless another fault comes first
_MOST_TOLD = 8
_MOST_AT_ONCE = 6
_HAPPENINGS = {
    "trip": "{} tripped",
    "blackout": "the island of {} went dark",
    "dead_island": "the island of {}, which has no load, went dark",
    "black_start": "the island of {} was black-started",
    "start_failed": "{} failed to start",
    "load_step": "{} stepped",
    "derate": "{} was derated",
    "ramp": "{} ramped",
    "fallback": "the controller fell silent, and the plant went back to the schedule",
}
_ENDINGS = {"load_step": "step", "derate": "derating", "ramp": "ramp"}


class Gravity(NamedTuple):
    """What ranks an episode, in the order of weight."""

    protection_cut_load: bool
    is_fault: bool
    deviation_hz: float


class Episode(NamedTuple):
    step: int
    told: str
    response: str
    """What frequency did at the steps that followed. Empty if all was dark."""
    swing: reading.TransientRow | None
    """The deepest between this step and the next."""
    gravity: Gravity


def event_in_words(event: Event | reading.EventRow) -> str:
    what = f"{event.kind.replace('_', ' ')} {event.device or ''}".rstrip()
    return f"{what}: {event.detail}" if event.detail else what


def episodes(results: Results) -> list[Episode]:
    """Each step in which something went wrong or frequency swung, the gravest first."""
    scenario, steps = results.scenario(), reading.steps_of(results)
    nominal_hz, swings = scenario.grid.frequency_hz, dict[int, reading.TransientRow]()
    for swing in sorted(reading.transients(results), key=lambda s: abs(s.nadir_hz - nominal_hz)):
        if abs(swing.rocof_hz_per_s) >= _LEAST_SWING_HZ_PER_S:
            swings[swing.step] = swing
    faults, routine, lost_load = _happenings(results)
    if not faults and not swings:
        return []
    blocks = reading.blocks(results, "system", ["frequency_hz"])
    frequencies_hz = np.concatenate([block["frequency_hz"] for _, block in blocks])
    subject = "the main island's frequency" if _may_be_split(results) else "frequency"
    ends, found = [*faults, steps.stop], []
    for step in faults.keys() | swings.keys():
        stop = min(ends[bisect(ends, step)], step + max(2, scenario.time.step_at(_WATCHED_S)))
        watched_hz = frequencies_hz[step - steps.start : stop - steps.start]
        response = f"{subject} {_response(watched_hz, scenario)}" if watched_hz.all() else ""
        extremes_hz = np.r_[watched_hz, [swings[step].nadir_hz] if step in swings else []]
        deviation_hz = float(abs(extremes_hz - nominal_hz).max())
        gravity = Gravity(step in lost_load, step in faults, deviation_hz)
        told = faults.get(step) or routine.get(step, "a frequency swing")
        found.append(Episode(step, told, response, swings.get(step), gravity))
    return sorted(found, key=lambda each: (each.gravity, -each.step), reverse=True)


def episodes_in_words(results: Results, all_episodes: Sequence[Episode]) -> list[str]:
    """A line for each of the gravest faults, in the order of time."""
    clock = results.scenario().time
    faults = [each for each in all_episodes if each.gravity.is_fault]
    lines = [
        f"{clock.label(clock.time_s(step))}  {told}{': ' * bool(response)}{response}"
        for step, told, response, *_ in sorted(faults[:_MOST_TOLD])
    ]
    more = len(faults) - len(lines)
    return lines + [f"… and {more:,} lesser ones in events.csv"] * bool(more)


def _happenings(results: Results) -> tuple[dict[int, str], dict[int, str], set[int]]:
    """By step: what went wrong, and what else happened first. Then where protection cut load."""
    faults: dict[int, dict[str, None]] = defaultdict(dict)
    routine, lost_load = dict[int, str](), set()
    for event in reading.events(results):
        is_relay = event.kind == "shed" and event.detail.startswith("under-frequency")
        if is_relay or event.kind == "blackout":
            lost_load.add(event.step)
        if is_relay:
            faults[event.step]["relays shed load"] = None
        elif event.detail == "ended" and event.kind in _ENDINGS:
            faults[event.step][f"the {_ENDINGS[event.kind]} of {event.device} ended"] = None
        elif template := _HAPPENINGS.get(event.kind):
            cause = f" ({event.detail})" if event.detail else ""
            faults[event.step][template.format(event.device) + cause] = None
        elif event.kind != "rejected":
            routine.setdefault(event.step, event_in_words(event))
    return {step: _listed(list(told)) for step, told in faults.items()}, routine, lost_load


def _listed(texts: list[str]) -> str:
    more = len(texts) - _MOST_AT_ONCE
    return ", ".join(texts[:_MOST_AT_ONCE]) + f", and {more} more" * (more > 0)


def _may_be_split(results: Results) -> bool:
    grid = results.scenario().grid
    links = [(branch.from_bus, branch.to_bus) for branch in grid.branches.values()]
    is_opened = not reading.tripped(results).isdisjoint(grid.branches)
    return is_opened or len(set(connected_groups(grid.buses, links))) > 1


def _response(frequencies_hz: Floats, scenario: Scenario) -> str:
    """It is back once it stays near nominal for a while, rather than swinging through."""
    clock, off_hz = scenario.time, abs(frequencies_hz - scenario.grid.frequency_hz)
    if off_hz[worst := int(off_hz.argmax())] <= RECOVERED_HZ:
        return f"was within {RECOVERED_HZ} Hz at every step"
    went, held = f"went to {frequencies_hz[worst]:.3f} Hz and was", max(1, clock.step_at(_HELD_S))
    for back in range(worst + 1, len(off_hz)):
        if off_hz[back : back + held].max() <= RECOVERED_HZ:
            return f"{went} back within {RECOVERED_HZ} Hz after {duration(clock.time_s(back))}"
    return f"{went} not back within {RECOVERED_HZ} Hz in {duration(clock.time_s(len(off_hz)))}"
