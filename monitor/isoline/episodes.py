"""The one way in which spans of time are opened, extended and closed as episodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from isoline.arrays import Floats
from isoline.findings import Event


@dataclass(frozen=True)
class _Combined:
    values: ArrayLike
    how: ClassVar[np.ufunc]


class Least(_Combined):
    """Evidence of which an episode keeps the least value of all its spans."""

    how = np.fmin


class Most(_Combined):
    """Evidence of which an episode keeps the greatest value of all its spans."""

    how = np.fmax


class Total(_Combined):
    """Evidence that an episode adds up over its spans."""

    how = np.add


@dataclass
class Episode:
    """An episode as far as it has been reported. It counts once it is long enough."""

    kind: str
    start_s: float
    end_s: float
    join_s: float
    known_at_s: float | None = None
    evidence: dict[str, Any] = field(default_factory=dict)

    def absorb(self, evidence: Mapping[str, Any], rows: slice) -> None:
        """Take in the evidence of some spans. Of a plain value, the latest stands."""
        for name, value in evidence.items():
            if isinstance(value, _Combined):
                so_far = [self.evidence[name]] if name in self.evidence else []
                values = np.asarray(value.values)[rows]
                # One by one, since a sum in another order could differ with the chunks.
                combined = value.how.accumulate(np.concatenate([so_far, values], dtype=float))[-1]
                is_count = values.dtype.kind in "biu" and combined.is_integer()
                self.evidence[name] = int(combined) if is_count else combined
            else:
                self.evidence[name] = value

    def event(self) -> Event:
        """Return it as an event whose `detected_s` is the moment of judging, without delay."""
        assert self.known_at_s is not None
        return Event(self.kind, self.start_s, self.end_s, self.known_at_s, plain(self.evidence))


class Episodes:
    """Holds one open episode of each kind.

    Attributes
    ----------
    closed, confirmed
        Episodes that have ended, and episodes as they were on first counting. The owner takes them.
    """

    def __init__(self) -> None:
        self._open: dict[str, Episode] = {}
        self.closed: list[Event] = []
        self.confirmed: list[Event] = []

    def extend(
        self,
        kind: str,
        spans: Floats,
        join_s: float,
        least_s: float,
        evidence: Mapping[str, Any],
    ) -> list[Floats]:
        """Add spans, as rows of starts, ends and moments. Return the same as the episodes grow."""
        starts, ends, _ = spans
        evidence = {name: _per_span(value, len(starts)) for name, value in evidence.items()}
        so_far = self._open[kind].end_s if kind in self._open else -math.inf
        reached = np.maximum.accumulate(np.concatenate([[so_far], ends]))
        opens = starts >= reached[:-1] + join_s
        edges = [0, *(np.flatnonzero(opens[1:]) + 1), len(starts)]
        growth = []
        for first, last in pairwise(edges):
            if opens[first]:
                self._close(kind)
                self._open[kind] = Episode(kind, starts[first], ends[first], join_s)
            growth.append(self._grow(self._open[kind], spans, first, last, least_s, evidence))
        return growth

    def _grow(
        self,
        episode: Episode,
        spans: Floats,
        first: int,
        last: int,
        least_s: float,
        evidence: Mapping[str, Any],
    ) -> Floats:
        starts, ends, moments = spans[:, first:last]
        starts = np.minimum(np.minimum.accumulate(starts), episode.start_s)
        ends = np.maximum(np.maximum.accumulate(ends), episode.end_s)
        counts = int(np.searchsorted(ends - starts, least_s))
        if episode.known_at_s is None and counts < len(starts):
            episode.start_s, episode.end_s = float(starts[counts]), float(ends[counts])
            episode.known_at_s = float(moments[counts])
            episode.absorb(evidence, slice(first, first + counts + 1))
            self.confirmed.append(episode.event())
            first += counts + 1
        episode.start_s, episode.end_s = float(starts[-1]), float(ends[-1])
        if first < last:
            episode.absorb(evidence, slice(first, last))
        return np.array([starts, ends, moments])[:, counts:]

    def close_before(self, time_s: float) -> None:
        """Close what no span that starts at this time or later could join."""
        for kind, episode in list(self._open.items()):
            if episode.end_s + episode.join_s < time_s:
                self._close(kind)

    def ongoing(self) -> list[Event]:
        """Return the episodes that count and are still open."""
        return [e.event() for e in self._open.values() if e.known_at_s is not None]

    def _close(self, kind: str) -> None:
        episode = self._open.pop(kind, None)
        if episode and episode.known_at_s is not None:
            self.closed.append(episode.event())


def _per_span(value: Any, count: int) -> Any:
    if isinstance(value, _Combined):
        return type(value)(np.broadcast_to(value.values, count))
    return plain(value)


def plain(value: Any) -> Any:
    """Return evidence as JSON can hold it, with numbers to four decimals."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    raise TypeError(f"evidence must be numbers, text, or lists of them, not {value!r}")
