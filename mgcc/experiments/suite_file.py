"""The tests and their criteria, as data."""

import logging
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from pydantic import create_model

from mgcc.scenario.base import Named, NonNegative, Positive, Section
from mgcc.scenario.conforming import Conformer
from mgcc.scenario.document import Document, parse, read_document
from mgcc.scenario.events import EVENT_KINDS
from mgcc.scenario.examining import located
from mgcc.scenario.problems import KeyPath, Problem, ScenarioError
from mgcc.scenario.shapes import Shape, shapes_of

_LIMIT_MB = 1
_log = logging.getLogger("mgcc")


class Criteria(Section):
    """What is left out is not asked. All but `no_shedding` apply once the test has settled."""

    back_within_hz: Positive | None = None
    voltage: bool = False
    no_shedding: bool = False
    restored: bool = False
    most_starts: NonNegative | None = None
    most_travel_kw: NonNegative | None = None


class Case(Section):
    when: Literal["peak", "trough", "renewable_peak"] = "peak"
    events: tuple[Named[str | float], ...] = ()
    settle_min: Positive = 10
    criteria: Criteria


class Suite(Section):
    format: Literal[1]
    tests: Named[Case]


def default_suite_text() -> str:
    return (files("mgcc.experiments") / "suite.yaml").read_text(encoding="utf-8")


def read_suite(path: Path | None) -> Suite:
    """A file's suite, or the default one. Mistakes raise an `InputError` that lists them all."""
    try:
        return _suite_of(
            read_document(path, _LIMIT_MB) if path else parse(default_suite_text(), "suite.yaml")
        )
    except ScenarioError as error:
        raise ScenarioError(error.problems, subject="suite") from None


def _suite_of(document: Document) -> Suite:
    if not isinstance(document.data, dict):
        message = "This is not a test suite. 'mgcc test --print-suite' prints one."
        raise ScenarioError([Problem(document.file, None, "", message)])
    conformer = _SuiteConformer()
    fitted = conformer.section(Suite, document.data, ())
    if not fitted["tests"] and conformer.is_sound(("tests",)):
        conformer.refuse(("tests",), "A suite needs a test.")
    if mistakes := document.problems + located(conformer.findings, document, []):
        raise ScenarioError(sorted(mistakes, key=lambda mistake: mistake.line or 0))
    for warning in document.warnings:
        _log.warning("%s", warning)
    return Suite.model_validate(fitted)


class _SuiteConformer(Conformer):
    """Checks each event's keys. Its target can be checked only against a scenario."""

    def value(self, shape: Shape, value: Any, path: KeyPath) -> Any:
        if shape is not shapes_of(Case)["events"].entry:
            return super().value(shape, value, path)
        if not isinstance(value, dict):
            return self.refuse(path, "This must be an event, such as {trip: $largest_unit}.")
        return self.event(_event_sections(), value, path)


@cache
def _event_sections() -> dict[str, type[Section]]:
    """A scenario's kinds of event, with `after_min` in place of `at`."""
    sections = {}
    for kind, section in EVENT_KINDS.items():
        keys: dict[str, Any] = {
            key: (info.annotation, info)
            for key, info in section.model_fields.items()
            if key != "at"
        }
        sections[kind] = create_model(kind, __base__=Section, after_min=(float, 0), **keys)
    return sections
