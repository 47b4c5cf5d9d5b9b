"""The second reading of a stretch, as the later steps ask about it."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.overread.classes import (
    AtrialClass,
    BeatClass,
    BlockClass,
    TraceClass,
    WaveClass,
)
from isoline_plugins.detectors.overread.reading import STEP_S

Floats = NDArray[np.float64]
Rows = NDArray[np.void]

_FIELDS = {AtrialClass: "atria", BlockClass: "block", TraceClass: "trace"}


class SecondReading:
    """False if nothing of the stretch was read again.

    Attributes
    ----------
    spans
        What was.
    beats, waves
        Each with its `time_s`, the `rise_s` from its onset, the `chance` that it is there, and
        the chances of its `classes` if it is.
    steps_s
        The start of each quarter of a second that has a verdict on the rhythm and the trace.
    """

    def __init__(self, stretch: isoline.Stretch) -> None:
        self._steps = stretch.notes("overread_steps")
        self.steps_s: Floats = self._steps["time_s"]
        self.beats = _waves(stretch.notes("overread_beats"), BeatClass)
        self.waves = _waves(stretch.notes("overread_waves"), WaveClass)
        self.spans = self.where(np.ones(len(self.steps_s), bool))

    def __bool__(self) -> bool:
        return len(self.steps_s) > 0

    def chance(self, *classes: IntEnum) -> Floats:
        """Return for each step the chance of any of some classes of one head."""
        chances = self._steps[_FIELDS[type(classes[0])]]
        return np.asarray(chances[:, list(classes)].sum(axis=1), np.float64)

    def mean(self, values: Floats, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return the mean over each span of a value for each step; NaN if none of it was read."""
        first, end = (self.steps_s.searchsorted(at_s - STEP_S / 2) for at_s in (starts_s, ends_s))
        sums = np.append(0, values.cumsum())
        return np.asarray((sums[end] - sums[first]) / np.where(end > first, end - first, np.nan))

    def where(self, flags: NDArray[np.bool_], least_s: float = 0.0) -> isoline.Spans:
        """Return the spans of the flagged steps that last so long."""
        starts_s = self.steps_s[flags]
        spans = isoline.Spans(
            np.column_stack([starts_s, starts_s + STEP_S]).round(4), STEP_S * 0.99
        )
        return spans.lasting(least_s)


def _waves(rows: Rows, head: type[IntEnum]) -> Rows:
    fields = [("time_s", "f8"), ("rise_s", "f4"), ("chance", "f4"), ("classes", "f4", len(head))]
    return rows if len(rows) else np.empty(0, fields)


def partners(rows: Rows, time_s: Floats, within_s: float) -> Rows:
    """Return the wave of the second reading at each time, or a row of zeros."""
    padded = np.concatenate([rows, np.zeros(1, rows.dtype)])
    at = nearest(rows["time_s"], time_s, within_s)
    return padded[at]


def nearest(known_s: Floats, time_s: Floats, within_s: float) -> NDArray[np.intp]:
    """Return for each time the place of the nearest known one, or -1 if none is so near."""
    padded_s = np.concatenate([[-np.inf], known_s, [np.inf]])
    after = padded_s.searchsorted(time_s)
    at = after - (time_s - padded_s[after - 1] < padded_s[after] - time_s)
    return np.where(np.abs(padded_s[at] - time_s) <= within_s, at - 1, -1)
