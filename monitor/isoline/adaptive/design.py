"""What a step size buys and costs (Laguna et al. 1992 and 1996).

The formulas are exact for noise of any colour that is independent from sweep to sweep. Where the
papers give one for small μ, the docstring has it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoline.adaptive.checks import check_count, check_mu, check_positive
from isoline.model.errors import InputError


def misadjustment(mu: float) -> float:
    """Return the noise power in the settled estimate over that in one sweep: ``μ/(1 - μ)``."""
    return check_mu(mu) / (1 - mu)


def snr_gain(mu: float, sweeps: float = math.inf) -> float:
    """Return the gain in signal-to-noise power after some sweeps, from zero weights.

    It starts as the number of sweeps, and settles at ``(1 - μ)/μ``.
    """
    if not sweeps >= 1:
        raise InputError(f"sweeps is {sweeps}, but must be at least 1.")
    left = math.pow(1 - 2 * check_mu(mu), sweeps)
    return (1 - left) / (1 + left) / misadjustment(mu)


def time_constant(mu: float) -> float:
    """Return the sweeps in which the squared error falls by a factor e: about ``1/(4μ)``.

    For sweeps of L samples that is ``L/(4μ)`` samples. The error itself takes twice as long.
    """
    return 0.0 if check_mu(mu) == 0.5 else -0.5 / math.log1p(-2 * mu)


def mu_for(
    *,
    snr_gain: float | None = None,
    misadjustment: float | None = None,
    time_constant: float | None = None,
) -> float:
    """Return the μ that gives one of these, as the function of that name defines it."""
    match snr_gain, misadjustment, time_constant:
        case gain, None, None if gain is not None:
            mu = 1 / (1 + check_positive("snr_gain", gain))
        case None, share, None if share is not None:
            mu = check_positive("misadjustment", share) / (1 + share)
        case None, None, sweeps if sweeps is not None:
            mu = -math.expm1(-0.5 / check_positive("time_constant", sweeps)) / 2
        case _:
            raise InputError("Give exactly one of snr_gain, misadjustment and time_constant.")
    if mu > 0.5:
        raise InputError("No filter adds noise: snr_gain is at least 1, misadjustment at most 1.")
    return mu


def equivalent_window(mu: float, sweeps: int) -> float:
    """Return the moving window that has followed a change as far, this many sweeps after it.

    That length is also the window's gain, so the filter is the quieter while `snr_gain` is more.
    """
    return sweeps / (1 - math.pow(1 - 2 * check_mu(mu), check_count("sweeps", sweeps)))


def break_even_mu(sweeps: int) -> float:
    """Return the μ below which the filter is quieter than its `equivalent_window`."""
    low, high = 0.0, 0.5
    for _ in range(60):
        mu = (low + high) / 2
        low, high = (mu, high) if snr_gain(mu) > equivalent_window(mu, sweeps) else (low, mu)
    return low


def comb_response(
    frequencies_hz: ArrayLike, fundamental_hz: float, mu: float
) -> NDArray[np.complex128]:
    """Return the complex gain of `comb_filter`: 1 at 0 Hz and each harmonic, and little between."""
    cycles = np.asarray(frequencies_hz, float) / check_positive("fundamental_hz", fundamental_hz)
    delay = np.exp(-2j * np.pi * cycles)
    return np.asarray(2 * check_mu(mu) * delay / (1 - (1 - 2 * mu) * delay))


def comb_half_width_hz(fundamental_hz: float, mu: float) -> float:
    """Return how far from a harmonic the comb is 3 dB down: about ``(μ/π)·fundamental_hz``.

    Above a μ of 0.41 it never falls that far, and the lobes meet halfway.
    """
    kept = 1 - 2 * check_mu(mu)
    angle = math.asin(mu / math.sqrt(kept)) if mu * mu < kept else math.pi / 2
    return check_positive("fundamental_hz", fundamental_hz) * angle / math.pi


def jitter_corner_hz(jitter_s: float) -> float:
    """Return the 3 dB corner of the low-pass that Gaussian trigger jitter puts on any average.

    `jitter_s` is the standard deviation. With that in milliseconds, the corner is 132.5 over it.
    """
    return math.sqrt(math.log(2)) / (2 * math.pi * check_positive("jitter_s", jitter_s))
