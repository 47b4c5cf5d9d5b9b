"""Three running estimates of a repeating wave (Laguna et al. 1992; Jané et al. 1990).

Each takes a stack of sweeps and returns one of the same shape: the estimate after each sweep.
"""

import numpy as np
from numpy.typing import ArrayLike

from isoline.adaptive.checks import as_array, check_count, check_mu
from isoline.adaptive.recurrent import adapt
from isoline.kernels import kernel
from isoline.model.arrays import Samples


def adaptive_average(sweeps: ArrayLike, mu: float, *, from_zero: bool = False) -> Samples:
    """Run the impulse-correlated LMS filter, which forgets old sweeps by ``1 - 2μ`` at each new.

    It starts as a running mean, so that the wave has its full size from the first sweep. With
    `from_zero` it starts as in the papers, and grows by ``1 - (1 - 2μ)^n``.
    """
    return _run(sweeps, check_mu(mu), updates=np.inf if from_zero else 0)


def ensemble_average(sweeps: ArrayLike) -> Samples:
    """Return the mean of all sweeps so far, which is the quietest and never forgets."""
    return _run(sweeps, 0.0, updates=0)


def moving_average(sweeps: ArrayLike, count: int) -> Samples:
    """Return the mean of the last `count` sweeps, or of all so far while there are fewer."""
    stack, count = as_array("sweeps", sweeps, np.float32), check_count("count", count)
    estimates, total = np.empty_like(stack), np.zeros(stack.shape[1:])
    for n, sweep in enumerate(stack):
        total += sweep
        if n >= count:
            total -= stack[n - count]
        estimates[n] = total / min(n + 1, count)
    return estimates


def _run(sweeps: ArrayLike, mu: float, updates: float) -> Samples:
    stack: Samples = as_array("sweeps", sweeps, np.float32)
    rows = stack.reshape(len(stack), -1)
    weights, estimates = np.zeros_like(rows[0]), np.empty_like(rows)
    _follow(rows, weights, np.full_like(weights, updates), mu, estimates)
    return estimates.reshape(stack.shape)


@kernel
def _follow(sweeps: Samples, weights: Samples, updates: Samples, mu: float, out: Samples) -> None:
    for n in range(len(sweeps)):
        adapt(weights, updates, sweeps[n], mu)
        for k in range(len(weights)):
            out[n, k] = weights[k]
