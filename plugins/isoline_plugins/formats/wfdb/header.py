"""Parses a WFDB header: a line for the record, then one for each signal."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import isoline

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s+(?P<start>.+))?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?"
    r"(?:\s+\d+(?:\s+(?P<adc_zero>-?\d+)(?:\s+-?\d+){0,3}(?:\s+(?P<name>[^-\d\s].*|\d+\D.*|\d+))?)?)?)?"
)
_MOST_HEADER_BYTES = 1 << 20


@dataclass(frozen=True)
class Signal:
    """Where one signal is stored, and how it is scaled. A gain of 0 means uncalibrated."""

    file: Path
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    """A record of one segment. A frame holds one or more samples of every signal."""

    frame_rate_hz: float | None
    frames: int | None
    started_at: datetime | None
    signals: list[Signal]


def is_header(head: bytes) -> bool:
    """Tell whether these bytes open with a record line, and a signal or a segment."""
    record, following, *_ = [*_lines(head), "", ""]
    if not (fields := _RECORD.fullmatch(record)):
        return False
    names_a_file = re.match(rf"(?!{_NUMBER}\s)\S+\s+\d", following)
    return bool(fields["segments"] or names_a_file)


def read_header(path: Path) -> Header:
    """Parse a file for which `is_header` holds."""
    with path.open("rb") as file:
        first, *lines = _lines(file.read(_MOST_HEADER_BYTES))
    if not (record := _RECORD.fullmatch(first)):
        raise isoline.InputError(f"'{first}' is not a WFDB record line. Mend the header.")
    if record["segments"]:
        raise isoline.InputError(
            "multi-segment WFDB records are not supported. Give the headers of its segments."
        )
    if len(lines) != int(record["signals"]):
        raise isoline.InputError(
            f"the header promises {record['signals']} signals and describes {len(lines)}. Mend it."
        )
    return Header(
        frame_rate_hz=float(record["rate"] or 0) or None,
        frames=int(record["frames"] or 0) or None,
        started_at=_start(record["start"] or ""),
        signals=[_signal(line, number, path.parent) for number, line in enumerate(lines, 1)],
    )


def _lines(data: bytes) -> list[str]:
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _signal(line: str, number: int, folder: Path) -> Signal:
    fields = _SIGNAL.fullmatch(line)
    if not fields or not math.isfinite(gain := float(fields["gain"] or 0)):
        raise isoline.InputError(f"'{line[:80]}' is not a WFDB signal line. Mend the header.")
    if Path(fields["file"]).name != fields["file"]:
        raise isoline.InputError(
            f"the signal file {fields['file']} must lie beside the header, and be named without "
            "a folder."
        )
    return Signal(
        file=folder / fields["file"],
        format=int(fields["format"]),
        per_frame=int(fields["per_frame"] or 1) or 1,
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        gain=gain,
        baseline=int(fields["baseline"] or fields["adc_zero"] or 0),
        unit=fields["unit"] or "mV",
        name=fields["name"] or f"signal {number}",
    )


def _start(text: str) -> datetime | None:
    """Read the standard time and date, or the ISO form that some databases have in its place."""
    for layout in ("%H:%M:%S %d/%m/%Y", "%H:%M:%S.%f %d/%m/%Y", "%Y-%m-%d %H:%M:%S"):
        with suppress(ValueError):
            return datetime.strptime(text, layout) if text else None
    return None
