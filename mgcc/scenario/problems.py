"""What is wrong with a scenario, and where."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mgcc.errors import InputError

KeyPath = tuple[str | int, ...]

_MOST_SHOWN = 100
_MOST_COMPARED = 2000  # a likeness search over a whole large network would take minutes


@dataclass(frozen=True)
class Finding:
    """A mistake or a doubt about one key, before its place in a file is looked up."""

    path: KeyPath
    message: str
    relies_on: tuple[KeyPath, ...] = ()
    """Other keys that led to it. If one of them is itself wrong, the finding is dropped."""
    is_warning: bool = False


@dataclass(frozen=True)
class Problem:
    """A mistake or a doubt, with its place."""

    file: str | None
    """The file, or the option, that the value came from."""
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class ScenarioError(InputError):
    """A scenario, or another YAML file, has mistakes. `problems` holds them all."""

    def __init__(self, problems: Sequence[Problem], subject: str = "scenario") -> None:
        self.problems, self._subject = tuple(problems), subject
        lines = [str(problem) for problem in problems[:_MOST_SHOWN]]
        if len(problems) > _MOST_SHOWN:
            lines.append(f"and {len(problems) - _MOST_SHOWN} more.")
        if len(problems) > 1:
            lines.insert(0, f"The {subject} has {len(problems)} mistakes:")
        super().__init__("\n  ".join(lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return ScenarioError, (self.problems, self._subject)


def dotted(path: KeyPath) -> str:
    return printable(".".join(map(str, path)))


def is_within(path: KeyPath, outer: KeyPath) -> bool:
    return path[: len(outer)] == outer


def printable(text: str) -> str:
    """Text from a file, made safe for a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: object) -> str:
    whole = str(text)
    return f"'{printable(whole[:80])}{'...' if len(whole) > 80 else ''}'"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a word is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in choices}
    word = word.casefold()[:200]
    if word in folded:
        return folded[word]
    candidates = list(folded)[:_MOST_COMPARED]
    matches = [choice for choice in candidates if choice.startswith(f"{word}_")]
    if len(matches) != 1:
        matches = difflib.get_close_matches(word, candidates, n=1, cutoff=0.65)
    return folded[matches[0]] if matches else None


def listing(choices: Iterable[str], most: int = 12) -> str:
    names = list(choices)
    shown = ", ".join(quoted(name) for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = list(choices)
    if match := closest(word, names):
        return f"Did you mean {quoted(match)}?"
    return f"The choices are {listing(names, 30)}." if names else "There are none."
