"""YAML as plain data that remembers its lines, and back.

PyYAML only tokenises. Values are typed here by the rules of YAML 1.2, under which `13:00` and
`on` stay text, and no tag can build an object.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import yaml

from mgcc.errors import InputError
from mgcc.scenario import limits
from mgcc.scenario.decoding import decode, read_bytes
from mgcc.scenario.problems import KeyPath, Problem, ScenarioError, dotted, quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_INTEGER = re.compile(r"[-+]?[0-9](?:_?[0-9]){0,200}")
_FLOAT = re.compile(r"[-+]?(?:[0-9](?:_?[0-9])*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_COMMENT = re.compile(r"(?m)(^|\s)#.*")
_CURLY_QUOTED = re.compile(r"[“„‘](.*)[”“’]")
_PLAIN_TAGS = re.compile(r"!|tag:yaml.org,2002:(?:str|int|float|bool|null|map|seq|timestamp|merge)")
_MOST_ENTRIES = {path: most for most, paths in limits.COUNTED.values() for path in paths}
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class Numeral:
    """A number with a spelling of its own, such as 01 or 1.10, which matters if it is a name."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


class Keys(dict[str, Any]):
    lines: dict[str, int]


class Items(list[Any]):
    lines: list[int]


@dataclass
class Document:
    data: Any
    """Aliases share their anchor's object, so whatever changes a part must copy it first."""
    file: str | None = None
    problems: list[Problem] = field(default_factory=list)
    """Mistakes that did not stop the reading."""
    warnings: list[Problem] = field(default_factory=list)

    def line_of(self, path: KeyPath) -> int | None:
        """The line of a key, or of the nearest key around it that the file has."""
        return [1 if self.file else None, *self._lines_along(path)][-1]

    def has(self, path: KeyPath) -> bool:
        return len(list(self._lines_along(path))) == len(path)

    def _lines_along(self, path: KeyPath) -> Iterator[int]:
        node = self.data
        for key in path:
            try:
                yield node.lines[key]
            except (AttributeError, LookupError, TypeError):
                return
            node = node[key]


def typed(text: str) -> Any:
    """The value of unquoted text."""
    digits = text.replace("−", "-")
    number: float
    if _INTEGER.fullmatch(digits):
        number = int(digits)
    elif _FLOAT.fullmatch(digits):
        number = float(digits)
    elif _NOT_FINITE.fullmatch(digits):
        number = float(digits.replace(".", ""))
    else:
        return _WORDS.get(text.lower(), _unquoted(text))
    return number if str(number) == text else Numeral(number, text)


def _unquoted(text: str) -> str:
    """Word processors curl the quotes, which YAML then takes as part of the text."""
    return match[1] if (match := _CURLY_QUOTED.fullmatch(text)) else text


def read_document(path: Path, limit_mb: int) -> Document:
    """A YAML file in any usual encoding. Raises a `ScenarioError` if it can't be read at all."""
    try:
        text, guessed = decode(read_bytes(path, limit_mb))
    except InputError as error:
        raise ScenarioError([Problem(str(path), None, "", str(error))]) from None
    document = parse(text, str(path))
    if guessed and not _COMMENT.sub("", text).isascii():
        message = "This is not valid UTF-8, so accented letters were guessed. Check the names."
        document.warnings.append(Problem(str(path), None, "", message))
    return document


