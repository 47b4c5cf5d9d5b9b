"""Takes each beat through the bank: match it, estimate it, measure it, and learn from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoline.adaptive.recurrent import adapt, resample_at
from isoline.kernels import inner, kernel
from isoline.kernels.loops import mean
from isoline.model import clock
from isoline.model.arrays import Flags, Floats, Positions, Samples
from isoline.model.clock import FRAME
from isoline.stages.quality import BEST_CONTRAST, Levels
from isoline.stages.recurrent import families, measures
from isoline.stages.recurrent.matching import MOST_SHIFT, TINY, align, cut_complex, product
from isoline.stages.recurrent.measures import Beat
from isoline.stages.recurrent.state import AFTER, BEFORE, QRS, QRS_BEFORE, SWEEP, Bank

NEXT_ONSET = clock.samples(0.08)  # a sweep stops this long before the middle of the next QRS
ONSET_MARGIN = clock.samples(0.012)
T_END_PER_ROOT_RR = 0.42  # from the middle of the QRS, after Bazett
ATRIAL_S = 0.4  # a long QT is followed further, until this long before the next beat is due
NOISE_ALLOWANCE = 6.0  # misfit that noise adds, over the square of the contrast


class Surroundings(NamedTuple):
    """The signals around some beats, each of shape (leads, samples)."""

    clean: Samples
    smooth: Samples
    estimate: Samples
    residual: Samples


class Batch(NamedTuple):
    """Beats to take, and room for what is found of them. Positions count within the `Surroundings`.

    Attributes
    ----------
    at, impulses
        The middle of each QRS as detected, and where its filter is triggered.
    following
        How many samples later the next beat comes, or a large number.
    """

    at: Positions
    impulses: Positions
    paced: Flags
    following: Positions
    shifts: Floats
    onsets: Floats
    family: Positions
    shape: NDArray[np.void]


@kernel
def take_beats(
    bank: Bank,
    beat: Beat,
    stretch: Surroundings,
    levels: Levels,
    batch: Batch,
    origin: int,
    mu: float,
) -> None:
    """Run the bank over a batch. `origin` is the position of the stretch in the recording."""
    for i in range(len(batch.at)):
        at, impulse, out = batch.at[i], batch.impulses[i], batch.shape[i]
        out["contrast"], out["wander"] = _weigh_leads(levels, at // FRAME, beat.weights)
        index, aligned = _assign(bank, beat, stretch.smooth, impulse, batch.paced[i], out)
        length = BEFORE + min(AFTER, at + batch.following[i] - NEXT_ONSET - math.ceil(aligned))
        _cut_sweep(bank, index, stretch.residual, aligned, beat.sweep)
        _estimate(bank, index, aligned, beat.wave, stretch)
        out["p_wave_match"] = out["own_p_wave_match"] = measures.match_p_wave(
            bank, beat, index, index
        )
        dominant = bank.rhythm[0]["dominant"]
        if index == dominant and out["family_beats"]:
            measures.measure_qrs(bank, beat.shape, beat.weights, out)
        measures.measure_t_wave(bank, beat, length, out)
        _learn(bank, beat, index, length, mu)
        measures.measure_outlines(bank, beat, index, out)
        if index != dominant or not out["family_beats"]:
            _compare_with_dominant(bank, beat, index, stretch.smooth, at, out)
        out["p_wave_size"] = measures.p_wave_size(bank, beat, index)
        families.count_beat(bank, index, origin + at, out["own_misfit"], out["own_p_wave_match"])
        measures.copy_traits(bank, index, out)
        families.challenge_dominant(bank, index, families.HYSTERESIS)
        batch.onsets[i] = aligned + bank.families[index]["onset"]
        batch.shifts[i], batch.family[i] = aligned - impulse, bank.families[index]["number"]


@inner
def _weigh_leads(levels: Levels, frame: int, weights: Samples) -> tuple[float, float]:
    """Give each lead a say by its contrast, whatever its size. Return mean contrast and wander."""
    contrast = wander = 0.0
    for lead in range(len(weights)):
        peak, vote = levels.peak[lead, frame] + TINY, levels.vote[lead, frame]
        weights[lead] = math.sqrt(vote) / peak**2 if vote > 0 else 0
        contrast += vote * peak / (levels.noise[lead, frame] + peak / BEST_CONTRAST)
        wander += vote * levels.wander[lead, frame] / peak
    return contrast, wander


@inner
def _assign(
    bank: Bank, beat: Beat, smooth: Samples, at: int, paced: bool, out: np.void
) -> tuple[int, float]:
    cut_complex(smooth, float(at), beat.shape)
    energy = product(beat.shape, beat.shape, 0, beat.weights)
    index, aligned, misfit = families.best_family(bank, smooth, at, paced, energy, beat.weights)
    allowance = min(NOISE_ALLOWANCE / (out["contrast"] ** 2 + TINY), families.JOIN_MISFIT)
    if index < 0 or misfit > families.JOIN_MISFIT + allowance:
        index, aligned = families.start_family(bank, paced), float(at)
    else:
        cut_complex(smooth, aligned, beat.shape)
    out["own_misfit"], out["family_beats"] = misfit, bank.families[index]["beats"]
    return index, aligned


@inner
def _cut_sweep(bank: Bank, index: int, residual: Samples, at: float, sweep: Samples) -> None:
    """Cut out the beat, at the level of its filter so that wander is not learned."""
    qrs = slice(BEFORE - QRS_BEFORE, BEFORE - QRS_BEFORE + QRS)
    for lead in range(len(sweep)):
        row = sweep[lead]
        resample_at(residual[lead], at - BEFORE, row)
        offset = np.float32(mean(row[qrs]) - mean(bank.sweeps[index, lead, qrs]))
        for k in range(SWEEP):
            row[k] -= offset


@inner
def _estimate(bank: Bank, index: int, at: float, room: Samples, stretch: Surroundings) -> None:
    """Add the filter's QRS-T, tilted to meet the baseline at both ends. It may overlap the next."""
    family = bank.families[index]
    rr_s = bank.rhythm[0]["rr_s"]
    t_end_s = max(T_END_PER_ROOT_RR * math.sqrt(rr_s) + family["width_s"] / 2, rr_s - ATRIAL_S)
    first = BEFORE + family["onset"] - ONSET_MARGIN
    last = min(BEFORE + int(t_end_s * clock.RATE_HZ), SWEEP - 3)
    start = math.ceil(at) - BEFORE + first
    for lead in range(len(stretch.estimate)):
        known = last
        while known > first and bank.sweep_updates[index, lead, known + 1] == 0:
            known -= 1
        wave = room[: known - first]
        if len(wave) > 8:
            resample_at(bank.sweeps[index, lead], first + math.ceil(at) - at, wave)
            left, right = np.float32(mean(wave[:3])), np.float32(mean(wave[-5:]))
            slope = (right - left) / np.float32(len(wave))
            clean = stretch.clean[lead, start:]
            estimate, residual = stretch.estimate[lead, start:], stretch.residual[lead, start:]
            for k in range(len(wave)):
                estimate[k] += wave[k] - left - slope * np.float32(np.int32(k))
                residual[k] = clean[k] - estimate[k]


