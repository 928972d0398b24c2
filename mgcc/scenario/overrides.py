"""`--set dotted.key=value`, applied to a scenario's data before it is checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from mgcc.errors import InputError
from mgcc.scenario import limits
from mgcc.scenario.document import parse
from mgcc.scenario.problems import KeyPath, Problem, ScenarioError, dotted, quoted, suggestion
from mgcc.scenario.walking import DEVICE_SECTIONS, GRID_SECTIONS

Overrides = Sequence[str] | Mapping[str, object]

ASSIGNMENT = re.compile(r"""((?:(?<![^.])"[^"]*"|(?<![^.])'[^']*'|[^=])+)=(.*)""", re.DOTALL)
_SEGMENT = re.compile(r""""([^"]*)"\.?|'([^']*)'\.?|\[(\d+)\]\.?|([^.\[]+)\.?""")
_NAMED_SECTIONS = {
    *((section,) for section in DEVICE_SECTIONS),
    *(("grid", section) for section in GRID_SECTIONS),
}


@dataclass(frozen=True)
class Override:
    path: KeyPath
    origin: str


def plain(value: object, depth: int = 0) -> Any:
    """A program's objects as the data that a file would have given."""
    if depth > limits.NESTING:
        raise InputError(limits.TOO_DEEP)
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): plain(entry, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [entry if type(entry) is float else plain(entry, depth + 1) for entry in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def overridden(data: Any, overrides: Overrides) -> tuple[Any, list[Override], list[Problem]]:
    """The changed data, the overrides that took effect, and what is wrong with the others."""
    applied, problems = [], []
    for entry in [overrides] if isinstance(overrides, str) else overrides:
        origin = f"--set {dotted((entry[:80],))}"
        try:
            if isinstance(overrides, Mapping):
                key, value = entry, plain(overrides[entry])
            else:
                key, value = _key_and_value(entry, origin)
            data, path = _with_value(data, key.strip(), value, ())
            applied.append(Override(path, origin))
        except ScenarioError as error:
            problems += [replace(problem, line=None) for problem in error.problems]
        except InputError as error:
            problems.append(Problem(origin, None, "", str(error)))
    return data, applied, problems


def _key_and_value(text: str, origin: str) -> tuple[str, Any]:
    match = ASSIGNMENT.fullmatch(text)
    if match is None:
        raise InputError("Write it as KEY=VALUE, such as time.hours=2.")
    if not match[2].strip():
        raise InputError("The value is missing. To remove the key, set it to null.")
    document = parse(match[2].strip(), origin)
    if document.problems:
        raise ScenarioError(document.problems)
    return match[1], document.data


def _with_value(node: Any, key: str, value: Any, path: KeyPath) -> tuple[Any, KeyPath]:
    """A copy of `node` with one value set, or removed if it is None. Other parts are shared."""
    node = {} if node is None else node
    if not isinstance(node, dict | list):
        raise InputError(f"{dotted(path)} is a single value, with no {quoted(key)} inside it.")
    if len(path) > limits.NESTING:
        raise InputError(limits.TOO_DEEP)
    name, rest = _first_segment(key, node)
    copy: Any = dict(node) if isinstance(node, dict) else list(node)
    step = name if isinstance(node, dict) else _index(name, node, path)
    if isinstance(node, list) and step == len(node):
        copy.append(None)
    elif isinstance(node, dict) and name not in node:
        if path in _NAMED_SECTIONS and (rest or value is None):
            raise InputError(
                f"{dotted(path)} has no {quoted(name)}. {suggestion(name, node)} "
                f"To add one, set it whole: {dotted((*path, name))}={{...}}."
            )
        copy[name] = None
    path = (*path, step)
    if rest:
        copy[step], path = _with_value(copy[step], rest, value, path)
    elif value is None:
        del copy[step]
    else:
        copy[step] = value
    return copy, path


def _first_segment(key: str, node: dict[str, Any] | list[Any]) -> tuple[str, str]:
    """Split a key after its first name, which may hold dots if the node has such a name."""
    if isinstance(node, dict):
        for end in reversed([*(dot.start() for dot in re.finditer(r"\.", key)), len(key)]):
            if key[:end] in node:
                return key[:end], key[end + 1 :]
    match = _SEGMENT.match(key)
    if match is None or match.lastindex is None:
        raise InputError("A part of the key is empty.")
    return match[match.lastindex], key[match.end() :]


def _index(name: str, items: list[Any], path: KeyPath) -> int:
    if not (name.isdecimal() and len(name) < 10 and int(name) <= len(items)):
        raise InputError(
            f"{dotted(path)} is a list of {len(items)}, so {quoted(name)} must be a position "
            f"counted from 0, or {len(items)} to add an entry."
        )
    return int(name)
