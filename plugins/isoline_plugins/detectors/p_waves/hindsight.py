"""Completes the train of P-waves with those that the network finds on T-waves and under beats."""

from dataclasses import replace

import numpy as np

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import is_chaotic
from isoline_plugins.detectors.columns import logit
from isoline_plugins.detectors.overread.classes import WaveClass
from isoline_plugins.detectors.overread.notes import Rows, SecondReading, nearest, partners
from isoline_plugins.detectors.p_waves import all_p_waves

SAME_WAVE_S, REFRACTORY_S = 0.08, 0.2
FIRST_SURE = 4.0
FIRST_WEIGHTS = 0.4, 1.0  # against the network's 1, in one lead and in several
LEAST_TO_ADD = 0.55, 0.8


class PWaveHindsight(isoline.Hindsight):
    """Keeps the P-waves that both readings together believe in."""

    name = "p_waves"
    revises = "p_waves", "atrial_fibrillation"
    after = ("origins",)

    def revise(self, draft: isoline.Draft) -> None:
        for stretch in draft.stretches():
            if reading := SecondReading(stretch):
                waves = _agreed(all_p_waves(stretch), reading, len(draft.leads) > 1)
                waves = _paired(waves[~stretch.unreadable.contain(waves.time_s)], stretch, reading)
                is_hidden = is_chaotic(stretch, waves.time_s)
                stretch.set_p_waves(waves[~is_hidden])
                stretch.set_table("hidden_p_waves", **vars(waves[is_hidden]))


def _agreed(first: isoline.PWaves, reading: SecondReading, has_many: bool) -> isoline.PWaves:
    chances = partners(reading.waves, first.time_s, SAME_WAVE_S)["chance"]
    log_odds = logit(chances, 2.5) + FIRST_WEIGHTS[has_many] * first.log_odds.clip(0, FIRST_SURE)
    kept = first[(log_odds > 0) | ~reading.spans.contain(first.time_s)]
    found = reading.waves[reading.waves["chance"] > LEAST_TO_ADD[has_many]]
    found = found[nearest(kept.time_s, found["time_s"], REFRACTORY_S) < 0]
    joined = isoline.PWaves.join([kept, _as_waves(found)])
    return joined[np.argsort(joined.time_s)]


def _as_waves(found: Rows) -> isoline.PWaves:
    sinus = found["classes"][:, [WaveClass.SINUS, WaveClass.SINUS_BLOCKED]].sum(axis=1)
    return isoline.PWaves(
        time_s=found["time_s"].copy(),
        onset_s=(found["time_s"] - found["rise_s"]).round(4),
        pr_s=np.full(len(found), np.nan),
        conducted=np.zeros(len(found), bool),
        sinus_match=sinus,
        log_odds=logit(found["chance"], 3).astype(np.float32),
    )


def _paired(
    waves: isoline.PWaves, stretch: isoline.Stretch, reading: SecondReading
) -> isoline.PWaves:
    """Measure each PR interval again, since beats and waves have come and gone."""
    from isoline_plugins.detectors.p_waves.conduction import pr_intervals  # loads numba

    pr_s, conducted = pr_intervals(waves.time_s, waves.onset_s, stretch.beats)
    classes = partners(reading.waves, waves.time_s, SAME_WAVE_S)["classes"]
    is_blocked = classes[:, [WaveClass.SINUS_BLOCKED, WaveClass.ECTOPIC_BLOCKED]].sum(axis=1) > 0.5
    return replace(waves, pr_s=pr_s, conducted=conducted & ~is_blocked)
