"""Checks what a caller hands to the array library."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoline.model.errors import InputError

_SHAPES = {
    "signal": {1: "(samples,)", 2: "(samples, channels)"},
    "sweeps": {2: "(sweeps, samples)", 3: "(sweeps, samples, channels)"},
    "basis": {2: "(terms, samples)"},
    "wave": {1: "(samples,)"},
    "triggers": {1: "(triggers,)"},
}


def as_array(
    name: str, values: ArrayLike, dtype: Any, *, gaps: bool = False, channels: bool = True
) -> NDArray[Any]:
    """Return an argument as a contiguous array, or say what is wrong with it."""
    shapes = _SHAPES[name] if channels else dict([min(_SHAPES[name].items())])
    wanted = " or ".join(shapes.values())
    try:
        array = np.asarray(values, dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be an array of numbers, {wanted}.") from error
    if array.ndim not in shapes or not array.size:
        raise InputError(f"The shape of the {name} is {array.shape}. Pass {wanted}, not empty.")
    if not gaps and not np.isfinite(array).all():
        cure = "Choose with good_sweeps first." if name == "sweeps" else "Leave them out."
        raise InputError(f"There are NaN or infinite values in the {name}. {cure}")
    return np.ascontiguousarray(array)


def check_mu(mu: float) -> float:
    """Return the step size as a float, or refuse it."""
    if not 0 < mu <= 0.5:
        raise InputError(
            f"mu is {mu}, but must be above 0 and at most 0.5, where each sweep replaces the last."
        )
    return float(mu)


def check_positive(name: str, value: float) -> float:
    """Return a finite number above 0 as a float, or refuse it."""
    if not 0 < value < math.inf:
        raise InputError(f"{name} is {value}, but must be a number above 0.")
    return float(value)


def check_count(name: str, value: int, most: float = math.inf) -> int:
    """Return a whole number from 1 to `most`, or refuse it."""
    if not (1 <= value <= most and value % 1 == 0):
        limit = "" if math.isinf(most) else f" to {most}"
        raise InputError(f"{name} is {value}, but must be a whole number from 1{limit}.")
    return int(value)
