"""Draws the timing of atrial rhythms: fibrillation, flutter, and those that are taken for them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

DURATION_S = 24
COUNT = 240  # cycles, enough for the fastest rhythm
NO_P_WAVE = -1


class Script(NamedTuple):
    """When each QRS begins and each P-wave is due, and the atrial cycle of continuous waves.

    A P-wave is timed by the QRS that would follow it in sinus rhythm. Focus 0 is the sinus node.
    """

    qrs_s: np.ndarray
    p_s: np.ndarray = np.empty(0)
    foci: np.ndarray = np.empty(0, int)
    cycle_s: float | None = None


def sinus_arrhythmia(random: Generator) -> Script:
    """Let the rate swing with breathing, and scatter."""
    breath = np.sin(np.cumsum(random.normal(random.uniform(0.7, 2), 0.3, COUNT)))
    swing = random.uniform(0, 0.22) * breath + random.normal(0, random.uniform(0, 0.08), COUNT)
    times_s = np.cumsum(random.uniform(0.5, 1.4) * np.exp(swing))
    return Script(times_s, times_s, np.zeros(COUNT, int))


def atrial_ectopy(random: Generator) -> Script:
    """Mix in early beats, singly, in bigeminy or in runs, with pauses and junctional escapes."""
    sinus_s, early = random.uniform(0.55, 1.3), random.uniform(0.5, 0.8, 3)
    after_sinus, after_early = random.uniform(0.1, 1), random.choice([0, 0, 0.3, 0.6, 0.8])
    foci, scatter = random.integers(1, 4), random.uniform(0.02, 0.12)
    pause, escapes, blocked = random.choice([1.1, 1.2, 1.8]), *random.choice([0, 0, 0.3], 2)
    beats, focus = [], 0
    for _ in range(COUNT):
        if random.random() < (after_early if focus > 0 else after_sinus):
            focus = random.integers(1, foci + 1)
            rr_s = max(sinus_s * early[focus - 1], 0.36) * random.lognormal(0, scatter)
        else:
            rr_s = sinus_s * (random.uniform(1, pause) if focus else 1) * random.lognormal(0, 0.03)
            focus = NO_P_WAVE if focus and random.random() < escapes else 0
        beats.append((rr_s, focus, focus <= 0 or random.random() > blocked))
    rr_s, focus, conducted = map(np.array, zip(*beats, strict=True))
    times_s, has_p = np.cumsum(rr_s), focus != NO_P_WAVE
    pr_change_s = np.append(0, random.normal(0, 0.025, 3))[focus]
    return Script(times_s[conducted], (times_s + pr_change_s)[has_p], focus[has_p])


def block(random: Generator) -> Script:
    """Drop beats, with or without a lengthening PR, or let the ventricles escape."""
    p_s = np.cumsum(random.uniform(0.5, 1) * random.lognormal(0, 0.02, COUNT))
    if random.random() < 0.25:
        return Script(np.arange(COUNT) * random.uniform(1.1, 1.8), p_s, np.zeros(COUNT, int))
    place = np.concatenate([np.arange(n) for n in random.integers(2, random.integers(3, 8), COUNT)])
    delay_s = random.uniform(0, 0.1) + random.choice([0, 0.1, 0.2]) * (1 - 1 / np.fmax(place, 1))
    return Script((p_s + delay_s[:COUNT])[place[:COUNT] > 0], p_s, np.zeros(COUNT, int))


def regular(random: Generator) -> Script:
    """Give sinus tachycardia, or a junctional rhythm or tachycardia without P-waves."""
    kind = random.choice(3, p=[0.6, 0.2, 0.2])
    rate_bpm = random.uniform(*((100, 175), (40, 90), (160, 220))[kind])
    drift = np.cumsum(random.normal(0, 0.004, COUNT)) + random.normal(0, 0.008, COUNT)
    times_s = np.cumsum(60 / rate_bpm * np.exp(drift))
    return Script(times_s) if kind else Script(times_s, times_s + 0.02, np.zeros(COUNT, int))


def fibrillation(random: Generator) -> Script:
    """Conduct at random, and never within the refractory period."""
    rr_s = random.uniform(0.36, 1.2) * random.lognormal(0, random.uniform(0.1, 0.28), COUNT)
    return Script(np.cumsum(np.fmax(rr_s, 0.27)), cycle_s=random.uniform(0.12, 0.19))


def flutter(random: Generator) -> Script:
    """Conduct every second, third or fourth wave, steadily or not."""
    cycle_s = random.uniform(0.18, 0.27)
    ratios = ([2], [2], [3], [4], [2, 4], [2, 2, 3], [2, 3, 4], [3, 4, 4, 5])[random.integers(8)]
    cycles = random.choice(ratios, COUNT)
    delay_s = random.normal(0, 0.025 if len(ratios) > 1 else 0.003, COUNT)
    return Script(np.cumsum(cycles) * cycle_s + delay_s, cycle_s=cycle_s)


Writer = Callable[[Generator], Script]
MIMICS: tuple[Writer, ...] = sinus_arrhythmia, atrial_ectopy, atrial_ectopy, block, regular
