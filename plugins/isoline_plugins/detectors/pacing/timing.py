"""Follows spikes and beats in time order, and reports what each spike did or failed to do."""

import math
from collections.abc import Sequence

import numpy as np

import isoline
from isoline_plugins.detectors.pacing.evoked import EvokedResponse
from isoline_plugins.detectors.pacing.pacemaker import CHAMBERS, SAME_S, Chamber, Pacemaker
from isoline_plugins.detectors.pacing.settings import PacingSettings

VENTRICULAR_S = 0.2  # the longest from a spike to the middle of a paced QRS
USUAL_LATENCY_S = 0.08
AV_S = 0.35  # the longest from an atrial spike to the ventricular one
CONDUCTED_S = 0.45  # or to the middle of a conducted QRS
CAPTURE_S = 0.3  # the wait for a beat after the second spike of a pair
UNSENSED_S = 0.1  # this soon after the middle of a QRS, the wave may not have reached the lead
EARLY_S = 0.2  # less than this ahead of its interval, a spike may be timed from the QRS onset
SOONEST = 0.75  # of its shortest interval; a pulse that comes sooner is not the pacemaker's
EVOKED = 0.5  # this share of the usual response is a beat, though the QRS detector missed it
QRS_END_S, T_WAVE_S = 0.2, 0.5  # from the middle of a QRS
STEEPEST_T_WAVE = 0.8  # of the usual response


