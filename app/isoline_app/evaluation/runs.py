"""Run-by-run comparison, after the WFDB program rxr.

Each run of one annotator is a hit if the other has a run of its class, or longer, within 150 ms
of its ends. So sensitivity and positive predictivity come from two passes, with hits of their own.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from enum import IntEnum
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from isoline.model.arrays import Flags
from isoline.model.spans import Spans
from isoline_app.evaluation.figures import Figures, Share
from isoline_app.evaluation.labels import MATCH_WINDOW_S, Labels

_LONG = 6  # no run is counted further
_LENGTHS = {"couplet": range(2, 3), "short_run": range(3, 6), "long_run": range(6, 7)}
_time_s = itemgetter(0)


class _Step(IntEnum):
    """What a mark means to a run, in the order that marks of one moment are taken."""

    ONSET = 0
    ECTOPIC = 1
    OFFSET = 2
    BREAK = 3


class _Track(NamedTuple):
    """One annotator's marks for one kind of run. Fibrillation counts as a long run."""

    steps: list[tuple[float, _Step]]
    fibrillation: Spans


class _Run(NamedTuple):
    start_s: float
    end_s: float
    length: int


def compare_runs(reference: Labels, test: Labels, start_s: float) -> Figures:
    """Return the figures for ventricular and supraventricular runs from `start_s` on."""
    figures = {}
    for kind, track in (("ve", _ventricular), ("sve", _supraventricular)):
        ours, theirs = track(reference), track(test)
        passes = {"se": _lengths(ours, theirs, start_s), "pp": _lengths(theirs, ours, start_s)}
        for name, lengths in _LENGTHS.items():
            for figure, pairs in passes.items():
                hits = [found >= lengths.start for own, found in pairs if own in lengths]
                figures[f"{kind}_{name}_{figure}"] = Share(sum(hits), len(hits))
    return figures


def _ventricular(labels: Labels) -> _Track:
    return _track(labels, np.isin(labels.classes, ["V", "F"]), labels.vf)


def _supraventricular(labels: Labels) -> _Track:
    episodes = labels.af | labels.flutter
    conducted = (labels.classes == "N") & episodes.contain(labels.beats_s)
    return _track(labels, (labels.classes == "S") | conducted, episodes)


def _track(labels: Labels, ectopic: Flags, fibrillation: Spans) -> _Track:
    steps = [(time_s, _Step.ECTOPIC) for time_s in labels.beats_s[ectopic].tolist()]
    steps += [(time_s, _Step.BREAK) for time_s in labels.beats_s[~ectopic].tolist()]
    steps += [(time_s, _Step.BREAK) for time_s in labels.shutdowns_s]
    for onset_s, offset_s in fibrillation:
        steps += [(onset_s, _Step.ONSET), (offset_s, _Step.OFFSET)]
    return _Track(sorted(steps), fibrillation)


def _lengths(track: _Track, other: _Track, start_s: float) -> list[tuple[int, int]]:
    """Return the length of each run of a track, and of the other's longest at that place."""
    runs = (run for run in _runs(track, start_s) if run.length > 1)
    return [(run.length, _longest(other, run)) for run in runs]


def _runs(track: _Track, start_s: float) -> Iterator[_Run]:
    under_way = any(onset_s < start_s <= offset_s for onset_s, offset_s in track.fibrillation)
    run = _Run(start_s, start_s, _LONG) if under_way else None
    for time_s, step in track.steps[bisect_left(track.steps, start_s, key=_time_s) :]:
        if run is None:
            if step in (_Step.ONSET, _Step.ECTOPIC):
                run = _Run(time_s, time_s, _LONG if step is _Step.ONSET else 1)
        elif step is _Step.BREAK:
            yield run
            run = None
        else:  # as in rxr, fibrillation that follows on a run prolongs it but adds no beats
            run = _Run(run.start_s, time_s, min(run.length + (step is _Step.ECTOPIC), _LONG))
    if run is not None:
        yield run


def _longest(track: _Track, run: _Run) -> int:
    start_s, end_s = run.start_s - MATCH_WINDOW_S, run.end_s + MATCH_WINDOW_S
    if track.fibrillation.touch(np.array(start_s), np.array(end_s)):
        return _LONG
    first = bisect_left(track.steps, start_s, key=_time_s)
    window = track.steps[first : bisect_right(track.steps, end_s, key=_time_s)]
    streaks = groupby(step for _, step in window)
    return max((len(list(group)) for step, group in streaks if step is _Step.ECTOPIC), default=0)
