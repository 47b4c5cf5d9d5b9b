"""Describes a beat's cycle against the sinus cycle on both sides. Ratios are natural logarithms."""

import numpy as np

from isoline_plugins.detectors.hindsight_beats import neighbours as near
from isoline_plugins.detectors.hindsight_beats.evidence import Columns
from isoline_plugins.detectors.hindsight_beats.neighbours import Column, shifted

LONGEST_RR_S = 4.0
STEP = 0.18  # a change of rate this abrupt begins or ends a run
FAR_BEATS = 3000


def log_cycles(rr_s: Column) -> Column:
    """Return the logarithm of each interval, bridging those that are not known."""
    known = np.flatnonzero(rr_s < LONGEST_RR_S)
    if not len(known):
        return np.zeros(len(rr_s))
    return np.interp(np.arange(len(rr_s)), known, np.log(rr_s[known]))


def of_intervals(rr_s: Column) -> tuple[Columns, list[Column]]:
    """Return what the intervals alone tell, and the stretches of one rate at two scales."""
    cycle = log_cycles(rr_s)
    level, change = near.median(cycle, 4), np.diff(cycle, prepend=cycle[0])
    signs = (-1.0) ** np.arange(len(cycle))
    jitter = near.median(np.abs(change), 4)
    columns = {
        "cycle": cycle,
        "is_broken": ~(rr_s < LONGEST_RR_S),
        "to_level": cycle - level,
        "to_mean": cycle
        - np.log(near.sums(np.exp(cycle), -8, 8) / near.sums(cycle * 0 + 1, -8, 8)),
        "jitter": jitter,
        "jitter_ratio": np.log((jitter + 0.004) / (np.median(jitter) + 0.004)),
        "change_rank": np.sort(change).searchsorted(change) / len(change),
        "alternation": near.sums(change * signs, -6, 5) / 12 * signs,
        "next_to_last": shifted(cycle, 1) - shifted(cycle, -1),
        "to_second_last": cycle - shifted(cycle, -2),
        **{f"change_{by}": shifted(change, by) for by in (-1, 0, 1, 2)},
    }
    # Where this rate lies among all of the patient's: a tachycardia stands apart from the rest.
    levels, edges = np.sort(level), (0.1, 0.25, 9)
    above = [levels.searchsorted(level + edge) / len(level) for edge in edges]
    columns |= {
        "level_to_median": level - levels[len(levels) // 2],
        "level_to_slow": level - levels[len(levels) * 9 // 10],
        "share_a_little_slower": above[1] - above[0],
        "share_much_slower": above[2] - above[1],
    }
    runs = []
    for half in (1, 6):
        more, groups = _steps(cycle, change, half)
        columns |= {f"{name}_{2 * half + 1}": column for name, column in more.items()}
        runs.append(groups)
    return columns, runs


def _steps(cycle: Column, change: Column, half: int) -> tuple[Columns, Column]:
    """Describe the abrupt, lasting changes of rate before and after each beat."""
    level, places = near.median(cycle, half), np.arange(len(cycle))
    before, after = shifted(level, -half - 1), shifted(level, half)
    step = after - before
    is_step = (np.abs(step) > STEP) & (change * np.sign(step) > np.abs(step) / 2)
    last = np.maximum.accumulate(np.where(is_step, places, -1))
    following = shifted(np.minimum.accumulate(np.where(is_step, places, len(cycle))[::-1])[::-1], 1)
    has_last, has_next = last >= 0, following < len(cycle)
    following = following.clip(max=len(cycle) - 1)
    columns = {
        "step": step,
        "since_step": np.where(has_last, places - last, FAR_BEATS),
        "step_in": step[last] * has_last,
        "to_before_step": (level - before[last]) * has_last,
        "until_step": np.where(has_next, following - places, FAR_BEATS),
        "step_out": step[following] * has_next,
        "to_after_step": (level - after[following]) * has_next,
    }
    return columns, np.cumsum(is_step)


def against_sinus(cycle: Column, sinus: Column, early: Column) -> Columns:
    """Weigh each interval by how likely it is that both of its beats are the sinus node's."""
    plain = sinus * shifted(sinus, -1) + 1e-4
    wide = near.mean(cycle, plain, -60, 60, near.overall(cycle, plain))
    middle = near.mean(cycle, plain, -10, 10, wide)
    close = near.mean(cycle, plain, -3, 3, middle)
    before, after = near.mean(cycle, plain, -4, -1, middle), near.mean(cycle, plain, 2, 5, middle)
    # On a log scale, so that ectopic beats that are not known yet do not pass for arrhythmia.
    changes = np.log(np.abs(np.diff(cycle, prepend=cycle[0])) + 0.008)
    steady = plain * shifted(plain, -1)
    usual = near.overall(changes, steady)
    swing = np.exp(near.mean(changes, steady, -20, 20, usual, 1))
    coupling = near.mean(cycle, early, -200, 200, middle - 0.3)
    return {
        "to_close": cycle - close,
        "to_middle": cycle - middle,
        "to_wide": cycle - wide,
        "to_before": cycle - before,
        "to_after": cycle - after,
        "swing": swing,
        "usual_swing": np.full(len(cycle), usual),
        "excess": (cycle - close) / swing,
        "middle_excess": (cycle - middle) / swing,
        "next_excess": (shifted(cycle, 1) - close) / swing,
        "compensation": np.log((np.exp(cycle) + np.exp(shifted(cycle, 1))) / 2) - close,
        "to_coupling": cycle - coupling,
        "plain_share": near.sums(plain, -10, 10) / 21,
        **{f"to_close_{by}": shifted(cycle, by) - close for by in (-2, -1, 1, 2)},
    }