class SpikeTiming:
    """Takes each spike, beat and unreadable span once. `judge` comes first, with its time."""

    def __init__(self, settings: PacingSettings) -> None:
        self._settings = settings
        self.pacemaker, self._evoked = Pacemaker(settings), EvokedResponse()
        self._pending_s: list[float] = []
        self._beat_s = self._spike_s = -math.inf
        self._beat_paced = self._beat_usual = False
        self._captured_s = [math.inf] * 2  # the soonest that spikes have captured after a beat
        self._silent_since_s = 0.0
        self._is_judged = False  # the present silence
        self._driven: list[tuple[float, bool, bool, int]] = []

    @property
    def is_idle(self) -> bool:
        """Whether the heart's own beats can lead to nothing."""
        return not (self.pacemaker.present or self._pending_s)

    def judge(self, now_s: float, view: isoline.View, report: isoline.Report) -> None:
        """Report what has become clear, given that nothing more happened before this moment."""
        if self._pending_s and now_s > self._pending_s[-1] + self._wait_s():
            self._judge_idle_spike(view, report)
        due_s = self._silent_since_s + self.pacemaker.overdue_s
        if now_s > due_s and self.pacemaker.present:
            self._judge_silence(due_s, view, report)

    def take_spike(self, time_s: float, view: isoline.View, report: isoline.Report) -> None:
        """Hold a spike until it is clear what it led to."""
        pacemaker, since_s = self.pacemaker, time_s - self._beat_s
        if len(self._pending_s) > 1:
            self._pending_s = []  # no pacemaker gives three in a row, so these were noise
        elif self._pending_s and time_s - self._pending_s[-1] > AV_S:
            self._judge_idle_spike(view, report, time_s)
        if not self._pending_s and pacemaker.present:
            if self._skipped_one(time_s):
                self._judge_silence(time_s, view, report)
            if self._is_unsensed(time_s):
                self._report("unsensed_beats", time_s, time_s, report)
        if since_s > UNSENSED_S:
            self._pending_s.append(time_s)
        else:
            self._spike_s = time_s
        self._end_silence(time_s)

    def take_beat(self, time_s: float, rr_s: Sequence[float], paced: bool, usual: bool) -> None:
        """Credit a beat to the spikes that are held. A `usual` one has the dominant shape.

        Its interval is the last of `rr_s`. Any others are those of own beats that were passed over.
        """
        spikes_s, self._pending_s = self._pending_s, []
        latency_s = time_s - spikes_s[-1] if spikes_s else math.nan
        if paced or spikes_s:
            chamber: Chamber = "atrium"
            if paced:
                chamber = "both" if len(spikes_s) > 1 or latency_s > VENTRICULAR_S else "ventricle"
                fired_s = spikes_s[-1] if latency_s <= VENTRICULAR_S else time_s - USUAL_LATENCY_S
                self._evoked.note_capture(fired_s)
                if (coupling_s := fired_s - self._beat_s) < self._captured_s[-1] and spikes_s:
                    self._captured_s = sorted([self._captured_s[0], coupling_s])
            self._spike_s = fired_s if paced else spikes_s[-1]
            if self.pacemaker.note_driven_beat(chamber, latency_s, rr_s[-1]):
                known = self.pacemaker.present, CHAMBERS.index(self.pacemaker.chamber)
                self._driven.append((time_s, not paced, *known))
        else:
            self.pacemaker.note_own_beats(rr_s)
        self._beat_s, self._beat_paced, self._beat_usual = time_s, paced, usual
        self._end_silence(time_s)

    def take_unreadable(self, end_s: float) -> None:
        """Forget what is open, since unreadable signal might hide a spike or a beat."""
        self._pending_s = []
        self._end_silence(end_s)

    def report_driven(self, report: isoline.Report) -> None:
        """Hand in the beats that spikes have driven since the last call."""
        if driven := self._driven:
            time_s, is_atrial, is_known, chamber = zip(*driven, strict=True)
            code = np.array(chamber, np.uint8)
            report.table(
                "driven_beats", time_s, is_atrial=is_atrial, is_known=is_known, chamber=code
            )
        self._driven = []

    def _wait_s(self) -> float:
        """Return how long the last spike is held. A lone one may be atrial, in any pacemaker."""
        return CAPTURE_S if len(self._pending_s) > 1 else CONDUCTED_S

    def _end_silence(self, time_s: float) -> None:
        self._silent_since_s, self._is_judged = max(time_s, self._silent_since_s), False

    def _is_unsensed(self, time_s: float) -> bool:
        pacemaker, since_s = self.pacemaker, time_s - self._beat_s
        if self._beat_paced or since_s <= UNSENSED_S or self._spike_s > self._beat_s:
            return False
        if pacemaker.chamber == "atrium" and not self._beat_usual:
            return False  # a lead in the atrium is not meant to sense a ventricular beat
        if since_s < self._settings.refractory_s:
            return pacemaker.chamber != "atrium" or self._spike_s < self._beat_s - CONDUCTED_S
        # Later on it might be following a P-wave, unless its clock ran on through the beat.
        cycles = (time_s - self._spike_s) / pacemaker.interval_s
        return (
            pacemaker.chamber == "ventricle"
            and pacemaker.steady
            and since_s < pacemaker.interval_s - EARLY_S
            and abs(cycles - 1) * pacemaker.interval_s < SAME_S
        )

    def _skipped_one(self, time_s: float) -> bool:
        """Tell a gap of just two intervals, which a fast pacemaker leaves before it is overdue."""
        pacemaker = self.pacemaker
        return (
            pacemaker.steady
            and not self._is_judged
            and self._silent_since_s - self._spike_s < VENTRICULAR_S
            and abs(time_s - self._spike_s - 2 * pacemaker.interval_s) < SAME_S
        )

    def _judge_idle_spike(
        self, view: isoline.View, report: isoline.Report, next_spike_s: float = math.inf
    ) -> None:
        pacemaker, spike_s, is_pair = self.pacemaker, self._pending_s[-1], len(self._pending_s) > 1
        at_s = min(spike_s + self._wait_s(), next_spike_s)
        since_spike_s, since_s = spike_s - self._spike_s, spike_s - self._beat_s
        self._pending_s = []
        refractory = since_s < min(self._settings.refractory_s, self._captured_s[-1] - SAME_S)
        if pacemaker.present and refractory and self._beat_paced:
            # The spike before that beat only coincided with it, so it went unsensed.
            self._report("unsensed_beats", spike_s, at_s, report)
        if since_spike_s < SOONEST * pacemaker.shortest_s:
            return
        self._spike_s = spike_s
        pacemaker.note_idle_spike(since_spike_s, since_s)
        is_ventricular = is_pair or pacemaker.chamber != "atrium"
        if pacemaker.present and is_ventricular and not refractory:
            share = self._evoked.share(view.signals, spike_s)
            if not share > EVOKED:
                self._report("idle_spikes", spike_s, at_s, report, evoked_share=share)

    def _judge_silence(self, at_s: float, view: isoline.View, report: isoline.Report) -> None:
        if not self._is_judged:
            self._is_judged, silent_s = True, at_s - self._silent_since_s
            if not self._may_hide_a_beat(view.signals, at_s):
                interval_s = self.pacemaker.interval_s
                report.table("overdue_spikes", at_s, silent_s=silent_s, interval_s=interval_s)

    def _may_hide_a_beat(self, signals: isoline.Signals, until_s: float) -> bool:
        """Tell a silence with a missed beat in it, or a jolt that may have blinded a lead."""
        since_s, activity = self._silent_since_s, self._evoked.activity
        return (
            activity(signals, since_s + T_WAVE_S, until_s) > EVOKED
            or activity(signals, since_s + QRS_END_S, until_s) > STEEPEST_T_WAVE
        )

    def _report(
        self, table: str, spike_s: float, at_s: float, report: isoline.Report, **more: float
    ) -> None:
        report.table(
            table,
            at_s,
            waited_s=at_s - spike_s,
            since_beat_s=spike_s - self._beat_s,
            interval_s=self.pacemaker.interval_s,
            **more,
        )
