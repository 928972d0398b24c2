"""What a study's `summary.json` holds."""

from typing import Literal

from mgcc.results.summary import Figures


class StudyRow(Figures):
    settings: dict[str, str]
    figures: dict[str, float]


class StudySummary(Figures):
    format: Literal[1] = 1
    kind: Literal["study"] = "study"
    scenario: str
    currency: str
    days: int
    rows: list[StudyRow]
