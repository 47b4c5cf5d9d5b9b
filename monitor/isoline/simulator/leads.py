"""How each lead sees the heart vector, by Dower's coefficients."""

from collections.abc import Sequence

import numpy as np

from isoline.model.arrays import Floats
from isoline.model.errors import InputError, suggest

_I = np.array([0.632, -0.235, 0.059])
_II = np.array([0.235, 1.066, -0.132])
_AXES = {
    "I": _I,
    "II": _II,
    "III": _II - _I,
    "aVR": -(_I + _II) / 2,
    "aVL": _I - _II / 2,
    "aVF": _II - _I / 2,
    "V1": np.array([-0.515, 0.157, -0.917]),
    "V2": np.array([0.044, 0.164, -1.387]),
    "V3": np.array([0.882, 0.098, -1.277]),
    "V4": np.array([1.213, 0.127, -0.601]),
    "V5": np.array([1.125, 0.127, -0.086]),
    "V6": np.array([0.831, 0.076, 0.230]),
    **dict(zip("XYZ", np.eye(3), strict=True)),
}
_HOLTER = ("II", "V1", "V5")


def lead_names(leads: int | Sequence[str]) -> tuple[str, ...]:
    """Check a list of names, or choose so many leads: II, V1 and V5 first, then the rest."""
    count = leads if isinstance(leads, int) else len(leads)
    if not 1 <= count <= len(_AXES):
        raise InputError(f"The simulator makes 1 to {len(_AXES)} leads, not {count}.")
    if isinstance(leads, int):
        chosen = [*_HOLTER, *(name for name in _AXES if name not in _HOLTER)][:count]
        return tuple(name for name in _AXES if name in chosen)
    for name in leads:
        if name not in _AXES:
            raise InputError(f"The simulator has no lead '{name}'. {suggest(name, _AXES)}")
    return tuple(leads)


def project(vector_mv: Floats, leads: Sequence[str]) -> Floats:
    """Turn a heart vector of shape (samples, 3) into a signal of shape (samples, leads)."""
    axes: Floats = np.column_stack([_AXES[name] for name in leads])
    return vector_mv @ axes
