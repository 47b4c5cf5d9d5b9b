"""Reads what scoring needs of a WFDB record: a header's first line, and annotation files.

The signal need not be there. Unlike the wfdb package, this tells a damaged file from a short one.
"""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from isoline import InputError

_DEFAULT_RATE_HZ = 250.0
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")

_SYMBOLS = dict(enumerate(" NLRaVFJASEj/Q~")) | {
    22: '"',
    25: "B",
    28: "+",
    30: "?",
    32: "[",
    33: "]",
    34: "e",
    35: "n",
    38: "f",
    41: "r",
}
_SKIP, _SUBTYPE, _TEXT = 59, 61, 63


@dataclass(slots=True)
class Mark:
    """One annotation. The symbol is blank for a type that EC57 has no use for."""

    time_s: float
    symbol: str
    text: str = ""
    subtype: int = 0


def read_header(path: Path) -> tuple[float, float | None]:
    """Return a record's sampling rate, and its duration in seconds if the header states it."""
    lines = (line.split() for line in _read(path).decode("latin-1").splitlines())
    fields = next((line for line in lines if line and not line[0].startswith("#")), [])
    try:
        int(fields[1])
        rate_hz = float(fields[2].partition("/")[0]) if fields[2:] else _DEFAULT_RATE_HZ
        samples = int(fields[3]) if fields[3:] else 0
    except (IndexError, ValueError):
        rate_hz = samples = 0
    if not 0 < rate_hz < math.inf or samples < 0:
        raise InputError(
            f"{path}: it is no WFDB header. Its first line must be like '100 2 360 650000'."
        )
    return rate_hz, samples / rate_hz or None


def read_marks(path: Path, rate_hz: float) -> list[Mark]:
    """Read an annotation file in the MIT format. A rate stated in it overrides the record's."""
    try:
        marks = _decode(_words(_read(path)))
    except (StopIteration, IndexError):
        raise InputError(
            f"{path}: it is cut short, or is no WFDB annotation file. Copy or write it again."
        ) from None
    if marks and (stated := _RESOLUTION.match(marks[0].text)):
        rate_hz = float(stated[1]) or rate_hz
    for mark in marks:
        mark.time_s /= rate_hz
    return sorted(marks, key=lambda mark: mark.time_s)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror}.") from error


def _words(data: bytes) -> Iterator[int]:
    return iter(struct.unpack_from(f"<{len(data) // 2}H", data))


def _decode(words: Iterator[int]) -> list[Mark]:
    """Return the marks, timed in samples. A word is a code and a value; zero ends the file."""
    marks: list[Mark] = []
    position = 0
    while word := next(words):
        code, value = divmod(word, 1 << 10)
        if code < _SKIP:
            position += value
            marks.append(Mark(position, _SYMBOLS.get(code, " ")))
        elif code == _SKIP:
            position += struct.unpack(">i", struct.pack(">2H", next(words), next(words)))[0]
        elif code == _SUBTYPE:
            marks[-1].subtype = value
        elif code == _TEXT:
            text = b"".join(pair.to_bytes(2, "little") for pair in islice(words, (value + 1) // 2))
            marks[-1].text = text[:value].decode("latin-1").strip("\0 ")
    return marks
