"""Cuts an excerpt into the sweeps that are fit to average."""

import math
from dataclasses import dataclass

import numpy as np

from isoline import InputError
from isoline.adaptive import align_triggers, cut_sweeps, good_sweeps
from isoline.model.arrays import Floats, Samples
from isoline_app.averaging.excerpt import MOST_VALUES, Excerpt

Span = tuple[float, float]

QRS_S, QRS_REACH_S = (-0.06, 0.06), 0.012  # what of a beat is matched, and how far it may move


@dataclass(frozen=True)
class Sweeps:
    """The good sweeps (sweeps, samples, channels), with the time of each and within each."""

    samples: Samples
    triggers_s: Floats
    time_s: Floats
    rejected: int


def aligned_s(excerpt: Excerpt, triggers_s: Floats, window_s: Span, reach_s: float) -> Floats:
    """Return the triggers moved to where the window's wave fits best."""
    positions, start, stop = _rows(excerpt, triggers_s, window_s, reach_s)
    reach = math.ceil(reach_s * excerpt.rate_hz)
    moved = align_triggers(excerpt.samples, positions, start, stop, reach)
    return excerpt.start_s + moved / excerpt.rate_hz


def cut(
    excerpt: Excerpt, triggers_s: Floats, window_s: Span, level_s: Span | None, limit: float
) -> Sweeps:
    """Cut, reject at `limit`, and subtract from each sweep its mean within `level_s`."""
    positions, start, stop = _rows(excerpt, triggers_s, window_s, 0)
    whole = (positions + start >= 0) & (positions + stop <= len(excerpt.samples))
    positions, triggers_s = positions[whole], triggers_s[whole]
    samples = cut_sweeps(excerpt.samples, positions, start, stop)
    if level_s is not None:
        _, first, last = _rows(excerpt, triggers_s, level_s, 0)
        samples -= cut_sweeps(excerpt.samples, positions, first, last).mean(axis=1, keepdims=True)
    good = good_sweeps(samples, limit) if limit else np.isfinite(samples).all(axis=(1, 2))
    if not good.any():
        raise InputError(
            f"each of its {len(samples)} sweeps is flat, has a gap, or is spoilt in some channel. "
            "Leave the bad channels out with --leads."
        )
    time_s = np.arange(start, stop) / excerpt.rate_hz
    return Sweeps(samples[good], triggers_s[good], time_s, int((~good).sum()))


def _rows(
    excerpt: Excerpt, triggers_s: Floats, window_s: Span, reach_s: float
) -> tuple[Floats, int, int]:
    # Rounded, so that a trigger that falls on a sample is not interpolated.
    positions = ((triggers_s - excerpt.start_s) * excerpt.rate_hz).round(6)
    start, stop = (round(time_s * excerpt.rate_hz) for time_s in window_s)
    window = f"{window_s[0]:g} to {window_s[1]:g} s"
    if stop <= start:
        raise InputError(f"{window} holds no sample at {excerpt.rate_hz:g} Hz. Widen it.")
    if not ((positions + start >= 0) & (positions + stop <= len(excerpt.samples))).any():
        raise InputError(
            f"no trigger has its sweep of {window} within the {excerpt.duration_s:g} s of signal. "
            "Check that triggers and window are in seconds."
        )
    length = stop - start + 2 * reach_s * excerpt.rate_hz
    if len(positions) * length * len(excerpt.names) > MOST_VALUES:
        raise InputError(
            f"{len(positions):,} sweeps of {window} are too much to hold at once. "
            "Choose a part with --span START:END, fewer channels, or a shorter window."
        )
    return positions, start, stop
