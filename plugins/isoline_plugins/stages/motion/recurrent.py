"""The recurrent filter over the whole P-QRS-T: one weight for each sample of the beat."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import kernel

T_SHARE = 0.6  # of a short cycle belongs to the beat that began it
LONGEST_GAP_S = 1.5  # after the last trigger; from then on nothing is cancelled
POWER_S, LEAST_POWER = 0.5, 0.05**2  # quieter beats, in mV², all teach alike
LEVEL_S, LEAST_LEVEL_MV = 0.7, 0.01  # the median residue can grow e-fold in this time
MOST_LEVELS = (
    4.0  # a wave that towers over the artefact may be an ectopic beat, and is only lowered
)
LEAST_BEATS = 3  # that the filter has learned from before it cancels

STATE = np.dtype([(name, "i8") for name in ("since", "until", "beats")])

Samples = NDArray[np.float32]
Floats = NDArray[np.float64]


class RecurrentFilter:
    """Learns the beat from `before` samples ahead of each trigger to `after` behind it."""

    def __init__(
        self, rate_hz: float, leads: int, before: int, after: int, memory_beats: float
    ) -> None:
        self._design = before, float(rate_hz), math.exp(-1 / memory_beats)
        self._learned = np.zeros((2, before + after, leads))
        self._recent = np.zeros((3, leads))
        self._state = np.array([(2**40, -1, 0)], STATE)

    def push(self, samples_mv: Samples, marks: NDArray[np.bool_]) -> Samples:
        """Return what does not recur. `marks` run `before` samples ahead of the signal."""
        residue_mv = np.zeros(samples_mv.shape, np.float32)
        arrays = np.ascontiguousarray(samples_mv), marks, self._learned, self._recent, self._state
        _recur(*arrays, *self._design, residue_mv)
        return residue_mv


@kernel
def _recur(
    samples: Samples,
    marks: NDArray[np.bool_],
    learned: Floats,
    recent: Floats,
    states: NDArray[np.void],
    before: int,
    rate_hz: float,
    keep: float,
    residue: Samples,
) -> None:
    state, weights, certainty = states[0], learned[0], learned[1]
    estimate, power, level = recent[0], recent[1], recent[2]
    for now in range(len(samples)):
        state["since"] += 1
        state["until"] -= 1
        if marks[now]:
            state["until"] = before
        if 0 <= state["until"] <= (1 - T_SHARE) * (state["since"] + state["until"]):
            state["since"], state["until"] = -state["until"], -1
            state["beats"] += 1
        phase = before + state["since"]
        cancels = state["beats"] > LEAST_BEATS and state["since"] < LONGEST_GAP_S * rate_hz
        for lead in range(samples.shape[1]):
            if not math.isfinite(samples[now, lead]):
                continue
            # Between beats there is no weight, and the last estimate stands for the baseline.
            if phase < len(weights):
                estimate[lead] = weights[phase, lead]
            error = samples[now, lead] - estimate[lead]
            power[lead] += (error * error - power[lead]) / (POWER_S * rate_hz)
            if phase < len(weights):
                trust = 1 / (power[lead] + LEAST_POWER)
                certainty[phase, lead] = keep * certainty[phase, lead] + trust
                weights[phase, lead] += trust / certainty[phase, lead] * error
            change = (level[lead] + LEAST_LEVEL_MV) / (LEVEL_S * rate_hz)
            level[lead] += change if abs(error) > level[lead] else -change
            if cancels:
                most = MOST_LEVELS * max(level[lead], 0.0)
                residue[now, lead] = min(max(error, -most), most)
