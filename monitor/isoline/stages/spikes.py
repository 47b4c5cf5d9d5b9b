"""Finds pacemaker spikes at the recording's own rate, and cuts them out.

Thakor and Zhu (1991) take the spikes as given. Here a spike is a pulse, of either sign and in any
one lead, that meets all of these rules. They are ratios, so the signal needs no calibration.

1. It is abrupt: it rises within 4 ms (two samples at least), several times as far as the signal
   moved in any such span of the 40 ms before. The peak of a QRS, however sharp, follows a slope.
2. It is brief: pointed, and at least half gone after 12 ms. A step is not.
3. It is alone: nothing nearly as pointed follows within 40 ms, as it does in muscle noise.
4. It stands out from the last two seconds: against their span, and against their noise.

A straight line replaces it in every lead. A false spike would make a paced beat of a normal one,
so the rules lean towards missing: they pass over spikes that tape or a monitor's filter has
smeared to the width of a QRS, and pairs of spikes less than 40 ms apart. Below 200 Hz a QRS can
look like a spike, and the stage does nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from isoline.arrays import Flags, Positions, Samples
from isoline.kernels import inner, kernel
from isoline.stages.settings import Spikes
from isoline.tape import Tape

_LEAST_RATE_HZ = 200
_FLANK_S = 0.002
_WIDTH_S = 0.012
_QUIET_S = 0.04
_HISTORY_S = 2.0

_LEAST_POINT = 0.4  # of the height; a pulse of one sample has 1, of two samples 0.5
_ALONE = 3.0  # times the sharpest point that follows
_ABOVE_NOISE = 12.0  # times the mean point of the history
_SCREENED_RISES = 4


class _Rules(NamedTuple):
    """Lengths in samples, and the settings."""

    flank: int
    rise: int
    width: int
    quiet: int
    history: int
    abruptness: float
    least_height: float


class SpikeDetector:
    """Takes blocks of shape (leads, samples), and returns them `delay` samples later."""

    def __init__(self, settings: Spikes.Settings, rate_hz: float, leads: int) -> None:
        flank = max(1, round(_FLANK_S * rate_hz))
        width, quiet, history = (round(s * rate_hz) for s in (_WIDTH_S, _QUIET_S, _HISTORY_S))
        self._rules = _Rules(
            flank, 2 * flank, width, quiet, history, settings.abruptness, settings.least_height
        )
        self._idle = rate_hz < _LEAST_RATE_HZ
        self._lookahead = quiet + flank
        self.delay = 0 if self._idle else self._lookahead + self._rules.rise
        self._tape = Tape(leads)
        self._judged = 2 * quiet  # the first samples have too little before them
        self._returned = 0

    def push(self, block: Samples) -> tuple[Samples, Positions]:
        """Return the signal that has become final, and the positions of newly found spikes."""
        if self._idle:
            return block, np.empty(0, np.int64)
        self._tape.append(block)
        positions = self._cut_spikes(self._tape.end - self._lookahead)
        return self._release(self._tape.end - self.delay), positions

    def finish(self) -> tuple[Samples, Positions]:
        """Return the rest of the signal, which is too near the end to be judged."""
        return self._release(self._tape.end), np.empty(0, np.int64)

    def _cut_spikes(self, end: int) -> Positions:
        tape, rules = self._tape, self._rules
        if end <= self._judged:
            return np.empty(0, np.int64)
        first = self._judged - tape.start
        suspects = np.zeros(end - self._judged, np.bool_)
        _screen(tape.data, first, rules, suspects)
        places = first + np.flatnonzero(suspects)
        positions = tape.start + places[: _judge(tape.data, places, rules)]
        self._judged = max(end, int(positions[-1]) + _blind(rules)) if len(positions) else end
        return positions

    def _release(self, end: int) -> Samples:
        start, self._returned = self._returned, max(end, self._returned)
        self._tape.forget(self._returned - self._rules.history)
        return self._tape.view(start, self._returned).copy()


@kernel
def _blind(rules: _Rules) -> int:
    """Return how long nothing is judged after a spike: until the screen looks past the cut."""
    return rules.width + (_SCREENED_RISES + 1) * rules.rise


@kernel
def _screen(signal: Samples, first: int, rules: _Rules, suspects: Flags) -> None:
    """Mark the samples from `first` on that pass a few of rule 1's tests, in one fast sweep."""
    abruptness = np.float32(rules.abruptness)
    for lead in range(len(signal)):
        for i in range(len(suspects)):
            # Unsigned positions spare the test for negative ones, so the loop is vectorised.
            now = signal[lead, np.uint64(first + i)]
            later = signal[lead, np.uint64(first + i - rules.rise)]
            height, abrupt = abs(now - later), True
            for back in range(2, _SCREENED_RISES + 2):
                earlier = signal[lead, np.uint64(first + i - back * rules.rise)]
                abrupt &= height > abruptness * abs(later - earlier)
                later = earlier
            suspects[i] |= abrupt