def parse(text: str, file: str) -> Document:
    text = _tidied(text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        message = f"The control character {quoted(control[0])} is not allowed. Is this a text file?"
        raise ScenarioError([Problem(file, line, "", message)])
    builder = _Builder(yaml.parse(text, Loader=_LOADER), file)
    try:
        return Document(builder.document(), file, builder.problems)
    except yaml.MarkedYAMLError as error:
        raise ScenarioError([*builder.problems, _syntax_problem(error, text, file)]) from None


def _tidied(text: str) -> str:
    """Undo what editors and web pages do to YAML: other spaces, tabs and a code fence."""
    text = re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " "))
    if "\t" in text:
        text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)
        if not re.search(r"(?m)^ +[\w\"'-]+:", text):
            text = re.sub(r"(?m)^\t+", lambda run: "  " * len(run[0]), text)
    return text


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str) -> Problem:
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if "nesting depth" in str(error.problem):  # the parser looks ahead, and may meet its own first
        return Problem(file, index + 1, "", limits.TOO_DEEP)
    message = f"This is not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != index:
        message += f" ({error.context} that begins on line {error.context_mark.line + 1})"
    if re.match(r" *\t", lines[index]):
        return Problem(file, index + 1, "", f"{message}. Indent with spaces, not tabs.")
    return Problem(file, index + 1, "", f"{message}. Check indentation, brackets and quotes.")


class _Builder:
    """Builds data from parser events, and counts what the aliases would expand to."""

    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.problems: list[Problem] = []
        self._events = events
        self._file = file
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased_values = 0

    def document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if data is not None and value is not None:
                    self._stop(event, (), "A second YAML document begins here. Keep only one.")
                data = data if value is None else value
        return data

    def _value(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            self._stop(event, path, f"The tag {quoted(event.tag)} is not allowed. Remove it.")
        if len(path) > limits.NESTING:
            self._stop(event, path[:3], limits.TOO_DEEP)
        values_before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.style or (event.tag or "").endswith("str")
            value = event.value if is_text else typed(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._items(path)
        else:
            value = self._keys(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before
        return value

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            message = f"No anchor &{event.anchor} is complete before this alias."
            self._stop(event, path, message)
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > limits.ALIASED_VALUES:
            limit = f"{limits.ALIASED_VALUES:,}"
            self._stop(event, path, f"Aliases expand to more than the limit of {limit} values.")
        return value

    def _items(self, path: KeyPath) -> Items:
        items = Items()
        items.lines = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self._count(event, path, len(items))
            items.lines.append(event.start_mark.line + 1)
            items.append(self._value(event, (*path, len(items))))
        return items

    def _keys(self, path: KeyPath) -> Keys:
        keys = Keys()
        keys.lines = {}
        merged: list[Keys] = []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            self._count(event, path, len(keys))
            key = self._key(event, path)
            value = self._value(next(self._events), (*path, key))
            if key == "<<" and not event.style:
                sources = value if isinstance(value, list) else [value]
                if not all(isinstance(source, Keys) for source in sources):
                    self._stop(
                        event, path, "'<<' must name an anchor that holds keys: '<<: *name'."
                    )
                merged += sources
            elif key in keys:
                message = f"This key is already given on line {keys.lines[key]}. Remove one."
                self.problems.append(self._problem(event, (*path, key), message))
            else:
                keys[key], keys.lines[key] = value, event.start_mark.line + 1
        for source in merged:
            for key, value in source.items():
                keys.setdefault(key, value)
                keys.lines.setdefault(key, source.lines[key])
        return keys

    def _count(self, event: Any, path: KeyPath, entries: int) -> None:
        if entries == _MOST_ENTRIES.get(path):
            self._stop(event, path, f"There are more entries than the limit of {entries:,}.")

    def _key(self, event: Any, path: KeyPath) -> str:
        if not isinstance(event, yaml.ScalarEvent):
            self._stop(event, path, "A key must be plain text. Put it in quotes.")
        return str(event.value if event.style else _unquoted(event.value))

    def _problem(self, event: Any, path: KeyPath, message: str) -> Problem:
        return Problem(self._file, event.start_mark.line + 1, dotted(path), message)

    def _stop(self, event: Any, path: KeyPath, message: str) -> NoReturn:
        raise ScenarioError([*self.problems, self._problem(event, path, message)])


class _Writer(_DUMPER):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> Any:
        is_plain = typed(text) == text
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')


_Writer.add_representer(str, _Writer.represent_text)


def write(data: object) -> str:
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
    return str(yaml.dump(data, Dumper=_Writer, allow_unicode=True, **options))
