"""Trains the model that labels supraventricular beats."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit

import isoline
from isoline_plugins.detectors.supraventricular_beats import MODEL, SupraventricularBeats, features
from isoline_plugins.detectors.ventricular_beats import VentricularBeats
from training.data.corpus import Corpus
from training.data.manifest import Data
from training.data.records import Record
from training.models import p_waves, probe, saving, scores
from training.models.trees import Cases, Recipe
from training.models.ventricular import DescribedBeats, balance, classed

PLAIN_SHARE, PLAIN_WEIGHT = 0.15, 5.0  # of sinus beats that are on time
RUN_BEATS = 150  # further into a run, the first pass no longer sees its onset
MADE, RECOMPOSED_WEIGHT = ("recomposed", "real timing"), 0.5
LEAST_LOG_ODDS = logit(SupraventricularBeats.Settings().least_probability)

RECIPE = Recipe(
    features.FEATURES,
    trees=200,
    depth=6,
    learning_rate=0.08,
    rising=("near_p_match_loss", "near_locked_p_match_loss"),
    falling=("p_match", "locked_p_match", "plateau_p_match"),
    feature_share=0.3,
    least_leaf=200,
)


def train(corpus: Corpus, p_models: list[probe.TwoSteps], data: Data) -> None:
    """Write the model, and print its cross-validated scores with and without the residual."""
    described = corpus.map(lambda r: describe(r, p_models[r.fold]))
    cases = gather(corpus, described)
    forests = RECIPE.grow_by_fold(cases)
    saving.save(forests, MODEL, data)
    _print_scores("Supraventricular beats", corpus, described, forests)
    from_residual = [
        any(part in n for part in ("p_", "pr_", "blocked", "sinus", "misfit"))
        and n not in ("step_in", "step_out")
        for n in RECIPE.features
    ]
    blind = replace(cases, rows=np.where(from_residual, 0, cases.rows))
    _print_scores("The same from intervals alone", corpus, described, RECIPE.grow_by_fold(blind))


def describe(record: Record, models: probe.TwoSteps) -> DescribedBeats:
    """Describe the beats of a record that the detector would judge."""
    times_s, rows = [np.empty(0)], [np.empty((0, len(RECIPE.features)), np.float32)]

    class Describer(SupraventricularBeats):
        needs = ("p_waves",)  # the reference says where the atria fibrillate

        def detect(self, view: isoline.View, report: isoline.Report) -> None:
            if view.new:
                chosen = np.array([i for i in view.new if view.beats.label[i] == "N"], np.int64)
                times_s.append(view.beats.time_s[chosen])
                rows.append(
                    features.describe(view.beats, view.p_waves, chosen, self.before_s, self.after_s)
                )

    probe.run(record, None, [VentricularBeats, p_waves.detector_with(models), Describer])
    found_s = np.concatenate(times_s)
    return DescribedBeats(found_s, np.concatenate(rows), classed(record, found_s))


def gather(corpus: Corpus, described: list[DescribedBeats]) -> Cases:
    """Return the cases of all records."""
    parts, patients, random = [], [], np.random.default_rng(0)
    for record, beats in zip(corpus.records, described, strict=True):
        truth, size = beats.classes == "S", len(beats.classes)
        near, match = (beats.rows[:, RECIPE.features.index(n)] for n in ("to_near", "p_match"))
        plain = ~truth & (np.abs(near) < 0.05) & (match > 0.7)
        kept = is_telling(beats.classes, RUN_BEATS) & (~plain | (random.random(size) < PLAIN_SHARE))
        weight = np.where(plain, PLAIN_WEIGHT, 1.0)
        weight *= RECOMPOSED_WEIGHT if (is_made := record.variant in MADE) else 1
        parts.append(Cases(beats.rows, truth, weight, np.full(size, record.fold))[kept])
        patients += [f"{record.source} {record.patient} {is_made}"] * kept.sum()
    return balance(Cases.join(parts), patients)


def is_telling(classes: np.ndarray, run_beats: int) -> np.ndarray:
    """Tell the beats to learn from. Deep in a run only its onset tells, and a rule reads that."""
    early_share = lfilter(np.ones(run_beats), run_beats, np.append(classes == "S", 0.0))[:-1]
    return ~np.isin(classes, ["Q", "n"]) & (early_share < 0.9)


def count(record: Record, beats: DescribedBeats, called: np.ndarray) -> Counter[str]:
    """Count as EC57 does: only an `S` on a paced or unknown beat costs nothing."""
    return Counter(
        hit=(called & (beats.classes == "S")).sum(),
        reference=((record.labels == "S") & record.scored(record.beats_s)).sum(),
        found=(called & np.isin(beats.classes, list("NSVFO"))).sum(),
    )


def _print_scores(
    title: str, corpus: Corpus, described: list[DescribedBeats], forests: list[isoline.Forest]
) -> None:
    counts = [
        count(record, beats, forests[record.fold].log_odds(beats.rows) > LEAST_LOG_ODDS)
        for record, beats in zip(corpus.records, described, strict=True)
    ]
    scores.print_table(title, corpus, counts)
