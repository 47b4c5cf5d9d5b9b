"""Runs the detectors that read beats alone once more, on beats that a reviewer has edited."""

import math

import numpy as np

from isoline.config.loading import Config
from isoline.hooks import Detector
from isoline.model.arrays import Floats
from isoline.model.clock import FRAMES_PER_S
from isoline.model.findings import Event, Findings, Signals
from isoline.streaming.history import History
from isoline.streaming.schedule import schedule


def regrouped_kinds(config: Config) -> list[str]:
    """Return the kinds of event that follow the beats."""
    detectors = config.enabled(Detector)  # type: ignore[type-abstract]
    return sorted({kind for detector, _ in detectors for kind in detector.regroups})


def regroup(given: Findings, unreadable_s: Floats, end_s: float, config: Config) -> list[Event]:
    """Return those events for some beats and P-waves, with the unreadable spans among them."""
    detectors = config.enabled(Detector)  # type: ignore[type-abstract]
    following = {detector.name for detector, _ in detectors if detector.regroups}
    history, events = _Stored(given, unreadable_s, end_s), []
    for runner in schedule(config):
        if runner.name in following:
            events += runner.advance(history, math.ceil(end_s * FRAMES_PER_S), is_last=True)
        elif runner.name == "p_waves":
            runner.p_waves = given.p_waves
    return events


class _Stored(History):
    """A history that has marks, and no signal."""

    def __init__(self, given: Findings, unreadable_s: Floats, end_s: float) -> None:
        super().__init__((), 0.0, calibrated=True)
        self.beats, self.spikes_s, self.end_s = given.beats, given.spikes_s, end_s
        self._unreadable_s = unreadable_s

    def unreadable(self, start_s: float, end_s: float) -> Floats:
        spans_s = np.clip(self._unreadable_s, start_s, end_s)
        return spans_s[spans_s[:, 1] > spans_s[:, 0]]

    def signals(self, start_s: float, end_s: float) -> Signals:
        raise ValueError("a detector that regroups cannot read the signals")
