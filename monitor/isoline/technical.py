"""Turns the quality of the leads into `noise`, `lead_off`, `calibration` and `signal_gap`."""

import numpy as np

from isoline.arrays import Codes, Flags
from isoline.clock import FRAMES_PER_S
from isoline.episodes import Episodes
from isoline.findings import Event, Quality

NOISE_JOIN_S = 1.0


class TechnicalEvents:
    """Logs where no lead can be read, and each lead that is off."""

    def __init__(self, leads: tuple[str, ...]) -> None:
        self._leads = leads
        # The leads come off and go on independently, so each has its own open episode.
        self._whole, self._by_lead = Episodes(), [Episodes() for _ in leads]
        self._done = 0

    def advance(self, codes: Codes, end_s: float, is_last: bool) -> list[Event]:
        """Take the next frames (leads, n), and return the events that are now final."""
        if codes.any():
            gap = (codes == Quality.MISSING).all(axis=0)
            pulses = codes == Quality.CALIBRATING
            off = (codes >= Quality.OFF) & ~gap & ~pulses
            noise = (codes != Quality.GOOD).all(axis=0) & ~(codes >= Quality.OFF).all(axis=0)
            self._log(self._whole, "signal_gap", gap, end_s)
            self._log(self._whole, "calibration", pulses.any(axis=0), end_s, join_s=NOISE_JOIN_S)
            self._log(self._whole, "noise", noise, end_s, join_s=NOISE_JOIN_S)
            for episodes, lead, frames in zip(self._by_lead, self._leads, off, strict=True):
                self._log(episodes, "lead_off", frames, end_s, lead=lead)
        self._done += codes.shape[1]
        finished = []
        for episodes in (self._whole, *self._by_lead):
            episodes.close_before(np.inf if is_last else end_s)
            finished += episodes.closed
            episodes.closed, episodes.confirmed = [], []
        return finished

    def ongoing(self) -> list[Event]:
        """Return the episodes that are still open."""
        return [event for episodes in (self._whole, *self._by_lead) for event in episodes.ongoing()]

    def _log(
        self,
        episodes: Episodes,
        kind: str,
        frames: Flags,
        end_s: float,
        join_s: float = 0.01,
        **evidence: str,
    ) -> None:
        edges = np.flatnonzero(np.diff(frames, prepend=False, append=False)) + self._done
        if len(edges):
            spans = np.array([edges[::2], edges[1::2], edges[::2]]) / FRAMES_PER_S
            episodes.extend(kind, np.minimum(spans, end_s), join_s, 0.0, evidence)
