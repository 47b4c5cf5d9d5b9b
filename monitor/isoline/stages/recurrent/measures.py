"""Measures each beat against its own family and against the dominant shape: `Beats.shape`."""

import math
from typing import NamedTuple

import numpy as np

from isoline.kernels import inner, reduction
from isoline.kernels.loops import dot, highest, mean
from isoline.model import clock
from isoline.model.arrays import Samples
from isoline.stages.recurrent import outline
from isoline.stages.recurrent.matching import TINY, level, product
from isoline.stages.recurrent.state import BEFORE, QRS, SWEEP, Bank

BEND = clock.samples(0.012)
P_END_GAP = clock.samples(0.012)
P_SPAN, P_SHIFT = clock.samples(0.176), clock.samples(0.024)
ONSET_LEAD, ONSET_SPAN, ONSET_SHIFT = (clock.samples(s) for s in (0.016, 0.06, 0.024))
T_START, T_END = BEFORE + clock.samples(0.12), BEFORE + clock.samples(0.32)


class Beat(NamedTuple):
    """Working space for the beat in hand.

    Attributes
    ----------
    weights
        Of each lead, on the square of its signal.
    sweep
        What the estimates of earlier beats leave of the signal around it.
    shape
        Its QRS, aligned with the filter that it is being compared with.
    """

    weights: Samples
    sweep: Samples
    shape: Samples
    padded: Samples
    wave: Samples
    speed: Samples
    one: Samples
    other: Samples


def empty_beat(leads: int) -> Beat:
    """Return working space for this many leads."""
    by_lead = (leads,), (leads, SWEEP), (leads, QRS), (leads, 2 * QRS)
    return Beat(*(np.zeros(shape, np.float32) for shape in (*by_lead, SWEEP, QRS, P_SPAN, P_SPAN)))


@inner
def measure_qrs(bank: Bank, shape: Samples, weights: Samples, out: np.void) -> None:
    """Compare an aligned complex with the dominant one, as a whole and lead by lead."""
    usual = bank.shapes[bank.rhythm[0]["dominant"]]
    own, theirs = product(shape, shape, 0, weights) + TINY, product(usual, usual, 0, weights) + TINY
    shared = product(shape, usual, 0, weights)
    out["misfit"] = max(1 - 2 * shared / (own + theirs), 0.0)
    out["correlation"] = shared / math.sqrt(own * theirs)
    out["size_ratio"] = math.log(own / theirs) / 2
    least, most = 2.0, 0.0
    for lead in range(len(weights)):
        both = dot(shape[lead], shape[lead]) + dot(usual[lead], usual[lead]) + TINY
        if weights[lead] * both * len(weights) > 0.1 * (own + theirs):
            lead_misfit = 1 - 2 * dot(shape[lead], usual[lead]) / both
            least, most = min(least, lead_misfit), max(most, lead_misfit)
    out["least_lead_misfit"], out["most_lead_misfit"] = least, most
    out["bend_match"], out["bend_share"] = _compare_bends(shape, usual, weights)


@reduction
def _compare_bends(shape: Samples, usual: Samples, weights: Samples) -> tuple[float, float]:
    own = theirs = shared = np.float32(TINY)
    for lead in range(len(weights)):
        one, other = shape[lead], usual[lead]
        for k in range(QRS - 2 * BEND):
            mine = one[k] + one[k + 2 * BEND] - one[k + BEND] - one[k + BEND]
            its = other[k] + other[k + 2 * BEND] - other[k + BEND] - other[k + BEND]
            own += weights[lead] * mine * mine
            theirs += weights[lead] * its * its
            shared += weights[lead] * mine * its
    return float(shared) / math.sqrt(float(own) * float(theirs)), float(shared / theirs)


@inner
def measure_outlines(bank: Bank, beat: Beat, index: int, out: np.void) -> None:
    """Measure the outline of the beat, of its family and of the dominant shape."""
    dominant, speed = bank.rhythm[0]["dominant"], beat.speed
    outline.trace_speed(beat.shape, beat.weights, speed)
    onset, end = outline.edges(speed)
    out["width_s"], out["rise_s"] = (end - onset) / clock.RATE_HZ, outline.rise_s(speed, onset)
    out["bluntness_s"] = outline.bluntness_s(beat.shape, beat.weights, speed)
    fastest = highest(speed) + TINY
    out["spread_s"] = QRS * mean(speed) / fastest / clock.RATE_HZ
    outline.trace_speed(bank.shapes[dominant], beat.weights, speed)
    out["speed_ratio"] = math.log(fastest / (highest(speed) + TINY))
    usual_spread_s = QRS * mean(speed) / (highest(speed) + TINY) / clock.RATE_HZ
    out["spread_ratio"] = math.log((out["spread_s"] + TINY) / (usual_spread_s + TINY))
    out["dominant_bluntness_s"] = outline.bluntness_s(bank.shapes[dominant], beat.weights, speed)
    if index != dominant:
        outline.trace_speed(bank.shapes[index], beat.weights, speed)
    onset, end = outline.edges(speed)
    family = bank.families[index]
    family["onset"], family["width_s"] = onset, (end - onset) / clock.RATE_HZ
    out["family_bluntness_s"] = outline.bluntness_s(bank.shapes[index], beat.weights, speed)


