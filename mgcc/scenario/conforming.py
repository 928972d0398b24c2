"""Fit a file's data to the model, key by key, and note every key that does not fit.

What does not fit is left out or replaced by a stand-in. So a model can always be built, and the
checks between keys can run on the sound part in the same pass.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from mgcc.scenario import limits
from mgcc.scenario.base import Section
from mgcc.scenario.events import EVENT_KINDS, Trip
from mgcc.scenario.problems import Finding, KeyPath, closest, listing, suggestion
from mgcc.scenario.profile import Samples
from mgcc.scenario.scalars import fitted_scalar
from mgcc.scenario.series.options import SeriesFile
from mgcc.scenario.shapes import Shape, required_keys, shapes_of

_UNFIT: Any = object()
_EVENT_STAND_IN = {"at": "00:00", "link": "down"}


@dataclass
class Conformer:
    findings: list[Finding] = field(default_factory=list)
    unsound: set[KeyPath] = field(default_factory=set)
    """The keys whose value in the model is not what the user meant."""
    files: dict[KeyPath, SeriesFile] = field(default_factory=dict)
    """The series that are still to be read. The model holds 0 in their place."""

    def is_sound(self, path: KeyPath) -> bool:
        return not any(path[:length] in self.unsound for length in range(len(path) + 1))

    def credible(self, findings: Iterable[Finding]) -> list[Finding]:
        """The findings that no stand-in can have caused."""
        return [
            found for found in findings if all(map(self.is_sound, (found.path, *found.relies_on)))
        ]

    def refuse(self, path: KeyPath, message: str) -> Any:
        self.findings.append(Finding(path, message))
        self.unsound.add(path)
        return _UNFIT

    def section(self, section: type[Section], data: dict[str, Any], path: KeyPath) -> Any:
        shapes, required = shapes_of(section), required_keys(section)
        fitted = {}
        for key, value in data.items():
            if key not in shapes:
                self._unknown_key(section, data, (*path, key))
            elif value is None and key not in required and shapes[key].may_be_blank:
                continue
            elif (fit := self.value(shapes[key], value, (*path, key))) is not _UNFIT:
                fitted[key] = fit
        for key in required:
            if key not in fitted:
                if self.is_sound((*path, key)):
                    self.refuse((*path, key), f"This key is required: give {shapes[key].wanted}.")
                fitted[key] = _stand_in(shapes[key])
        return fitted

    def value(self, shape: Shape, value: Any, path: KeyPath) -> Any:
        if isinstance(value, dict):
            return self._keys(shape, value, path)
        if isinstance(value, list):
            return self._list(shape, value, path)
        if value is None:
            return self.refuse(path, f"The value is missing: give {shape.wanted}.")
        try:
            return fitted_scalar(shape, value)
        except ValueError as error:
            return self.refuse(path, str(error))

    def _unknown_key(self, section: type[Section], data: dict[str, Any], path: KeyPath) -> None:
        key, known = str(path[-1]), list(shapes_of(section))
        hint = suggestion(key, known)
        if data[key] is None and key.isdecimal():
            hint = "Is it the end of a number with a comma? Write 1.5 and 1500, not 1,5 or 1,500."
        elif data[key] is None and ":" in key:
            hint = "Put a space after the colon."
        self.refuse(path, f"There is no such key. {hint}")
        if (meant := closest(key, known)) and meant not in data:
            self.unsound.add((*path[:-1], meant))

    def _keys(self, shape: Shape, data: dict[str, Any], path: KeyPath) -> Any:
        if Samples in shape.sections and not (shape.named and _is_by_band(data)):
            return self._series(data, path)
        if shape.named:
            return self._named(shape, data, path)
        if Trip in shape.sections:
            return self.event(EVENT_KINDS, data, path)
        if shape.sections:
            return self.section(shape.sections[0], data, path)
        return self.refuse(path, f"This must be {shape.wanted}, not keys with values.")

    def _series(self, data: dict[str, Any], path: KeyPath) -> Any:
        mistakes = len(self.findings)
        fitted = self.section(Samples if "values" in data else SeriesFile, data, path)
        if len(self.findings) > mistakes:
            self.unsound.add(path)
        elif "values" in data:
            return fitted
        else:
            self.files[path] = SeriesFile.model_validate(fitted)
        return 0.0

    def _named(self, shape: Shape, data: dict[str, Any], path: KeyPath) -> dict[str, Any]:
        names, values = shape.named
        fitted: dict[str, Any] = {}
        for name, value in data.items():
            fit = self.value(values, value, (*path, name))
            if self.value(names, name, (*path, name)) is _UNFIT:
                name = f"?{len(fitted)}"
                self.unsound.add((*path, name))
            fitted[name] = _stand_in(values) if fit is _UNFIT else fit
        return fitted

    def event(
        self, sections: Mapping[str, type[Section]], data: dict[str, Any], path: KeyPath
    ) -> Any:
        """`sections` holds the keys of each kind of event."""
        kinds = [key for key in data if key in sections]
        if len(kinds) == 1:
            return self.section(sections[kinds[0]], data, path)
        if kinds:
            return self.refuse(path, f"An event does one thing: split {listing(kinds)}.")
        guesses = filter(None, (closest(key, sections) for key in data))
        hint = suggestion(next(guesses, ""), sections)
        return self.refuse(path, f"An event needs a key that says what happens. {hint}")

    def _list(self, shape: Shape, values: list[Any], path: KeyPath) -> Any:
        entry = shape.entry
        if entry is None:
            return self.refuse(path, f"This must be {shape.wanted}, not a list.")
        if entry.annotation is float and all(map(_is_ordinary_number, values)):
            fitted = values
        else:
            fits = (self.value(entry, value, (*path, at)) for at, value in enumerate(values))
            fitted = [_stand_in(entry) if fit is _UNFIT else fit for fit in fits]
        if not fitted and not shape.sections:
            try:
                shape.adapter.validate_python(fitted)
            except ValidationError:
                return self.refuse(path, "This list may not be empty.")
        return fitted


def _is_by_band(data: dict[str, Any]) -> bool:
    names_a_file = any(isinstance(data.get(key), str) for key in ("file", "column"))
    return not names_a_file and not isinstance(data.get("values"), list)


def _is_ordinary_number(value: object) -> bool:
    return type(value) in (int, float) and abs(value) <= limits.MAGNITUDE  # type: ignore[arg-type]


def _stand_in(shape: Shape) -> Any:
    if shape.is_number or shape.words:
        return 1 if shape.is_number else shape.words[0]
    if Trip in shape.sections:
        return _EVENT_STAND_IN
    if shape.sections:
        return Conformer().section(shape.sections[0], {}, ())
    return {} if shape.named else [] if shape.entry else "?"
