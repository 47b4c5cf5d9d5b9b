"""Sorts beats into families, and keeps track of which family is the patient's own."""

import math

import numpy as np

from isoline.kernels import inner, kernel
from isoline.model import clock
from isoline.model.arrays import Samples
from isoline.stages.recurrent.matching import MOST_SHIFT, TINY, align, product
from isoline.stages.recurrent.state import Bank

SURE_MISFIT = 0.04  # a beat this close to the dominant shape is tried on no other
JOIN_MISFIT = 0.10
PACED_SHIFT = clock.samples(0.008)  # a spike is its own alignment

SHARE_BEATS = 128
TRAIT_BEATS = 16
RR_BEATS = 8
LONGEST_RR_S = 2.5

# The patient's own beat is the commonest, unless another is narrower or less premature.
WIDTH_WEIGHT, EARLINESS_WEIGHT, HYSTERESIS = 3.0, 4.0, 0.3
NARROWEST_S = 0.08

# A sustained VT must not become the norm, so a fast family gains its share slowly.
RUN_RATIO, RUN_RR_S, RUN_SHARE, RUN_SLOWDOWN = 1.25, 0.6, 0.35, 20


@inner
def best_family(
    bank: Bank, smooth: Samples, at: int, paced: bool, energy: float, weights: Samples
) -> tuple[int, float, float]:
    """Return the filter that fits a beat best or -1, the aligned position, and the misfit."""
    dominant, filters = bank.rhythm[0]["dominant"], len(bank.families)
    best, best_at, least = -1, float(at), 2.0
    for turn in range(filters):
        index = (dominant + turn) % filters
        if bank.families[index]["number"] < 0 or bank.families[index]["paced"] != paced:
            continue
        shape = bank.shapes[index]
        aligned, fit = align(shape, smooth, at, PACED_SHIFT if paced else MOST_SHIFT, weights)
        misfit = 1 - 2 * fit / (energy + product(shape, shape, 0, weights) + TINY)
        if misfit < least:
            best, best_at, least = index, aligned, misfit
        if turn == 0 and misfit < SURE_MISFIT:
            break
    return best, best_at, max(least, 0.0)


@inner
def start_family(bank: Bank, paced: bool) -> int:
    """Clear the filter that has had least use of late, and return it."""
    rhythm, index, least = bank.rhythm[0], 0, np.inf
    for other in range(len(bank.families)):
        family = bank.families[other]
        share = family["share"] if family["number"] >= 0 else -1.0
        if share < least and (other != rhythm["dominant"] or share < 0):
            index, least = other, share
    family = bank.families[index]
    family["number"], family["paced"] = rhythm["families"], paced
    family["beats"] = 0
    family["share"] = family["scatter"] = family["earliness"] = family["pause"] = 0
    family["p_wave"] = family["rr_s"] = 0
    rhythm["families"] += 1
    for weights in (bank.sweeps, bank.sweep_updates, bank.shapes, bank.shape_updates):
        for lead in range(weights.shape[1]):
            for k in range(weights.shape[2]):
                weights[index, lead, k] = 0
    return index


@inner
def count_beat(bank: Bank, index: int, at: int, misfit: float, p_wave: float) -> None:
    """Add a beat to its family's traits, and to the shares of all."""
    rhythm, family = bank.rhythm[0], bank.families[index]
    family["beats"] += 1
    if family["beats"] > 1:
        gain = 1 / min(family["beats"] - 1, TRAIT_BEATS)
        family["scatter"] += gain * (misfit - family["scatter"])
        family["p_wave"] += gain * (p_wave - family["p_wave"])
    rr_s = (at - rhythm["last_at"]) / clock.RATE_HZ
    rhythm["beats"] += 1
    if rhythm["last"] >= 0 and rr_s < LONGEST_RR_S:
        rhythm["rr_s"] += (rr_s - rhythm["rr_s"]) / min(rhythm["beats"] - 1, RR_BEATS)
        lateness, last = math.log(rr_s / rhythm["rr_s"]), bank.families[rhythm["last"]]
        family["earliness"] -= (lateness + family["earliness"]) / min(family["beats"], TRAIT_BEATS)
        last["pause"] += (lateness - last["pause"]) / min(max(last["beats"], 1), TRAIT_BEATS)
    rhythm["last"], rhythm["last_at"] = index, at
    gain = 1 / min(rhythm["beats"], SHARE_BEATS)
    family["rr_s"] += (rhythm["rr_s"] - family["rr_s"]) / min(family["beats"], TRAIT_BEATS)
    if rhythm["beats"] > RR_BEATS and _is_sustained_run(family, bank.families[rhythm["dominant"]]):
        gain /= RUN_SLOWDOWN
    for other in range(len(bank.families)):
        bank.families[other]["share"] *= 1 - gain
    family["share"] += gain


@inner
def _is_sustained_run(family: np.void, dominant: np.void) -> bool:
    wider = family["width_s"] > RUN_RATIO * dominant["width_s"]
    faster = RUN_RATIO * family["rr_s"] < dominant["rr_s"]
    return bool(family["share"] > RUN_SHARE and family["rr_s"] < RUN_RR_S and (wider or faster))


@inner
def challenge_dominant(bank: Bank, index: int, margin: float) -> None:
    """Make this family the dominant one if its claim is better by the margin."""
    rhythm = bank.rhythm[0]
    if _claim(bank.families[index]) > _claim(bank.families[rhythm["dominant"]]) + margin:
        rhythm["dominant"] = index


@inner
def _claim(family: np.void) -> float:
    if family["number"] < 0:
        return -np.inf
    width = math.log(max(family["width_s"], NARROWEST_S))
    earliness = max(family["earliness"], 0.0)
    return math.log(family["share"] + TINY) - WIDTH_WEIGHT * width - EARLINESS_WEIGHT * earliness


@kernel
def choose_dominant(bank: Bank) -> None:
    """Make the family with the best claim the dominant one."""
    for index in range(len(bank.families)):
        challenge_dominant(bank, index, 0.0)
