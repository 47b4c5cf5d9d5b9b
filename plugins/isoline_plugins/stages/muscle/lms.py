"""The muscle canceller's loop over samples."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import inner, kernel

STATE = np.dtype(
    [(name, "f8") for name in ("seen", "power", "life", "usable")]
    + [(name, "f8") for name in ("hiss", "error", "quiet", "misfit")]
)
POWER_S, HISS_S, FADE_S, ERROR_S, MISFIT_S = 2.0, 0.15, 0.05, 0.4, 10.0
LEARNING_S = 3.0  # an untrained filter would erase the first beats
SPEED_UP = 30.0  # the weak modes of an ECG learn about this much slower than its power suggests
LARGEST_STEP = 0.5  # of the error, so that a sudden large wave cannot make the filter diverge
DEAD_MV = 0.0005  # a reference that moves less from tap to tap has come off


@kernel
def predict(
    traces: NDArray[np.float32],
    weights: NDArray[np.float64],
    states: NDArray[np.void],
    stride: int,
    rate_hz: float,
    memory_s: float,
    least_mv: float,
    cleaned: NDArray[np.float32],
) -> None:
    """Fill `cleaned` from the rows of `traces`: the primary, then the references, with a past."""
    state, past = states[0], traces.shape[1] - len(cleaned)
    for now in range(past, traces.shape[1]):
        estimate = energy = life = 0.0
        for row in range(weights.shape[0]):
            life += abs(traces[1 + row, now] - traces[1 + row, now - stride])
            for tap in range(weights.shape[1]):
                value = traces[1 + row, now - tap * stride]
                estimate += weights[row, tap] * value
                energy += value * value
        error, step = traces[0, now] - estimate, traces[0, now] - traces[0, now - stride]
        cleaned[now - past] = traces[0, now]
        if not math.isfinite(error + step):
            state["usable"] = 0.0
            continue
        state["seen"] += 1
        state["power"] += (energy - state["power"]) / min(state["seen"], POWER_S * rate_hz)
        state["life"] += (life - state["life"]) / (FADE_S * rate_hz)
        alive = state["life"] > DEAD_MV
        if alive:
            memory = min(memory_s * rate_hz, state["seen"]) / SPEED_UP
            gain = error / max(memory * state["power"], energy / LARGEST_STEP)
            for row in range(weights.shape[0]):
                for tap in range(weights.shape[1]):
                    weights[row, tap] += gain * traces[1 + row, now - tap * stride]
        ready = alive and state["seen"] > LEARNING_S * rate_hz
        state["usable"] += (ready - state["usable"]) / (FADE_S * rate_hz)
        share = _noise_share(state, step, error, rate_hz, least_mv) if least_mv else 1.0
        cleaned[now - past] -= state["usable"] * share * error


@inner
def _noise_share(
    state: np.void, step: float, error: float, rate_hz: float, least_mv: float
) -> float:
    """Return how much of the error is noise, and not heart that the references fail to predict."""
    # The hiss is the median step, which a QRS hardly moves.
    change = (state["hiss"] + 0.002) / (HISS_S * rate_hz)
    state["hiss"] += change if abs(step) > state["hiss"] else -change
    state["error"] += (error * error - state["error"]) / (ERROR_S * rate_hz)
    if state["hiss"] < least_mv:
        state["quiet"] += 1
        state["misfit"] += (error**2 - state["misfit"]) / min(state["quiet"], MISFIT_S * rate_hz)
        return 0.0
    surprise = state["error"] / (state["error"] + state["misfit"] + 1e-30)
    return float(min(state["hiss"] / least_mv - 1, 1.0) * surprise)
