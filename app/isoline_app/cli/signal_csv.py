"""Writes a signal as CSV, a block at a time."""

import csv
import io
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from isoline.model.arrays import Samples
from isoline_app.cli.output import spreadsheet_safe


class SignalCsv:
    """A `time_s` column, then one for each heading. A missing sample is an empty cell."""

    def __init__(
        self, file: BinaryIO, rate_hz: float, headings: Sequence[str], decimals: int = 5
    ) -> None:
        self.rows = 0
        self._file = file
        self._rate_hz = rate_hz
        self._layout = b"%.6f" + f",%.{decimals}f".encode() * len(headings) + b"\n"
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(["time_s", *map(spreadsheet_safe, headings)])
        file.write(line.getvalue().encode())

    def write(self, samples: Samples) -> None:
        """Add these (samples, columns)."""
        time_s = (self.rows + np.arange(len(samples))) / self._rate_hz
        values = tuple(np.column_stack([time_s, samples]).ravel().tolist())
        self._file.write((self._layout * len(samples) % values).replace(b"nan", b""))
        self.rows += len(samples)
