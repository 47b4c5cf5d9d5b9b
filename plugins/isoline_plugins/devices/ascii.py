"""Sketches that print a line of numbers for each sample, as for an Arduino with an AD8232."""

import math
import re

import numpy as np
from pydantic import Field

import isoline
from isoline_plugins.devices.packets import Samples, digitised

LEAD_OFF = b"!"
LONGEST_LINE, MOST_COLUMNS = 512, 32
PROOF_LINES = 8  # of one layout, in a row; a banner has fewer
_LABEL = re.compile(rb"[A-Za-z_][\w ]*:")  # as the Arduino plotter takes them
_SEPARATOR = re.compile(rb"[,;\t ]+")
_NUMBER = re.compile(rb"[-+]?(\d{1,12}\.?\d*|\.\d+)")


class Ascii(isoline.Device):
    """Reads lines of numbers, a column to a channel. A line with `!` alone is a lead off."""

    name = "ascii"
    baud, leads = 9600, ()

    class Settings(isoline.Settings):
        mv_per_count: float = Field(
            0, ge=0, description="0.00293 for an AD8232 read in 10 bits at 3.3 V; 0 if not known"
        )
        zero: float = Field(0, description="The reading that stands for 0 mV")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._line: bytes | None = None  # until a line has begun, since the first may be cut
        self._first_rows: list[list[float]] = []

    def decode(self, data: bytes) -> Samples:
        *lines, rest = ((self._line or b"") + data).replace(b"\r", b"\n").split(b"\n")
        if self._line is None and not lines:
            return np.empty((0, 0), np.float32)
        lines = lines[1:] if self._line is None else lines
        self._line = rest[: LONGEST_LINE + 1]
        rows = [_numbers(line) for line in lines if line]
        rows = rows if self.channels else self._once_settled(rows)
        width = len(self.channels)
        filled = [
            row if len(row) == width else [math.inf if row == [math.inf] else math.nan] * width
            for row in rows
        ]
        return np.array(filled, np.float32).reshape(len(filled), width)

    def _once_settled(self, rows: list[list[float]]) -> list[list[float]]:
        """Hold lines back until enough agree on the number of columns."""
        for place, row in enumerate(rows):
            held = self._first_rows if len(row) == len((self._first_rows or [row])[0]) else []
            self._first_rows = [*held, row] if row else []
            if len(self._first_rows) == PROOF_LINES:
                scale, zero = self.settings.mv_per_count, self.settings.zero
                self.channels = [
                    isoline.Channel(f"ch{n + 1}", None, "mV" if scale else None, scale or 1, zero)
                    for n in range(len(row))
                ]
                return self._first_rows + rows[place + 1 :]
        return []

    def emulate(self, leads: int, rate_hz: float) -> isoline.Emulator:
        return _Sketch(rate_hz)


def _numbers(line: bytes) -> list[float]:
    """Return the values of a line, or none if it is anything else."""
    if line.strip() == LEAD_OFF:
        return [math.inf]
    cells = _SEPARATOR.split(_LABEL.sub(b" ", line).strip(b",;\t "))
    sound = len(line) <= LONGEST_LINE and len(cells) <= MOST_COLUMNS
    return list(map(float, cells)) if sound and all(map(_NUMBER.fullmatch, cells)) else []


class _Sketch(isoline.Emulator):
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz, self._opening = rate_hz, b"\r\n"

    def encode(self, samples_mv: Samples) -> bytes:
        counts = digitised(np.nan_to_num(samples_mv), 0.00293, 12, samples_mv.shape[1])
        kept = np.isfinite(samples_mv).all(axis=1)
        lines = "".join(",".join(map(str, row)) + "\r\n" for row in counts[kept].tolist())
        opening, self._opening = self._opening, b""
        return opening + lines.encode()
