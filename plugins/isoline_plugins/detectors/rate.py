"""Slow and fast heart rates."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field, model_validator

import isoline

AVERAGED_BEATS = 7  # an even number of intervals, so that bigeminy averages out
JOIN_S = 0.01
EDGE_S = 4.0  # the first and last beat may be this far from the ends of a strip together


class Limit(NamedTuple):
    """A rate that must be passed, on average over some beats, for some time."""

    kind: str
    rate_bpm: float
    is_upper: bool
    beats: int
    least_s: float


class Rate(isoline.Interpreter):
    """Finds bradycardia and tachycardia, and their extreme grades."""

    name = "rate"
    kinds = "bradycardia", "tachycardia", "extreme_bradycardia", "extreme_tachycardia"
    before_s = 30.0

    class Settings(isoline.Settings):
        slow_bpm: float = Field(50, gt=0, description="Below this is bradycardia")
        fast_bpm: float = Field(120, gt=0, description="Above this is tachycardia")
        least_s: float = Field(15, ge=0, description="How long either must last")
        extreme_slow_bpm: float = Field(40, gt=0, description="Below this is extreme bradycardia")
        extreme_slow_beats: int = Field(5, ge=2, le=10, description="Over this many beats")
        extreme_fast_bpm: float = Field(140, gt=0, description="Above this is extreme tachycardia")
        extreme_fast_beats: int = Field(17, ge=2, le=50, description="Over this many beats")

        @model_validator(mode="after")
        def _slow_is_below_fast(self) -> Self:
            if self.slow_bpm >= self.fast_bpm:
                raise ValueError("slow_bpm must be below fast_bpm")
            return self

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        s = settings
        self._limits = (
            Limit("bradycardia", s.slow_bpm, False, AVERAGED_BEATS, s.least_s),
            Limit("tachycardia", s.fast_bpm, True, AVERAGED_BEATS, s.least_s),
            Limit("extreme_bradycardia", s.extreme_slow_bpm, False, s.extreme_slow_beats, 0),
            Limit("extreme_tachycardia", s.extreme_fast_bpm, True, s.extreme_fast_beats, 0),
        )
        self._strip_s = s.least_s + EDGE_S
        self.before_s = max(self.before_s, self._strip_s)

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        for limit in self._limits:
            if view.new:
                self._follow(limit, view, report)
            if limit.least_s and view.is_last and view.end_s < self._strip_s:
                self._judge_whole(limit, view, report)

    def _follow(self, limit: Limit, view: isoline.View, report: isoline.Report) -> None:
        count = limit.beats - 1
        first = max(view.new.start, count)
        if first >= view.new.stop:
            return
        windows_s = sliding_window_view(view.beats.rr_s[first - count + 1 : view.new.stop], count)
        time_s, last = view.beats.time_s, np.arange(first, view.new.stop)
        span_s = time_s[last] - time_s[last - count]
        rate_bpm = 60 * count / span_s
        held = np.flatnonzero(_passes(rate_bpm, limit) & (span_s < self.before_s))
        beyond = _passes(60 / windows_s[held], limit)
        # One pause or one short run does not make a rate, and a broken interval is not known.
        sound = (2 * beyond.sum(axis=1) >= count) & np.isfinite(windows_s[held]).all(axis=1)
        beyond, last, rate_bpm = beyond[sound], last[held[sound]], rate_bpm[held[sound]]
        if len(last):
            extreme = (
                {"highest_bpm": isoline.Most(rate_bpm)}
                if limit.is_upper
                else {"lowest_bpm": isoline.Least(rate_bpm)}
            )
            report.episode(
                limit.kind,
                time_s[last - count + beyond.argmax(axis=1)],
                time_s[last - beyond[:, ::-1].argmax(axis=1)],
                at_s=time_s[last],
                join_s=JOIN_S,
                least_s=limit.least_s,
                limit_bpm=limit.rate_bpm,
                **extreme,
            )

    def _judge_whole(self, limit: Limit, view: isoline.View, report: isoline.Report) -> None:
        """Judge a strip whose beats do not span the least duration by the same rules, at once."""
        rr_s = view.beats.rr_s[np.isfinite(view.beats.rr_s)]
        if len(rr_s) and np.ptp(view.beats.time_s) < limit.least_s:
            mean_bpm = 60 / rr_s.mean()
            if _passes(mean_bpm, limit) and _passes(60 / rr_s, limit).mean() >= 0.5:
                report.event(limit.kind, 0, view.end_s, limit_bpm=limit.rate_bpm, mean_bpm=mean_bpm)


def _passes(rate_bpm: NDArray[np.float64], limit: Limit) -> NDArray[np.bool_]:
    return rate_bpm > limit.rate_bpm if limit.is_upper else rate_bpm < limit.rate_bpm
