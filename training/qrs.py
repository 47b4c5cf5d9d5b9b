"""Trains the two steps of the QRS detector."""

from collections import Counter, defaultdict

import numpy as np

import isoline
from isoline.clock import RATE_HZ
from isoline.stages.qrs import candidates, context
from isoline.stages.qrs.detector import MODELS
from training import probe
from training.corpus import Corpus
from training.records import Record, nearest
from training.trees import Cases, Recipe

WINDOW_S = 0.15
PLAIN_SHARE = 0.15  # most peaks of the unaltered records teach nothing new

SHAPE = Recipe(
    candidates.FEATURES,
    trees=60,
    depth=6,
    learning_rate=0.2,
    rising=("height", "size_mv", "tallest_lead", "best_above_noise", "second_above_noise"),
)
CONTEXT = Recipe(
    candidates.FEATURES + context.FEATURES,
    trees=200,
    depth=6,
    learning_rate=0.07,
    rising=("log_odds", "size_mv", "likeness", "best_likeness"),
)


class Recorder:
    """Stands in for one step, and keeps what it is asked."""

    def __init__(self, width: int) -> None:
        self.at, self.rows = [np.empty(0)], [np.empty((0, width), np.float32)]

    def __call__(self, at: np.ndarray, rows: np.ndarray) -> np.ndarray:
        self.at.append(at)
        self.rows.append(rows)
        return np.full(len(at), -99, np.float32)

    def times_s(self) -> np.ndarray:
        """Return the time of each peak."""
        return np.concatenate(self.at) / RATE_HZ


def train(corpus: Corpus) -> list[probe.QrsModels]:
    """Write both models, and return them for each fold as trained without it."""
    shapes = SHAPE.grow_by_fold(Cases.join(corpus.map(lambda r: shape_cases(corpus, r))))
    # The second step learns from the first one's verdicts on patients that it has not seen.
    doubtful = corpus.map(lambda r: context_cases(corpus, r, shapes[corpus.fold(r)]))
    contexts = CONTEXT.grow_by_fold(Cases.join(doubtful))
    shapes[-1].save(MODELS / "qrs_shape.npz")
    contexts[-1].save(MODELS / "qrs_context.npz")
    return list(map(probe.QrsModels.of, shapes, contexts))


def shape_cases(corpus: Corpus, record: Record) -> Cases:
    """Return every candidate peak of a record, or a sample of them if it is unaltered."""
    peaks = Recorder(len(SHAPE.features))
    probe.run(record, probe.QrsModels(peaks, peaks))
    cases = _cases(corpus, record, peaks, peaks.times_s())
    if record.variant in ("original", "first lead") and record.source != "ludb":
        height = cases.rows[:, candidates.HEIGHT]
        plain = np.where(cases.truth, np.abs(height - 1) < 0.2, height < 0.25)
        cases = cases[~plain | (np.random.default_rng(0).random(len(plain)) < PLAIN_SHARE)]
    return cases


def context_cases(corpus: Corpus, record: Record, shape: isoline.Forest) -> Cases:
    """Return the peaks of a record that the first step is unsure of."""
    peaks, doubtful = Recorder(len(SHAPE.features)), Recorder(len(CONTEXT.features))

    def judge_shape(at: np.ndarray, rows: np.ndarray) -> np.ndarray:
        peaks(at, rows)
        return shape.log_odds(rows)

    probe.run(record, probe.QrsModels(judge_shape, doubtful))
    return _cases(corpus, record, doubtful, peaks.times_s())


def _cases(corpus: Corpus, record: Record, asked: Recorder, all_peaks_s: np.ndarray) -> Cases:
    closest, distance_s = nearest(record.beats_s, all_peaks_s)
    times_s = asked.times_s()
    truth = np.isin(times_s, all_peaks_s[closest[distance_s <= WINDOW_S]])
    fold = np.full(len(truth), corpus.fold(record))
    cases = Cases(np.concatenate(asked.rows), truth, np.ones(len(truth)), fold)
    return cases[record.scored(times_s)]


def count_beats(record: Record, found_s: np.ndarray) -> Counter[str]:
    """Count the reference beats, those found, and the hits."""
    closest, distance_s = nearest(record.beats_s, found_s)
    hits, scored = distance_s <= WINDOW_S, record.scored(record.beats_s)
    matched = np.isin(np.arange(len(found_s)), closest[hits])
    hit = len(set(closest[hits & scored]))
    return Counter(
        hit=hit, reference=scored.sum(), found=hit + (record.scored(found_s) & ~matched).sum()
    )


def print_scores(title: str, corpus: Corpus, counts: list[Counter[str]]) -> None:
    """Print sensitivity and positive predictivity for each source and variant."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for record, count in zip(corpus.records, counts, strict=True):
        totals[f"{record.source}, {record.variant}"].update(count)
    print(f"{title + ', cross-validated by patient':48}{'beats':>8}{'Se':>8}{'+P':>8}{'false':>8}")
    for name, total in totals.items():
        if total["reference"] or total["found"]:
            se, pp = (100 * total["hit"] / max(total[whole], 1) for whole in ("reference", "found"))
            print(
                f"  {name:46}{total['reference']:8}{se:8.2f}{pp:8.2f}{total['found'] - total['hit']:8}"
            )
