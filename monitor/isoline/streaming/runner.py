"""Runs one detector: hands it each moment once, keeps what it finds, and contains its faults."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from isoline.detecting.episodes import Episodes
from isoline.detecting.report import Report
from isoline.detecting.screening import Screen, Screened
from isoline.detecting.view import View
from isoline.hooks import Detector
from isoline.model.arrays import Floats
from isoline.model.clock import FRAMES_PER_S
from isoline.model.findings import Beats, Event, PWaves, Trend
from isoline.streaming.history import History

# One that runs this far behind loses little by running once a second, and a live bed saves much.
SLOW_FRAMES = 10 * FRAMES_PER_S

log = logging.getLogger("isoline")


def failure(plugin: str, error: Exception, at_s: float) -> Event:
    """Log that a plugin is switched off, and return the event that says so."""
    log.debug("The plugin '%s' failed, and is switched off", plugin, exc_info=error)
    return Event("plugin_failure", at_s, at_s, at_s, {"plugin": plugin, "error": repr(error)})


class Runner:
    """A detector with its place in the schedule. Its clock counts frames.

    Attributes
    ----------
    needed
        The runners whose findings it reads, directly or not, in the order in which they run.
    lag, before
        How far it runs behind the engine, and how far back it looks from there.
    stride
        It runs when the engine's frames reach a multiple of this.
    raised
        Its recent events as they were first known, for the detectors that need it.
    screen
        What it has ruled out, if it screens for the others.
    """

    def __init__(
        self,
        name: str,
        make: Callable[[], Detector],
        needed: Sequence["Runner"],
        screens: Sequence[Screen],
    ) -> None:
        self.name, self.needed, self._screens = name, needed, screens
        self.screen: Screen | None = None
        self._episodes = Episodes()
        self._finished: list[Event] = []
        self._detector: Detector | None = None
        self._after = self.before = 0
        try:
            detector = make()
            self._after, self.before = (
                _whole_frames(detector.after_s),
                _whole_frames(detector.before_s),
            )
            if detector.screens and (self._after or needed):
                raise ValueError("a detector that screens can have no needs and no after_s")
            self._detector, self.screen = detector, Screen() if detector.screens else None
        except Exception as error:
            self._finished.append(failure(name, error, 0.0))
        self.lag: int = self._after + max((runner.lag for runner in needed), default=0)
        self.stride = FRAMES_PER_S if self.lag >= SLOW_FRAMES else 1
        self.is_needed = False
        self.raised: list[Event] = []
        self.p_waves = PWaves()
        self._trends: list[tuple[str, Trend]] = []
        self._spans: list[tuple[str, Floats]] = []
        self._labels: NDArray[np.str_] = np.empty(0, "U1")
        self._labels_from, self._has_labelled = 0, False
        self._done = 0

    def advance(self, history: History, frames: int, is_last: bool) -> list[Event]:
        """Judge what the engine's `frames` allow, and return the events that are now final."""
        self._labels = self._labels[history.beats_before - self._labels_from :]
        if more := len(history.beats) - len(self._labels):
            self._labels = np.append(self._labels, np.full(more, ""))
        self._labels_from = history.beats_before
        end = frames if is_last else frames - frames % self.stride - self.lag
        if self._detector and (end > self._done or is_last):
            try:
                self._detect(self._detector, history, end, is_last)
            except Exception as error:
                self._detector = None
                self._finished.append(failure(self.name, error, self._done / FRAMES_PER_S))
            self._done = end
        goes_on = self._detector and not is_last
        self._episodes.close_before(
            (self._done - self.before) / FRAMES_PER_S if goes_on else math.inf
        )
        finished = self._finished + self._episodes.closed
        self._finished, self._episodes.closed, self._episodes.confirmed = [], [], []
        return finished

    def _detect(self, detector: Detector, history: History, end: int, is_last: bool) -> None:
        def seconds(*frames: int) -> tuple[float, float]:
            start_s, end_s = (min(max(frame / FRAMES_PER_S, 0), history.end_s) for frame in frames)
            return start_s, end_s

        context_s = seconds(self._done - self.before, end + self._after)
        rows = history.beats.rows(*context_s)
        screened = Screened(self._screens, (self.lag - self._after) / FRAMES_PER_S)
        beats, kept = screened.beats(labelled(history.beats, rows, self.needed))
        for column in vars(beats).values():
            column.setflags(write=False)
        judged_s, after_s = seconds(self._done, end), self._after / FRAMES_PER_S
        view = View(history, self.needed, screened, beats, judged_s, context_s, after_s, is_last)
        report = Report(self._episodes, self._labels[rows][kept], view.new)
        detector.detect(view, report)
        if report._has_labelled:
            self._labels[rows][kept], self._has_labelled = report._labels, True
        if report._ruled_out:
            if self.screen is None:
                raise ValueError("set screens = True on a detector that rules out beats")
            self.screen.spans = np.hstack([self.screen.spans, np.transpose(report._ruled_out)])
        self._finished += report._events
        for name, trend in report._trends:
            self._add_trend(name, trend, history)
        if report._p_waves:
            self.p_waves = PWaves.join([self.p_waves, *report._p_waves])
        if self.is_needed:
            self.raised += report._events + self._episodes.confirmed
            for event in report._events:
                report._spans[event.kind].append((event.start_s, event.end_s, event.detected_s))
            self._spans += [(kind, np.transpose(s)) for kind, s in report._spans.items() if s]

    def _add_trend(self, name: str, trend: Trend, history: History) -> None:
        # A name and a time are the key of a stored value, so a clash must stop here.
        owner, last_s = history.trend_ends.get(name, (self.name, -math.inf))
        if owner != self.name:
            raise ValueError(f"the trend '{name}' is already reported by '{owner}'")
        if (np.diff(trend.time_s, prepend=last_s) <= 0).any():
            raise ValueError(f"each time of the trend '{name}' must be later than the last")
        history.trend_ends[name] = owner, trend.time_s[-1]
        self._trends.append((name, trend))

    def take_trends(self) -> list[tuple[str, Trend]]:
        """Return what it has added to its trends since the last call."""
        taken, self._trends = self._trends, []
        return taken

    def ongoing(self) -> list[Event]:
        """Return its episodes that are still open."""
        return self._episodes.ongoing()

    def spans(self, kind: str) -> Floats:
        """Return its recent spans of one kind, as rows of starts, ends and moments."""
        found = [spans for name, spans in self._spans if name == kind]
        return np.concatenate(found, axis=1) if found else np.empty((3, 0))

    def forget(self, before_s: float) -> None:
        """Let go of the events that no detector can still ask about."""
        if len(self.p_waves):
            self.p_waves = self.p_waves[self.p_waves.rows(before_s, math.inf)]
        if self.screen:
            self.screen.forget(before_s)
        self.raised = [event for event in self.raised if event.detected_s >= before_s]
        self._spans = [(kind, spans) for kind, spans in self._spans if spans[1].max() >= before_s]

    def relabel(self, labels: NDArray[np.str_], rows: slice) -> None:
        """Lay its labels for these rows of the history over `labels`."""
        if self._has_labelled:
            own = self._labels[rows].view(np.uint32)  # numbers compare faster than text
            np.copyto(labels.view(np.uint32), own, where=own != 0)


def labelled(beats: Beats, rows: slice, runners: Sequence[Runner]) -> Beats:
    """Return some rows of the history's beats, with the labels of these runners."""
    labels = beats.label[rows].copy()
    for runner in runners:
        runner.relabel(labels, rows)
    return replace(beats[rows], label=labels)


def _whole_frames(duration_s: float) -> int:
    if not 0 <= duration_s <= 3600:
        raise ValueError(f"before_s and after_s must be from 0 to 3600, not {duration_s}")
    return math.ceil(round(duration_s * FRAMES_PER_S, 6))
