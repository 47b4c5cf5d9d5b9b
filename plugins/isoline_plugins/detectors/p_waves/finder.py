"""Takes candidates through two models and the measurements, each step a fixed time behind."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.p_waves import candidates, conduction, context, marching, shape
from isoline_plugins.detectors.p_waves.candidates import SNIPPET, Candidates
from isoline_plugins.detectors.p_waves.traces import RATE_HZ, Floats, Table, make_traces

MODELS = Path(__file__).parent
HOPELESS, CERTAIN = -4.5, 5.0  # log-odds outside these get no second look
APART_S = 0.2
DECIDED_AHEAD_S = shape.LOOKS_AHEAD_S + APART_S
SEARCHED_AHEAD_S = DECIDED_AHEAD_S + context.LOOKS_AHEAD_S + 0.02
KEPT_S = 12.0


@cache
def _model(name: str) -> isoline.Forest:
    return isoline.Forest.load(MODELS / f"{name}.npz")


class Finder:
    """Keeps the recent candidates of one recording, and its sinus P-wave."""

    def __init__(self) -> None:
        self._found: Candidates | None = None
        self._first_odds: Table = np.empty(0, np.float32)
        self._odds: Table = np.empty(0, np.float32)
        self._searched, self._decided_s = 0, -np.inf
        self._sinus = np.zeros(1, shape.SINUS)
        self._template: Table | None = None
        self._blocked = marching.BlockedWaves()

    def advance(self, view: isoline.View) -> isoline.PWaves:
        """Return the P-waves in the moments to judge."""
        found = self._search(view)
        self._decide(found, view.end_s + DECIDED_AHEAD_S)
        return self._measure(view, found)

    def judge_shape(self, time_s: Floats, rows: Table) -> Table:
        """Return the log-odds of bumps from `candidates.FEATURES`. Training overrides this."""
        return _model("shape").log_odds(rows, settled=CERTAIN)

    def judge_context(self, time_s: Floats, rows: Table) -> Table:
        """Return their log-odds from those and `context.FEATURES`. Training overrides this."""
        return _model("context").log_odds(rows, settled=CERTAIN)

    def _search(self, view: isoline.View) -> Candidates:
        start, end = self._searched, int((view.end_s + SEARCHED_AHEAD_S) * RATE_HZ) + 1
        traces = make_traces(
            view,
            start / RATE_HZ - candidates.LOOKS_BACK_S,
            end / RATE_HZ + candidates.LOOKS_AHEAD_S,
        )
        new = candidates.find_candidates(traces, view.beats, start, end)
        odds = self.judge_shape(new.time_s, new.rows)
        hopeful = np.flatnonzero(odds > HOPELESS)
        old: tuple[Any, ...] = self._found or Candidates._make(column[:0] for column in new)
        kept = slice(old[0].searchsorted(view.start_s - KEPT_S), None)
        pairs: Iterable[Any] = zip(old, new, strict=True)
        self._found = Candidates._make(
            np.concatenate([a[kept], b.take(hopeful, 0)]) for a, b in pairs
        )
        self._first_odds = np.concatenate([self._first_odds[kept], odds[hopeful]])
        self._odds = np.concatenate([self._odds[kept], odds[hopeful]])
        self._searched = end
        return self._found

    def _decide(self, found: Candidates, end_s: float) -> None:
        first, last = found.time_s.searchsorted((self._decided_s, end_s))
        chosen = first + np.flatnonzero(self._first_odds[first:last] < CERTAIN)
        rows = np.empty((len(chosen), len(context.FEATURES)), np.float32)
        bumps, named = found.rows.view(candidates.ROW)[:, 0], rows.view(context.ROW)[:, 0]
        context.describe(found, self._first_odds, chosen, bumps, named)
        self._odds[chosen] = self.judge_context(
            found.time_s[chosen], np.hstack([found.rows.take(chosen, 0), rows])
        )
        self._decided_s = end_s

    def _accepted(self, time_s: Floats) -> NDArray[np.int64]:
        """Return the decided candidates that are likely, and likelier than any too close by."""
        likely = np.flatnonzero((self._odds > 0) & (time_s < self._decided_s))
        close, gain = np.diff(time_s[likely]) < APART_S, np.diff(self._odds[likely])
        beaten = np.append(close & (gain > 0), False) | np.append(False, close & (gain <= 0))
        return likely[~beaten] if len(likely) else likely

    def _measure(self, view: isoline.View, found: Candidates) -> isoline.PWaves:
        accepted = self._accepted(found.time_s)
        time_s = found.time_s[accepted]
        new = slice(*time_s.searchsorted((view.start_s, view.end_s)))
        if self._template is None:
            self._template = np.zeros((len(view.leads), SNIPPET), np.float32)
        rise_s, match = np.full(len(time_s), shape.USUAL_RISE_S), np.empty(len(time_s), np.float32)
        waves = time_s, found.snippets.take(accepted, 0), found.weights.take(accepted, 0)
        shape.measure(*waves, new.start, self._sinus, self._template, rise_s[new], match[new])
        pr_s, conducted = conduction.pr_intervals(time_s, time_s - rise_s, view.beats)
        odds = self._odds[accepted]
        seen = isoline.PWaves(time_s, time_s - rise_s, pr_s, conducted, match, odds)
        hidden_s = marching.beneath_ventricular_beats(time_s, view.beats)
        hidden_s = hidden_s[(hidden_s >= view.start_s) & (hidden_s < view.end_s)]
        faded_s = self._blocked.advance(seen, view.beats, view.start_s, view.end_s)
        both = isoline.PWaves.join([seen[new], _by_rhythm(np.union1d(hidden_s, faded_s))])
        return both[np.argsort(both.time_s)]


def _by_rhythm(time_s: Floats) -> isoline.PWaves:
    zeros = np.zeros(len(time_s), np.float32)
    onset_s, pr_s = time_s - shape.USUAL_RISE_S, np.full(len(time_s), np.nan)
    return isoline.PWaves(time_s, onset_s, pr_s, zeros > 0, zeros + 1, zeros)
