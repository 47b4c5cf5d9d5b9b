"""The mains canceller that needs no reference: Widrow's two-weight LMS notch at each harmonic.

The two weights of a tone are held as one complex phasor. The hum that they predict is subtracted
sample by sample, with no delay. Thakor and Zhu (1991, section III-B) take a measured reference
instead; that form is in `mains_reference`. This one departs from the textbook filter as follows.

- The weights adapt once a frame of 0.1 s, on what was left in that frame. It is several times
  cheaper, and keeps the P and T waves out of the weights.
- An error counts for little more than the least of the last three. A QRS spoils one or two frames
  and so cannot make the notch ring, while a change of the hum lasts and is followed.
- A phasor starts as a running mean, so hum is cancelled within half a second of the start.
- The steady turning of the phasors corrects the frequency, so a narrow notch follows drift.
- Both 50 and 60 Hz are watched, and the stronger is cancelled.
- A tone is subtracted only from leads in which it stands above the noise. A signal without hum
  passes unchanged.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoline.adaptive.mains_tones import FRAME_S, design_probes, usable_harmonics
from isoline.kernels import inline, inner, kernel, reduction
from isoline.model.arrays import Flags, Samples

Records = NDArray[Any]

NO_GRID = -1
_ERROR_LIMIT = 6.0  # times the least recent power; three errors of noise seldom differ by more
_PRESENCE = 6.0  # times the noise; the phasor of mere noise stays far below
_MOST_DRIFT = 0.03  # of the nominal frequency
_RETURN = 0.02  # how much of its drift a silent grid gives up in each frame

# A grid is a mains frequency that is watched. Speeds are in radians a sample.
_GRID = np.dtype([("nominal", "f8"), ("speed", "f8"), ("power", "f8")])
# A tone is one harmonic in one lead. Errors and noise are powers.
_TONE = np.dtype(
    [
        ("phasor", "c16"),
        ("subtracted", "c16"),
        ("frames", "i8"),
        ("noise", "f8"),
        ("last_error", "f8"),
        ("older_error", "f8"),
    ]
)


class MainsState(NamedTuple):
    """The state of the canceller."""

    grids: Records  # (grids,)
    tones: Records  # (grids, harmonics, leads)
    usable: Flags  # (grids, harmonics)
    probes: Samples  # (grids, harmonics, 2, frame)
    hum: Samples  # (leads, frame): predicted for the present frame
    left: Samples  # (leads, frame): the output of the present frame
    gain: float  # the share of its error that a phasor makes up in one frame


def new_tracker(
    rate_hz: float, leads: int, mains_hz: Sequence[float], bandwidth_hz: float, highest_hz: float
) -> MainsState:
    """Return a tracker that has heard nothing yet. `bandwidth_hz` is the width of each notch."""
    count = max(1, int(min(highest_hz, max(rate_hz / 2, 3 * max(mains_hz))) / min(mains_hz)))
    usable = np.array([usable_harmonics(hz, rate_hz, count) for hz in mains_hz])
    usable[:, 1:] &= np.outer(mains_hz, np.arange(2, count + 1)) <= highest_hz
    probes = np.array([design_probes(hz, rate_hz, usable[i]) for i, hz in enumerate(mains_hz)])
    grids = np.zeros(len(mains_hz), _GRID)
    grids["nominal"] = grids["speed"] = 2 * np.pi * np.array(mains_hz) / rate_hz
    tones = new_tones(len(mains_hz), count, leads)
    hum, left = np.zeros((2, leads, probes.shape[-1]), np.float32)
    return MainsState(grids, tones, usable, probes, hum, left, frame_gain(bandwidth_hz))


def frame_gain(bandwidth_hz: float) -> float:
    """Return the step size that gives a notch of this width: its time constant is 1/(pi width)."""
    return 1 - math.exp(-math.pi * bandwidth_hz * FRAME_S)


def new_tones(*shape: int) -> Records:
    """Return tones with no history."""
    tones = np.zeros(shape, _TONE)
    tones["last_error"] = tones["older_error"] = np.inf
    return tones


@kernel
def cancel_hum(block: Samples, filled: int, tracker: MainsState) -> int:
    """Clean a block in place. `filled` samples of the frame came before; return the new count."""
    hum, left = tracker.hum, tracker.left
    done = 0
    while done < block.shape[1]:
        count = min(block.shape[1] - done, hum.shape[1] - filled)
        for lead in range(len(block)):
            for k in range(count):
                # Unsigned positions spare the test for negative ones, so the loop is vectorised.
                at, slot = np.uint64(done + k), np.uint64(filled + k)
                left[lead, slot] = block[lead, at] = block[lead, at] - hum[lead, slot]
        done += count
        filled += count
        if filled == hum.shape[1]:
            end_frame(tracker)
            filled = 0
    return filled


@inner
def end_frame(tracker: MainsState) -> int:
    """Learn from a full frame and predict the next. Return the grid that hums, or `NO_GRID`."""
    grids, tones, usable, probes, hum, left, gain = tracker
    loudest, most = NO_GRID, 0.0
    for grid in range(len(grids)):
        if usable[grid, 0]:
            _follow_fundamental(grids, tones, probes, left, grid, gain)
        if grids[grid]["power"] > most:
            loudest, most = grid, grids[grid]["power"]
    for harmonic in range(1, usable.shape[1]):
        if loudest != NO_GRID and usable[loudest, harmonic]:
            for lead in range(len(left)):
                error = measure(left, lead, probes, loudest, harmonic)
                _adapt(tones[loudest, harmonic, lead], error, gain)
    for lead in range(len(hum)):
        for k in range(hum.shape[1]):
            hum[lead, k] = 0
    for grid in range(len(grids)):
        if grid == loudest:
            _predict(tones, grid, grids[grid]["speed"], hum)
        else:
            _watch(tones, grid, rotation(grids[grid]["speed"] * hum.shape[1]))
    return loudest


@reduction
def measure(frame: Samples, lead: int, probes: Samples, grid: int, harmonic: int) -> complex:
    """Return the phasor of one tone in one lead of a frame."""
    real = imaginary = np.float32(0)
    for k in range(frame.shape[1]):
        real += frame[lead, k] * probes[grid, harmonic, 0, k]
        imaginary += frame[lead, k] * probes[grid, harmonic, 1, k]
    return complex(np.float64(real), np.float64(imaginary))


@inner
def power(phasor: complex) -> float:
    """Return the squared magnitude."""
    return phasor.real * phasor.real + phasor.imag * phasor.imag


@inline
def limit(tone: Any, error: complex, gain: float) -> complex:
    """Return the error cut down to the size of those before it, and update the tone's noise."""
    size = power(error)
    if not math.isfinite(size):
        return 0j
    least = min(size, tone["last_error"], tone["older_error"])
    tone["older_error"] = tone["last_error"]
    tone["last_error"] = size
    tone["noise"] += gain * (least - tone["noise"])
    if size > _ERROR_LIMIT * least:
        return error * math.sqrt(_ERROR_LIMIT * least / size)
    return error


