"""Decides once, for the whole recording, whether there is a pacemaker and which beats are its."""

from collections import Counter
from dataclasses import replace

import numpy as np

import isoline

FAULTS = "idle_spikes", "unsensed_beats", "overdue_spikes"
LEAST_BEATS = 5  # that it is seen to drive, or that come after most of its spikes
PACED_SHARE = 0.75  # of a family, for its other beats to be paced too
ON_TIME = 0.1  # the share by which their intervals may differ from the family's
LEAST_S = 120.0  # a strip may hold too little of a pacemaker to be sure of it


class PacemakerHindsight(isoline.Hindsight):
    """Drops stray spikes and paced labels if there is no pacemaker, and adds missed paced beats."""

    name = "pacemaker"
    revises = ("pacing",)

    def revise(self, draft: isoline.Draft) -> None:
        settings = self.revised["pacing"]
        if draft.duration_s < LEAST_S:
            return
        seen = sum(map(_count, draft.stretches()), Counter[str]())
        is_seldom_needed = seen["paced"] >= max(LEAST_BEATS, seen["spikes"] / 2)
        is_stated = settings.patient == "paced" or settings.rate_bpm > 0
        if is_stated or seen["known"] >= LEAST_BEATS or seen["faults"] or is_seldom_needed:
            for stretch in draft.stretches() if seen["paced"] else ():
                _label_families(stretch)
        elif seen["paced"] or seen["spikes"]:
            for stretch in draft.stretches():
                _drop_pacing(stretch)


def _count(stretch: isoline.Stretch) -> Counter[str]:
    def own(times_s: np.ndarray) -> int:
        return int(((times_s >= stretch.start_s) & (times_s < stretch.end_s)).sum())

    driven = stretch.table("driven_beats")
    if not (len(driven) or len(stretch.spikes_s)):
        return Counter()
    return Counter(
        spikes=own(stretch.spikes_s),
        paced=own(stretch.beats.time_s[stretch.beats.label == "/"]),
        known=own(driven["time_s"][driven["is_known"]]) if len(driven) else 0,
        faults=sum(len(stretch.table(name)) for name in FAULTS),
    )


def _label_families(stretch: isoline.Stretch) -> None:
    """Label the beats that have a paced shape and pace, such as those before it was learned."""
    if not len(stretch.table("driven_beats")):
        return
    beats = stretch.beats
    is_paced, labels = beats.label == "/", beats.label.copy()
    for family in np.unique(beats.family[is_paced]):
        members = beats.family == family
        paced_rr_s = beats.rr_s[members & is_paced & np.isfinite(beats.rr_s)]
        if len(paced_rr_s) >= max(PACED_SHARE * members.sum(), LEAST_BEATS):
            labels[members & ~(beats.rr_s < (1 - ON_TIME) * np.median(paced_rr_s))] = "/"
    stretch.set_beats(replace(beats, label=labels))


def forget_within(stretch: isoline.Stretch, spans: isoline.Spans) -> None:
    """Drop the spikes and the faults where the signal has proved to be no ECG."""
    stretch.set_spikes(stretch.spikes_s[~spans.contain(stretch.spikes_s)])
    for name in FAULTS:
        rows = stretch.table(name)
        rows = rows[~spans.contain(rows["time_s"])]
        stretch.set_table(name, **{column: rows[column] for column in rows.dtype.names or ()})


def _drop_pacing(stretch: isoline.Stretch) -> None:
    beats = stretch.beats
    stretch.set_beats(replace(beats, label=np.where(beats.label == "/", "N", beats.label)))
    stretch.set_spikes([])
    stretch.set_table("driven_beats", [])
