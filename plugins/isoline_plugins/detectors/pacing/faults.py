"""The pacemaker's faults, as far as the beats bear out what its spikes were seen to do."""

import math

import numpy as np

import isoline

JOIN_S = 2.5
SAME_BEAT_S = 1e-3


class PacingFaults(isoline.Interpreter):
    """A beat that is added or removed takes away the fault that rested on it."""

    kinds = "failure_to_capture", "failure_to_pace", "failure_to_sense"
    before_s = 12.0

    def __init__(self, settings: isoline.Settings) -> None:
        super().__init__(settings)
        self._silence: tuple[float, float, float] | None = None  # that outlasted the last view

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        for row in view.table("idle_spikes", new=True):
            spike_s = row["time_s"] - row["waited_s"]
            if not _has_beat(view, spike_s + SAME_BEAT_S, row["time_s"]):
                _report(
                    "failure_to_capture", spike_s, row, report, evoked_share=row["evoked_share"]
                )
        for row in view.table("unsensed_beats", new=True):
            beat_s = row["time_s"] - row["waited_s"] - row["since_beat_s"]
            if _has_beat(view, beat_s - SAME_BEAT_S, beat_s + SAME_BEAT_S):
                _report("failure_to_sense", beat_s, row, report)
        silences = [self._silence] if self._silence else []
        for at_s, silent_s, interval_s in view.table("overdue_spikes", new=True).tolist():
            if not _has_beat(view, at_s - silent_s + SAME_BEAT_S, at_s):
                silences.append((round(at_s - silent_s, 6), at_s, interval_s))
        if silences:
            self._follow(silences, view, report)

    def _follow(
        self, silences: list[tuple[float, float, float]], view: isoline.View, report: isoline.Report
    ) -> None:
        """Let each last until a beat, a spike or unreadable signal."""
        marks_s = view.beats.time_s, view.spikes_s, view.unreadable_s[:, 0], [math.inf]
        ends_s = np.sort(np.concatenate(marks_s))
        for start_s, at_s, interval_s in silences:
            end_s = ends_s[ends_s.searchsorted(max(at_s, view.start_s))]
            self._silence = (start_s, at_s, interval_s) if end_s >= view.end_s else None
            end_s = min(end_s, view.end_s)
            report.episode(
                "failure_to_pace",
                start_s,
                end_s,
                at_s=at_s,
                join_s=JOIN_S,
                silent_s=isoline.Most(end_s - start_s),
                interval_s=interval_s,
            )


def _has_beat(view: isoline.View, start_s: float, end_s: float) -> bool:
    rows = view.beats.rows(start_s, end_s)
    return bool(rows.start < rows.stop)


def _report(kind: str, start_s: float, row: np.void, report: isoline.Report, **more: float) -> None:
    report.episode(
        kind,
        min(round(start_s, 6), row["time_s"]),
        row["time_s"],
        join_s=JOIN_S,
        spikes=isoline.Total(1),
        interval_s=row["interval_s"],
        since_beat_s=row["since_beat_s"],
        **more,
    )
