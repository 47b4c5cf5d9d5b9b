"""Trains the two steps of the QRS detector."""

import numpy as np

import isoline
from isoline.model.clock import RATE_HZ
from isoline.stages.qrs import candidates, context, usual
from isoline.stages.qrs.detector import MODELS
from training.data.corpus import Corpus
from training.data.manifest import Data
from training.data.records import Record, nearest
from training.models import probe, saving
from training.models.probe import Recorder, TwoSteps
from training.models.trees import Cases, Recipe

WINDOW_S = 0.15
PLAIN_SHARE = 0.15  # most peaks of the unaltered records teach nothing new
MOTION_WEIGHT = 0.5  # at full weight, broad beats of unseen patients pass for artefacts

SHAPE = Recipe(
    candidates.FEATURES,
    trees=60,
    depth=6,
    learning_rate=0.2,
    rising=("height", "size_mv", "tallest_lead", "best_above_noise", "second_above_noise"),
)
CONTEXT = Recipe(
    candidates.FEATURES + context.FEATURES + usual.FEATURES,
    trees=200,
    depth=6,
    learning_rate=0.07,
    rising=("log_odds", "size_mv", "likeness", "best_likeness", "usual_match"),
)


def train(corpus: Corpus, data: Data) -> list[TwoSteps]:
    """Write both models, and return them for each fold as trained without it."""
    shapes = SHAPE.grow_by_fold(Cases.join(corpus.map(lambda r: shape_cases(r))))
    # The second step learns from the first one's verdicts on patients that it has not seen.
    doubtful = corpus.map(lambda r: context_cases(r, shapes[r.fold]))
    contexts = CONTEXT.grow_by_fold(Cases.join(doubtful))
    saving.save(shapes, MODELS / "qrs_shape.npz", data)
    saving.save(contexts, MODELS / "qrs_context.npz", data)
    return list(map(TwoSteps.of, shapes, contexts))


def shape_cases(record: Record) -> Cases:
    """Return every candidate peak of a record, or a sample of them if it is unaltered."""
    peaks = Recorder(len(SHAPE.features))
    probe.run(record, TwoSteps(peaks, peaks))
    cases = _cases(record, peaks, peaks.asked() / RATE_HZ)
    if record.variant in ("original", "first lead") and record.source != "ludb":
        height = cases.rows[:, SHAPE.features.index("height")]
        plain = np.where(cases.truth, np.abs(height - 1) < 0.2, height < 0.25)
        cases = cases[~plain | (np.random.default_rng(0).random(len(plain)) < PLAIN_SHARE)]
    return cases


def context_cases(record: Record, shape: isoline.Forest) -> Cases:
    """Return the peaks of a record that the first step is unsure of."""
    peaks, doubtful = Recorder(len(SHAPE.features), shape), Recorder(len(CONTEXT.features))
    probe.run(record, TwoSteps(peaks, doubtful))
    return _cases(record, doubtful, peaks.asked() / RATE_HZ)


def _cases(record: Record, recorder: Recorder, all_peaks_s: np.ndarray) -> Cases:
    closest, distance_s = nearest(record.beats_s, all_peaks_s)
    times_s = recorder.asked() / RATE_HZ
    truth = np.isin(times_s, all_peaks_s[closest[distance_s <= WINDOW_S]])
    fold = np.full(len(truth), record.fold)
    weight = np.full(len(truth), MOTION_WEIGHT if "motion" in record.variant else 1.0)
    cases = Cases(np.concatenate(recorder.rows), truth, weight, fold)
    return cases[record.scored(times_s)]
