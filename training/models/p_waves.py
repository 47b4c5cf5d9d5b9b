"""Trains the two steps of the P-wave detector."""

from collections import Counter

import numpy as np

import isoline
from isoline_plugins.detectors.p_waves import PWaveDetector, candidates, context
from isoline_plugins.detectors.p_waves.finder import MODELS
from isoline_plugins.detectors.ventricular_beats import VentricularBeats
from training.data.corpus import Corpus
from training.data.manifest import Data
from training.data.records import Record, nearest
from training.models import probe, saving, scores
from training.models.probe import Recorder, TwoSteps
from training.models.trees import Cases, Recipe

WINDOW_S = 0.06
NEAR_S = 0.1  # a bump this near a missed P-wave is neither right nor wrong
WEIGHTS = {
    "chapman": 0.3,
    "cinc2017": 0.3,
    "ptbxl": 0.3,
}  # in use, the fibrillation detector rules these out
SAMPLED_SHARE = 0.5  # of the rows of long records

SHAPE = Recipe(
    candidates.FEATURES,
    trees=70,
    depth=6,
    learning_rate=0.18,
    rising=("locked_match", "locked_sharp_match", "rank"),
)
CONTEXT = Recipe(
    candidates.FEATURES + context.FEATURES,
    trees=150,
    depth=6,
    learning_rate=0.1,
    rising=("log_odds", "shape_match", "sharp_shape_match"),
    falling=("rival_before", "rival_after"),
    feature_share=0.35,
)


def train(corpus: Corpus, data: Data) -> list[TwoSteps]:
    """Write both models, and return them for each fold as trained without it."""
    shapes = SHAPE.grow_by_fold(Cases.join(corpus.map(lambda r: shape_cases(r))))
    doubtful = corpus.map(lambda r: context_cases(r, shapes[r.fold]))
    contexts = CONTEXT.grow_by_fold(Cases.join(doubtful))
    saving.save(shapes, MODELS / "shape.npz", data)
    saving.save(contexts, MODELS / "context.npz", data)
    models = list(map(TwoSteps.of, shapes, contexts))
    counts = corpus.map(lambda r: count(r, run(r, models[r.fold]).p_waves))
    scores.print_table("P-waves", corpus, counts)
    return models


def detector_with(models: TwoSteps) -> type[PWaveDetector]:
    """Return the detector with these models in place of the shipped ones."""

    class Trained(PWaveDetector):
        needs = ("ventricular_beats",)  # so that it learns to find none in fibrillation by itself

        def __init__(self, settings: isoline.Settings) -> None:
            super().__init__(settings)
            self.finder.judge_shape, self.finder.judge_context = models.shape, models.context

    return Trained


def run(record: Record, models: TwoSteps) -> isoline.Findings:
    """Find the P-waves of a record."""
    return probe.run(record, None, [VentricularBeats, detector_with(models)])


def shape_cases(record: Record) -> Cases:
    """Return the candidate bumps of a record."""
    bumps = Recorder(len(SHAPE.features))
    run(record, TwoSteps(bumps, Recorder(len(CONTEXT.features))))
    return _cases(record, bumps, bumps.asked())


def context_cases(record: Record, shape: isoline.Forest) -> Cases:
    """Return the bumps of a record that the first step is unsure of."""
    bumps, doubtful = Recorder(len(SHAPE.features), shape), Recorder(len(CONTEXT.features))
    run(record, TwoSteps(bumps, doubtful))
    return _cases(record, doubtful, bumps.asked())


def _cases(record: Record, recorder: Recorder, all_bumps_s: np.ndarray) -> Cases:
    closest, distance_s = nearest(record.p_s, all_bumps_s)
    times_s, hit = recorder.asked(), distance_s <= WINDOW_S
    truth = np.isin(times_s, all_bumps_s[closest[hit]])
    kept = record.scored(times_s) & (nearest(times_s, record.p_s[~hit])[1] > NEAR_S)
    if record.duration_s > 60:
        kept &= np.random.default_rng(0).random(len(kept)) < SAMPLED_SHARE
    fold = np.full(len(truth), record.fold)
    return Cases(
        np.concatenate(recorder.rows),
        truth,
        np.full(
            len(truth),
            WEIGHTS.get(record.source, 1.0) * (0.5 if record.variant == "recomposed" else 1),
        ),
        fold,
    )[kept]


def count(record: Record, found: isoline.PWaves) -> Counter[str]:
    """Count the reference P-waves, those found, and the hits."""
    return scores.count_marks(record, record.p_s, found.time_s, WINDOW_S)
