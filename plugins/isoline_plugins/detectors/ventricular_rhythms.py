"""What early ventricular beats add up to: singles, couplets, runs, VT, bigeminy and trigeminy."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

LONGEST_RUN_RR_S = 1.5  # ventricular beats further apart than this do not follow each other
JOIN_S = 0.001
PATTERNS = {"ventricular_bigeminy": 2, "ventricular_trigeminy": 3}  # beats to a cycle


class VentricularRhythms(isoline.Interpreter):
    """Groups ventricular beats into single PVCs, couplets, runs, VT, bigeminy and trigeminy."""

    name = "ventricular_rhythms"
    needs = ("ventricular_escapes",)
    kinds = "pvc", "ventricular_couplet", "ventricular_run", "ventricular_tachycardia", *PATTERNS
    before_s = 30.0
    after_s = LONGEST_RUN_RR_S

    class Settings(isoline.Settings):
        run_beats: int = Field(3, ge=3, le=10, description="This many in a row are a run")
        tachycardia_beats: int = Field(5, ge=3, le=20, description="This many, if fast, are VT")
        tachycardia_bpm: float = Field(100, ge=60, description="VT is faster than this")
        pattern_cycles: int = Field(3, ge=2, le=6, description="Cycles of bigeminy or trigeminy")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row = 0
        self._spans: dict[str, list[tuple[float, float, int, float]]] = {}
        self._counted_to_s = dict.fromkeys(
            ("ventricular_run", "ventricular_tachycardia", *PATTERNS), -1.0
        )

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats = view.beats
        ventricular = (beats.label == "V") & ~view.during("escape", beats.time_s)
        new = np.flatnonzero(ventricular[view.new.start : view.new.stop]) + view.new.start
        if not len(new):
            return
        follows = np.append(
            ventricular & np.roll(ventricular, 1) & (beats.rr_s < LONGEST_RUN_RR_S), False
        )
        follows[0] = False
        # One letter to a beat, and a gap where an interval is broken, to spell patterns out.
        letters = np.where(np.isnan(beats.rr_s), b"-", np.where(ventricular, b"V", b"N"))
        text = letters.tobytes().decode()
        groups = []
        for i in new.tolist():
            self._in_a_row = self._in_a_row + 1 if follows[i] else 1
            if self._in_a_row >= 3:
                self._run(beats, i)
            elif not follows[i + 1]:
                groups.append((i + 1 - self._in_a_row, i))
                self._patterns(beats, text, i)
        if groups:
            _report_groups(view, *np.transpose(groups), report=report)
        self._report_spans(report)

    def _run(self, beats: isoline.Beats, last: int) -> None:
        time_s, settings = beats.time_s, self.settings
        if self._in_a_row >= settings.run_beats:
            self._extend("ventricular_run", beats, last + 1 - settings.run_beats, last)
        first = last + 1 - settings.tachycardia_beats
        if self._in_a_row >= settings.tachycardia_beats:
            rate_bpm = 60 * (last - first) / (time_s[last] - time_s[first])
            if rate_bpm > settings.tachycardia_bpm:
                self._extend("ventricular_tachycardia", beats, first, last)

    def _patterns(self, beats: isoline.Beats, text: str, last: int) -> None:
        for kind, length in PATTERNS.items():
            cycles = ("N" * (length - 1) + "V") * self.settings.pattern_cycles
            first = last + 1 - len(cycles)
            spelled = (
                first >= 0 and text.startswith(cycles[1:], first + 1) and beats.label[first] != "V"
            )
            if spelled and beats.time_s[last] - beats.time_s[first] < self.before_s:
                self._extend(kind, beats, first, last)

    def _extend(self, kind: str, beats: isoline.Beats, first: int, last: int) -> None:
        time_s = beats.time_s[first : last + 1]
        uncounted = (time_s > self._counted_to_s[kind]) & (beats.label[first : last + 1] == "V")
        self._counted_to_s[kind] = time_s[-1]
        rate_bpm = 60 * (last - first) / (time_s[-1] - time_s[0])
        span = time_s[0], time_s[-1], int(np.count_nonzero(uncounted)), rate_bpm
        self._spans.setdefault(kind, []).append(span)

    def _report_spans(self, report: isoline.Report) -> None:
        for kind, spans in self._spans.items():
            start_s, end_s, beats, rate_bpm = zip(*spans, strict=True)
            report.episode(
                kind,
                start_s,
                end_s,
                join_s=JOIN_S,
                ventricular_beats=isoline.Total(beats),
                highest_bpm=isoline.Most(rate_bpm),
            )
        self._spans = {}


def _report_groups(view: isoline.View, *edges: NDArray[np.int64], report: isoline.Report) -> None:
    """Report single beats and couplets, given the first and the last beat of each."""
    first, last = (view.beats[rows] for rows in edges)
    # A beat that a reviewer added has no width.
    onsets_s = np.maximum(np.round(first.time_s - np.fmax(first.width_s, 0) / 2, 4), 0)
    offsets_s = np.round(last.time_s + np.fmax(last.width_s, 0) / 2, 4)
    if view.is_last:
        offsets_s = np.minimum(offsets_s, view.end_s)
    kinds = np.where(first.time_s == last.time_s, "pvc", "ventricular_couplet")
    columns = kinds, onsets_s, offsets_s, last.time_s, first.rr_s, first.width_s, first.misfit
    for kind, start_s, end_s, at_s, rr_s, width_s, misfit, family in zip(
        *(column.tolist() for column in (*columns, first.family)), strict=True
    ):
        report.event(
            kind,
            start_s,
            end_s,
            at_s=at_s,
            coupling_s=rr_s,
            width_s=width_s,
            misfit=misfit,
            family=family,
        )
