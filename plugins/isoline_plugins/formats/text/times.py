"""Reads times of day, with or without a date, and elapsed times such as ``1:02.500``."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

_SECONDS = re.compile(r"\d\d?(?:[.,]\d+|:\d{3})?")
_CLOCK = re.compile(
    r"\[?(?P<before>(?:[^:]{6,30}?[ T_])?(?:\d{1,4}:)?\d{1,4}):"
    rf"(?P<seconds>{_SECONDS.pattern})(?P<after>(?![\d:.,])[^\]]{{0,30}})\]?"
)
_BEFORE = re.compile(r"(?:(?P<date>.*?),?[ T_])?(?:(?P<hours>\d+):)?(?P<minutes>\d+)")
_AFTER = re.compile(
    r" ?(?:(?P<half>[ap])m)? ?"
    r"(?:(?P<utc>z|utc|gmt)?(?P<offset>[-+]\d\d(?::?\d\d)?)?| ?(?P<date>.+))",
    re.IGNORECASE,
)
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%Y")
_EITHER_WAY = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)")
_EPOCH = date(1970, 1, 1)
_HOUR_S, _DAY_S = 3600, 86_400


def is_clock(cell: str) -> bool:
    """Tell whether the cell is a time that can be read."""
    try:
        Clock().seconds(cell)
    except ValueError:
        return False
    return True


def read_date(text: str) -> date | None:
    """Return None if the day cannot be told from the month. Raise `ValueError` for no date."""
    if parts := _EITHER_WAY.fullmatch(text):
        first, second, year = map(int, parts.groups())
        if len(parts[3]) < 4 or (first != second and max(first, second) <= 12):
            return None
        return date(year, min(first, second), max(first, second))
    for layout in _DATES:
        with suppress(ValueError):
            return datetime.strptime(text, layout).date()
    raise ValueError(text)


def read_moment(cell: str, day: date | None = None) -> datetime | None:
    """Return the date and time with any zone, if the cell or `day` gives the date."""
    with suppress(ValueError, OverflowError):
        if parts := _CLOCK.fullmatch(cell):
            own_day, since_s, zone, period_s = _minute(parts["before"], parts["after"])
            if (day := own_day or day) and period_s == _DAY_S:
                since = timedelta(seconds=since_s + _number(parts["seconds"]))
                return datetime.combine(day, time(), zone) + since
    return None


class Clock:
    """Reads the cells of one column in turn, and counts on where the time starts over."""

    def __init__(self) -> None:
        self._last_s = self._turns_s = 0.0
        self._has_dates: bool | None = None
        self._before = self._after = "\n"  # what stood around the seconds in the last cell

    def seconds(self, cell: str) -> float:
        """Return the seconds from some fixed moment, or raise `ValueError`."""
        # For thousands of rows on end, only the seconds change.
        seconds = cell.removeprefix(self._before).removesuffix(self._after)
        is_alike = len(self._before) + len(seconds) + len(self._after) == len(cell)
        if not is_alike or not _SECONDS.fullmatch(seconds):
            seconds = self._begin_minute(cell)
        return self._last_s + self._turns_s + _number(seconds)

    def _begin_minute(self, cell: str) -> str:
        if not (parts := _CLOCK.fullmatch(cell)):
            raise ValueError(cell)
        day, time_s, zone, period_s = _minute(parts["before"], parts["after"])
        if zone:
            time_s -= zone.utcoffset(None).total_seconds()
        if self._has_dates is None:
            # Of dates such as 12/03/2024 only some can be read, so none of them is used.
            self._has_dates = bool(day) and not _EITHER_WAY.search(re.sub(r"^\d{4}\S*", "", cell))
            self._last_s = time_s
        if self._has_dates:
            if day is None:
                raise ValueError(cell)
            time_s += (day - _EPOCH).days * _DAY_S
        else:
            self._turns_s += period_s * _turn(time_s - self._last_s, period_s)
        self._last_s = time_s
        self._before, self._after = cell[: parts.start("seconds")], cell[parts.end("seconds") :]
        return parts["seconds"]


def _number(seconds: str) -> float:
    return float(seconds.replace(",", ".").replace(":", "."))


def _turn(step_s: float, period_s: int) -> int:
    """Return 1 where the time starts over, and -1 where jitter takes it back across."""
    return 1 if step_s < -period_s / 2 else -1 if step_s == period_s - 60 else 0


@lru_cache(maxsize=16)
def _minute(before: str, after: str) -> tuple[date | None, float, timezone | None, int]:
    """Read all but the seconds: the date, the time, the zone, and when the time starts over."""
    start, end = _BEFORE.fullmatch(before), _AFTER.fullmatch(after)
    if not start or not end:
        raise ValueError(before)
    hours, minutes = int(start["hours"] or 0), int(start["minutes"])
    if end["half"]:
        hours = hours % 12 + (12 if end["half"] in "pP" else 0)
    zone = UTC if end["utc"] else None
    if offset := end["offset"]:
        sign, digits = -1 if offset[0] == "-" else 1, offset[1:].replace(":", "")
        zone = timezone(sign * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))
    text = start["date"] or end["date"]
    if text and (days := re.fullmatch(r"(\d{1,3}) days?", text)):  # as pandas writes a duration
        text, hours = "", hours + 24 * int(days[1])
    day = read_date(text) if text else None
    if text and not start["hours"]:  # beside a date, the two fields are hours and minutes
        raise ValueError(before)
    return day, hours * _HOUR_S + minutes * 60.0, zone, _DAY_S if start["hours"] else _HOUR_S
