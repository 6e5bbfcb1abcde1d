"""Dates and times of day, as seconds."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september",
           "october", "november", "december")  # fmt: skip
_MONTH = "(?:" + "|".join(name[:3] for name in _MONTHS) + r")[a-z]{0,6}\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_TIME = r"\d{1,4}:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?"
_ZONE = r"z|utc|[-+]\d\d(?::?\d\d)?"
MOMENT = re.compile(rf"(?=.)({_DATE})?(?:(?(1)(?:t|,? +))({_TIME})(?: ?({_ZONE}))?)?", re.I | re.A)

_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Moments:
    """A column in seconds: since 1970 if `dated`, else since midnight. NaN where it is no time.

    `doubt` is the first row whose date can be read in two ways, if nothing settles the order.
    """

    seconds: NDArray[np.float64]
    dated: bool
    timed: bool
    doubt: int | None


def read_moments(texts: list[str], order: str | None, minutes_first: bool = False) -> Moments:
    """Read dates, times, or both. `12:30` is hours and minutes unless `minutes_first`."""
    dates: dict[str, int] = {}
    which = np.full(len(texts), -1)
    seconds = np.full(len(texts), np.nan)
    timed = False
    time_of = cache(_seconds)
    for row, text in enumerate(texts):
        if match := MOMENT.fullmatch(text):
            day, time, zone = match.groups()
            seconds[row] = time_of(time, zone, minutes_first and not day) if time else 0.0
            timed = timed or bool(time)
            if day:
                which[row] = dates.setdefault(day, len(dates))
    if not dates:
        return Moments(seconds, False, timed, None)
    day_first = np.array([_midnight(day, True) for day in dates])
    month_first = np.array([_midnight(day, False) for day in dates])
    doubt = None
    if order is None:
        lead = int(np.isnan(month_first).sum() - np.isnan(day_first).sum())
        differ = np.flatnonzero(np.nan_to_num(day_first) != np.nan_to_num(month_first))
        dotted = all("." in day for day in dates)  # nobody writes month.day.year
        order = "day-first" if lead >= 0 or dotted else "month-first"
        if lead == 0 and differ.size and not dotted:
            doubt = int(np.argmax(which == differ[0]))
    midnights = np.append(day_first if order == "day-first" else month_first, np.nan)
    return Moments(seconds + midnights[which], True, timed, doubt)


def past_midnight(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times of day that count on where the clock falls from the evening to the small hours."""
    known = np.flatnonzero(np.isfinite(seconds))
    counted = seconds.copy()
    counted[known[1:]] += DAY * np.cumsum(np.diff(seconds[known]) < -0.75 * DAY)
    return counted


def _midnight(text: str, day_first: bool) -> float:
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if word := next((field for field in fields if field.isalpha()), None):
        day, year = (field for field in fields if field != word)
        month = next((str(i) for i, name in enumerate(_MONTHS, 1) if name.startswith(word)), "0")
    elif len(fields[0]) == 4:
        year, month, day = fields
    else:
        day, month, year = fields if day_first else (fields[1], fields[0], fields[2])
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * DAY
    except ValueError:
        return np.nan


def _seconds(text: str, zone: str | None, minutes_first: bool) -> float:
    text = text.lower().replace(",", ".")
    fields = [float(field) for field in text.rstrip("apm ").split(":")]
    if len(fields) == 2:
        fields = [0.0, *fields] if minutes_first or "." in text else [*fields, 0.0]
    hours, minutes, seconds = fields
    if (minutes >= 60 and not minutes_first) or seconds >= 61:
        return np.nan
    if text.endswith("m"):
        if hours > 12:
            return np.nan
        hours = hours % 12 + 12 * text.endswith("pm")
    if zone and zone[0] in "+-":
        minutes -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0))
    return 3600 * hours + 60 * minutes + seconds
