"""Orthonormal bases, as rows of shape (terms, samples), with the slowest or strongest first."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from isoline.adaptive.checks import as_array, check_count, check_positive
from isoline.model.arrays import Floats
from isoline.model.errors import InputError, suggest

HERMITE_WIDTHS = 12  # to a sweep; the first dozen functions then fit inside it


def make_basis(
    name: Literal["impulse", "walsh", "cosine", "fourier", "hermite"],
    length: int,
    terms: int | None = None,
    *,
    width: float | None = None,
) -> Floats:
    """Return the first `terms` functions of a basis for sweeps of `length` samples, or all.

    Walsh functions need a length that is a power of two. Hermite functions are centred, and
    `width` is the standard deviation of the first, in samples: by default a twelfth of the length.
    """
    length = check_count("length", length)
    terms = length if terms is None else check_count("terms", terms, length)
    if name == "hermite":
        width = length / HERMITE_WIDTHS if width is None else check_positive("width", width)
        return _hermite(length, terms, width)
    makers = {"impulse": _impulse, "walsh": _walsh, "cosine": _cosine, "fourier": _fourier}
    if name not in makers:
        raise InputError(f"There is no basis '{name}'. {suggest(name, [*makers, 'hermite'])}")
    if width is not None:
        raise InputError(f"The basis '{name}' has no width. Leave that out.")
    rows = makers[name](length, terms)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def learn_basis(sweeps: ArrayLike, terms: int | None = None) -> Floats:
    """Return the Karhunen-Loève basis of (sweeps, samples): the one that fits in the fewest terms.

    The mean is not taken out, so the first function is about the mean shape. Each function's
    largest value is positive.
    """
    stack = as_array("sweeps", sweeps, np.float64, channels=False)
    length = stack.shape[1]
    terms = length if terms is None else check_count("terms", terms, length)
    rows = np.linalg.eigh(stack.T @ stack).eigenvectors.T[::-1][:terms]
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)
    return np.asarray(rows * np.sign(largest))


def _impulse(length: int, terms: int) -> Floats:
    return np.eye(terms, length)


def _walsh(length: int, terms: int) -> Floats:
    if length & (length - 1):
        longer = 1 << length.bit_length()
        raise InputError(
            f"Walsh functions need a power of two as their length, not {length}. "
            f"Cut sweeps of {longer // 2} or {longer} samples."
        )
    rows = np.ones((1, 1))
    while len(rows) < length:
        rows = np.block([[rows, rows], [rows, -rows]])
    return rows[np.argsort(np.count_nonzero(np.diff(rows), axis=1))[:terms]]


def _cosine(length: int, terms: int) -> Floats:
    return np.cos(np.pi / length * np.outer(np.arange(terms), np.arange(length) + 0.5))


def _fourier(length: int, terms: int) -> Floats:
    order = np.arange(terms)[:, None]
    angles = 2 * np.pi / length * ((order + 1) // 2) * np.arange(length)
    return np.where((order > 0) & (order % 2 == 0), np.sin(angles), np.cos(angles))


def _hermite(length: int, terms: int, width: float) -> Floats:
    x = (np.arange(length) - (length - 1) / 2) / width
    rows = [np.zeros(length), np.exp(-x * x / 2)]
    for n in range(1, terms):
        rows.append(math.sqrt(2 / n) * x * rows[-1] - math.sqrt((n - 1) / n) * rows[-2])
    # Sampled and cut off, the functions are only nearly orthogonal, and the later ones not at all.
    columns, triangle = np.linalg.qr(np.transpose(rows[1:]))
    return np.ascontiguousarray((columns * np.where(np.diag(triangle) < 0, -1.0, 1.0)).T)
