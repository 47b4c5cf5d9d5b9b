"""Finds every peak that might be a QRS, and describes it in ratios that no gain or sign alters."""

import numpy as np

from isoline.kernels import greatest, inner, kernel, load
from isoline.kernels.loops import highest, lowest, mean
from isoline.model import clock
from isoline.model.arrays import Positions, Records, Samples
from isoline.model.clock import STEP, STEPS_PER_FRAME
from isoline.stages.envelopes import Bands
from isoline.stages.quality import Levels

LEAD_FEATURES = (
    "height",  # against the lead's beats of the last ten seconds
    "usual_height",  # against those of the last minutes
    "above_noise",
    "contrast",
    "slow_share",
    "fast_share",
    "trough_before",
    "trough_after",
    "activity",
    "wander",
    "sharpness",  # of the fast band, against that around
)
POOLED_FEATURES = (
    "height",
    "size_mv",
    "tallest_lead",
    "best_vote",
    "crest_before",
    "crest_after",
    "far_crest_before",
    "far_crest_after",
    "shoulder_before",
    "shoulder_after",
    "slow_wave_after",
    "slow_wave_before",
)
FEATURES = (
    *POOLED_FEATURES,
    *(f"best_{name}" for name in LEAD_FEATURES),
    *(f"second_{name}" for name in LEAD_FEATURES),
)
LEAD = np.dtype([(name, np.float32) for name in LEAD_FEATURES], align=True)
ROW = np.dtype(
    [*((name, np.float32) for name in POOLED_FEATURES), ("best", LEAD), ("second", LEAD)],
    align=True,
)

LAG_FRAMES = 1
MARGIN_FRAMES = 5  # of envelope that a description reads on either side
APART = clock.steps(0.14)  # still follows 300 beats a minute
NEAR, FAR = clock.steps(0.46), clock.steps(0.8)
SHOULDER = clock.steps(0.06)
SHOULDERS = 2 * SHOULDER + 1
QRS_HALF = clock.samples(0.08)
LEAST_HEIGHT = 0.06
AMPLE_MV = 0.4  # above this, size says nothing: the verdict does not depend on the gain
TINY = 1e-20


@kernel
def pool_leads(envelope: Samples, levels: Levels, pooled: Samples) -> None:
    """Add up the leads by their votes, each against its own peak, so that a beat is about 1."""
    for lead in range(len(envelope)):
        for frame in range(levels.vote.shape[1]):
            weight = np.float32(levels.vote[lead, frame] / (levels.peak[lead, frame] + TINY))
            for step in range(frame * STEPS_PER_FRAME, (frame + 1) * STEPS_PER_FRAME):
                pooled[step] += weight * envelope[lead, step]


@kernel
def find_peaks(pooled: Samples, start: int, end: int, steps: Positions) -> int:
    """Write the steps that are higher than all within `APART`, and return how many there are."""
    count = 0
    for step in range(start, end):
        height = pooled[step]
        if height < LEAST_HEIGHT or height <= pooled[step - 1] or height < pooled[step + 1]:
            continue
        before, after = load(pooled, step - APART, APART), load(pooled, step + 1, APART)
        if height > greatest(before) and height >= greatest(after):
            steps[count] = step
            count += 1
    return count


@kernel
def describe(
    steps: Positions, bands: Bands, levels: Levels, clean: Samples, at: Positions, rows: Records
) -> None:
    """Fill in the middle of each peak as a sample position, and its `ROW`."""
    around, slow = np.empty(2 * FAR + 1, np.float32), np.empty(2 * FAR + 1, np.float32)
    for i in range(len(steps)):
        step, row = steps[i], rows[i]
        frame = step // STEPS_PER_FRAME
        _pool_around(bands.qrs, levels, step, around)
        _pool_around(bands.slow, levels, step, slow)
        at[i] = step * STEP + STEP // 2 + round(STEP * _offset_of_middle(around))
        best, second = _best_two_leads(levels.vote, frame)
        row["height"] = around[FAR]
        row["size_mv"], row["tallest_lead"] = _size(bands.qrs, levels, clean, step, at[i])
        row["best_vote"] = levels.vote[best, frame]
        _describe_neighbours(around, slow, row)
        _describe_lead(bands, levels, best, step, row["best"])
        _describe_lead(bands, levels, second, step, row["second"])


