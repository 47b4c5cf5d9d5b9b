"""Asks the three models about each beat."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.columns import table
from isoline_plugins.detectors.hindsight_beats import features
from isoline_plugins.detectors.hindsight_beats.evidence import SURE, BeatEvidence, Samples
from isoline_plugins.detectors.hindsight_beats.neighbours import group_mean

FOLDER = Path(__file__).parent
FAMILY_WEIGHT = 0.2  # beats of one shape have one origin, so their mean has a say


class BeatOdds(NamedTuple):
    """The log-odds that each beat is ventricular; if not, supraventricular; and a fusion."""

    ventricular: Samples
    supraventricular: Samples
    fusion: Samples


@cache
def _models() -> list["isoline.Forest"]:
    return [isoline.Forest.load(FOLDER / f"{name}.npz") for name in BeatOdds._fields]


def judge(evidence: BeatEvidence) -> BeatOdds:
    """Return the verdicts. All the models take the same features."""
    rows = table(features.describe(evidence), _models()[0].features)
    lower, upper, fusion = (m.log_odds(rows, settled=SURE).clip(-SURE, SURE) for m in _models())
    of_family = group_mean(lower, np.unique(evidence.beats.family, return_inverse=True)[1])
    return BeatOdds(lower + FAMILY_WEIGHT * (of_family - lower), upper, fusion)
