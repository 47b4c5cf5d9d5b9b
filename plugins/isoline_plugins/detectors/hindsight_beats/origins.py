"""Weighs the network's word on each beat against that of the trees."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.columns import field, logit, rows_at, spells
from isoline_plugins.detectors.hindsight_beats.labels import biases, relabel
from isoline_plugins.detectors.overread.classes import TraceClass
from isoline_plugins.detectors.overread.complexes import SAME_BEAT_S
from isoline_plugins.detectors.overread.notes import Floats, SecondReading, partners


class Vote(NamedTuple):
    """The say of the trees against the network's 1, and the log-odds that the network's gain."""

    trees: float
    lift: float


# For `V` and for `S`. A strip has only the trees of the first pass, which are weak on one lead.
VOTES = Vote(1.5, 0.3), Vote(1.2, 0.5)
STRIP_VOTES = (Vote(0.6, 0.5), Vote(0.5, 1.5)), (Vote(1.0, 1.0), Vote(0.6, 0.5))
LEAST_ODDS = 0.5  # that a label has, if a rule gave it against the trees
MOST_AGAINST_RUN = 0.5  # the network sees too little of a long run to know the sinus rhythm
RUN_RR_S, RUN_SHARE = 0.6, 0.6
NOISE_COST, DISTURBED_COST = 4.0, 1.0  # in log-odds, that a complex amid artefacts is ectopic


class Origins(isoline.Hindsight):
    """Labels the beats that were read again, by both readings."""

    name = "origins"
    revises = "ventricular_beats", "supraventricular_beats"
    after = "beats", "complexes"

    def revise(self, draft: isoline.Draft) -> None:
        for stretch in draft.stretches():
            if (reading := SecondReading(stretch)) and len(stretch.beats):
                relabel(stretch, _labels(stretch, reading, len(draft.leads), *biases(self.revised)))


def _labels(
    stretch: isoline.Stretch,
    reading: SecondReading,
    leads: int,
    lower_bias: float,
    upper_bias: float,
) -> NDArray[np.str_]:
    beats, is_strip = stretch.beats, not len(stretch.notes("beat_odds"))
    read = partners(reading.beats, beats.time_s, SAME_BEAT_S)
    _, normal, atrial, junctional, ventricular = read["classes"].T
    costs = NOISE_COST * reading.chance(TraceClass.NOISE)
    costs += DISTURBED_COST * reading.chance(TraceClass.DISTURBED)
    cost = reading.mean(costs, beats.time_s - 0.4, beats.time_s + 0.4)
    is_hidden = np.isin(beats.time_s, stretch.table("hidden_s_beats")["time_s"])
    is_lower, is_upper = beats.label == "V", (beats.label == "S") | is_hidden
    for_lower, for_upper = STRIP_VOTES[leads > 1] if is_strip else VOTES
    lower = logit(ventricular) + for_lower.lift - cost
    upper = logit((atrial + junctional) / (1 + 1e-6 - ventricular)) + for_upper.lift - cost
    if not is_strip:
        is_in_run = np.convolve(is_upper, np.ones(7), "full")[3:-3] >= 5
        upper[is_in_run] = np.maximum(upper[is_in_run], -MOST_AGAINST_RUN)
    lower += for_lower.trees * _of_trees(stretch, "ventricular", is_lower, ~is_lower)
    upper += for_upper.trees * _of_trees(
        stretch, "supraventricular", is_upper, ~is_upper & ~is_lower
    )
    is_fast = ((lower > lower_bias) | (upper > upper_bias)) & (beats.rr_s < RUN_RR_S)
    for first, end in spells(is_fast, 3):  # a run has one origin
        lower[first:end] += RUN_SHARE * (lower[first:end].mean() - lower[first:end])
    is_unclear = (lower + cost > lower_bias) & (cost > DISTURBED_COST)
    is_unclear |= (beats.label == "Q") & (normal < 0.8)
    labels = np.select([lower > lower_bias, is_unclear, upper > upper_bias], list("VQS"), "N")
    return np.where((read["chance"] > 0) & (beats.label != "F"), labels, "")


def _of_trees(
    stretch: isoline.Stretch, name: str, is_for: NDArray[np.bool_], is_against: NDArray[np.bool_]
) -> Floats:
    """Return their log-odds, in keeping with the labels. They are 0 for a beat that was added."""
    time_s, later = stretch.beats.time_s, stretch.notes("beat_odds")
    rows = rows_at(later if len(later) else stretch.notes(f"{name}_odds"), time_s)
    odds = field(rows, name if len(later) else "log_odds").clip(-6, 6).astype(np.float64)
    odds[is_for & (odds <= 0)], odds[is_against & (odds > 0)] = LEAST_ODDS, -LEAST_ODDS
    return np.asarray(odds * (rows["time_s"] == time_s))
