"""Dates as people write them. Where day and month could be either way round, the user must say which."""

import calendar
import re
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mse.core.types import Floats, Ints
from mse.readers.table import Table
from mse.readers.wording import quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(
    r"(?:[ ,t]|at )(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|[a-z]{1,3}t)? ?(?:[+-]\d\d:?\d{0,2})?$"  # a time zone
)
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|at)\b")
_PARTS = re.compile(r"\d+|[a-z]+")
_SERIAL = re.compile(r"\d{5}(?:\.\d+)?")  # a spreadsheet's count of days
_SERIAL_ZERO = date(1899, 12, 30)
_CENTURY_PIVOT = 69  # as in POSIX: 68 is 2068, and 69 is 1969
_LONGEST = 80  # characters


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Dates(NamedTuple):
    """Each (row,), in local time as written."""

    year: Ints
    month: Ints
    day: Ints
    moment: Floats  # days, for putting rows in order


Readings = dict[DateOrder, date]  # the orders under which a text is a date


def read_dates(table: Table, column: str, order: DateOrder | None, key: str) -> Dates:
    """A column of dates. Without an `order`, the column must show it; `key` is the setting that gives one."""
    split = {cell: _without_time(cell) for cell in dict.fromkeys(table.cells(column))}
    texts = [split[cell][0] for cell in table.cells(column)]
    readings = {text: _readings(text) for text in dict.fromkeys(texts)}
    table.refuse(
        np.array([not readings[text] for text in texts]),
        column,
        "is not a date. Write it as, say, 2009-04-18, or delete the row if it contains units or totals.",
    )
    chosen = _one_order(table, column, texts, readings, order, key)
    days = {text: found[chosen] for text, found in readings.items()}
    parts = {text: (day.year, day.month, day.day, day.toordinal()) for text, day in days.items()}
    year, month, day, ordinal = np.array([parts[text] for text in texts], dtype=np.int64).reshape(-1, 4).T
    return Dates(year, month, day, ordinal + np.array([split[cell][1] for cell in table.cells(column)]))


def _one_order(
    table: Table, column: str, texts: list[str], readings: dict[str, Readings], order: DateOrder | None, key: str
) -> DateOrder:
    possible = [order] if order else list(DateOrder)
    reason = f"{key} says"
    for text, found in readings.items():
        left = [one for one in possible if one in found]
        if len(left) < len(possible):
            row = texts.index(text)
            if not left:
                problem = f"is not a date in the order {' or '.join(possible)}, which {reason}"
                raise table.error(
                    row, column, f"{quoted(table.cells(column)[row])} {problem}. Use one order throughout."
                )
            possible, reason = left, f"row {table.row_numbers[row]} shows"
    for text, found in readings.items():
        if len({found[one] for one in possible}) > 1:
            row = texts.index(text)
            either = " or ".join(
                f"{found[one].day} {calendar.month_name[found[one].month]} {found[one].year}" for one in possible
            )
            choices = " or ".join(f"{key}={one}" for one in possible)
            message = f"could be {either}, and no other row shows which. Add {choices}."
            raise table.error(row, column, f"{quoted(table.cells(column)[row])} {message}")
    return possible[0]


def _without_time(cell: str) -> tuple[str, float]:
    """The date's text, and the fraction of the day gone."""
    text = " ".join(cell.lower().split()) if len(cell) <= _LONGEST else ""
    if _SERIAL.fullmatch(text):
        return text[:5], float(text) % 1
    if not (time := _TIME.search(text)):
        return text, 0.0
    hour = int(time[1]) % 12 + 12 * (time[4] == "p") if time[4] else int(time[1])
    seconds = 3600 * hour + 60 * int(time[2]) + float((time[3] or "0").replace(",", "."))
    return text[: time.start()], seconds / 86400


def _readings(text: str) -> Readings:
    if _SERIAL.fullmatch(text):
        return dict.fromkeys(DateOrder, _SERIAL_ZERO + timedelta(days=int(text)))
    parts = _PARTS.findall(_FILLER.sub(" ", text))
    if len(parts) == 1 and len(parts[0]) == 8 and parts[0].isdecimal():
        digits = parts[0]
        parts = [digits[:4], digits[4:6], digits[6:]]
    if len(parts) != 3:
        return {}
    found = {order: day for order in DateOrder if (day := _date(*(parts[order.index(part)] for part in "ymd")))}
    named = not all(map(str.isdecimal, parts))
    if named and DateOrder.DMY in found:  # as spreadsheets write 18-Apr-09
        found = {DateOrder.DMY: found[DateOrder.DMY]}
    # A month's name, or a leading full year, reads the same whatever the order of the other rows.
    return dict.fromkeys(DateOrder, *found.values()) if len(found) == 1 and (named or len(parts[0]) == 4) else found


def _date(year: str, month: str, day: str) -> date | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000
        return date(century + int(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
