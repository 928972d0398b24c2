"""The arguments and the two output streams that the commands share."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from pydantic import BaseModel

Summary = TypeVar("Summary", bound="BaseModel")

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file, or the name of a bundled scenario.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key with a YAML value."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document and nothing else.")
]
BrokerOption = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Use this broker: mqtt://HOST:PORT or mqtts://HOST:PORT."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="The folder for the results. By default a new one in runs/."
    ),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in that folder.")
]
ControllerOption = Annotated[
    str,
    typer.Option(
        "--controller",
        metavar="NAME",
        help="mgcc, schedule (droop alone), fixed (no schedule), external, or MODULE:CLASS.",
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="The realised day's seed, in place of the file's."),
]
SiteOption = Annotated[
    str | None,
    typer.Option(
        "--site", metavar="NAME", help="The site in the topics. By default the scenario's name."
    ),
]
CaFileOption = Annotated[
    Path | None,
    typer.Option(
        "--ca-file", metavar="FILE", help="The certificates that vouch for an mqtts:// broker."
    ),
]
TimeoutOption = Annotated[
    float,
    typer.Option("--timeout", metavar="SECONDS", help="How long to wait for an outside party."),
]
NoCacheOption = Annotated[bool, typer.Option("--no-cache", help="Solve the schedule afresh.")]

# Names come from users' files, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(document: object) -> None:
    json.dump(document, sys.stdout, indent=1, allow_nan=False)
    sys.stdout.write("\n")


def print_summary(summary: Summary, as_json: bool, in_words: Callable[[Summary], None]) -> None:
    if as_json:
        print_json(summary.model_dump(mode="json"))
    else:
        in_words(summary)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], word_columns: Sequence[int] = (0,)
) -> None:
    """Words on the left, and figures aligned right."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            heading, justify="left" if index in word_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    out.print(table, soft_wrap=False)
