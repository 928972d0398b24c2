"""What the `summary.json` of a comparison holds."""

from typing import Literal

from mgcc.results.summary import Figures, Summary


class ComparedRun(Figures):
    label: str
    folder: str
    """Relative to the comparison's own, so that the two can be moved together."""
    summary: Summary


class Comparison(Figures):
    format: Literal[1] = 1
    kind: Literal["comparison"] = "comparison"
    runs: list[ComparedRun]
