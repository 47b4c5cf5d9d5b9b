"""What a detector sees: a stretch of the recording to judge, with its context around it."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from isoline.model.arrays import Flags, Floats
from isoline.model.findings import Beats, Event, PWaves, Signals, in_time_order

if TYPE_CHECKING:
    from isoline.detecting.screening import Screened
    from isoline.streaming.history import History
    from isoline.streaming.runner import Runner


class View:
    """A stretch of any length, from a fifth of a second to minutes.

    Findings do not depend on that length, if the verdict on a moment rests only on what lies within
    the detector's `before_s` and `after_s` of it, and on what the detector remembers.

    Attributes
    ----------
    start_s, end_s
        The moments to judge: from the first, up to the second.
    is_last
        Whether the recording ends at `end_s`.
    leads
        The names of the leads.
    calibrated
        Whether the signals are true millivolts.
    beats
        With their context, and with the labels of the detectors that this one needs.
    new
        The indices in `beats` of those to judge.
    """

    def __init__(
        self,
        history: "History",
        needed: Sequence["Runner"],
        screened: "Screened",
        beats: Beats,
        judged_s: tuple[float, float],
        context_s: tuple[float, float],
        after_s: float,
        is_last: bool,
    ) -> None:
        self._history, self._needed, self._screened = history, needed, screened
        self._context_s, self._after_s = context_s, after_s
        self.start_s, self.end_s = judged_s
        self.is_last, self.leads, self.beats = is_last, history.leads, beats
        self.calibrated = history.calibrated
        self.new = range(*np.searchsorted(beats.time_s, judged_s))

    @cached_property
    def signals(self) -> Signals:
        """The clean signal, ventricular estimate, residual and quality, with their context."""
        return self._screened.signals(self._history.signals(*self._context_s))

    @cached_property
    def p_waves(self) -> PWaves:
        """The P-waves that the needed detectors found, with their context."""
        return p_waves_of(self._needed, *self._context_s)

    @cached_property
    def spikes_s(self) -> Floats:
        """The times of pacemaker spikes, with their context."""
        first, last = np.searchsorted(self._history.spikes_s, self._context_s)
        return self._history.spikes_s[first:last].copy()

    @cached_property
    def unreadable_s(self) -> Floats:
        """The spans with no good lead, or ruled out, as rows of start and end, with context."""
        unreadable_s = self._history.unreadable(*self._context_s)
        return self._screened.with_unreadable(unreadable_s, *self._context_s)

    def events(self, *kinds: str) -> tuple[Event, ...]:
        """Return the events that the needed detectors first knew of in the moments to judge.

        An episode comes as it was at that moment; `during` tells how it goes on.
        """
        return in_time_order(
            event
            for runner in self._needed
            for event in runner.raised
            if (not kinds or event.kind in kinds)
            and self.start_s <= event.detected_s
            and (event.detected_s < self.end_s or self.is_last)
        )

    def during(self, kind: str, times_s: ArrayLike) -> Flags:
        """Tell which times lie in an event or condition of a need, as known `after_s` later."""
        times = np.asarray(times_s, np.float64)
        inside = np.zeros(times.shape, bool)
        for runner in self._needed:
            starts, ends, moments = runner.spans(kind)
            if not len(starts):
                continue
            known = np.searchsorted(np.maximum.accumulate(moments), times + self._after_s, "right")
            begun = np.searchsorted(np.maximum.accumulate(starts), times, side="right")
            reached = np.concatenate([[-np.inf], np.maximum.accumulate(ends)])
            inside |= reached[np.minimum(known, begun)] >= times
        return inside


def p_waves_of(runners: Sequence["Runner"], start_s: float, end_s: float) -> PWaves:
    """Return the P-waves that these runners found in a stretch."""
    found = PWaves.join(
        r.p_waves[r.p_waves.rows(start_s, end_s)] for r in runners if len(r.p_waves)
    )
    return found[np.argsort(found.time_s, kind="stable")]
