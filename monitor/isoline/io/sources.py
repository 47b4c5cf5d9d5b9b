"""A file's signals as its format hands them over: every channel, as the file stores it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Channel:
    """One signal of a file. A stored value stands for ``(value - zero) * scale`` of `unit`.

    Attributes
    ----------
    rate_hz, unit
        As the file states them, or None if it does not. Never guess: the user is asked.
    missing
        The stored value that marks a missing sample. NaN always does.
    """

    name: str
    rate_hz: float | None
    unit: str | None = None
    scale: float = 1.0
    zero: float = 0.0
    missing: int | None = None


class Annotation(NamedTuple):
    """A note in a file, such as a diary entry. Its start counts from the first sample."""

    start_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Source:
    """What a file holds, and how to read it in blocks.

    Attributes
    ----------
    read
        Given positions in `channels`, all of one rate, yields their stored values from the
        start: arrays of shape (samples, positions), of one numeric type and any length.
    duration_s, started_at
        None if the header does not say.
    presume_ecg
        Whether a channel with an unfamiliar name is likely to be an ECG lead. Leave it off for
        formats that often hold other signals.
    notes
        Sentences that warn the user, for example that the file is cut short.
    name, files
        The recording's name, and the files whose bytes hold its samples. Both default to the
        file that was opened.
    annotations
        In order of their start. In a file with no signals, times count from `started_at`.
    leads
        The positions, from 1, of the ECG leads, if the format knows better than their names do.
    patient
        The name and date of birth in the header. They are stored only if the user asks.
    """

    channels: Sequence[Channel]
    read: Callable[[Sequence[int]], Iterable[NDArray[Any]]]
    duration_s: float | None = None
    started_at: datetime | None = None
    presume_ecg: bool = False
    notes: Sequence[str] = ()
    name: str = ""
    files: Sequence[Path] = ()
    annotations: Sequence[Annotation] = ()
    leads: Sequence[int] | None = None
    patient: str | None = field(default=None, repr=False)
