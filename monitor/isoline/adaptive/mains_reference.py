"""The mains canceller of Thakor and Zhu (1991, section III-B), with the common mode as reference.

The paper feeds the reference to a transversal LMS filter. Here a bank of resonators first draws
the fundamental out of it, sample by sample, in phase and in quadrature. The harmonics are made
from the fundamental, and each lead has a complex weight for each. Weak harmonics then converge as
fast as strong ones, and whatever else the reference holds (an offset, wander, some ECG) is mostly
kept out of the leads.

A tracker from `mains` listens to the reference and keeps the resonators in tune. The weights adapt
as they do there, once a frame and on errors that a QRS cannot inflate, but by recursive least
squares. For most tones that is the same as LMS. A tone at Nyquist (the third harmonic of 60 Hz in
a recording at 360) shows only one of its two components at a time, and LMS would take many
seconds to learn the other.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoline.adaptive.mains import (
    NO_GRID,
    MainsState,
    Records,
    end_frame,
    frame_gain,
    limit,
    measure,
    new_tones,
    new_tracker,
    power,
    rotation,
)
from isoline.adaptive.mains_tones import nyquist_skews
from isoline.kernels import inner, kernel
from isoline.model.arrays import Floats, Samples

Phasors = NDArray[np.complex128]

_LISTENER_BANDWIDTH_HZ = 2.2  # a reference is clear, so its frequency can be followed quickly
_RESONATOR_S = 0.02  # how soon a resonator follows the reference
_COAST_S = 1.0  # how long it rings on while the reference is missing
_NYQUIST_MARGIN_HZ = 3.0  # any closer, the samples of a fundamental do not show its phase
_STEADY_FRAMES = 3  # noise can pass for hum, but not for this long
_RIDGE = 1.002  # keeps the steps finite while a component stays unseen

_BANK = np.dtype(
    [
        ("grid", "i8"),
        ("frames", "i8"),
        ("offset", "f8"),
        ("amplitude", "f8"),
        ("gain", "f8"),
        ("fade", "f8"),
    ]
)
# The recent energy of a carrier, and the part of it that lay along one axis of the phasor.
_ENERGY = np.dtype([("total", "f8"), ("skew", "c16")])


class Reference(NamedTuple):
    """The state of the canceller."""

    listener: MainsState
    bank: Records  # (1,)
    resonators: Phasors  # (harmonics,): the reference's tones at the next sample
    turns: Phasors  # (harmonics,): their rotation in one sample, or 0 if unused
    weights: Phasors  # (harmonics, leads)
    errors: Records  # (harmonics, leads)
    energies: Records  # (harmonics,)
    skews: Floats  # (grids, harmonics): 0, or ±1 for a tone at Nyquist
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
    fade = math.exp(-1 / (_COAST_S * rate_hz))
    return Reference(
        listener=listener,
        bank=np.array([(NO_GRID, 0, 0, np.inf, bank_gain, fade)], _BANK),
        resonators=np.zeros(harmonics, np.complex128),
        turns=np.zeros(harmonics, np.complex128),
        weights=np.zeros((harmonics, leads), np.complex128),
        errors=new_tones(harmonics, leads),
        energies=np.zeros(harmonics, _ENERGY),
        skews=np.array([nyquist_skews(hz, rate_hz, harmonics) for hz in mains_hz]),
        left=np.zeros((leads, listener.left.shape[1]), np.float32),
        gain=frame_gain(bandwidth_hz / 2),  # the reference does most of the following
    )


@kernel
def cancel_by_reference(block: Samples, common_mode: Samples, filled: int, state: Reference) -> int:
    """Clean a block in place. `filled` samples of the frame came before; return the new count."""
    listener, resonators, weights, left = (
        state.listener,
        state.resonators,
        state.weights,
        state.left,
    )
    for at in range(block.shape[1]):
        phase = _unit(resonators[0])
        for lead in range(len(block)):
            carrier, hum = resonators[0], 0.0
            for harmonic in range(len(weights)):
                hum += (weights[harmonic, lead] * carrier).real
                carrier *= phase
            left[lead, filled] = block[lead, at] = block[lead, at] - np.float32(hum)
        _resonate(state.bank, resonators, state.turns, common_mode[at])
        listener.left[0, filled] = common_mode[at] - listener.hum[0, filled]
        filled += 1
        if filled == left.shape[1]:
            _end_frame(state)
            filled = 0
    return filled


@inner
def _unit(phasor: complex) -> complex:
    size = power(phasor)
    return phasor * (1 / math.sqrt(size)) if size > 0 else 0j


@inner
def _resonate(bank: Records, resonators: Phasors, turns: Phasors, sample: float) -> None:
    """Step the resonators. They share one error, so each keeps its tone out of the others."""
    shared = bank[0]
    error = sample - shared["offset"]
    for harmonic in range(len(resonators)):
        error -= resonators[harmonic].real
    step, fade = 0.0, shared["fade"]
    if math.isfinite(error):  # limited, or a glitch in the reference would get into the leads
        step, fade = (
            shared["gain"] * min(max(error, -shared["amplitude"]), shared["amplitude"]),
            1.0,
        )
    shared["offset"] += step / 2
    for harmonic in range(len(resonators)):
        resonators[harmonic] = (fade * resonators[harmonic] + step) * turns[harmonic]


@inner
def _end_frame(state: Reference) -> None:
    """Adapt while the reference hums, and otherwise let the weights die away."""
    grid = end_frame(state.listener)
    _retune(state.bank, state.turns, state.listener, grid)
    for energy in state.energies:
        energy["total"] *= 1 - state.gain
        energy["skew"] *= 1 - state.gain
    if grid != NO_GRID and state.bank[0]["frames"] >= _STEADY_FRAMES:
        _adapt_weights(state, grid)
    else:
        for harmonic in range(len(state.weights)):
            for lead in range(len(state.left)):
                state.weights[harmonic, lead] *= 1 - state.gain


@inner
def _retune(bank: Records, turns: Phasors, listener: MainsState, grid: int) -> None:
    """Tune the resonators to the grid that hums. While none does, they keep their tuning."""
    shared = bank[0]
    shared["frames"] = shared["frames"] + 1 if grid == shared["grid"] else 0
    shared["grid"] = grid
    shared["amplitude"] = math.inf
    if grid != NO_GRID:
        shared["amplitude"] = math.sqrt(listener.grids[grid]["power"])
        for harmonic in range(len(turns)):
            turn = rotation((harmonic + 1) * listener.grids[grid]["speed"])
            turns[harmonic] = turn if listener.usable[grid, harmonic] else 0j


@inner
def _adapt_weights(state: Reference, grid: int) -> None:
    """Take one least-squares step for each harmonic in each lead."""
    listener, left = state.listener, state.left
    half_frame = listener.grids[grid]["speed"] * left.shape[1] / 2
    carrier = state.resonators[0] * rotation(-half_frame)
    phase = _unit(carrier)
    for harmonic in range(len(state.weights)):
        if listener.usable[grid, harmonic]:
            energy = state.energies[harmonic]
            energy["total"] += max(power(carrier), listener.grids[grid]["power"])
            energy["skew"] += state.skews[grid, harmonic] * (carrier * carrier).conjugate()
            for lead in range(len(left)):
                error = measure(left, lead, listener.probes, grid, harmonic)
                error = limit(state.errors[harmonic, lead], error, state.gain)
                state.weights[harmonic, lead] += _divide(error * carrier.conjugate(), energy)
        carrier *= phase


@inner
def _divide(gradient: complex, energy: Any) -> complex:
    """Return the step that solves total * step + skew * conjugate(step) = gradient."""
    total: float = _RIDGE * energy["total"]
    skew: complex = energy["skew"]
    return (total * gradient - skew * gradient.conjugate()) * (1 / (total * total - power(skew)))
