"""The LMS filter with orthonormal references, and its steady state (Olmos and Laguna 2000).

The steady state is that of the paper's equations 25, 37 and 53, in closed form. Within a sweep d
that starts with weights w, the errors are ``e = S(d - Bᵀw)``, where B is the basis and S inverts
``I + 2μ·(BᵀB below its diagonal)``. So from sweep to sweep ``w ← Fw + Gd``, with ``G = 2μBS`` and
``F = I - GBᵀ``. The mean of w is the fixed point of that, and its covariance solves a Lyapunov
equation. Departure: coloured noise is independent between sweeps, which seldom touch.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isoline.adaptive.checks import as_array, check_mu
from isoline.adaptive.design import mu_for
from isoline.kernels import kernel
from isoline.model.arrays import Floats
from isoline.model.errors import InputError

TRIED_STEPS = 5
WORTHWHILE = 1.02  # more terms or a larger step must lower the error by this factor


class SteadyState(NamedTuple):
    """What `orthogonal_lms` settles to. Time within the sweep is the first axis of each array.

    Attributes
    ----------
    weight_bias
        The mean weights, less the wave's own coefficients: (samples, terms).
    excess_mse
        The filter's mean squared error, less that of the best fixed weights. It can be negative,
        since moving weights follow some of what the basis leaves out.
    bias, variance
        Of the output, as an estimate of the wave. Its mean squared error is ``bias² + variance``.
    """

    weight_bias: Floats
    excess_mse: Floats
    bias: Floats
    variance: Floats


def orthogonal_lms(sweeps: ArrayLike, basis: ArrayLike, mu: float) -> tuple[Floats, Floats]:
    """Adapt a weight for each function of the basis at every sample, starting from zero.

    Returns
    -------
    output
        The prediction of each sample, made before learning from it: (sweeps, samples).
    weights
        After each sweep: (sweeps, terms). ``weights @ basis`` is the estimate of the wave.
    """
    stack = as_array("sweeps", sweeps, np.float64, channels=False)
    references = np.ascontiguousarray(_as_basis(basis, stack.shape[1]).T)
    output, weights = np.empty_like(stack), np.zeros((len(stack), references.shape[1]))
    _combine(stack, references, check_mu(mu), output, weights)
    return output, weights


@kernel
def _combine(sweeps: Floats, references: Floats, mu: float, output: Floats, out: Floats) -> None:
    for n in range(len(sweeps)):
        weights = out[n]
        for term in range(len(weights)):
            weights[term] = out[max(n - 1, 0), term]
        for k in range(len(references)):
            predicted = 0.0
            for term in range(len(weights)):
                predicted += weights[term] * references[k, term]
            output[n, k] = predicted
            for term in range(len(weights)):
                weights[term] += 2 * mu * (sweeps[n, k] - predicted) * references[k, term]


def steady_state(wave: ArrayLike, basis: ArrayLike, mu: float, noise: ArrayLike) -> SteadyState:
    """Predict the errors of `orthogonal_lms` on a wave that repeats in noise.

    `noise` is the variance of white noise, or the autocovariance of coloured noise from lag 0 on.
    """
    clean = as_array("wave", wave, np.float64)
    rows = _as_basis(basis, len(clean))
    return _settle(clean, rows, check_mu(mu), _covariance(noise, len(clean)))


def choose_lms(
    wave: ArrayLike, basis: ArrayLike, noise: ArrayLike, time_constant: float
) -> tuple[int, float]:
    """Return the number of terms and the μ whose output lies nearest to the wave.

    The filter may have a time constant of at most this many sweeps. `wave` is a typical sweep
    without its noise, such as an average, and `noise` is as for `steady_state`.
    """
    clean = as_array("wave", wave, np.float64)
    rows, covariance = _as_basis(basis, len(clean)), _covariance(noise, len(clean))
    counts = np.unique(np.geomspace(1, len(rows), 40).round().astype(int)).tolist()
    best, least = (1, 0.5), np.inf
    for mu in np.geomspace(mu_for(time_constant=time_constant), 0.5, TRIED_STEPS).tolist():
        for terms in counts:
            state = _settle(clean, rows[:terms], mu, covariance)
            if (error := float(np.mean(state.bias**2 + state.variance))) * WORTHWHILE < least:
                best, least = (terms, mu), error
    return best


def _settle(wave: Floats, basis: Floats, mu: float, noise: Floats) -> SteadyState:
    from scipy import linalg

    identity = np.eye(len(wave))
    within = linalg.solve_triangular(
        identity + 2 * mu * np.tril(basis.T @ basis, -1), identity, lower=True
    )
    drive, spread = 2 * mu * basis @ within, within @ basis.T
    pull = drive @ basis.T
    mean_weights = np.linalg.solve(pull, drive @ wave)
    scatter = linalg.solve_discrete_lyapunov(np.eye(len(basis)) - pull, drive @ noise @ drive.T)

    mean_error = within @ (wave - basis.T @ mean_weights)
    steps = 2 * mu * basis.T * mean_error[:, None]
    weight_bias = mean_weights + np.cumsum(steps, axis=0) - steps - basis @ wave
    left_out = wave - basis.T @ (basis @ wave)
    inherited = _variances(spread, scatter)  # from the noise of earlier sweeps
    excess = mean_error**2 - left_out**2 + inherited + _variances(within, noise) - noise[0, 0]
    variance = inherited + _variances(identity - within, noise)
    return SteadyState(weight_bias, excess, -mean_error, variance)


def _variances(mixing: Floats, covariance: Floats) -> Floats:
    return np.asarray((mixing @ covariance * mixing).sum(axis=1))


def _as_basis(basis: ArrayLike, length: int) -> Floats:
    rows: Floats = as_array("basis", basis, np.float64)
    if rows.shape[1] != length:
        raise InputError(f"The basis has shape {rows.shape}; pass (terms, {length}), as the wave.")
    if not np.allclose(rows @ rows.T, np.eye(len(rows)), atol=1e-4):
        raise InputError(
            "The rows of the basis are not orthonormal. Use make_basis or learn_basis."
        )
    return rows


def _covariance(noise: ArrayLike, length: int) -> Floats:
    given = np.array(noise, np.float64, ndmin=1)
    if given.ndim > 1 or not given.size or not (np.abs(given) <= given[0]).all():
        raise InputError("noise must be a variance, or an autocovariance that starts at lag 0.")
    lags = np.abs(np.subtract.outer(np.arange(length), np.arange(length)))
    return np.asarray(np.pad(given, (0, length))[lags])
