"""`mgcc report`."""

from pathlib import Path
from typing import Annotated

import typer

from mgcc.cli import common


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Any folder of results.")],
    as_json: common.JsonOption = False,
) -> None:
    """Draw a folder's report.html again from its stored results."""
    from mgcc.report.folders import write_report

    page = write_report(folder)
    if as_json:
        common.print_json({"report": str(page)})
    else:
        common.out.print(f"The report is {page}")
