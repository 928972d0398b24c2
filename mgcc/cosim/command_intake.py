"""Which commands count, and when: the rules of the command topic, apart from any transport."""

from collections import Counter, deque
from dataclasses import dataclass

from mgcc.cosim.command_log import Answer
from mgcc.cosim.link_faults import Faults
from mgcc.messaging.client import Delivery
from mgcc.messaging.commands import CommandChecker, RawCommand, read_command
from mgcc.messaging.messages import Description, Rejection
from mgcc.readings import Event

MAX_LISTED = 200
_MAX_REASONS_COUNTED = 20
_MAX_DELAYED_PER_STEP = 8
_OVERTAKEN = "a newer command has been applied already"


class Refusals:
    """A list that a flood cannot swell: past a limit, refusals are only counted, by reason."""

    def __init__(self) -> None:
        self._listed: list[Rejection] = []
        self._counted: Counter[str] = Counter()

    def add(self, rejection: Rejection) -> None:
        if len(self._listed) < MAX_LISTED:
            self._listed.append(rejection)
        elif rejection.reason in self._counted or len(self._counted) < _MAX_REASONS_COUNTED:
            self._counted[rejection.reason] += 1
        else:
            self._counted["other reasons"] += 1

    def entries(self) -> list[Rejection]:
        return self._listed + [
            Rejection(None, None, None, f"{count} more refused: {reason}")
            for reason, count in self._counted.items()
        ]

    def drain(self) -> list[Rejection]:
        if not self._listed:
            return []
        entries = self.entries()
        self._listed.clear()
        self._counted.clear()
        return entries


@dataclass(slots=True)
class _Turn:
    """One step's telemetry and its answer."""

    step: int
    repeated: bool = False
    answer: bytes | None = None


class CommandIntake:
    def __init__(self, description: Description, faults: Faults) -> None:
        self._description = description
        self._paced = description.mode == "paced"
        self._faults = faults
        self.checker = CommandChecker(description)
        self.to_report = Refusals()
        """For the next telemetry that gets through."""
        self.news: list[Event] = []
        """Events that the controller needs to hear of, likewise."""
        self._to_record = Refusals()
        self._turn = self._previous_turn = _Turn(description.first_step - 1)
        self._answer = Answer()
        self._delayed: dict[int, deque[RawCommand]] = {}
        self._newest_applied = self._heard_in = description.first_step - 1
        self.has_fallen_back = False

    @property
    def answered(self) -> bool:
        """Whether the command for the current step has come."""
        return self._turn.answer is not None

    @property
    def silent_steps(self) -> int:
        """Since a command last got through."""
        return self._turn.step - self._heard_in

    def open_step(self, step: int) -> None:
        self._previous_turn, self._turn = self._turn, _Turn(step)
        self._answer = Answer(events=self._faults.events(step))
        for command in self._delayed.pop(step, ()):
            self._apply(command)

    def note_repeat(self) -> None:
        self._turn.repeated = True

    def take(self, delivery: Delivery) -> None:
        command = read_command(delivery.payload, self._description)
        if isinstance(command, Rejection):
            # What a broker has kept from earlier runs is no part of this run's results.
            self._refuse(command, record=not delivery.retained)
        elif reason := self._untimely(command.step):
            # Nor is the answer to a repeat, which depends on the wall clock.
            previous = self._previous_turn
            asked_twice = previous.repeated and command.step == previous.step
            if not (asked_twice and delivery.payload == previous.answer):
                record = not (asked_twice or delivery.retained)
                self._refuse(Rejection(command.step, None, None, reason), record)
        else:
            if command.step == self._turn.step:
                self._turn.answer = delivery.payload
            self._carry(command)

    def close_step(self) -> Answer:
        if self._paced and not self.has_fallen_back:
            self._fall_back_if_silent()
        for rejection in self._to_record.drain():
            known = rejection.device in self._description.devices
            device = rejection.device if known else None
            named = known and rejection.field in self._description.devices[device or ""].fields
            detail = f"{rejection.field}: {rejection.reason}" if named else rejection.reason
            self._answer.events.append(Event("rejected", device, detail))
        return self._answer

    def _untimely(self, step: int) -> str | None:
        if step > self._turn.step:
            return "that step has not come yet"
        if step < self._description.first_step:
            return "that step is before the run's first"
        if not self._paced and (step < self._turn.step or self.answered):
            return "that step has been answered already, and the first command wins"
        return None

    def _carry(self, command: RawCommand) -> None:
        """Pass a command over the simulated link."""
        step = self._turn.step
        if self._faults.loses("command", step):
            lost = Event("command_lost")
            if command.devices and lost not in self._answer.events:
                self._answer.events.append(lost)
        elif delay_steps := self._faults.delay_steps(step):
            queue = self._delayed.setdefault(step + delay_steps, deque())
            if self._paced and len(queue) >= _MAX_DELAYED_PER_STEP:
                reason = "too many commands are waiting on the delayed link"
                self._refuse(Rejection(command.step, None, None, reason))
            else:
                queue.append(command)
        else:
            self._apply(command)

    def _apply(self, command: RawCommand) -> None:
        if command.step < self._newest_applied:
            self._refuse(Rejection(command.step, None, None, _OVERTAKEN))
            return
        self._newest_applied, self._heard_in = command.step, self._turn.step
        if self.has_fallen_back:
            self.has_fallen_back = False
            self._announce(Event("controller_back", None, "commands are followed again"))
        accepted, rejections = self.checker.check(command, self._turn.step)
        for name, values in accepted.items():
            self._answer.commands.setdefault(name, {}).update(values)
        for rejection in rejections:
            self._refuse(rejection)

    def _fall_back_if_silent(self) -> None:
        hold_s = self._description.hold_s
        if self.silent_steps > self._description.time.step_at(hold_s):
            self.has_fallen_back = True
            self._answer.commands = self.checker.release_all()
            detail = f"no command for over {hold_s:g} s; every device follows the schedule"
            self._announce(Event("fallback", None, detail))

    def _announce(self, event: Event) -> None:
        self._answer.events.append(event)
        self.news.append(event)

    def _refuse(self, rejection: Rejection, record: bool = True) -> None:
        self.to_report.add(rejection)
        if record:
            self._to_record.add(rejection)