@inner
def match_p_wave(bank: Bank, beat: Beat, index: int, other: int) -> float:
    """Compare the stretch before the QRS with another family's, from onset to onset.

    Returns 1 for the same wave, and 0 for an unrelated one or none.
    """
    end = BEFORE + bank.families[index]["onset"] - P_END_GAP
    their_end = BEFORE + bank.families[other]["onset"] - P_END_GAP
    best, reach = -1.0, 0 if index == other else P_SHIFT
    for shift in range(-reach, reach + 1, P_SHIFT // 2):
        both = shared = TINY
        for lead in range(len(beat.weights)):
            mine = beat.sweep[lead, max(end + shift - P_SPAN, 0) :]
            theirs = bank.sweeps[other, lead, their_end - P_SPAN :]
            for k in range(P_SPAN):
                beat.one[k], beat.other[k] = mine[k], theirs[k]
            level(beat.one)
            level(beat.other)
            both += beat.weights[lead] * (dot(beat.one, beat.one) + dot(beat.other, beat.other))
            shared += beat.weights[lead] * dot(beat.one, beat.other)
        best = max(best, 2 * shared / both)
    return best


@inner
def p_wave_size(bank: Bank, beat: Beat, index: int) -> float:
    """Return the log ratio of the stretch before the QRS to that of the dominant shape."""
    dominant = bank.rhythm[0]["dominant"]
    own = _p_wave_energy(beat.sweep, bank.families[index]["onset"], beat)
    return (
        math.log(
            own / _p_wave_energy(bank.sweeps[dominant], bank.families[dominant]["onset"], beat)
        )
        / 2
    )


@inner
def _p_wave_energy(sweep: Samples, onset: int, beat: Beat) -> float:
    energy = TINY
    for lead in range(len(sweep)):
        stretch = sweep[lead, BEFORE + onset - P_END_GAP - P_SPAN :]
        for k in range(P_SPAN):
            beat.one[k] = stretch[k]
        level(beat.one)
        energy += beat.weights[lead] * dot(beat.one, beat.one)
    return energy


@inner
def onset_misfit(bank: Bank, beat: Beat, index: int) -> float:
    """Compare the slopes with which the beat and the dominant shape begin, at their best shift."""
    dominant = bank.rhythm[0]["dominant"]
    usual_start = BEFORE + bank.families[dominant]["onset"] - ONSET_LEAD
    start, least = BEFORE + bank.families[index]["onset"] - ONSET_LEAD, 2.0
    for shift in range(-ONSET_SHIFT, ONSET_SHIFT + 1):
        both = shared = TINY
        for lead in range(len(beat.weights)):
            mine, usual = (
                beat.sweep[lead, start + shift :],
                bank.sweeps[dominant, lead, usual_start:],
            )
            for k in range(ONSET_SPAN):
                one, other = mine[k + 2] - mine[k], usual[k + 2] - usual[k]
                both += beat.weights[lead] * (one * one + other * other)
                shared += beat.weights[lead] * one * other
        least = min(least, 1 - 2 * shared / both)
    return least


@inner
def measure_t_wave(bank: Bank, beat: Beat, length: int, out: np.void) -> None:
    """Compare the T-wave with the dominant one and with the beat's own QRS."""
    dominant, end = bank.rhythm[0]["dominant"], max(min(T_END, length), T_START + 1)
    difference = size = opposed = area = TINY
    for lead in range(len(beat.weights)):
        mine, usual, weight = beat.sweep[lead], bank.sweeps[dominant, lead], beat.weights[lead]
        start = BEFORE - QRS // 2
        base, usual_base = mean(mine[start - 4 : start + 4]), mean(usual[start - 4 : start + 4])
        t_wave = mean(mine[T_START:end]) - base
        qrs = mean(mine[BEFORE - QRS // 4 : BEFORE + QRS // 4]) - base
        difference += weight * (t_wave - mean(usual[T_START:end]) + usual_base) ** 2
        size += weight * t_wave**2
        area += weight * qrs**2
        opposed -= weight * t_wave * qrs
    usual_qrs = product(bank.shapes[dominant], bank.shapes[dominant], 0, beat.weights) + TINY
    own_qrs = product(beat.shape, beat.shape, 0, beat.weights) + TINY
    out["t_wave_misfit"] = math.sqrt(difference * QRS / usual_qrs)
    out["t_wave_size"] = math.sqrt(size * QRS / own_qrs)
    out["t_wave_discordance"] = opposed / math.sqrt(size * area)


@inner
def copy_traits(bank: Bank, index: int, out: np.void) -> None:
    """Note what is known of the beat's family and of the dominant one."""
    family, dominant = bank.families[index], bank.families[bank.rhythm[0]["dominant"]]
    out["family_share"], out["dominant_share"] = family["share"], dominant["share"]
    out["family_width_s"], out["dominant_width_s"] = family["width_s"], dominant["width_s"]
    out["family_scatter"] = family["scatter"]
    out["family_earliness"] = family["earliness"]
    out["family_p_wave"], out["dominant_p_wave"] = family["p_wave"], dominant["p_wave"]
    out["family_pause"] = family["pause"]
