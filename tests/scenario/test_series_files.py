"""One clean table, saved in every way that we know of, and tables that must not be guessed at."""

import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from mgcc.errors import InputError
from mgcc.scenario import limits
from mgcc.scenario.series.whole import read_whole

START = datetime(2024, 3, 12)
TIMES = [START + timedelta(hours=hour) for hour in range(48)]
LOADS = [900.25 + hour * 37 % 400 for hour in range(48)]


def table(head="time,Load [kW]", row="{t:%Y-%m-%d %H:%M},{v}", change=str):
    lines = (
        row.format(t=t, v=change(v), end=t + timedelta(hours=1))
        for t, v in zip(TIMES, LOADS, strict=True)
    )
    return "\n".join([head, *lines]) + "\n"


def hourly(*cells, head="time;Load"):
    return "\n".join([head, *(f"{t};{cell}" for t, cell in zip(TIMES, cells, strict=False))])


@pytest.fixture
def read(tmp_path):
    def reading(content, column="load", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_whole({"file": str(path), "column": column, **options})

    return reading


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


CLEAN = table()
LINES = CLEAN.splitlines()
ACCENTED = table("time,Load [kW],Température", "{t},{v},5")
SAVED = {
    "clean": CLEAN,
    **{
        name: ACCENTED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": table("time                Load [kW]", "{t:%Y-%m-%d %H:%M}    {v}"),
    "single spaces": table("time Load", "{t:%Y-%m-%d %H:%M} {v}"),
    "semicolons and decimal commas": table("Zeit;Load", "{t:%d.%m.%Y %H:%M};{v}", german),
    "quoted decimal commas": table(row='"{t}","{v}"', change=german),
    "thousands commas": table(row='{t},"{v}"', change="{:,}".format),
    "thousands spaces": table("t;Load", "{t};{v}", lambda v: german(v).replace(".", "\u202f")),
    "swiss thousands": table("t;Load", "{t};{v}", lambda v: f"{v:,}".replace(",", "'")),
    "exponents": table(change="{:.6E}".format),
    "unit in each cell": table("time,Load", "{t},{v} W", lambda v: 1000 * v),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in LINES),
    "guarded cells": table(row='="{t}",\'{v}'),
    "title and footer": f'Site "North, 2024\nFrom,2024-03-12\n\n{CLEAN}\nTotal,5\n12.03.2024\n',
    "comments": "\n".join(["# meter 5", *LINES[:2], "# 2024-03-12 00:30,7", *LINES[2:]]),
    "heading as a comment": f"# {CLEAN}",
    "repeated heading": "\n".join([*LINES[:25], LINES[0], *LINES[25:]]),
    "line break in a heading": table('time,"Load\n[kW]"'),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n,").join(",\n"),
    "labels like dates": table("unit,time,Load", "Gen 1,{t},{v}"),
    "data named like times": table("date,hour,Load,Min,Max,DD,T", "{t:%Y%m%d,%H},{v},5,9,270,11"),
    "a heading with 'to'": table("Time converted to UTC,Load"),
    "a total in other units": table("time,Load") + "Total (MWh),5",
    "a rating above the heading": table("Capacity,5 MW\ntime,Load"),
    "metadata above units": table("Site,North\nDate,kW,Load kW", "{t},1,{v}"),
    "unknown words for the date": table("Vuosi,Kuukausi,Päivä,Aika,Load", "{t:%Y,%m,%d,%H:%M},{v}"),
    "unknown word for a compact date": table("Data;Godz.;Load", "{t:%Y%m%d;%H};{v}"),
    "a revision's time beside it": table(
        "Date,Revision,Time,Load", "{t:%Y-%m-%d},{end},{t:%H:%M},{v}"
    ),
    "unit in a column of types": table(
        "t,Load,Read Type", "{t},{v},Import (Wh)", lambda v: 1000 * v
    ),
    "index column": table(",time,Load", "7,{t},{v}"),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "spaced capitals": table("TIME,  L O A D  "),
    "watts": table("time,load_W", change=lambda v: 1000 * v),
    "megawatts": table("time,Load in MW", change=lambda v: v / 1000),
    "watt-hours": table("time,Load/Wh", change=lambda v: 1000 * v),
    "unit in the title": table("All values in MW\ntime,Load", change=lambda v: v / 1000),
    "date and time apart": table("Date,Time,Load", "{t:%Y-%m-%d,%H:%M},{v}"),
    "midnight date and time apart": table("Date,Time,Load", "{t:%Y-%m-%d} 00:00:00,{t:%H:%M},{v}"),
    "date only once a day": "\n".join(
        line if ",00:" in line or "Date" in line else line[10:]
        for line in table("Date,Time,Load", "{t:%Y-%m-%d,%H:%M},{v}").splitlines()
    ),
    "midnight without a time": CLEAN.replace(" 00:00", ""),
    "five columns": table("Jahr;Monat;Tag;Stunde;Minute;Load", "{t:%Y;%m;%d;%H;%M};{v}"),
    "day of the year": table("YEAR,DOY,HR,Load", "{t:%Y,%j,%H},{v}"),
    "military time": table("date,time,Load", "{t:%Y%m%d,%H%M},{v}"),
    "interval": table(row="{t:%d.%m.%Y %H:%M} – {end:%H:%M},{v}"),
    "interval without spaces": table(row="{t:%Y-%m-%d %H:%M}-{end:%H:%M},{v}"),
    "interval of the day": table("date,time,Load", "{t:%Y-%m-%d,%H:%M}-{end:%H:%M},{v}"),
    "hours as a range": table("date;hour;Load", "{t:%Y-%m-%d;%H} - {end:%H};{v}"),
    "iso interval": table(row="{t:%Y-%m-%dT%H:%MZ}/{end:%Y-%m-%dT%H:%MZ},{v}"),
    "end before start": table("To,From,Load", "{end},{t},{v}"),
    "only the end": table("Period end,Load", "{end},{v}"),
    "24:00": table(row="{t:%Y-%m-%d} {end:%H}:00,{v}").replace(" 00:00", " 24:00"),
    "unix seconds": "timestamp,Load\n"
    + "".join(f"{1710201600 + 3600 * at},{v}\n" for at, v in enumerate(LOADS)),
    "unix milliseconds": "ts,Load\n"
    + "".join(f"{1710201600 + 3600 * at}000,{v}\n" for at, v in enumerate(LOADS)),
    "spreadsheet days": "Date,Load\n"
    + "".join(f"{45363 + at / 24:.5f},{v}\n" for at, v in enumerate(LOADS)),
    **{
        form: table("time;Load", f"{{t:{form}}};{{v}}")
        for form in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%y %H:%M",
            "%d.%m.%Y %H.%M",
            "%d-%b-%y %H:%M:%S",
            "%d%b%Y:%H:%M:%S",
            "%A, %B %d, %Y %I %p",
            "%a, %d %b %Y %H:%M:%S GMT",
            "%a %b %d %H:%M:%S %Y",
            "%H:%M %d/%m/%Y",
            "%d mars %Y %Hh%M",
            "%d. März %Y, %H:%M Uhr",
            "%Y年%m月%d日 %H:%M",
            "%Y%m%dT%H%M%SZ",
            "%Y%m%d%H%M",
            "%Y-%m-%d %H:%M:%S.%f +0100",
        )
    },
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_copy_reads_like_the_clean_file(kind, read):
    series = read(SAVED[kind])
    assert (series.start, series.step_s) == (START, 3600)
    assert series.values == pytest.approx(LOADS)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


WORKBOOKS = {
    "stamps": [
        ["Report"],
        [],
        [None, "time", "Load"],
        *([None, *row] for row in zip(TIMES, LOADS, strict=True)),
    ],
    "date and time": [
        ["Day", "Time", "Load"],
        *([t.date(), time(t.hour), v] for t, v in zip(TIMES, LOADS, strict=True)),
    ],
    "text": [line.split(";") for line in SAVED["semicolons and decimal commas"].splitlines()],
    "pasted into one column": [[line] for line in LINES],
}


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_workbook_reads_like_the_clean_file(kind, read, tmp_path):
    series = read(workbook(tmp_path / "book.xlsx", About=[["Load"]], Data=WORKBOOKS[kind]))
    assert (series.start, series.step_s, series.values) == (START, 3600, LOADS)


def test_two_sheets_with_the_column_need_a_choice(read, tmp_path):
    other = [["time", "Load"], *([t, 1.234] for t in TIMES)]
    content = workbook(tmp_path / "book.xlsx", A=WORKBOOKS["stamps"], B=other)
    with pytest.raises(InputError, match="--sheet A"):
        read(content)
    assert set(read(content, sheet="b").values) == {1.234}


def test_a_workbook_that_unpacks_beyond_the_limit(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SERIES_MB", 1)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**21)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read((tmp_path / "big.xlsx").read_bytes())


def test_the_column_s_name_picks_the_code_page(read):
    assert read(table("čas,Zatížení").encode("cp1250"), "zatížení").values == LOADS


ONE_DAY = "\n".join(["time,Load", *(f"01/02/2024 {hour}:00,5" for hour in range(24))])
COUNTER = hourly(*(5000 + 3 * hour for hour in range(9)), head="time;Load (kWh)")
UNSETTLED = {
    "day or month first": (ONE_DAY, r"line 2: .*01 February 2024 or 02 January 2024.*--date-order"),
    "days or months": ("t,Load\n01/01/2024,1\n02/01/2024,2\n03/01/2024,3", "line 3: .*date-order"),
    "mixed date orders": (
        "t,Load\n13/01/2024,1\n14/01/2024,1\n01/15/2024,2",
        "line 4: .*not a date",
    ),
    "no such date": (CLEAN.replace("03-13 05", "02-30 05"), "line 31: '2024-02-30 05:00' is not"),
    "no such hour": (CLEAN.replace("03-13 05", "03-13 45"), "line 31: .*45:00"),
    "thousands or decimals": (
        hourly("1.234", "987", "2.345"),
        "line 2: .*1.234 or 1234.*--decimal",
    ),
    "two decimal marks": (hourly("1.5", "2,5"), "line 3: '2,5'.*decimal mark"),
    "unquoted decimal commas": (
        table(change=lambda v: str(v).replace(".", ",")),
        "line 2: .*3 cells",
    ),
    "a word for a number": (hourly(1, "about 2", 3), "line 3: 'about 2'"),
    "long gap": (
        "\n".join(LINES[:5] + LINES[10:]),
        "line 6: .*5 h from 2024-03-12 04:00.*max-gap-h 5",
    ),
    "conflicting duplicate": (CLEAN + "2024-03-12 01:00,1", "line 50: .*line 3.*--duplicates"),
    "two regions": (table("t,Load,area", "{t},{v},N\n{t},1,S"), '--where "area=N"'),
    "other headings": ("\n".join([*LINES[:9], "time,Load [MW]", *LINES[9:]]), "line 10: Other"),
    "some offsets": (
        table(row="{t}+01:00,{v}").replace("05:00:00+01:00", "05:00"),
        "line 7: .*offset",
    ),
    "running total": (COUNTER, "line 2: .*running total.*--cumulative"),
    "hours from 1": ("date,hour,Load\n2024-03-12,1,5\n2024-03-12,2,6", "line 2: .*--stamps end"),
    "no stamps": ("Load\n1\n2\n3", "--step-s"),
    "one row": ("\n".join(LINES[:2]), "line 2: .*--step-s"),
    "misspelt column": (table("time,Laod"), "no column 'load'. Did you mean 'Laod'"),
    "two such columns": (table("t,Load [kW],Load [MW]", "{t},1,2"), r"\(2\).*\(3\).*--column 2"),
    "only a heading": (LINES[0], "no rows"),
    "empty": ("", "no rows"),
    "empty column": (table("t,Load,x", "{t},,1"), "holds no numbers"),
    "old excel": (b"\xd0\xcf\x11\xe0 and so on", "old or password-protected Excel"),
    "broken workbook": (b"PK\x03\x04 cut off", "damaged"),
    "web page": ("<!DOCTYPE html><p>Sign in</p>", "not a table"),
}


@pytest.mark.parametrize("kind", UNSETTLED)
def test_what_cannot_be_settled_is_refused_with_its_cause(kind, read):
    content, message = UNSETTLED[kind]
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


def test_the_named_options_settle_it(read):
    assert read(ONE_DAY, date_order="mdy").start == datetime(2024, 1, 2)
    assert read(hourly("1.234", "987"), decimal=",").values == [1234, 987]
    assert read(UNSETTLED["conflicting duplicate"][0], duplicates="last").values[1] == 1
    assert read(UNSETTLED["two regions"][0], duplicates="sum").values[0] == LOADS[0] + 1
    assert read(COUNTER, cumulative=True).values == [3] * 8
    assert read(UNSETTLED["hours from 1"][0], stamps="end").start == START
    assert read("Load\n1,5\n\n3,5\n4,5", step_s=900).values == [1.5, 2.5, 3.5, 4.5]
    assert read(UNSETTLED["two such columns"][0], "3").values[0] == 2000


def test_another_column_settles_the_decimal_mark(read):
    assert read(hourly("1.234;0,5", "2.345;0,5", head="t;Load;x")).values == [1234, 2345]


def test_days_that_run_on_settle_the_order_with_a_warning(read):
    series = read(ONE_DAY + ONE_DAY.removeprefix("time,Load").replace("01/02", "02/02"))
    assert series.start == datetime(2024, 2, 1)
    assert "--date-order dmy" in series.warnings[0]


@pytest.mark.parametrize("hole", ["", "NaN", "n/a", "-", "#DIV/0!", "-999"])
def test_a_short_gap_is_filled_with_a_warning(hole, read):
    series = read(hourly(10, hole, hole, 40, 50, 60))
    assert series.values == pytest.approx([10, 20, 30, 40, 50, 60])
    assert "line 5: A gap was filled" in series.warnings[-1]


def test_empty_first_and_last_rows_keep_their_place(read):
    series = read(hourly("", 20, 30, ""))
    assert (series.start, series.values, len(series.warnings)) == (START, [20, 20, 30, 30], 2)


def test_energy_is_kept_across_resolutions(read):
    quarters = [START + timedelta(hours=10, minutes=15 * quarter) for quarter in range(12)]
    text = hourly(*[8] * 10, head="t;Load kWh") + "".join(f"\n{t};3" for t in quarters)
    assert read(text).values == [8] * 40 + [12] * 12
    assert read(text, step_s=7200).values == pytest.approx([8] * 5 + [12] * 2)


def test_months_have_their_own_lengths(read):
    series = read("month,Load (kWh)\n2023-01,744\n2023-02,1344\n2023-03,2232")
    assert (series.step_s, series.values) == (86_400, [1] * 31 + [2] * 28 + [3] * 31)


def test_a_daily_table_s_hours_are_data(read):
    series = read("date,Load,peak hour\n2024-03-12,1,17\n2024-03-13,2,19\n2024-03-14,3,8")
    assert (series.start, series.step_s, series.values) == (START, 86_400, [1, 2, 3])


@pytest.mark.parametrize("missing", ["-", "n/a", "NA"])
def test_a_row_with_no_hour_is_a_gap(missing, read):
    rows = (f"2024-03-13,{hour},{load}" for load, hour in enumerate([0, 1, missing, 3, 4]))
    assert read("\n".join(["date,hour,Load", *rows])).values == [0, 1, 2, 3, 4]


def test_energy_with_no_unit_is_questioned(read):
    assert "--unit kWh" in read("t,Energy\n00:00,1\n00:15,1", "energy").warnings[0]


def test_a_log_of_changes_holds_each_value(read):
    changes = {"00:00:00": 600, "00:00:20": 1200, "00:01:30": "unavailable", "00:02:00": 60}
    changes |= {"00:02:47": 60, "00:04:00": 0}
    lines = (f"sensor.power,{state},2024-03-12T{at}.000Z" for at, state in changes.items())
    series = read("\n".join(["entity_id,state,last_changed", *lines]), "state", unit="W", step_s=60)
    assert series.values == pytest.approx([1, 1.2, 0.06, 0.06, 0])


def test_a_lost_hour_on_another_day_is_a_gap_and_no_clock_change(read):
    series = read("\n".join(LINES[:3] + LINES[4:]))
    assert len(series.values) == 48
    assert "gap" in series.warnings[0]


def test_a_zone_that_the_stamps_contradict(read):
    text = CLEAN.replace("03-12", "03-31").replace("03-13", "04-01")
    with pytest.raises(InputError, match=r"line 4: .*does not exist in Europe/Berlin"):
        read(text, timezone="Europe/Berlin")
    with pytest.raises(InputError, match="Did you mean 'Europe/Berlin'"):
        read(text, timezone="Europe/Berln")


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Turbine 2MW", 1),
        ("Turbine (2 MW)", 1),
        ("Turbine 2 MW [W]", 0.001),
        ("Feeder W 2", 1),
        ("loadMW", 1000),
        ("Нагрузка, МВт", 1000),
        ("GHI (kWh/m²)", 1000),
        ("Sun [W m-2]", 1),
        ("price_eur_mwh", 0.001),
        ("wind (knots)", 1852 / 3600),
    ],
)
def test_units_in_headings(heading, factor, read):
    assert read(hourly(1, 1, head=f"t;{heading}"), heading).values[0] == pytest.approx(factor)
