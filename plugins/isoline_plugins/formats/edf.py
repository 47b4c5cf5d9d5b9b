"""EDF, EDF+ and BDF files.

edfio maps or loads a whole file, so it is handed the header with a few data records at a time.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import isoline

if TYPE_CHECKING:
    import edfio

_EDF_MAGIC, _BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
_HEADER_SIZE, _VARIANT = slice(184, 192), slice(192, 197)
_RECORD_COUNT, _SIGNAL_COUNT = slice(236, 244), slice(252, 256)
_HEADER_BYTES = 256  # for the file, and again for each signal
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_BYTES_PER_READ = 1 << 21
_DAMAGED = "its EDF header is damaged. Export or copy the file again."


class Edf(isoline.Format):
    """Reads EDF, continuous EDF+ and BDF files."""

    name = "edf"

    def recognises(self, path: Path, head: bytes) -> bool:
        is_text = b"\n" in head[:_HEADER_BYTES]
        return head.startswith((_EDF_MAGIC, _BDF_MAGIC)) and not is_text

    def open(self, path: Path) -> isoline.Source:
        try:
            records = _Records(path)
            first = records.load(0, 1)
            channels = [_channel(signal) for signal in first.signals]
            duration_s = records.count * first.data_record_duration
        except isoline.InputError:
            raise
        except (ValueError, ArithmeticError, IndexError, UnboundLocalError) as error:
            raise isoline.InputError(_DAMAGED) from error
        notes = []
        if records.count < records.promised:
            notes.append(
                f"It is cut short: {records.count:,} of {records.promised:,} records are there."
            )
        return isoline.Source(
            channels, partial(_read, records), duration_s, _start(first), notes=notes
        )


class _Records:
    """The data records of one file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._header = file.read(_HEADER_BYTES)
            signals = int(self._header[_SIGNAL_COUNT])
            self._header += file.read(_HEADER_BYTES * max(signals, 0))
        if self._header[_VARIANT] in (b"EDF+D", b"BDF+D"):
            raise isoline.InputError(
                "discontinuous recordings (EDF+D) are not supported. Export it as EDF+C."
            )
        self._is_bdf = self._header.startswith(_BDF_MAGIC)
        counts = self._header[_HEADER_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * signals :]
        samples = [int(counts[8 * signal : 8 * signal + 8]) for signal in range(signals)]
        if min(samples) < 1 or int(self._header[_HEADER_SIZE]) != len(self._header):
            raise isoline.InputError(_DAMAGED)
        self.bytes_each = sum(samples) * (3 if self._is_bdf else 2)
        self.promised = int(self._header[_RECORD_COUNT])
        held = (path.stat().st_size - len(self._header)) // self.bytes_each
        self.count = min(held, self.promised) if self.promised > 0 else held
        if self.count < 1:
            raise isoline.InputError("it ends before its first data record. Copy it again.")

    def load(self, first: int, count: int) -> edfio.Edf | edfio.Bdf:
        """Return these records as a file of their own."""
        import edfio

        data = bytearray(self._header)
        data[_RECORD_COUNT] = b"%-8d" % count
        with self._path.open("rb") as file:
            file.seek(len(self._header) + first * self.bytes_each)
            data += file.read(count * self.bytes_each)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(data), header_encoding="latin-1")


def _channel(signal: edfio.EdfSignal | edfio.BdfSignal) -> isoline.Channel:
    name, rate_hz = signal.label.strip(), signal.sampling_frequency
    physical = signal.physical_max - signal.physical_min
    digital = signal.digital_max - signal.digital_min
    if not physical or not digital:
        return isoline.Channel(name, rate_hz)
    scale = physical / digital
    zero = signal.digital_min - signal.physical_min / scale
    return isoline.Channel(name, rate_hz, signal.physical_dimension.strip() or None, scale, zero)


def _start(edf: edfio.Edf | edfio.Bdf) -> datetime | None:
    """Return the start, unless it is impossible or has been anonymised."""
    with suppress(ValueError, IndexError, OverflowError), warnings.catch_warnings(action="ignore"):
        return edf.startdatetime
    return None


def _read(records: _Records, positions: Sequence[int]) -> Iterator[NDArray[Any]]:
    step = max(_BYTES_PER_READ // records.bytes_each, 1)
    for first in range(0, records.count, step):
        signals = records.load(first, min(step, records.count - first)).signals
        yield np.column_stack([signals[position].digital for position in positions])
