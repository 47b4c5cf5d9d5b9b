"""The mains canceller of Thakor and Zhu (1991, section III-B), with the common mode as reference.

The paper feeds the reference to a transversal LMS filter. Here a bank of resonators first draws
the fundamental out of it, sample by sample, in phase and in quadrature. The harmonics are made
from the fundamental, and each lead has a complex weight for each. Weak harmonics then converge as
fast as strong ones, a harmonic at Nyquist is no obstacle, and whatever else the reference holds
(an offset, wander, some ECG) is mostly kept out of the leads.

A tracker from `mains` listens to the reference and keeps the resonators in tune. The weights adapt
as they do there: once a frame, on errors that a QRS cannot inflate.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoline.adaptive.mains import (
    NO_GRID,
    Records,
    Tracker,
    end_frame,
    frame_gain,
    limit,
    measure,
    new_tones,
    new_tracker,
    power,
    rotation,
)
from isoline.arrays import Samples
from isoline.kernels import kernel

Phasors = NDArray[np.complex128]

_LISTENER_BANDWIDTH_HZ = 2.2  # a reference is clear, so its frequency can be followed quickly
_RESONATOR_S = 0.02  # how soon a resonator follows the reference
_COAST_S = 1.0  # how long it rings on while the reference is missing
_NYQUIST_MARGIN_HZ = 3.0  # any closer, the samples of a fundamental do not show its phase

_BANK = np.dtype([("grid", "i8"), ("offset", "f8"), ("gain", "f8"), ("fade", "f8")])


class Reference(NamedTuple):
    """The state of the canceller."""

    listener: Tracker
    bank: Records  # (1,)
    resonators: Phasors  # (harmonics,): the reference's tones at the next sample
    turns: Phasors  # (harmonics,): their rotation in one sample, or 0 if unused
    weights: Phasors  # (harmonics, leads)
    errors: Records  # (harmonics, leads)
    left: Samples  # (leads, frame): the output of the present frame
    gain: float


def new_reference(
    rate_hz: float, leads: int, mains_hz: Sequence[float], bandwidth_hz: float, highest_hz: float
) -> Reference:
    """Return a canceller that has heard nothing yet. The arguments are those of `new_tracker`."""
    listener = new_tracker(rate_hz, 1, mains_hz, _LISTENER_BANDWIDTH_HZ, highest_hz)
    listener.usable[np.abs(np.subtract(mains_hz, rate_hz / 2)) < _NYQUIST_MARGIN_HZ] = False
    harmonics = listener.usable.shape[1]
    bank_gain = min(2 / (_RESONATOR_S * rate_hz), 1 / (1 + harmonics))  # the second is stability
    return Reference(
        listener=listener,
        bank=np.array([(NO_GRID, 0, bank_gain, math.exp(-1 / (_COAST_S * rate_hz)))], _BANK),
        resonators=np.zeros(harmonics, np.complex128),
        turns=np.zeros(harmonics, np.complex128),
        weights=np.zeros((harmonics, leads), np.complex128),
        errors=new_tones(harmonics, leads),
        left=np.zeros((leads, listener.left.shape[1]), np.float32),
        gain=frame_gain(bandwidth_hz),
    )


@kernel
def cancel_by_reference(block: Samples, common_mode: Samples, filled: int, state: Reference) -> int:
    """Clean a block in place. `filled` samples of the frame came before; return the new count."""
    listener, bank, resonators, turns, weights, _, left, _ = state
    for at in range(block.shape[1]):
        phase = _unit(resonators[0])
        for lead in range(len(block)):
            carrier, hum = resonators[0], 0.0
            for harmonic in range(len(weights)):
                hum += (weights[harmonic, lead] * carrier).real
                carrier *= phase
            left[lead, filled] = block[lead, at] = block[lead, at] - np.float32(hum)
        _resonate(bank, resonators, turns, common_mode[at])
        listener.left[0, filled] = common_mode[at] - listener.hum[0, filled]
        filled += 1
        if filled == left.shape[1]:
            _end_frame(state)
            filled = 0
    return filled


@kernel
def _unit(phasor: complex) -> complex:
    size = power(phasor)
    return phasor * (1 / math.sqrt(size)) if size > 0 else 0j


@kernel
def _resonate(bank: Records, resonators: Phasors, turns: Phasors, sample: float) -> None:
    """Step the resonators. They share one error, so each keeps its tone out of the others."""
    shared = bank[0]
    error = sample - shared["offset"]
    for harmonic in range(len(resonators)):
        error -= resonators[harmonic].real
    step, fade = (shared["gain"] * error, 1.0) if math.isfinite(error) else (0.0, shared["fade"])
    shared["offset"] += step / 2
    for harmonic in range(len(resonators)):
        resonators[harmonic] = (fade * resonators[harmonic] + step) * turns[harmonic]


@kernel
def _end_frame(state: Reference) -> None:
    """Adapt and retune while the reference hums, and otherwise let the weights die away."""
    listener, bank, _, turns, weights, _, _, gain = state
    grid = end_frame(listener)
    if grid != NO_GRID and grid == bank[0]["grid"]:
        _adapt_weights(state, grid)
    else:
        for harmonic in range(len(weights)):
            for lead in range(weights.shape[1]):
                weights[harmonic, lead] *= 1 - gain
    if grid != NO_GRID:
        bank[0]["grid"] = grid
        for harmonic in range(len(turns)):
            turn = rotation((harmonic + 1) * listener.grids[grid]["speed"])
            turns[harmonic] = turn if listener.usable[grid, harmonic] else 0j


@kernel
def _adapt_weights(state: Reference, grid: int) -> None:
    """Take one normalised LMS step for each harmonic in each lead."""
    listener, _, resonators, _, weights, errors, left, gain = state
    carrier = resonators[0] * rotation(-listener.grids[grid]["speed"] * left.shape[1] / 2)
    phase = _unit(carrier)
    step = gain / max(power(carrier), listener.grids[grid]["power"])
    for harmonic in range(len(weights)):
        if listener.usable[grid, harmonic]:
            for lead in range(len(left)):
                error = measure(left, lead, listener.probes, grid, harmonic)
                error = limit(errors[harmonic, lead], error, gain)
                weights[harmonic, lead] += step * error * carrier.conjugate()
        carrier *= phase
