"""A ringing spike: what a steep filter at 55 to 70 Hz makes of a pulse, as in bedside monitors.

It is as wide as a small QRS, and would be counted as one. It meets all of these rules in one lead.

1. It is the sharpest point within 40 ms, and far sharper than anything 60 to 80 ms away.
2. It has little bulk: smoothing over one period of the ringing leaves less than its point.
3. It rings, ever louder, before it comes, and again after. No wave of the heart does, and muscle
   noise is seldom so regular.
4. It stands out from the noise of the last two seconds.
"""

import math

import numpy as np

from isoline.kernels import inner
from isoline.model.arrays import Flags, Samples
from isoline.stages.spikes.rules import Rules, point, surroundings

_ALONE = 4.0
_ABOVE_BULK = 1.3
_LEAST_REGULARITY = 0.96  # the correlation of the lobes with their neighbours, negated
_LEAST_SWING = 0.8  # the size of those neighbours, which is less for a slower sine
_LEAST_SWELL = 3.0  # in energy, from one stretch to the next; mains hum has 1
_LEAST_LOBES = 0.03  # their root mean square, as a share of the peak
_LEAST_MIRRORED = 0.25  # of their energy follows the peak too
_ABOVE_NOISE = 10.0


@inner
def screen(lead: Samples, first: int, rules: Rules, suspects: Flags) -> None:
    """Mark the samples that are pointed, between lobes of the other sign, and alone."""
    lobe, alone = rules.lobe, np.float32(_ALONE)
    for i in range(len(suspects)):
        at = first + i
        now = lead[np.uint64(at)]
        size = abs(now + now - lead[np.uint64(at - lobe)] - lead[np.uint64(at + lobe)])
        bulk = abs(now + now - lead[np.uint64(at - 2 * lobe)] - lead[np.uint64(at + 2 * lobe)])
        likely = size > np.float32(0.65) * bulk
        for back in range(3):
            k = at - rules.ringing - lobe - back * rules.flank
            far = lead[np.uint64(k)]
            bend = far + far - lead[np.uint64(k - lobe)] - lead[np.uint64(k + lobe)]
            likely &= size > np.float32(2) * alone * abs(bend)
        suspects[i] |= likely


@inner
def is_spike(lead: Samples, at: int, rules: Rules) -> bool:
    """Apply the four rules. Each comparison is written so that a missing sample fails it."""
    lobe, size = rules.lobe, abs(point(lead, at, rules.lobe))
    for k in range(1, rules.quiet + 1):
        if not size >= max(abs(point(lead, at - k, lobe)), abs(point(lead, at + k, lobe))):
            return False
    if not _rings(lead, at, size, lobe):
        return False
    for k in range(rules.ringing + lobe, 2 * rules.quiet + 1):
        if not size / _ALONE > max(abs(point(lead, at - k, lobe)), abs(point(lead, at + k, lobe))):
            return False
    level = (_smooth(lead, at - 3 * lobe, lobe) + _smooth(lead, at + 3 * lobe, lobe)) / 2
    for k in range(at - 2 * lobe, at + 2 * lobe + 1):
        if not size > _ABOVE_BULK * abs(_smooth(lead, k, lobe) - level):
            return False
    span, noise = surroundings(lead, at - rules.ringing, rules.history, lobe)
    return size > _ABOVE_NOISE * noise and size > rules.least_height * span


@inner
def damp(lead: Samples, at: int, rules: Rules) -> None:
    """Average the small lobes with their neighbours, which spares a QRS that lies under them."""
    lobe = rules.lobe
    for k in range(at - rules.ringing, at + rules.ringing):
        if math.isfinite(lead[k + lobe]):
            lead[k] = (lead[k] + lead[k + lobe]) / 2
    for k in range(at + rules.ringing - 1, at - rules.ringing + lobe - 1, -1):
        if math.isfinite(lead[k - lobe]):
            lead[k] = (lead[k] + lead[k - lobe]) / 2


@inner
def _smooth(lead: Samples, at: int, lobe: int) -> float:
    return float(lead[at]) - point(lead, at, lobe) / 2


@inner
def _rings(lead: Samples, at: int, size: float, lobe: int) -> bool:
    """Tell a fast sine, of which each point is a fixed multiple of its neighbours' mean."""
    product = energy = their_energy = earlier_energy = mirrored_energy = 0.0
    for back in range(3 * lobe + 1, 7 * lobe + 1):
        now = point(lead, at - back, lobe)
        theirs = (point(lead, at - back - lobe, lobe) + point(lead, at - back + lobe, lobe)) / 2
        product -= now * theirs
        energy += now * now
        their_energy += theirs * theirs
        earlier_energy += point(lead, at - back - 4 * lobe, lobe) ** 2
        mirrored_energy += point(lead, at + back, lobe) ** 2
    return (
        product > _LEAST_REGULARITY * math.sqrt(energy * their_energy)
        and product > _LEAST_SWING * energy
        and energy > max(_LEAST_SWELL * earlier_energy, (_LEAST_LOBES * size) ** 2 * 4 * lobe)
        and mirrored_energy > _LEAST_MIRRORED * energy
    )
