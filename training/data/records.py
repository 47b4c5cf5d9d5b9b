"""The recordings that may be trained on, with their reference beats."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import wfdb

from training.data.manifest import Data, fold_of

CLASSES = {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "Q?", "/": "/f"}
FIBRILLATING = ("(AFIB", "(AFL")
CLASS_OF = {symbol: label for label, symbols in CLASSES.items() for symbol in symbols}
NO_BEATS = np.empty(0), np.empty(0, "U1"), ()


@dataclass(frozen=True)
class Record:
    """A signal with its reference beats. Spans in `unscored_s` have no labels to learn from.

    Beside the classes of EC57, ``n`` is a conducted beat that may or may not be the sinus node's.
    """

    source: str
    patient: str
    variant: str
    samples_mv: np.ndarray
    rate_hz: float
    beats_s: np.ndarray
    labels: np.ndarray
    unscored_s: tuple[tuple[float, float], ...]
    p_s: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def fold(self) -> int:
        """The fold of its patient."""
        return fold_of(self.source, self.patient)

    @property
    def duration_s(self) -> float:
        """The length of the signal."""
        return len(self.samples_mv) / self.rate_hz

    def retimed(
        self, samples_mv: np.ndarray, rate_hz: float, start_s: float, speed: float
    ) -> "Record":
        """Return it with other samples, which begin at `start_s` and are played at `speed`."""
        beats_s, p_s = (self.beats_s - start_s) / speed, (self.p_s - start_s) / speed
        end_s = len(samples_mv) / rate_hz
        inside = (beats_s >= 0) & (beats_s < end_s)
        spans_s = (((a - start_s) / speed, (b - start_s) / speed) for a, b in self.unscored_s)
        return replace(
            self,
            samples_mv=samples_mv,
            rate_hz=rate_hz,
            beats_s=beats_s[inside],
            labels=self.labels[inside],
            unscored_s=tuple((a, b) for a, b in spans_s if b > 0 and a < end_s),
            p_s=p_s[(p_s >= 0) & (p_s < end_s)],
        )

    def scored(self, times_s: np.ndarray) -> np.ndarray:
        """Tell which times lie in labelled signal."""
        keep = np.ones(len(times_s), bool)
        for start_s, end_s in self.unscored_s:
            keep &= (times_s < start_s) | (times_s > end_s)
        return keep


def holters(data: Data) -> Iterator[Record]:
    """Yield the long records whose beats are classed."""
    for folder in ("mitdb", "qtdb", "svdb"):
        for path in data.records(folder):
            if path.with_suffix(".atr").exists():
                yield read(path, "atr")


def strips(data: Data) -> Iterator[Record]:
    """Yield LUDB's twelve-lead strips, whose beats are marked but not classed."""
    for path in data.records("ludb"):
        yield read(path, "ii")


def unmarked(path: Path) -> Record:
    """Read a record of which no beat is known."""
    signal = wfdb.rdrecord(str(path), return_res=32)
    return Record(path.parent.name, path.name, "original", signal.p_signal, signal.fs, *NO_BEATS)


def read(path: Path, annotator: str) -> Record:
    """Read one WFDB record."""
    signal, marks = wfdb.rdrecord(str(path), return_res=32), wfdb.rdann(str(path), annotator)
    times_s, symbols = marks.sample / signal.fs, np.array(marks.symbol)
    is_beat = np.isin(symbols, list(CLASS_OF))
    beats_s = times_s[is_beat]
    flutter_s = zip(times_s[symbols == "["], times_s[symbols == "]"], strict=False)
    unscored_s = ((-np.inf, beats_s[0] - 0.2), (beats_s[-1] + 0.2, np.inf), *flutter_s)
    labels = np.array([CLASS_OF[symbol] for symbol in symbols[is_beat]])
    source = path.parent.name
    return Record(
        source, path.name, "original", signal.p_signal, signal.fs, beats_s, labels, unscored_s
    )


def rhythm_spans(path: Path, wanted: Callable[[str], bool]) -> tuple[tuple[float, float], ...]:
    """Return the spans of the wanted reference rhythms, whose names are such as ``(AFIB``."""
    marks = wfdb.rdann(str(path), "atr")
    notes = (note.strip("\0") for note in marks.aux_note)
    changes = [
        (at / marks.fs, n) for at, n in zip(marks.sample, notes, strict=True) if n[:1] == "("
    ]
    ends_s = [*(time_s for time_s, _ in changes[1:]), np.inf]
    return tuple(
        (start_s, end_s) for (start_s, n), end_s in zip(changes, ends_s, strict=False) if wanted(n)
    )


def nearest(times_s: np.ndarray, others_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each time, the index of the nearest of the sorted others and its distance."""
    padded_s = np.concatenate([[-1e9], others_s, [1e9]])
    after = np.searchsorted(padded_s, times_s)
    index = after - (times_s - padded_s[after - 1] < padded_s[after] - times_s)
    return np.clip(index - 1, 0, max(len(others_s) - 1, 0)), np.abs(times_s - padded_s[index])