@inner
def _pool_around(envelope: Samples, levels: Levels, step: int, around: Samples) -> None:
    frame = step // STEPS_PER_FRAME
    for k in range(len(around)):
        around[k] = 0
    for lead in range(len(envelope)):
        weight = np.float32(levels.vote[lead, frame] / (levels.peak[lead, frame] + TINY))
        values = envelope[lead, step - FAR :]
        for k in range(len(around)):
            around[k] += weight * values[k]


@inner
def _offset_of_middle(around: Samples) -> float:
    total, moment = TINY, 0.0
    for k in range(-APART + 2, APART - 1):
        excess = max(around[FAR + k] - around[FAR] / 2, 0.0)
        total += excess
        moment += excess * k
    return moment / total


@inner
def _best_two_leads(vote: Samples, frame: int) -> tuple[int, int]:
    """Return the two leads with most votes; the same one twice if no other has any."""
    best, second = 0, -1
    for lead in range(1, len(vote)):
        if vote[lead, frame] > vote[best, frame]:
            best, second = lead, best
        elif second < 0 or vote[lead, frame] > vote[second, frame]:
            second = lead
    return best, second if second >= 0 and vote[second, frame] > 0 else best


@inner
def _size(
    envelope: Samples, levels: Levels, clean: Samples, step: int, at: int
) -> tuple[float, float]:
    """Return the greatest swing in millivolts, and the greatest height, of any lead that votes."""
    frame = step // STEPS_PER_FRAME
    size_mv = tallest = 0.0
    for lead in range(len(clean)):
        if levels.vote[lead, frame] * len(clean) > 0.02:
            samples = clean[lead, at - QRS_HALF : at + QRS_HALF + 1]
            size_mv = max(size_mv, (highest(samples) - lowest(samples)) / levels.scale[lead, frame])
            tallest = max(tallest, envelope[lead, step] / levels.peak[lead, frame])
    return min(size_mv, AMPLE_MV), tallest


@inner
def _describe_neighbours(around: Samples, slow: Samples, row: np.void) -> None:
    height = around[FAR] + TINY
    row["crest_before"] = highest(around[FAR - NEAR : FAR - APART]) / height
    row["crest_after"] = highest(around[FAR + APART + 1 : FAR + NEAR + 1]) / height
    row["far_crest_before"] = highest(around[: FAR - NEAR]) / height
    row["far_crest_after"] = highest(around[FAR + NEAR + 1 :]) / height
    row["shoulder_before"] = around[FAR - SHOULDER] / height
    row["shoulder_after"] = around[FAR + SHOULDER] / height
    row["slow_wave_after"] = highest(slow[FAR + APART + 1 : FAR + NEAR - SHOULDER]) / height
    row["slow_wave_before"] = highest(slow[FAR - NEAR + SHOULDER : FAR - APART]) / height


@inner
def _describe_lead(bands: Bands, levels: Levels, lead: int, step: int, row: np.void) -> None:
    frame, qrs = step // STEPS_PER_FRAME, bands.qrs[lead]
    height, peak = qrs[step] + TINY, levels.peak[lead, frame] + TINY
    noise = levels.noise[lead, frame] + peak / 200
    row["height"] = height / peak
    row["usual_height"] = height / (levels.usual_peak[lead, frame] + TINY)
    row["above_noise"] = height / noise
    row["contrast"] = peak / noise
    row["slow_share"] = bands.slow[lead, step] / height
    row["fast_share"] = bands.fast[lead, step] / height
    row["trough_before"] = lowest(qrs[step - APART - SHOULDER : step]) / height
    row["trough_after"] = lowest(qrs[step + 1 : step + APART + SHOULDER + 1]) / height
    row["activity"] = mean(qrs[step - NEAR : step + NEAR + 1]) / height
    row["wander"] = levels.wander[lead, frame] / peak
    fast = bands.fast[lead, step - NEAR : step + NEAR + 1]
    row["sharpness"] = greatest(load(fast, NEAR - SHOULDER, SHOULDERS)) / (mean(fast) + TINY)
