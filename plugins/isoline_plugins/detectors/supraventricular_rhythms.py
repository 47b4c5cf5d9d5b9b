"""What early supraventricular beats add up to: PACs, couplets, runs and SVT."""

import numpy as np
from pydantic import Field

import isoline

LONGEST_RUN_RR_S = 1.5


class SupraventricularRhythms(isoline.Interpreter):
    """Groups early `S` beats into PACs, couplets, runs and SVT."""

    name = "supraventricular_rhythms"
    needs = ("junctional_escapes",)
    kinds = "pac", "atrial_couplet", "supraventricular_run", "supraventricular_tachycardia"
    before_s = 15.0
    after_s = LONGEST_RUN_RR_S

    class Settings(isoline.Settings):
        tachycardia_beats: int = Field(3, ge=3, le=10, description="This many, if fast, are SVT")
        tachycardia_bpm: float = Field(100, ge=60, description="SVT is faster than this")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row = 0
        self._spans: dict[str, list[tuple[float, float, int, float]]] = {}
        self._counted_to_s = {"supraventricular_run": -1.0, "supraventricular_tachycardia": -1.0}

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats = view.beats
        early = beats.label == "S"
        if not early[view.new.start : view.new.stop].any():
            return
        early &= ~view.during("escape", beats.time_s)
        follows = np.append(early & np.roll(early, 1) & (beats.rr_s < LONGEST_RUN_RR_S), False)
        follows[0] = False
        for i in (view.new.start + np.flatnonzero(early[view.new.start : view.new.stop])).tolist():
            self._in_a_row = self._in_a_row + 1 if follows[i] else 1
            if self._in_a_row >= 3:
                self._extend("supraventricular_run", beats.time_s[i - 2 : i + 1].tolist(), 0)
            elif not follows[i + 1]:
                self._short_group(view, i, report)
            if self._in_a_row >= self.settings.tachycardia_beats:
                time_s = beats.time_s[i + 1 - self.settings.tachycardia_beats : i + 1].tolist()
                self._extend("supraventricular_tachycardia", time_s, self.settings.tachycardia_bpm)
        for kind, spans in self._spans.items():
            start_s, end_s, counts, rate_bpm = zip(*spans, strict=True)
            report.episode(
                kind,
                start_s,
                end_s,
                early_beats=isoline.Total(counts),
                highest_bpm=isoline.Most(rate_bpm),
            )
        self._spans = {}

    def _short_group(self, view: isoline.View, last: int, report: isoline.Report) -> None:
        beats, waves, first = view.beats, view.p_waves, last + 1 - self._in_a_row
        before = waves.rows(beats.onset_s[first] - 0.6, beats.onset_s[first])
        own = [row for row in range(before.start, before.stop) if waves.conducted[row]]
        report.event(
            "pac" if first == last else "atrial_couplet",
            beats.time_s[first],
            beats.time_s[last],
            coupling_s=beats.rr_s[first],
            pr_s=waves.pr_s[own[-1]] if own else None,
            sinus_match=waves.sinus_match[own[-1]] if own else None,
        )

    def _extend(self, kind: str, time_s: list[float], above_bpm: float) -> None:
        rate_bpm = 60 * (len(time_s) - 1) / (time_s[-1] - time_s[0])
        if rate_bpm > above_bpm:
            uncounted = sum(beat_s > self._counted_to_s[kind] for beat_s in time_s)
            self._counted_to_s[kind] = time_s[-1]
            self._spans.setdefault(kind, []).append((time_s[0], time_s[-1], uncounted, rate_bpm))