@inline
def _adapt(tone: Any, left: complex, gain: float) -> complex:
    error = limit(tone, left + tone["subtracted"] - tone["phasor"], gain)
    tone["frames"] += error != 0
    step = error * max(gain, 1 / max(tone["frames"], 1))
    tone["phasor"] += step
    return step


@inner
def _is_present(tone: Any) -> bool:
    return bool(power(tone["phasor"]) > _PRESENCE * tone["noise"])


@inline
def _follow_fundamental(
    grids: Records, tones: Records, probes: Samples, left: Samples, grid: int, gain: float
) -> None:
    """Adapt the fundamental in each lead, and the frequency by how far the clear leads turned."""
    turn, clarity, heard = 0.0, 1.0, 0.0
    for lead in range(len(left)):
        tone = tones[grid, 0, lead]
        step = _adapt(tone, measure(left, lead, probes, grid, 0), gain)
        if step != 0 and tone["noise"] > 0:
            turn += (step * tone["phasor"].conjugate()).imag / tone["noise"]
            clarity += power(tone["phasor"]) / tone["noise"]
        if _is_present(tone):
            heard += power(tone["phasor"])
    nominal = grids[grid]["nominal"]
    drift = grids[grid]["speed"] - nominal + 0.5 * gain * turn / (clarity * left.shape[1])
    if heard == 0:
        drift *= 1 - _RETURN
    grids[grid]["speed"] = nominal + min(max(drift, -_MOST_DRIFT * nominal), _MOST_DRIFT * nominal)
    grids[grid]["power"] = heard


@inline
def _watch(tones: Records, grid: int, turn: complex) -> None:
    """Turn a silent grid's fundamental on by one frame, and drop its harmonics."""
    for harmonic in range(tones.shape[1]):
        for lead in range(tones.shape[2]):
            tone = tones[grid, harmonic, lead]
            tone["phasor"] *= turn
            tone["subtracted"] = 0j
            if harmonic:
                tone["phasor"], tone["frames"] = 0j, 0
                tone["last_error"] = tone["older_error"] = math.inf


@inline
def _predict(tones: Records, grid: int, speed: float, hum: Samples) -> None:
    """Turn the humming grid's phasors on by one frame, and add those present to `hum`."""
    half_frame, sample = rotation(speed * hum.shape[1] / 2), rotation(speed)
    half_turn = turn = 1 + 0j
    for harmonic in range(tones.shape[1]):
        half_turn *= half_frame
        turn *= sample
        for lead in range(len(hum)):
            tone = tones[grid, harmonic, lead]
            start = tone["phasor"] * half_turn
            tone["phasor"] = start * half_turn
            tone["subtracted"] = 0j
            if _is_present(tone):
                tone["subtracted"] = tone["phasor"]
                _add_sinusoid(hum, lead, start, turn)


@inner
def rotation(angle: float) -> complex:
    """Return the factor that turns a phasor by an angle."""
    return complex(math.cos(angle), math.sin(angle))


@inline
def _add_sinusoid(hum: Samples, lead: int, start: complex, turn: complex) -> None:
    now, before = start.real, (start * turn.conjugate()).real
    for k in range(hum.shape[1]):
        hum[lead, k] += np.float32(now)
        now, before = 2 * turn.real * now - before, now
