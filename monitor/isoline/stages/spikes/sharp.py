"""A sharp spike: a pulse, of either sign and in any one lead, that meets all of these rules.

1. It is abrupt: it rises within 4 or 8 ms (two samples at least), several times as far as the
   signal moved in any such span of the 40 ms before. The sharpest peak of a QRS follows a slope.
2. It is brief: pointed, and a third gone after 12 ms. A step is not.
3. It is alone: nothing nearly as pointed follows within 40 ms, as it does in muscle noise.
4. It stands out from the last two seconds: against their span, and against their noise.

A pacemaker that fails to sense fires into T-waves, where rule 1 fails. So a pulse like the last
two spikes need only be twice as steep and pointed as the 40 ms around it, and above the noise.

The rules are ratios, so the signal needs no calibration. Each comparison is written so that a
missing sample fails it.
"""

import numpy as np

from isoline.kernels import inner
from isoline.model.arrays import Flags, Samples
from isoline.stages.spikes.rules import Rules, point, surroundings

_LEAST_POINT = 0.4  # of the height; a pulse of one sample has 1, of two samples 0.5
_LEAST_FALL = 1 / 3
_ALONE = 3.0  # times the sharpest point that follows
_ABOVE_NOISE = 12.0  # times the mean point of the history
_FAMILIAR_ABRUPTNESS, _FAMILIAR_ALONE, _FAMILIAR_ABOVE_NOISE = 2.0, 2.0, 6.0
_ALIKE = 2.5  # sampling catches a varying part of so brief a pulse
_RIPPLE = 0.01  # of its sharpest point
_SCREENED_RISES = 4


@inner
def screen(lead: Samples, first: int, rules: Rules, suspects: Flags) -> None:
    """Mark the samples from `first` on that pass a few of the tests, in one fast sweep."""
    abruptness = np.float32(rules.abruptness)
    for i in range(len(suspects)):
        # Unsigned positions spare the test for negative ones, so the loop is vectorised.
        now = lead[np.uint64(first + i)]
        later = lead[np.uint64(first + i - rules.rise)]
        height, abrupt = abs(now - later), True
        for back in range(2, _SCREENED_RISES + 2):
            earlier = lead[np.uint64(first + i - back * rules.rise)]
            abrupt &= height > abruptness * abs(later - earlier)
            later = earlier
        suspects[i] |= abrupt


@inner
def alike(size: float, other: float) -> bool:
    """Tell whether two points have the same sign and about the same size."""
    return 1 / _ALIKE < size / other < _ALIKE


@inner
def is_spike(lead: Samples, at: int, rules: Rules) -> bool:
    """Apply the four rules."""
    height, size = lead[at] - lead[at - rules.rise], point(lead, at, rules.flank)
    if not (
        size / height > _LEAST_POINT
        and _is_abrupt(lead, at, abs(height) / rules.abruptness, rules)
        and _falls_back(lead, at, height, rules)
        and _is_calm(lead, at + rules.width + 1, at + rules.quiet + 1, abs(size) / _ALONE, rules)
    ):
        return False
    span, noise = surroundings(lead, at - rules.rise, rules.history, rules.flank)
    return abs(height) > rules.least_height * span and abs(size) > _ABOVE_NOISE * noise


@inner
def is_familiar(lead: Samples, at: int, familiar: float, rules: Rules) -> bool:
    """Apply the lesser rules for a pulse whose point is like `familiar`."""
    height, size = lead[at] - lead[at - rules.rise], point(lead, at, rules.flank)
    calm = abs(size) / _FAMILIAR_ALONE
    return (
        alike(size, familiar)
        and size / height > _LEAST_POINT
        and _is_abrupt(lead, at, abs(height) / _FAMILIAR_ABRUPTNESS, rules)
        and _is_calm(lead, at - rules.quiet, at - rules.rise, calm, rules)
        and _is_calm(lead, at + rules.width + 1, at + rules.quiet + 1, calm, rules)
        and _falls_back(lead, at, height, rules)
        and abs(size) / _FAMILIAR_ABOVE_NOISE
        > surroundings(lead, at - rules.rise, rules.history, rules.flank)[1]
    )


@inner
def extent(lead: Samples, at: int, rules: Rules) -> tuple[int, int]:
    """Return the last sample before a spike, and the first after it and any ripple around it."""
    peak = 0.0
    for k in range(at, at + rules.width + 1):
        peak = max(peak, abs(point(lead, k, rules.flank)))
    noise = surroundings(lead, at - rules.core, rules.history, rules.flank)[1]
    ripple = max(_RIPPLE * peak, _FAMILIAR_ABOVE_NOISE * noise)
    start, end = at - rules.rise, at + rules.width
    for k in range(at - rules.core, at + rules.core + 1):
        if abs(point(lead, k, rules.flank)) > ripple:
            start, end = min(start, k), max(end, k)
    return start, end


@inner
def _is_abrupt(lead: Samples, at: int, most: float, rules: Rules) -> bool:
    for k in range(at - rules.rise, at - rules.rise - rules.quiet, -1):
        if not most > abs(lead[k] - lead[k - rules.rise]):
            return False
    return True


@inner
def _falls_back(lead: Samples, at: int, height: float, rules: Rules) -> bool:
    for k in range(at + 1, at + rules.width + 1):
        if (lead[at] - lead[k]) / height > _LEAST_FALL:
            return True
    return False


@inner
def _is_calm(lead: Samples, start: int, end: int, most: float, rules: Rules) -> bool:
    for k in range(start, end):  # noqa: SIM110
        if not most > abs(point(lead, k, rules.flank)):
            return False
    return True
