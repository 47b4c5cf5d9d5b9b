"""Plain CSV: a column for each channel, and perhaps one for the time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import isoline
from isoline_plugins.formats.csv.clock import Clock
from isoline_plugins.formats.csv.table import Numbers, Table, decode, is_number

_TIME = re.compile(r"time|elapsed|^(t|s|secs?|seconds?|ms|millis(econds)?)$|^t[ _(\[]", re.I)
_COUNTER = re.compile(r"(sample[ _]?(#|no|nr|number|index)|index|idx|n|#|unnamed: 0)", re.I)
_UNIT = re.compile(
    r"(?P<name>.*?) *(?:[(\[](?P<bracketed>[^()\[\]]+)[)\]]|(?:^|[ _/])(?P<bare>[^\W_]+))"
)
_VOLTAGE = re.compile(r"[mnuµμ]v|(milli|micro)?volts?|counts", re.I)
_SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
}
_LEAST_ECG_RATE_HZ = 10
_LEAST_ROWS_OF_A_COUNTER = 50


class Csv(isoline.Format):
    """Reads text tables with a row for each sample and a column for each channel."""

    name = "csv"
    generic = True

    def recognises(self, path: Path, head: bytes) -> bool:
        text = decode(head)
        lines = text.strip().splitlines()
        words = re.findall(r"""[^\s,;|"']+""", " ".join(lines[len(lines) // 2 :]))
        numeric = sum(word[0].isdigit() or is_number(word) for word in words)
        is_binary = re.search(r"[\0-\x08]", text)
        return not is_binary and 2 * numeric > len(words)

    def open(self, path: Path) -> isoline.Source:
        table = Table(path)
        times = [column for column, name in enumerate(table.names) if _TIME.search(name)]
        columns = [c for c in range(len(table.names)) if c not in times and _is_signal(table, c)]
        time = next((column for column in times if _holds_numbers(table, column)), None)
        reader = _Reader(table, columns, time, None if time is None else _clock(table, time))
        rate_hz = reader.rate_hz()
        notes = []
        if times and time is None:
            notes.append("Its times are not numbers, so they were not checked for gaps.")
        channels = [_channel(table.names[column], column, rate_hz) for column in columns]
        return isoline.Source(channels, reader.read, presume_ecg=True, notes=notes)


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: Sequence[int]
    time_column: int | None
    clock: Clock | None

    def rate_hz(self) -> float | None:
        if self.clock is None or self.time_column is None:
            return None
        unit = _UNIT.fullmatch(self.table.names[self.time_column].casefold())
        if seconds := unit and _SECONDS_PER.get(unit["bracketed"] or unit["bare"]):
            return self.clock.rate_hz(seconds)
        # Times with no unit are seconds, unless they step so far that they must be something else.
        rate_hz = self.clock.rate_hz(1.0)
        return rate_hz if rate_hz and rate_hz >= _LEAST_ECG_RATE_HZ else None

    def read(self, positions: Sequence[int]) -> Iterator[Numbers]:
        columns = [self.columns[position] for position in positions]
        if self.clock is None or self.time_column is None:
            yield from self.table.read(columns)
            return
        times = np.empty(0)
        for rows in self.table.read([self.time_column, *columns]):
            rows = rows[~np.isnan(rows).all(axis=1)]
            times = np.concatenate([times[-1:], rows[:, 0]])
            self.clock.check(times)
            yield rows[:, 1:]


def _clock(table: Table, column: int) -> Clock | None:
    times = next(table.read([column]))[:, 0]
    times = times[np.isfinite(times)]
    if len(times) < 2:
        return None
    clock = Clock(times)
    clock.check(times)
    return clock


def _first_cells(table: Table, column: int) -> list[str]:
    return [row[column] for row in table.first_rows if row[column:] and row[column]]


def _holds_numbers(table: Table, column: int) -> bool:
    """Decimal commas count, so that reading the column refuses them by name."""
    return any(is_number(cell.replace(",", ".")) for cell in _first_cells(table, column))


def _is_signal(table: Table, column: int) -> bool:
    """Tell a channel from a column of text, a nameless empty one, and one that counts the rows."""
    name, cells = table.names[column], _first_cells(table, column)
    if not cells:
        return bool(name) or len(table.names) == 1
    if _COUNTER.fullmatch(name) or not _holds_numbers(table, column):
        return False
    if len(cells) < _LEAST_ROWS_OF_A_COUNTER:
        return True
    try:
        steps = np.diff([float(cell) for cell in cells])
    except ValueError:
        return True
    return not (steps.min() > 0 and steps.max() <= 2.01 * steps.min())


def _channel(heading: str, column: int, rate_hz: float | None) -> isoline.Channel:
    """Split a heading such as ``II (mV)`` or ``ecg_uV`` into its name and its unit."""
    name, unit = heading, None
    if parts := _UNIT.fullmatch(heading):
        is_volts = parts["bare"] == "V" and re.match(r"e[ck]g_|voltage", heading, re.I)
        if parts["bracketed"] or _VOLTAGE.fullmatch(parts["bare"]) or is_volts:
            name, unit = parts["name"] or heading, parts["bracketed"] or parts["bare"]
    return isoline.Channel(name or f"column {column + 1}", rate_hz, unit)
