"""`mgcc compare`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mgcc.cli import common


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Two or more runs.")],
    out: common.OutOption = None,
    overwrite: common.OverwriteOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Show stored runs side by side, here and on a page."""
    from mgcc.report import folders as job
    from mgcc.report.comparison_page import difference_table, figure_table

    page = job.compare(folders, out, overwrite=overwrite)
    if as_json:
        common.print_json(json.loads((page.parent / "summary.json").read_bytes()))
    else:
        runs = job.compared_runs(page.parent)
        for table in (difference_table(runs), figure_table(runs)):
            if table.rows:
                common.print_table(*table)
                common.out.print()
    (common.err if as_json else common.out).print(f"The report is {page}")
