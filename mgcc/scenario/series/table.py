"""A CSV, TSV or xlsx file as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from mgcc.errors import InputError
from mgcc.scenario import limits
from mgcc.scenario.decoding import decode, read_bytes
from mgcc.scenario.problems import quoted, suggestion
from mgcc.scenario.series.faults import SeriesError, option
from mgcc.scenario.series.numbers import StoredNumber, looks_numeric
from mgcc.scenario.series.stamps import parse_stamp

_SEPARATORS = ("\t", ";", "|", ",")
_SPACES = re.compile(r"\s{2,}"), re.compile(r"\s+")
_SAMPLED_LINES = 200
_LONGEST_ROW_LINES = 6  # a heading may hold line breaks; more than this is a quote left open
_WRAPPED = re.compile(r"""="(.*)"|'([^']*)'?""")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"version https://git-lfs": "a Git LFS pointer",
}


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    """Trimmed, and without empty cells at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    """Without the empty ones."""
    separator: str | None = None
    """None for a workbook's cells."""


def read_table(
    path: Path, holding: str = "", sheet: str | None = None, encoding: str | None = None
) -> Table:
    """`holding` is a heading to expect. It chooses among sheets, and among legacy code pages."""
    content = read_bytes(path, limits.SERIES_MB)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, holding, sheet)
    for mark, kind in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise SeriesError(f"This is {kind}. Save the table as CSV or xlsx.")
    try:
        text, _ = decode(content, encoding, holding)
    except InputError as error:
        raise SeriesError(
            f"{error} Name the right one with {option('encoding', 'NAME')}."
        ) from None
    if "\0" in text or re.match(r'\s*(<[?!\w]|\[\s*[{\[]|\{\s*")', text):
        raise SeriesError("This is not a table of text. Save it as CSV or xlsx.")
    if text.count("\n") > limits.SERIES_VALUES:
        raise SeriesError(f"There are more lines than the limit of {limits.SERIES_VALUES:,}.")
    return _split(text.split("\n"))


def _split(lines: list[str], is_unwrapped: bool = False) -> Table:
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: max(1, len(filled) // _SAMPLED_LINES)]]
    scores = {mark: _score([_cells(line, mark) for line in sample]) for mark in _SEPARATORS}
    separator = max(scores, key=scores.__getitem__)
    if scores[separator][0] < len(sample) / 3:
        whole = [_cells(line, ",") for line in sample]
        wrapped = sum(len(cells) == 1 and not looks_numeric(cells[0]) for cells in whole)
        if not is_unwrapped and min(wrapped, "".join(sample).count('"') / 2) > len(sample) / 2:
            return _split([",".join(_cells(line, ",")) for line in lines], is_unwrapped=True)
        for spaces in _SPACES:
            if _score([spaces.split(line.strip()) for line in sample])[0] >= len(sample) / 3:
                rows = (_row(at, spaces.split(line.strip())) for at, line in enumerate(lines, 1))
                return Table([row for row in rows if row.cells], " ")
    if separator == "," and _is_one_column(filled):
        separator = ";"
    return Table([row for row in _rows(lines, separator) if row.cells], separator)


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas are decimal marks, under a heading that has none."""
    body = lines[1:_SAMPLED_LINES]
    return bool(body) and "," not in lines[0] and all(map(looks_numeric, body))


def _score(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows have two cells that are numbers or times, and how many such cells in all."""
    counts = [
        sum(looks_numeric(cell) or parse_stamp(cell) is not None for cell in _row(0, cells).cells)
        for cells in rows
        if len(cells) > 1
    ]
    return sum(count > 1 for count in counts), sum(counts)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _rows(lines: list[str], separator: str) -> list[Row]:
    reader = csv.reader((f"{line} " for line in lines), delimiter=separator, skipinitialspace=True)
    rows, first = [], 1
    try:
        for cells in reader:
            if reader.line_num - first >= _LONGEST_ROW_LINES:
                raise csv.Error
            rows.append(_row(first, cells))
            first = reader.line_num + 1
    except csv.Error:
        return [_row(number, _cells(line, separator)) for number, line in enumerate(lines, 1)]
    return rows


def _row(line: int, cells: list[str]) -> Row:
    trimmed = [
        cell if type(cell) is StoredNumber else cell.strip(" \t\xa0\u200b") for cell in cells
    ]
    for index, cell in enumerate(trimmed):
        if cell.startswith(("=", "'")) and (wrapped := _WRAPPED.fullmatch(cell)):
            trimmed[index] = wrapped[1] or wrapped[2] or ""
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, trimmed)


def _workbook(content: bytes, holding: str, wanted: str | None) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            _check_archive(content)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _sheet({sheet.title: sheet for sheet in book.worksheets}, holding, wanted)
            rows = list(_sheet_rows(sheet))
    except SeriesError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise SeriesError(f"This workbook is damaged ({error}). Save it again.") from None
    if rows and all(len(row.cells) == 1 and type(row.cells[0]) is str for row in rows):
        pasted = {row.line: row.cells[0] for row in rows}
        return _split([pasted.get(line, "") for line in range(1, rows[-1].line + 1)])
    return Table(rows)


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise SeriesError("This archive is no xlsx workbook. Unpack it, or save it as xlsx.")
        if sum(entry.file_size for entry in archive.infolist()) > limits.SERIES_MB * 2**20:
            raise SeriesError(f"Unpacked, this is larger than the limit of {limits.SERIES_MB} MB.")


def _sheet(sheets: dict[str, Any], holding: str, wanted: str | None) -> Any:
    if wanted is not None:
        for title, sheet in sheets.items():
            if title.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise SeriesError(f"There is no sheet {quoted(wanted)}. {suggestion(wanted, sheets)}")
    heads = {title: list(_sheet_rows(sheet, 100)) for title, sheet in sheets.items()}
    tables = [title for title, rows in heads.items() if _is_table(rows)]
    word = "".join(holding.casefold().split())
    named = [
        title
        for title in tables
        if any(word in "".join("".join(row.cells).casefold().split()) for row in heads[title])
    ]
    choices = named or tables or [title for title, rows in heads.items() if rows][:1]
    if len(choices) > 1:
        raise SeriesError(
            f"The sheets {quoted(choices[0])} and {quoted(choices[1])} could both be meant. "
            f"Choose with {option('sheet', choices[0])}."
        )
    return sheets[(choices or list(sheets))[0]]


def _is_table(rows: list[Row]) -> bool:
    cells = [row.cells if row.cells[1:] else re.split("[,;\t]", row.cells[0]) for row in rows]
    return _score(cells)[0] > 1


def _sheet_rows(sheet: Any, most: int | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    count = 0
    for line, values in enumerate(sheet.iter_rows(max_row=most, values_only=True), 1):
        count += len(values) + 1
        if count > limits.WORKBOOK_CELLS:
            raise SeriesError(f"There are more cells than the limit of {limits.WORKBOOK_CELLS:,}.")
        if (row := _row(line, [_cell_text(value) for value in values])).cells:
            yield row


def _cell_text(value: object) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif isinstance(value, datetime) and value < datetime(1900, 1, 2):  # how Excel holds 24:00
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=50)).isoformat(timespec="milliseconds")[:-2]
    if type(value) in (int, float):
        return StoredNumber(value)
    return "" if value is None else str(value).replace("\n", " ")
