"""What early supraventricular beats add up to: PACs, couplets, runs and SVT."""

import numpy as np
from pydantic import Field

import isoline
from isoline_plugins.detectors.av_block.verdicts import chosen
from isoline_plugins.detectors.columns import spells
from isoline_plugins.detectors.escapes import has_own_p_wave

LONGEST_RUN_RR_S = 1.5


class EctopicAtrialRhythm(isoline.Interpreter):
    """Finds three or more beats at an ordinary rate, led by a P-wave that is not the sinus one."""

    name = "ectopic_atrial_rhythm"
    needs = ("supraventricular_beats",)
    kinds = (name,)
    before_s = 6 * LONGEST_RUN_RR_S + 1

    class Settings(isoline.Settings):
        beats: int = Field(3, ge=3, le=6, description="This many in a row are a rhythm")
        fastest_bpm: float = Field(100, ge=60, description="A faster one is a tachycardia")

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats, count = view.beats, self.settings.beats
        if not (is_led := beats.label == "S")[view.new.start : view.new.stop].any():
            return
        verdicts = chosen(view)
        is_led &= ~verdicts["is_junctional"] & (beats.rr_s < LONGEST_RUN_RR_S)
        for first, end in spells(is_led, count):
            for last in range(max(first + count - 1, view.new.start), min(end, view.new.stop)):
                rows = range(last + 1 - count, last + 1)
                rate_bpm = 60 / beats.rr_s[rows.start + 1 : rows.stop].min()
                seen = (verdicts["time_s"][i] > 0 or has_own_p_wave(view, i) for i in rows)
                if rate_bpm <= self.settings.fastest_bpm and all(seen):
                    span_s = beats.time_s[rows.start], beats.time_s[last]
                    report.episode(self.name, *span_s, highest_bpm=isoline.Most(rate_bpm))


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
