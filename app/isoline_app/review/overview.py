"""All the figures of one recording, after its edits, as JSON can hold them."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

import numpy as np

from isoline import Beats
from isoline.model import counts
from isoline.model.arrays import Floats
from isoline.model.kinds import Kind, Kinds
from isoline.model.precedence import CONDITIONS, NOISE, PREMATURE
from isoline.model.spans import Spans
from isoline_app.review import contributions, diary
from isoline_app.review.occurrences import Occurrences, read_occurrences
from isoline_app.review.rates import RunningRate, has_label, spread
from isoline_storage import Database, edits, marks, queries, summaries
from isoline_storage.review.settings import config_as_it_ran
from isoline_storage.schema.tables import Status

Figures = dict[str, Any]
ByKind = Mapping[str, Occurrences]

TREND_POINTS, LEAST_POINT_S = 600, 10.0
TIMELINE_STEPS = 1500
SHAPE_SHARE, SHAPE_BEATS = 0.02, 2
# Too many to read; their beats stand in for them.
_SINGLES = {kinds[0]: label for label, kinds in PREMATURE.items()}
_COUNTED_HOURLY = "ventricular_couplet", "ventricular_run", "supraventricular_run", "pause"


def overview(database: Database, recording_id: int) -> Figures:
    """Return the figures that the overview page and the report show."""
    recording = queries.get_recording(database, recording_id)
    with ThreadPoolExecutor(1) as aside:  # the database works while the beats are unpacked
        pending = aside.submit(_events, database, recording_id)
        duration_s, beats = recording["duration_s"], marks.read_beats(database, recording_id)
        rate, intervals = RunningRate(beats), spread(beats)
        tallies, events, rejected = pending.result()
    kinds, config = (
        queries.describe_kinds(database, recording_id),
        config_as_it_ran(recording["settings"]),
    )
    charts = contributions.charts(config)
    is_partial = recording["status"] in (Status.UNFINISHED, Status.INTERRUPTED, Status.FAILED)
    early = {label: _premature(beats, label, events, rejected, kinds) for label in PREMATURE}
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
            label: _ectopy(early[label], beats, events[PREMATURE[label][-1]]) for label in early
        },
        "kinds": [
            _kind(kinds[tally["kind"]], tally, events, early, duration_s) for tally in tallies
        ],
        "rejected": sum(map(len, rejected.values())),
        "trend": rate.between(points_s),
        "trends": contributions.trends(database, recording_id, charts, points_s),
        "charts": [asdict(chart) for chart in charts],
        "sections": [] if is_partial else contributions.sections(database, recording_id, config),
        "hours": _hours(recording, rate, events, early),
        "intervals": intervals,
        "diary": diary.entries(database, recording_id, standing),
        "edits": len(reviewed),
        "reviewers": sorted({edit["made_by"] for edit in reviewed}),
        "conclusion": next((e for e in reversed(standing) if e["action"] == "conclusion"), None),
    }


def _events(database: Database, recording_id: int) -> tuple[list[Figures], ByKind, ByKind]:
    """Return the tally of each kind, the events that stand, and those that are rejected."""
    tallies = summaries.summarize(database, recording_id=recording_id)
    lasting = [tally["kind"] for tally in tallies if tally["kind"] not in _SINGLES]
    events = read_occurrences(
        database, recording_id=recording_id, kinds=lasting or "-", review="standing"
    )
    return tallies, events, read_occurrences(database, recording_id=recording_id, review="rejected")


def _premature(beats: Beats, label: str, events: ByKind, rejected: ByKind, kinds: Kinds) -> Beats:
    """Return the premature beats of a label, but for those of a rejected event."""
    found = beats[np.flatnonzero(has_label(beats, label))]
    standing = {kind: events[kind].spans for kind in counts.excluding(label, kinds)}
    refused = Spans.union(rejected[kind].spans for kind in PREMATURE[label])
    is_counted = counts.is_premature(found.time_s, label, standing, kinds)
    return found[is_counted & ~refused.contain(found.time_s, counts.SAME_S)]


def _ectopy(early: Beats, beats: Beats, runs: Occurrences) -> Figures:
    lengths = beats.time_s.searchsorted(runs.end_s + 0.01) - beats.time_s.searchsorted(
        runs.start_s - 0.01
    )
    longest = runs.highest(lengths.astype(float))
    return {
        "beats": len(early),
        "burden": len(early) / max(len(beats), 1),
        "shapes": _count_shapes(early),
        "longest_run": longest and longest | {"beats": int(lengths.max())},
    }


def _count_shapes(beats: Beats) -> int:
    """Count the families that hold more than a stray few of these beats."""
    sizes = np.unique(beats.family[beats.family >= 0], return_counts=True)[1]
    return max(
        int((sizes >= max(SHAPE_SHARE * len(beats), SHAPE_BEATS)).sum()), int(len(sizes) > 0)
    )


def _kind(
    about: Kind, tally: Figures, events: ByKind, early: Mapping[str, Beats], duration_s: float
) -> Figures:
    kind, step_s = tally["kind"], duration_s / TIMELINE_STEPS
    own = events[kind]
    if kind in _SINGLES:
        label = _SINGLES[kind]
        times_s = early[label].time_s
        for group in PREMATURE[label][1:]:
            times_s = times_s[~events[group].spans.contain(times_s, counts.SAME_S)]
        times_s = times_s[np.diff(times_s // step_s, prepend=-1) > 0]
        timeline_s = np.column_stack([times_s, times_s])
    else:
        timeline_s = Spans(own.spans.rows, step_s).rows
    return {name: tally[name] for name in ("kind", "count", "total_s", "burden")} | {
        "title": about.title,
        "group": about.group,
        "is_of_heart": about.is_of_heart,
        "is_brief": about.is_brief,
        "longest": own.highest(own.end_s - own.start_s),
        "fastest": own.highest(own.rate_bpm),
        "slowest": own.highest(-own.rate_bpm),
        "timeline_s": timeline_s.round(2).tolist(),
    }


def _hours(
    recording: Figures, rate: RunningRate, events: ByKind, early: Mapping[str, Beats]
) -> list[Figures]:
    duration_s = recording["duration_s"]
    starts_s = (summaries.hour_start_s(recording, h) for h in range(int(duration_s // 3400) + 2))
    edges_s = np.array([0, *(s for s in starts_s if 0 < s < duration_s - 1), duration_s + 1e-6])

    def seconds_of(*kinds: str) -> Floats:
        return Spans.union(events[k].spans for k in kinds).seconds_in(edges_s[:-1], edges_s[1:])

    columns: dict[str, Any] = {
        "end_s": edges_s[1:].tolist(),
        **{label: np.diff(early[label].time_s.searchsorted(edges_s)).tolist() for label in early},
        **{kind: events[kind].count_between(edges_s) for kind in _COUNTED_HOURLY},
        "af_s": seconds_of(*CONDITIONS),
        "noise_s": seconds_of(NOISE, "signal_gap"),
    }
    return [
        row | {name: column[place] for name, column in columns.items()}
        for place, row in enumerate(rate.between(edges_s))
    ]
