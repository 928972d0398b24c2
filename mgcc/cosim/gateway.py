"""The plant's side of the protocol: a snapshot goes out, and checked commands come back."""

import time
from collections.abc import Callable, Mapping
from typing import BinaryIO, NamedTuple

from mgcc.control.hosting import Posting
from mgcc.cosim.channels import Channel
from mgcc.cosim.command_intake import CommandIntake
from mgcc.cosim.command_log import Answer, write_answer
from mgcc.cosim.link_faults import Faults
from mgcc.cosim.pacing import Durations, Pacer
from mgcc.errors import LinkError
from mgcc.messaging.messages import Description, LinkDown, ScheduleMessage, Telemetry
from mgcc.readings import Snapshot
from mgcc.scheduling.schedule import Schedule

REPEAT_EVERY_S = 1.0
_OVERTIME_S = 0.001  # for commands that are waiting when a paced step is already due
_LONGEST_WAIT_S = 0.05


class LinkState(NamedTuple):
    is_sound: bool
    told: str
    late_steps: int


class Gateway:
    """Made by `open_gateway`. Without a channel it talks to nobody."""

    def __init__(
        self,
        description: Description,
        faults: Faults,
        channel: Channel | None,
        timeout_s: float,
        log: BinaryIO | None = None,
        recorded: Mapping[int, Answer] | None = None,
        posting: Posting | None = None,
    ) -> None:
        self.posting = posting
        """Where the run is on its broker, if it has one."""
        self._description = description
        self._faults = faults
        self._channel = channel
        self._timeout_s = timeout_s
        self._log = log
        self._recorded = recorded
        self._intake = CommandIntake(description, faults)
        self.pacer = Pacer(description.step_s, description.speed) if description.speed else None
        self._responses = Durations()
        self._last_response_s: float | None = None
        self._running = False
        if channel:
            channel.publish("description", description.encode(), retain=True)

    def set_schedule(self, day_schedule: Schedule) -> None:
        """Call this before the first step, and before the first step of each later day."""
        self._intake.checker.schedule = day_schedule
        if self._channel:
            message = ScheduleMessage.model_construct(
                run=self._description.run, **dict(day_schedule)
            )
            self._channel.publish("schedule", message.encode(), retain=True)

    def begin(self) -> None:
        """Call this just before the first step. In lock-step, `running` waits for an answer."""
        if self._channel:
            self._channel.wait_until_ready()
            if self.pacer or not self._description.takes_commands:
                self._mark_running(self._channel)

    def exchange(self, snapshot: Snapshot, meanwhile: Callable[[], None] = lambda: None) -> Answer:
        """Publish a step, and return when the next one may be computed.

        While a paced step waits for the clock, `meanwhile` is called every few tens of ms.
        """
        step, channel = snapshot.step, self._channel
        if self.pacer:
            self.pacer.computed(step)
        if channel and self._description.takes_commands:
            answer = self._converse(channel, snapshot, meanwhile)
        else:
            if channel:
                channel.publish("telemetry", self._telemetry(snapshot).encode())
                channel.receive(0)
            while wait_s := self._wait_s(meanwhile):
                (channel.receive if channel else time.sleep)(wait_s)
            if self._recorded is None:
                answer = Answer(events=self._faults.events(step))
            else:
                answer = self._recorded.get(step, Answer())
        if self._log:
            write_answer(self._log, step, answer)
        return answer

    def timing(self) -> dict[str, float]:
        timing = self.pacer.timing() if self.pacer else {}
        if self._responses:
            timing["response_ms_median"] = self._responses.percentile_ms(50)
            timing["response_ms_p99"] = self._responses.percentile_ms(99)
        return timing

    def link_state(self) -> LinkState:
        """Of a paced run, for its live page. Another thread may ask."""
        is_sound, silent_steps = False, self._intake.silent_steps
        if not self._description.takes_commands:
            is_sound, told = True, "none, droop alone"
        elif self._intake.has_fallen_back:
            told = "silent, so the schedule holds"
        elif silent_steps > 1:
            told = f"no command in the last {silent_steps:,} steps"
        elif self._last_response_s is None:
            told = "yet to answer"
        else:
            is_sound, told = True, f"answers in {1000 * self._last_response_s:.0f} ms"
        return LinkState(is_sound, told, self.pacer.late_steps if self.pacer else 0)

    def _telemetry(self, snapshot: Snapshot) -> Telemetry | LinkDown:
        run, intake = self._description.run, self._intake
        measured = self._faults.as_measured(snapshot)
        if self._faults.loses("telemetry", snapshot.step):
            return LinkDown(run=run, step=snapshot.step, time_s=snapshot.time_s, link="down")
        news, intake.news = intake.news, []
        return Telemetry.model_construct(
            run=run,
            step=measured.step,
            time_s=measured.time_s,
            frequency_hz=measured.frequency_hz,
            devices=measured.devices,
            buses=measured.buses,
            lines=measured.lines,
            events=measured.events + news,
            rejected=intake.to_report.drain(),
        )

    def _converse(
        self, channel: Channel, snapshot: Snapshot, meanwhile: Callable[[], None]
    ) -> Answer:
        telemetry = self._telemetry(snapshot)
        self._intake.open_step(snapshot.step)
        sent_at = time.monotonic()
        channel.publish("telemetry", telemetry.encode())
        if self.pacer is None:
            self._wait_for_answer(channel, telemetry, sent_at)
        else:
            self._listen(channel, sent_at, meanwhile)
        return self._intake.close_step()

    def _wait_for_answer(
        self, channel: Channel, telemetry: Telemetry | LinkDown, sent_at: float
    ) -> None:
        give_up_at, repeat_at = sent_at + self._timeout_s, sent_at + REPEAT_EVERY_S
        while not self._intake.answered:
            now = time.monotonic()
            if now >= give_up_at:
                raise self._time_out(channel, telemetry.step)
            if now >= repeat_at:
                self._repeat(channel, telemetry)
                repeat_at = now + REPEAT_EVERY_S
            if delivery := channel.receive(min(give_up_at, repeat_at) - now):
                self._intake.take(delivery)
        if self._running:  # the first answer's time is mostly the wait for a controller to start
            self._responses.add(time.monotonic() - sent_at)
        else:
            self._mark_running(channel)

    def _repeat(self, channel: Channel, telemetry: Telemetry | LinkDown) -> None:
        """Add what was refused since: a controller whose answers can't be read sees no more."""
        if isinstance(telemetry, Telemetry):
            rejected = telemetry.rejected + self._intake.to_report.entries()
            telemetry = telemetry.model_copy(update={"rejected": rejected})
        self._intake.note_repeat()
        channel.publish("telemetry", telemetry.encode())

    def _time_out(self, channel: Channel, step: int) -> LinkError:
        message = channel.blame(step, self._timeout_s)
        if refused := self._intake.to_report.entries():
            message += f" The last message that came was refused: {refused[-1].reason}."
        return LinkError(message)

    def _wait_s(self, meanwhile: Callable[[], None]) -> float:
        """How long to wait before asking again. 0 once the next step is due."""
        if self.pacer is None:
            return 0
        meanwhile()
        return min(self.pacer.remaining_s(), _LONGEST_WAIT_S)

    def _listen(self, channel: Channel, sent_at: float, meanwhile: Callable[[], None]) -> None:
        overtime_ends_at = time.monotonic() + _OVERTIME_S
        while True:
            wait_s = self._wait_s(meanwhile)
            if delivery := channel.receive(wait_s):
                answered_before = self._intake.answered
                self._intake.take(delivery)
                if self._intake.answered and not answered_before:
                    self._last_response_s = time.monotonic() - sent_at
                    self._responses.add(self._last_response_s)
            if not wait_s and (not delivery or time.monotonic() >= overtime_ends_at):
                return

    def _mark_running(self, channel: Channel) -> None:
        self._running = True
        channel.mark_running()