@inner
def _learn(bank: Bank, beat: Beat, index: int, length: int, mu: float) -> None:
    for lead in range(len(beat.weights)):
        if beat.weights[lead] > 0:
            sweep = beat.sweep[lead, :length]
            adapt(bank.sweeps[index, lead], bank.sweep_updates[index, lead], sweep, mu)
            adapt(bank.shapes[index, lead], bank.shape_updates[index, lead], beat.shape[lead], mu)


@inner
def _compare_with_dominant(
    bank: Bank, beat: Beat, index: int, smooth: Samples, at: int, out: np.void
) -> None:
    """Measure a beat of another family, and that family as a whole, against the dominant one."""
    dominant, weights = bank.rhythm[0]["dominant"], beat.weights
    usual, own = bank.shapes[dominant], bank.shapes[index]
    cut_complex(smooth, align(usual, smooth, at, MOST_SHIFT, weights)[0], beat.shape)
    measures.measure_qrs(bank, beat.shape, weights, out)
    out["p_wave_match"] = measures.match_p_wave(bank, beat, index, dominant)
    out["onset_misfit"] = measures.onset_misfit(bank, beat, index)
    for lead in range(len(weights)):
        for k in range(QRS):
            beat.padded[lead, QRS // 2 + k] = own[lead, k]
    shared = align(usual, beat.padded, QRS // 2 + QRS_BEFORE, MOST_SHIFT, weights)[1]
    both = product(own, own, 0, weights) + product(usual, usual, 0, weights)
    out["family_misfit"] = max(1 - 2 * shared / (both + TINY), 0.0)
