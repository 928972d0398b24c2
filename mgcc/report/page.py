"""What a page is made of, and how it becomes one file."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Literal, NamedTuple

import jinja2

from mgcc.report.charts import Chart
from mgcc.report.diagram import Diagram
from mgcc.results.folder import write_atomically
from mgcc.version import VERSION

PAGE_NAME = "report.html"


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    word_columns: Sequence[int] = (0,)
    """Aligned left. The others hold figures."""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence["Chart | Table | Diagram | Section"]
    note: str = ""
    side_by_side: bool = False
    folded: bool = False
    """Shown, and drawn, only once the reader opens it."""


@dataclass(frozen=True)
class Page:
    kind: str
    subject: str
    verdict: str
    tone: Literal["good", "bad", "neutral"]
    sections: Sequence[Section | None]
    """None stands for one that has nothing to show."""
    remarks: Sequence[str] = ()
    figures: Mapping[str, str] = field(default_factory=dict)
    origin: str = ""
    """How the results were made."""


def write_page(path: Path, page: Page) -> Path:
    write_atomically(path, render("mgcc.report", "report.html", page=page))
    return path


def add_page(folder: Path, make: Callable[[], Page]) -> None:
    """Draw results that are already stored. Whatever goes wrong here, they still stand."""
    try:
        write_page(folder / PAGE_NAME, make())
    except Exception as error:
        advice = f"`mgcc report {folder}` tries again."
        logging.getLogger("mgcc").warning("No report was drawn (%s). %s", error, advice)


def render(package: str, template: str, **values: object) -> str:
    """Fill a template of a package's `web` folder, which may use those of the report."""
    return _templates(package).get_template(template).render(version=VERSION, **values)


@cache
def _templates(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader(each, "web") for each in (package, "mgcc.report")]
    )
    templates = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals["file_text"] = lambda name: loader.get_source(templates, name)[0]
    templates.globals["plotly_js"] = _plotly_js
    templates.filters["type_name"] = lambda part: type(part).__name__
    return templates


def _plotly_js() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
