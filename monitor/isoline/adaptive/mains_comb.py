"""Cancels mains hum with the comb filter of Laguna et al. (1996): a notch at every harmonic.

Unlike the tracker in `mains` it is linear and asks no tone to stand above the noise. So it also
takes a buzz of many weak harmonics, and it rings a little after each QRS. Departures:

- It has no tooth at 0 Hz, which would bend the ST segment.
- A tracker listens to the fundamental, and keeps the teeth on the mains as that drifts. Where the
  frequency is not given, the comb waits until the tracker has heard one.
- The output is scaled, since the paper's error is ``1/(1 - μ)`` too large between the notches.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isoline.adaptive.comb import Phasors, step_comb
from isoline.adaptive.mains import NO_GRID, MainsState, Records, end_frame, new_tracker, rotation
from isoline.kernels import inner, kernel
from isoline.model.arrays import Flags, Floats, Samples

_STEADY_FRAMES = 5  # noise can pass for hum, but not for this long
_TUNING = np.dtype([("grid", "i8"), ("heard", "i8"), ("frames", "i8"), ("scale", "f8")])


class Comb(NamedTuple):
    """The state of the canceller."""

    listener: MainsState
    tuning: Records  # (1,)
    usable: Flags  # (grids, harmonics)
    teeth: Phasors  # (leads, harmonics)
    turns: Phasors  # (harmonics,): their rotation in one sample, or 0 if unused
    gains: Floats  # (harmonics,)


def new_comb(
    rate_hz: float, leads: int, mains_hz: Sequence[float], bandwidth_hz: float, highest_hz: float
) -> Comb:
    """Return a comb that has heard nothing yet. The arguments are those of `new_tracker`."""
    usable = new_tracker(rate_hz, 1, mains_hz, bandwidth_hz, highest_hz).usable
    harmonics = usable.shape[1]
    return Comb(
        listener=new_tracker(rate_hz, leads, mains_hz, bandwidth_hz, highest_hz=0),
        tuning=np.array([(0 if len(mains_hz) == 1 else NO_GRID, NO_GRID, 0, 1)], _TUNING),
        usable=usable,
        teeth=np.zeros((leads, harmonics), np.complex128),
        turns=np.zeros(harmonics, np.complex128),
        gains=np.full(harmonics, 2 * math.pi * bandwidth_hz / rate_hz),  # 4μ over the period
    )


@kernel
def cancel_by_comb(block: Samples, filled: int, comb: Comb) -> int:
    """Clean a block in place. `filled` samples of the frame came before; return the new count."""
    hum, left, tuning = comb.listener.hum, comb.listener.left, comb.tuning[0]
    for at in range(block.shape[1]):
        for lead in range(len(block)):
            left[lead, filled] = block[lead, at] - hum[lead, filled]
            error = step_comb(comb.teeth[lead], comb.turns, comb.gains, block[lead, at])
            block[lead, at] = tuning["scale"] * error
        filled += 1
        if filled == left.shape[1]:
            _retune(comb, end_frame(comb.listener))
            filled = 0
    return filled


@inner
def _retune(comb: Comb, heard: int) -> None:
    tuning = comb.tuning[0]
    tuning["frames"] = tuning["frames"] + 1 if heard == tuning["heard"] else 1
    tuning["heard"] = heard
    is_steady = heard != NO_GRID and tuning["frames"] >= _STEADY_FRAMES
    if is_steady:
        tuning["grid"] = heard
    if tuning["grid"] != NO_GRID:
        grid = comb.listener.grids[tuning["grid"]]
        # On mere noise the tracker's frequency strays, which would throw the higher teeth off.
        speed = grid["speed"] if is_steady else grid["nominal"]
        tuning["scale"] = 1.0
        for harmonic in range(len(comb.turns)):
            comb.turns[harmonic] = 0j
            if comb.usable[tuning["grid"], harmonic]:
                comb.turns[harmonic] = rotation((harmonic + 1) * speed)
                tuning["scale"] -= comb.gains[harmonic] / 2
