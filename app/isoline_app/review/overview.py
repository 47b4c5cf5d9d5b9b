"""All the figures of one recording, after its edits, as JSON can hold them."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from isoline import Beats
from isoline.model import kinds
from isoline.model.arrays import Floats
from isoline_app.review import diary
from isoline_app.review.rates import RunningRate, has_label, spread
from isoline_app.review.spans import Spans, read_spans
from isoline_storage import Database, edits, marks, queries, summaries

Figures = dict[str, Any]

TREND_POINTS, LEAST_POINT_S = 600, 10.0
TIMELINE_STEPS = 1500
_SINGLES = {"pvc": "V", "pac": "S"}  # too many to read; their beats stand in for them
_GROUPS = {
    "V": ["pvc", "ventricular_couplet", "ventricular_run"],
    "S": ["pac", "atrial_couplet", "supraventricular_run"],
}
_ESCAPES = "escape_beat", "junctional_rhythm", "idioventricular_rhythm"
_COUNTED_HOURLY = "ventricular_couplet", "ventricular_run", "supraventricular_run", "pause"


def overview(database: Database, recording_id: int) -> Figures:
    """Return the figures that the overview page and the report show."""
    recording = queries.get_recording(database, recording_id)
    with ThreadPoolExecutor(1) as aside:  # the database works while the beats are unpacked
        pending = aside.submit(_events, database, recording_id)
        duration_s, beats = recording["duration_s"], marks.read_beats(database, recording_id)
        rate, intervals = RunningRate(beats), spread(beats)
        tallies, spans, rejected = pending.result()
    early = {label: _premature(beats, label, spans, rejected) for label in _GROUPS}
    points = int(min(duration_s / LEAST_POINT_S + 1, TREND_POINTS))
    points_s = np.linspace(0, duration_s, points + 1)
    standing = [edit for edit in edits.list_edits(database, recording_id) if not edit["undone_at"]]
    reviewed = [edit for edit in standing if (edit["action"], edit["kind"]) != ("event", "symptom")]
    return {
        "recording": recording,
        "analysed_share": max(1 - recording["unreadable_s"] / duration_s, 0) if duration_s else 0,
        "rate": rate.between(np.array([0, math.inf]))[0],
        "labels": {label: int(has_label(beats, label).sum()) for label in "NSVFQ/"},
        "premature": {
            label: _ectopy(early[label], beats, spans[_GROUPS[label][-1]]) for label in early
        },
        "kinds": [_kind(tally, spans, early, duration_s) for tally in tallies],
        "rejected": sum(map(len, rejected.values())),
        "trend": rate.between(points_s),
        "trends": _trends(database, recording_id, points_s),
        "hours": _hours(recording, rate, spans, early),
        "intervals": intervals,
        "diary": diary.entries(database, recording_id, standing),
        "edits": len(reviewed),
        "reviewers": sorted({edit["made_by"] for edit in reviewed}),
        "conclusion": next((e for e in reversed(standing) if e["action"] == "conclusion"), None),
    }


def _events(
    database: Database, recording_id: int
) -> tuple[list[Figures], Mapping[str, Spans], Mapping[str, Spans]]:
    """Return the tally of each kind, the events that stand, and those that are rejected."""
    tallies = summaries.summarize(database, recording_id=recording_id)
    lasting = [tally["kind"] for tally in tallies if tally["kind"] not in _SINGLES]
    spans = read_spans(database, recording_id=recording_id, kinds=lasting or "-", review="standing")
    return tallies, spans, read_spans(database, recording_id=recording_id, review="rejected")


def _premature(
    beats: Beats, label: str, spans: Mapping[str, Spans], rejected: Mapping[str, Spans]
) -> Beats:
    """Return the beats of a label that are neither escapes nor part of a rejected event."""
    found = beats[np.flatnonzero(has_label(beats, label))]
    for other in (*(spans[kind] for kind in _ESCAPES), *(rejected[k] for k in _GROUPS[label])):
        found = found[~other.covers(found.time_s)] if len(other) else found
    return found


def _ectopy(early: Beats, beats: Beats, runs: Spans) -> Figures:
    lengths = beats.time_s.searchsorted(runs.end_s + 0.01) - beats.time_s.searchsorted(
        runs.start_s - 0.01
    )
    longest = runs.highest(lengths.astype(float))
    return {
        "beats": len(early),
        "burden": len(early) / max(len(beats), 1),
        "longest_run": longest and longest | {"beats": int(lengths.max())},
    }


def _kind(
    tally: Figures, spans: Mapping[str, Spans], early: Mapping[str, Beats], duration_s: float
) -> Figures:
    kind, step_s = tally["kind"], duration_s / TIMELINE_STEPS
    own = spans[kind]
    if kind in _SINGLES:
        label = _SINGLES[kind]
        times_s = early[label].time_s
        for group in _GROUPS[label][1:]:
            times_s = times_s[~spans[group].covers(times_s)]
        times_s = times_s[np.diff(times_s // step_s, prepend=-1) > 0]
        timeline_s = np.column_stack([times_s, times_s])
    else:
        timeline_s = own.merged(step_s)
    return {name: tally[name] for name in ("kind", "count", "total_s", "burden")} | {
        "title": kinds.title(kind),
        "group": kinds.group(kind),
        "is_brief": kind in kinds.SINGLE,
        "longest": own.highest(own.end_s - own.start_s),
        "fastest": own.highest(own.rate_bpm),
        "slowest": own.highest(-own.rate_bpm),
        "timeline_s": timeline_s.round(2).tolist(),
    }


def _hours(
    recording: Figures, rate: RunningRate, spans: Mapping[str, Spans], early: Mapping[str, Beats]
) -> list[Figures]:
    duration_s = recording["duration_s"]
    starts_s = (summaries.hour_start_s(recording, h) for h in range(int(duration_s // 3400) + 2))
    edges_s = np.array([0, *(s for s in starts_s if 0 < s < duration_s - 1), duration_s + 1e-6])
    columns: dict[str, Any] = {
        "end_s": edges_s[1:].tolist(),
        **{label: np.diff(early[label].time_s.searchsorted(edges_s)).tolist() for label in early},
        **{kind: spans[kind].count_between(edges_s) for kind in _COUNTED_HOURLY},
        "af_s": sum(
            spans[k].time_between(edges_s) for k in ("atrial_fibrillation", "atrial_flutter")
        ),
        "noise_s": sum(spans[k].time_between(edges_s) for k in ("noise", "signal_gap")),
    }
    return [
        row | {name: column[place] for name, column in columns.items()}
        for place, row in enumerate(rate.between(edges_s))
    ]


def _trends(database: Database, recording_id: int, edges_s: Floats) -> dict[str, Figures]:
    """Return the ST and QT trends, each as its means between the edges."""
    found = {}
    for name, trend in marks.read_trends(database, recording_id, ("st_mv", "qtc_s")).items():
        points = np.searchsorted(edges_s, trend.time_s)
        counts = np.bincount(points)
        time_s, value = (
            np.bincount(points, v)[counts > 0] / counts[counts > 0] for v in vars(trend).values()
        )
        found[name] = {
            "time_s": time_s.round(1).tolist(),
            "value": value.round(4).tolist(),
            "median": float(np.median(trend.value)),
        }
    return found
