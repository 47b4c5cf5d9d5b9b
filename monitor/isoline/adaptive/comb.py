"""The impulse-correlated filter with a fixed period, which is a comb (Laguna et al. 1996).

The paper's period is a whole number of samples. Any complete basis gives the same filter (Olmos and
Laguna 2000), and in the Fourier basis the period may be any number: each tooth of the comb is then
a resonator, and all of them share one error.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoline.adaptive.averages import adaptive_average
from isoline.adaptive.checks import as_array, check_mu
from isoline.kernels import inner, kernel
from isoline.model.arrays import Floats, Samples
from isoline.model.errors import InputError

Phasors = NDArray[np.complex128]

SEARCH_PERIODS = 8  # how many the first, widest comb remembers
OVERSAMPLING = 4
AS_GOOD = 0.9  # a comb fits each multiple of the period too, so the shortest of the good ones wins


def comb_filter(signal: ArrayLike, period: float, mu: float) -> Samples:
    """Return the part of a signal that repeats with this period, its level included.

    Subtract it to remove a hum with all its harmonics. Each sample is predicted from earlier
    periods, so the output starts from zero.
    """
    samples: Samples = as_array("signal", signal, np.float32)
    if not 2 <= period <= len(samples):
        raise InputError(f"period is {period}, but must be from 2 to {len(samples)} samples.")
    columns, mu = samples.reshape(len(samples), -1), check_mu(mu)
    if period % 1 == 0:
        whole = int(period)
        late = np.pad(columns, ((whole, -len(samples) % whole), (0, 0)))
        estimates = adaptive_average(late.reshape(-1, whole * columns.shape[1]), mu, from_zero=True)
        return estimates.reshape(late.shape)[: len(samples)].reshape(samples.shape)
    turns = np.exp(2j * np.pi / period * np.arange(math.ceil(period / 2)))
    gains = np.r_[1, np.full(len(turns) - 1, 2)] * 2 * mu / period
    rows = np.array(columns.T, order="C")
    for row in rows:
        _predict(row, np.zeros_like(turns), turns, gains)
    return rows.T.reshape(samples.shape)


@kernel
def _predict(row: Samples, teeth: Phasors, turns: Phasors, gains: Floats) -> None:
    for k in range(len(row)):
        row[k] -= step_comb(teeth, turns, gains, row[k])


@inner
def step_comb(teeth: Phasors, turns: Phasors, gains: Floats, sample: float) -> float:
    """Return what the teeth leave of a sample, and learn from it. Through a NaN they only turn."""
    error = float(sample)
    for tooth in range(len(teeth)):
        error -= teeth[tooth].real
    step = error if math.isfinite(error) else 0.0
    for tooth in range(len(teeth)):
        teeth[tooth] = (teeth[tooth] + gains[tooth] * step) * turns[tooth]
    return error


def find_period(signal: ArrayLike, shortest: float, longest: float) -> tuple[float, float]:
    """Return the period at which a comb passes the most, and the share of the power that repeats.

    The share is near 0 if nothing repeats, and the period then means nothing. The comb is narrowed
    around its best period until it spans the signal, so the result is far finer than a sample.
    """
    samples = as_array("signal", signal, np.float64, gaps=True)
    if not 2 <= shortest < longest <= len(samples) / 4:
        raise InputError(
            f"The period is sought from {shortest:g} to {longest:g} samples. It must rise from at "
            f"least 2 to at most {len(samples) / 4:g}, so that the signal holds four periods."
        )
    correlation = _autocorrelation(samples.reshape(len(samples), -1))
    count = min(SEARCH_PERIODS, int(len(samples) / 2 / longest))
    periods = np.arange(shortest, longest, 1 / (OVERSAMPLING * count))
    shares = _shares(correlation, periods, count)
    period = periods[shares.argmax()]
    parts = period / np.arange(min(period // shortest, 1000), 0, -1)
    period = parts[np.argmax(_shares(correlation, parts, count) >= AS_GOOD * shares.max())]
    share = float(np.clip(_shares(correlation, np.array([period]), count)[0], 0, 1))
    while count * period < len(samples) / 2:
        periods = period + np.linspace(-1, 1, 65) / count
        count = min(2 * count, math.ceil(len(samples) / 2 / period))
        period = periods[_shares(correlation, periods, count).argmax()]
    return float(np.clip(period, shortest, longest)), share


def _autocorrelation(columns: Floats) -> Floats:
    """Return it over all channels, from lag 0 where it is 1, at `OVERSAMPLING` points a sample."""
    size = 2 << (len(columns) - 1).bit_length()
    power = np.zeros(size // 2 + 1)
    for column in columns.T:
        if (known := np.isfinite(column)).any():
            power += (
                np.abs(np.fft.rfft(np.where(known, column - column[known].mean(), 0), size)) ** 2
            )
    sums = np.fft.irfft(power, OVERSAMPLING * size)[: OVERSAMPLING * len(columns)]
    return sums / max(sums[0], 1e-300)


def _shares(correlation: Floats, periods: Floats, count: int) -> Floats:
    # A comb's output power is a weighted sum of the autocorrelation at the multiples of its period.
    lags = OVERSAMPLING * np.outer(periods, np.arange(1, count + 1))
    below = lags.astype(np.int64)
    values = correlation[below] + (lags - below) * (correlation[below + 1] - correlation[below])
    return np.asarray(values.sum(axis=1) / (1 - lags / len(correlation)).sum(axis=1))
