"""What a scenario's events do to each device and branch, step by step."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from mgcc.hardware.device import Conditions
from mgcc.readings import Event
from mgcc.scenario.clock import Clock
from mgcc.scenario.events import (
    Derating,
    LoadStep,
    RenewableRamp,
    Restore,
    ScenarioEvent,
    StartFailure,
    Trip,
)

_Physical = Trip | LoadStep | RenewableRamp | Derating | StartFailure


@dataclass
class _Entry:
    event: _Physical
    steps: range
    in_force: bool = False


@dataclass
class Situation:
    conditions: dict[str, Conditions] = field(default_factory=dict)
    """Of the devices and branches that an event touches."""
    events: list[Event] = field(default_factory=list)
    """What began or ended in this step."""


class Timeline:
    """Link and sensor faults are left to the gateway: they never touch the physics."""

    def __init__(self, clock: Clock, events: Iterable[ScenarioEvent]) -> None:
        self._clock = clock
        self._events: list[ScenarioEvent] = []
        self._entries: dict[int, _Entry] = {}
        """By their place in `_events`, and in the order of their times."""
        self._situation = Situation()
        self.add(events)

    def add(self, events: Iterable[ScenarioEvent]) -> None:
        """Events added during a run act exactly as if they had been there from the start."""
        clock, earlier = self._clock, self._entries
        self._events += events
        self._entries, self._next_change = {}, 0
        for place, event in sorted(
            enumerate(self._events), key=lambda e: clock.seconds_to(e[1].at)
        ):
            if isinstance(event, Restore):
                step = clock.step_at(clock.seconds_to(event.at))
                for entry in self._entries.values():
                    if isinstance(entry.event, Trip) and entry.event.trip == event.restore:
                        entry.steps = range(entry.steps.start, min(entry.steps.stop, step))
            elif isinstance(event, _Physical):
                in_force = place in earlier and earlier[place].in_force
                self._entries[place] = _Entry(event, event.steps(clock), in_force)

    def at(self, step: int) -> Situation:
        """Steps must be asked for in order."""
        before = self._situation.conditions
        if step < self._next_change:
            return Situation(before)
        situation = Situation()
        changes = [self._clock.steps]
        for entry in self._entries.values():
            changes += [edge for edge in (entry.steps.start, entry.steps.stop) if edge > step]
            if entry.in_force != (step in entry.steps):
                entry.in_force = not entry.in_force
                situation.events += _announcement(entry)
            if entry.in_force and self._apply(entry.event, step, situation.conditions):
                changes.append(step + 1)
        # Outages may overlap, so it is the device's state that is announced, not each event.
        for name in sorted(before.keys() | situation.conditions.keys()):
            was, now = (each.get(name, Conditions()).out for each in (before, situation.conditions))
            if was != now:
                situation.events.append(Event("trip" if now else "restore", name))
        self._situation, self._next_change = situation, min(changes)
        return situation

    def _apply(self, event: _Physical, step: int, conditions: dict[str, Conditions]) -> bool:
        """Add an event's effect. Returns whether the effect is still moving."""
        name = _target(event)
        now, progress = conditions.get(name, Conditions()), 1.0
        if isinstance(event, Trip):
            now = now._replace(out=True)
        elif isinstance(event, StartFailure):
            now = now._replace(start_fails=True)
        elif isinstance(event, Derating):
            now = now._replace(rating_share=min(now.rating_share, event.to_share))
        elif isinstance(event, LoadStep):
            now = now._replace(scale=now.scale + event.share, added_kw=now.added_kw + event.kw)
        else:
            if event.over_min:
                elapsed_s = self._clock.time_s(step) - self._clock.seconds_to(event.at)
                progress = min(1.0, elapsed_s / (60 * event.over_min))
            now = now._replace(scale=now.scale + (event.to_share - now.scale) * progress)
        conditions[name] = now
        return progress < 1


def _target(event: _Physical) -> str:
    match event:
        case Trip(trip=name) | StartFailure(fail_to_start=name) | Derating(derate=name):
            return name
        case LoadStep():
            return event.load_step
        case RenewableRamp():
            return event.ramp


def _announcement(entry: _Entry) -> list[Event]:
    event = entry.event
    match event:
        case LoadStep():
            parts = [f"{event.kw:+g} kW"] * bool(event.kw)
            parts += [f"{100 * event.share:+g} %"] * bool(event.share)
            kind, detail = "load_step", " and ".join(parts)
        case RenewableRamp():
            kind, detail = "ramp", f"to {100 * event.to_share:g} % over {event.over_min:g} min"
        case Derating():
            kind, detail = "derate", f"to {100 * event.to_share:g} %"
        case _:  # a failure to start shows only when a start is tried
            return []
    return [Event(kind, _target(event), detail if entry.in_force else "ended")]
