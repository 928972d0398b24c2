"""Turn a document into a scenario, and find everything that is wrong with it in one pass."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mgcc.scenario import limits
from mgcc.scenario.checks import devices, events, lookalikes, market, network, timing
from mgcc.scenario.clock import Clock
from mgcc.scenario.conforming import Conformer
from mgcc.scenario.document import Document
from mgcc.scenario.model import FORMAT, Scenario
from mgcc.scenario.overrides import Override, Overrides, overridden
from mgcc.scenario.problems import Finding, KeyPath, Problem, ScenarioError, dotted, is_within
from mgcc.scenario.retiming import retimed
from mgcc.scenario.series.binding import read_files

_CHECKS: tuple[Callable[[Scenario], Iterable[Finding]], ...] = (
    timing.check_clock,
    timing.check_sampling,
    timing.check_lengths,
    network.check_names,
    network.check_buses,
    network.check_branches,
    network.check_protection,
    devices.check_devices,
    devices.check_signs,
    devices.check_dynamics,
    market.check_bands,
    market.check_response,
    market.check_lost_load,
    events.check_events,
    lookalikes.check_lookalikes,
)


@dataclass(frozen=True)
class Verdict:
    scenario: Scenario | None
    """None if there are mistakes."""
    mistakes: list[Problem]
    warnings: list[Problem]

    def accepted(self) -> Scenario:
        if self.scenario is None:
            raise ScenarioError(self.mistakes)
        return self.scenario


def findings_of(scenario: Scenario) -> Iterator[Finding]:
    for check in _CHECKS:
        yield from check(scenario)


def examine(document: Document, folder: Path, overrides: Overrides = ()) -> Verdict:
    if not isinstance(document.data, dict):
        message = "This is not a scenario, which begins with 'format: 1'. 'mgcc init' writes one."
        return Verdict(None, [Problem(document.file, None, "", message)], [])
    data, applied, refused = overridden(document.data, overrides)
    scenario, findings = None, list(_beyond_reading(data))
    if not findings:
        scenario, findings = _built(data, folder, document.data, applied)
    mistakes = located([found for found in findings if not found.is_warning], document, applied)
    warnings = located([found for found in findings if found.is_warning], document, applied)
    mistakes = sorted([*refused, *document.problems, *mistakes], key=lambda found: found.line or 0)
    return Verdict(None if mistakes else scenario, mistakes, warnings + document.warnings)


def _beyond_reading(data: dict[str, Any]) -> Iterator[Finding]:
    """The reasons to look no further: another format, or a size past the limits."""
    version = data.get("format")
    if type(version) is int and version > FORMAT:
        message = f"This mgcc reads format {FORMAT}, and {version} is newer. Upgrade mgcc."
        yield Finding(("format",), message)
    for what, (limit, paths) in limits.COUNTED.items():
        counts = {path: _count(data, path) for path in paths}
        if (total := sum(counts.values())) > limit:
            message = f"There are {total:,} {what}, and the limit is {limit:,}."
            yield Finding(max(counts, key=counts.__getitem__), message)


def _count(node: Any, path: KeyPath) -> int:
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    return len(node) if isinstance(node, dict | list) else 0


def _built(
    data: dict[str, Any], folder: Path, original: dict[str, Any], applied: list[Override]
) -> tuple[Scenario | None, list[Finding]]:
    conformer = Conformer()
    fitted = conformer.section(Scenario, data, ())
    try:
        scenario = Scenario.model_validate(fitted)
        if series := _timed_series(scenario, conformer, folder, original, applied):
            for path, value in series.items():
                reduce(getitem, path[:-1], fitted)[path[-1]] = value
            scenario = Scenario.model_validate(fitted)
    except ValidationError as error:
        found = [Finding(detail["loc"], f"{detail['msg']}.") for detail in error.errors()]
        return None, conformer.findings + found
    return scenario, conformer.findings + conformer.credible(findings_of(scenario))


def _timed_series(
    scenario: Scenario,
    conformer: Conformer,
    folder: Path,
    original: dict[str, Any],
    applied: list[Override],
) -> dict[KeyPath, Any]:
    """The data of the series that depend on the clock: those in files, and those to retime."""
    if not (
        all(map(conformer.is_sound, timing.CLOCK_KEYS)) and timing.divides_a_day(scenario.time)
    ):
        conformer.unsound.update(conformer.files)
        return {}
    results = list(read_files(conformer.files, scenario, folder))
    if (before := _clock_of(original)) and before != scenario.time:
        results += [
            (path, result)
            for path, result in retimed(scenario, before)
            if not any(is_within(path, override.path) for override in applied)
        ]
    findings = [result for _, result in results if isinstance(result, Finding)]
    conformer.findings += findings
    conformer.unsound.update(found.path for found in findings if not found.is_warning)
    return {path: result for path, result in results if not isinstance(result, Finding)}


def _clock_of(data: dict[str, Any]) -> Clock | None:
    try:
        conformer = Conformer()
        clock = Clock.model_validate(conformer.section(Clock, dict(data.get("time") or {}), ()))
    except (TypeError, ValueError):
        return None
    return clock if timing.divides_a_day(clock) and not conformer.findings else None


def located(findings: list[Finding], document: Document, applied: list[Override]) -> list[Problem]:
    """Findings with their places. Copies of one mistake, made by aliases, are told once."""
    copies: dict[object, list[Problem]] = defaultdict(list)
    for finding in findings:
        problem = _located(finding, document, applied)
        is_copy = problem.line and document.has(finding.path)
        place = (problem.line, finding.path[-1]) if is_copy else finding.path
        copies[place, problem.message].append(problem)
    problems = []
    for first, *others in copies.values():
        keys = ", ".join(other.key for other in others[:3]) + (", ..." if others[3:] else "")
        problems.append(
            replace(first, message=f"{first.message} (Also {keys}.)") if others else first
        )
    return problems


def _located(finding: Finding, document: Document, applied: list[Override]) -> Problem:
    path, message = finding.path, finding.message
    for override in reversed(applied):
        if is_within(path, override.path) or (
            is_within(override.path, path) and not document.has(path)
        ):
            return Problem(override.origin, None, dotted(path), message)
    involved = (path, *finding.relies_on)
    if causes := [
        override.origin
        for override in applied
        if any(is_within(other, override.path) for other in involved) or override.path[:-1] == path
    ]:
        message += f" (With {' '.join(causes)}.)"
    return Problem(document.file, document.line_of(path), dotted(path), message)
