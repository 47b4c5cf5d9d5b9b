"""Follows the usual beat of each lead on the 0.05 Hz path, with a recurrent filter.

Each beat is measured from the line that joins its PR level to that of the next, which takes out the
wander that so low a corner leaves. Time passes in cells, and the filter is read at the end of each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.st_t.grid import CELL_S, LONGEST_RR_S, RATE_HZ
from isoline_plugins.detectors.st_t.recurrent import MIDDLE, SWEEP, Filter, Floats, Rows, Samples

Flags = NDArray[np.bool_]

KNOT = 5  # samples of the PR segment, which are one cycle of the mains
SLOW_END_S = 0.012  # cardiologists mark the J point this long after the complex has slowed
SHORTEST_RR_S = 0.3
REGULAR = 0.75  # the least ratio of the intervals on either side; T would meet the next P
MOST_MISFIT = 0.2
MOST_WANDER_MV = 0.4  # from one PR level to the next
SETTLING_CELLS = 4  # QT takes about a minute to follow the rate


class Cells(NamedTuple):
    """The filters at the end of some cells, which are the first axis of each array.

    Attributes
    ----------
    sweeps_mv
        (cells, leads, `SWEEP`), from the PR level.
    beats, error_mv
        For each lead, how many beats the cell gave it, and the standard error of its sweep.
    onset, end
        Of the QRS, in samples of the sweep.
    rr_s, settled_rr_s
        The mean interval after the cell's usual beats, and that of the last minute.
    """

    start_s: Floats
    end_s: Floats
    sweeps_mv: Samples
    beats: Floats
    error_mv: Floats
    onset: Floats
    end: Floats
    rr_s: Floats
    settled_rr_s: Floats


class Tracker:
    """Takes views with half a cell or more of context on either side, and gives their cells."""

    def __init__(self, leads: int, memory_beats: float) -> None:
        self._filters = [Filter(memory_beats) for _ in range(leads)]
        self._recent = np.zeros((2, SETTLING_CELLS - 1))  # each cell's time in beats, and count
        self._cell = 0

    def advance(self, view: isoline.View) -> Cells | None:
        """Learn from the cells whose middles lie in this view. The very last may be short."""
        end = int(np.ceil(view.end_s / CELL_S - (0 if view.is_last else 0.5)))
        start, self._cell = self._cell, end
        if end == start:
            return None
        signals, beats, edges_s = view.signals, view.beats, CELL_S * np.arange(start, end + 1.0)
        chosen = _usual_beats(beats, beats.rows(edges_s[0], edges_s[-1]))
        rows = _rows(signals, beats, chosen)
        inside = (rows.min(axis=0) >= 0) & (rows[2] + KNOT <= len(signals.quality))
        chosen, rows = chosen[inside], rows.compress(inside, axis=1)
        cells = np.searchsorted(edges_s[1:], beats.time_s[chosen], side="right")
        probes = rows[1] + (rows[2] - rows[1]) * np.arange(6)[:, None] // 5
        spans = np.column_stack([rows[0], np.minimum(rows[2] - rows[0], SWEEP)])
        results = []
        for lead, samples in enumerate(signals.diagnostic_mv.T):
            lines, used = _baselines(samples, rows)
            if (quality := signals.quality[:, lead]).max(initial=0):
                used &= ~quality.take(probes).any(axis=0)
            edges = np.searchsorted(cells[used], np.arange(end - start + 1))
            kept = spans.compress(used, axis=0), lines.compress(used, axis=0)
            results.append(self._filters[lead].run(samples, *kept, edges))
        sweeps_mv, taken, error_mv = (np.stack(part, axis=1) for part in zip(*results, strict=True))
        timing = self._timing(beats, chosen, cells, end - start)
        ends_s = np.minimum(edges_s[1:], view.end_s if view.is_last else np.inf)
        return Cells(edges_s[:-1], ends_s, sweeps_mv, taken, error_mv, *timing)

    def _timing(self, beats: isoline.Beats, chosen: Rows, cells: Rows, count: int) -> list[Floats]:
        onset = MIDDLE + (beats.onset_s[chosen] - beats.time_s[chosen]) * RATE_HZ
        # The family's width, since noise widens that of a single beat and would move the J point.
        end = onset + (beats.shape["family_width_s"][chosen] + SLOW_END_S) * RATE_HZ
        sums = [np.bincount(cells, v, count) for v in (onset, end, beats.rr_s[chosen + 1], None)]
        recent = np.hstack([self._recent, sums[2:]])
        self._recent = recent[:, count:]
        time_s, known = np.sum([recent[:, k : k + count] for k in range(SETTLING_CELLS)], axis=0)
        means = [total / np.maximum(sums[3], 1) for total in sums[:3]]
        return [*means, time_s / np.maximum(known, 1)]


def _usual_beats(beats: isoline.Beats, rows: slice) -> Rows:
    """Return the beats of the dominant shape that lie in a steady rhythm."""
    at = np.arange(max(rows.start, 1), min(rows.stop, len(beats) - 1))
    before_s, after_s = beats.rr_s[at], beats.rr_s[at + 1]
    shorter_s, longer_s = np.minimum(before_s, after_s), np.maximum(before_s, after_s)
    steady = (shorter_s > np.maximum(REGULAR * longer_s, SHORTEST_RR_S)) & (longer_s < LONGEST_RR_S)
    normal = (beats.label[at - 1] == "N") & (beats.label[at] == "N") & (beats.label[at + 1] == "N")
    return np.compress(steady & normal & (beats.misfit[at] < MOST_MISFIT), at)


def _rows(signals: isoline.Signals, beats: isoline.Beats, chosen: Rows) -> Rows:
    """Return where each beat's sweep starts, its PR level, and that of the next beat."""
    times_s = beats.time_s[chosen], beats.onset_s[chosen], beats.onset_s[chosen + 1]
    rows: Rows = np.rint(np.multiply(times_s, RATE_HZ)).astype(np.int64) - signals.first_sample
    rows -= np.array([[MIDDLE], [KNOT], [KNOT]])
    return rows


def _baselines(samples: Samples, rows: Rows) -> tuple[Samples, Flags]:
    """Return each beat's baseline as level and slope from its start, and whether that is gentle."""
    knots = samples.take(rows[1:, :, None] + np.arange(KNOT))
    level, next_level = np.einsum("ebk->eb", knots) / KNOT
    slope = (next_level - level) / (rows[2] - rows[1])
    lines = np.column_stack([level - slope * (rows[1] + KNOT // 2 - rows[0]), slope])
    return lines.astype(np.float32), np.abs(next_level - level) < MOST_WANDER_MV
