"""Matches each peak with the commonest complex, which noise on top of it does not hide."""

import math
from typing import NamedTuple

import numpy as np

from isoline.kernels import inner, kernel
from isoline.kernels.loops import dot
from isoline.model import clock
from isoline.model.arrays import Positions, Records, Samples
from isoline.model.clock import FRAME
from isoline.stages.quality import Levels

FEATURES = (
    "usual_match",  # the correlation of slopes with the commonest complex
    "usual_size",  # how much of that complex the peak holds: 1 for all
    "usual_shift_s",  # how far from the peak it fits best
    "usual_support",  # by how many recent beats it outnumbers all other shapes
    "usual_fit",  # how well those beats matched it
)
ROW = np.dtype([(name, np.float32) for name in FEATURES], align=True)

HALF, NEAR, FAR = clock.samples(0.064), clock.samples(0.016), clock.samples(0.08)
LEAST_ODDS = 3.0  # to learn from
SAME = 0.7
MOST_SUPPORT, MEMORY_BEATS = 24, 12


class Usual(NamedTuple):
    """The slopes of the complex, (leads, samples), and its support and fit."""

    slopes: Samples
    standing: Samples


def unknown(leads: int) -> Usual:
    """Return the state before any beat."""
    return Usual(np.zeros((leads, 2 * HALF), np.float32), np.zeros(2, np.float32))


@kernel
def describe(
    at: Positions,
    odds: Samples,
    doubtful: float,
    band: Samples,
    levels: Levels,
    usual: Usual,
    rows: Records,
) -> None:
    """Fill in a `ROW` for each doubtful peak, and learn from the sure ones."""
    slopes = np.empty((len(band), 2 * (HALF + FAR)), np.float32)
    weights, count = np.empty(len(band), np.float32), 0
    for i in range(len(at)):
        if odds[i] <= -doubtful:
            continue
        for lead in range(len(band)):
            frame = at[i] // FRAME
            weights[lead] = levels.vote[lead, frame] / (levels.peak[lead, frame] ** 2 + 1e-30)
            values = band[lead, at[i] - HALF - FAR - 1 :]
            for k in range(slopes.shape[1]):
                slopes[lead, k] = values[k + 2] - values[k]
        shift, match, size = _fit(
            slopes, usual.slopes, weights, FAR if odds[i] < doubtful else NEAR
        )
        if odds[i] < doubtful:
            row, count = rows[count], count + 1
            row["usual_match"] = match
            row["usual_size"] = size
            row["usual_shift_s"] = abs(shift) / clock.RATE_HZ
            row["usual_support"] = usual.standing[0]
            row["usual_fit"] = usual.standing[1]
        if odds[i] > LEAST_ODDS:
            _learn(usual, slopes, shift, match)


@inner
def _fit(slopes: Samples, usual: Samples, weights: Samples, reach: int) -> tuple[int, float, float]:
    best, most = 0, -np.inf
    for shift in range(-reach, reach + 1):
        shared = 0.0
        for lead in range(len(weights)):
            shared += weights[lead] * dot(usual[lead], slopes[lead, FAR + shift :])
        if shared > most:
            best, most = shift, shared
    own = theirs = 1e-20
    for lead in range(len(weights)):
        part = slopes[lead, FAR + best : FAR + best + 2 * HALF]
        own += weights[lead] * dot(part, part)
        theirs += weights[lead] * dot(usual[lead], usual[lead])
    return best, most / math.sqrt(own * theirs), most / theirs


@inner
def _learn(usual: Usual, slopes: Samples, shift: int, match: float) -> None:
    """Keep the shape of the majority: a like beat adds to its support, and another takes away."""
    standing = usual.standing
    if match < SAME and standing[0] > 0:
        standing[0] -= 0.5
        return
    if match < SAME:
        shift, match, standing[0] = 0, SAME, 0
    standing[0] = min(standing[0] + 1, MOST_SUPPORT)
    gain = np.float32(1 / min(standing[0], MEMORY_BEATS))
    standing[1] += gain * (match - standing[1])
    for lead in range(len(slopes)):
        for k in range(2 * HALF):
            usual.slopes[lead, k] += gain * (slopes[lead, FAR + shift + k] - usual.slopes[lead, k])