@kernel
def _judge(signal: Samples, places: Positions, rules: _Rules) -> int:
    """Cut out the suspects that are spikes, move their places to the front, and count them."""
    count = 0
    for at in places:
        if count and at < places[count - 1] + _blind(rules):
            continue
        for lead in range(len(signal)):
            if _is_spike(signal[lead], at, rules):
                _bridge(signal, at - rules.rise, at + rules.width)
                places[count] = at
                count += 1
                break
    return count


@inner
def _is_spike(lead: Samples, at: int, rules: _Rules) -> bool:
    """Apply the rules. Each comparison is written so that a missing sample fails it."""
    height = lead[at] - lead[at - rules.rise]
    point = _point(lead, at, rules.flank)
    return (
        point / height > _LEAST_POINT
        and _is_abrupt(lead, at, abs(height), rules)
        and _falls_back(lead, at, height, rules)
        and _is_alone(lead, at, abs(point), rules)
        and _stands_out(lead, at, abs(height), abs(point), rules)
    )


@inner
def _point(lead: Samples, at: int, flank: int) -> float:
    """Return how far a sample lies off the line between its flanks."""
    return float(lead[at] - (lead[at - flank] + lead[at + flank]) / 2)


@inner
def _is_abrupt(lead: Samples, at: int, height: float, rules: _Rules) -> bool:
    for k in range(at - rules.rise, at - rules.rise - rules.quiet, -1):
        if not height > rules.abruptness * abs(lead[k] - lead[k - rules.rise]):
            return False
    return True


@inner
def _falls_back(lead: Samples, at: int, height: float, rules: _Rules) -> bool:
    for k in range(at + 1, at + rules.width + 1):  # noqa: SIM110 (numba has no generators)
        if (lead[at] - lead[k]) / height > 0.5:
            return True
    return False


@inner
def _is_alone(lead: Samples, at: int, point: float, rules: _Rules) -> bool:
    for k in range(at + rules.width + 1, at + rules.quiet + 1):
        if not point > _ALONE * abs(_point(lead, k, rules.flank)):
            return False
    return True


@inner
def _stands_out(lead: Samples, at: int, height: float, point: float, rules: _Rules) -> bool:
    low, high, noise, count = math.inf, -math.inf, 0.0, 0
    for k in range(max(at - rules.history, 0) + rules.flank, at - rules.rise):
        size = abs(_point(lead, k, rules.flank))
        if math.isfinite(size):
            low, high = min(low, lead[k]), max(high, lead[k])
            noise += size
            count += 1
    return height > rules.least_height * (high - low) and point * count > _ABOVE_NOISE * noise


@inner
def _bridge(signal: Samples, start: int, end: int) -> None:
    """Draw a line between two samples in each lead. Missing samples stay missing."""
    for lead in range(len(signal)):
        slope = (signal[lead, end] - signal[lead, start]) / (end - start)
        for k in range(start + 1, end):
            if math.isfinite(slope + signal[lead, k]):
                signal[lead, k] = signal[lead, start] + slope * (k - start)
