"""Adaptive estimates of a repeating wave, on plain arrays. The names exported here are public.

A signal is (samples,) or (samples, channels), in any unit. A sweep is one repetition cut out of it,
and a stack of sweeps is (sweeps, samples) or (sweeps, samples, channels). Positions and periods
count samples, and may be fractional. As in the papers, a weight moves by ``2μ·error``.

Examples
--------
>>> import numpy as np
>>> wave = np.hanning(100)
>>> sweeps = wave + np.random.default_rng(0).normal(size=(1000, 100))
>>> estimate = adaptive_average(sweeps, mu_for(snr_gain=99))[-1]
>>> round(float(np.std(estimate - wave)), 1)
0.1
"""

from isoline.adaptive.averages import adaptive_average, ensemble_average, moving_average
from isoline.adaptive.bases import learn_basis, make_basis
from isoline.adaptive.comb import comb_filter, find_period
from isoline.adaptive.design import (
    break_even_mu,
    comb_half_width_hz,
    comb_response,
    equivalent_window,
    jitter_corner_hz,
    misadjustment,
    mu_for,
    snr_gain,
    time_constant,
)
from isoline.adaptive.orthogonal import SteadyState, choose_lms, orthogonal_lms, steady_state
from isoline.adaptive.sweeps import align_triggers, cut_sweeps, good_sweeps

__all__ = [
    "SteadyState",
    "adaptive_average",
    "align_triggers",
    "break_even_mu",
    "choose_lms",
    "comb_filter",
    "comb_half_width_hz",
    "comb_response",
    "cut_sweeps",
    "ensemble_average",
    "equivalent_window",
    "find_period",
    "good_sweeps",
    "jitter_corner_hz",
    "learn_basis",
    "make_basis",
    "misadjustment",
    "moving_average",
    "mu_for",
    "orthogonal_lms",
    "snr_gain",
    "steady_state",
    "time_constant",
]
