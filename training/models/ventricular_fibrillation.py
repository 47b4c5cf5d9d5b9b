"""Trains the two models of ventricular fibrillation, and scores them by patient."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import isoline
from isoline_plugins.detectors.columns import table
from isoline_plugins.detectors.ventricular_fibrillation import features, gate, grid, verdicts
from isoline_plugins.detectors.ventricular_fibrillation.hysteresis import Hysteresis
from training.data import vf_corpus
from training.data.manifest import Data, fold_of
from training.data.vf_corpus import MARKS_PER_S, Strip, Truth
from training.models import saving
from training.models.trees import Cases, Recipe

FEATURES = tuple(features.describe(np.zeros((1, grid.WINDOW), np.float32)))
BUSY = ("size_mv", "slope_fullness", "slope_median", "bend_fullness", "bend_median", "usual_rest")
PEAKY = ("slope_kurtosis", "bend_kurtosis", "jerk_kurtosis", "harmonics")
FIBRILLATING = Recipe(
    FEATURES, 240, 5, 0.07, rising=(*BUSY, "near_peak"), falling=PEAKY, feature_share=0.25
)
BEATING = Recipe(FEATURES, 128, 5, 0.12, feature_share=0.25)

# The few patients with fibrillation are spread evenly over the folds.
FOLD_OF = {"418": 0, "422": 1, "424": 2, "426": 3, "430": 2, "609": 1, "207": 3}
SLOWEST_FLUTTER_S, FASTEST_TACHYCARDIA_S = 0.27, 0.31
LEAST_S = 4.0
WINDOW_MARKS = round(grid.WINDOW_S * MARKS_PER_S)


@dataclass(frozen=True)
class VfExample:
    """A strip as the detector sees it."""

    source: str
    patient: str
    variant: str
    rhythm: np.ndarray
    traces: gate.VfTraces

    @property
    def fold(self) -> int:
        """The patient's fold."""
        return FOLD_OF.get(self.patient, fold_of(self.source, self.patient))

    def shares(self, windows: np.ndarray) -> np.ndarray:
        """Return how much of each window has each rhythm, as (rhythms, windows)."""
        marks = sliding_window_view(self.rhythm, WINDOW_MARKS)
        marks = marks[np.minimum(windows * round(grid.CELL_S * MARKS_PER_S), len(marks) - 1)]
        return np.array([(marks == rhythm).mean(axis=1) for rhythm in Truth])


def train(data: Data) -> None:
    """Rebuild the models, and print their cross-validated scores."""
    examples = [see(strip) for strip in vf_corpus.strips(data)]
    by_fold = grow(examples)
    print_scores(examples, by_fold)
    for name, forest in by_fold[-1]._asdict().items():
        forest.save(saving.destination(verdicts.FOLDER / f"{name}.npz", data))


def see(strip: Strip) -> VfExample:
    """Run the engine's stages and the gate."""
    stages = (entry for entry in isoline.load_config().entries if entry.section == "stages")
    config = isoline.Config(tuple(stages))
    signals = isoline.analyze(strip.samples_mv, strip.rate_hz, config=config).signals
    windows = range(grid.count_windows(len(signals.clean_mv) / signals.rate_hz - 0.01))
    names = strip.source, strip.patient, strip.variant
    return VfExample(*names, strip.rhythm, gate.sift(signals, windows))


def grow(examples: list[VfExample]) -> list[verdicts.VfModels]:
    """Return the models without each fold in turn, and last those from all."""
    first = Cases.join([_fibrillating_cases(e) for e in examples if e.traces.restless.any()])
    second = Cases.join([_beating_cases(e) for e in examples if e.traces.attached.any()])
    forests = FIBRILLATING.grow_by_fold(first), BEATING.grow_by_fold(second)
    return [verdicts.VfModels(*pair) for pair in zip(*forests, strict=True)]


def _fibrillating_cases(example: VfExample) -> Cases:
    windows, columns = _sampled(example.traces, example.traces.restless, 3, 800)
    shares = example.shares(windows)
    vf, vt = shares[Truth.FIBRILLATION], shares[Truth.TACHYCARDIA]
    # Labellers draw the line between tachycardia and flutter anywhere. Here it is the rate.
    regular = columns["slope_repeat"] > 0.6
    slow = regular & (columns["cycle_s"] > FASTEST_TACHYCARDIA_S) & (columns["peak_hz"] < 7)
    fast = (columns["peak_hz"] > 1 / SLOWEST_FLUTTER_S) & (columns["near_peak"] > 0.45)
    truth = (vf >= 0.85) | ((vt + vf == 1) & fast & ~slow & (example.source == "vfdb"))
    most = 0.75 if example.variant == "spliced" else 0.5  # only a splice has an exact onset
    other = (vf <= most) & (shares[Truth.UNKNOWN] == 0) & ((vt + vf <= most) | slow)
    return _cases(example, columns, truth, truth | other, against=0.6)


def _beating_cases(example: VfExample) -> Cases:
    windows, columns = _sampled(example.traces, example.traces.attached, 5, 400)
    shares = example.shares(windows)
    regular = (columns["slope_repeat"] > 0.6) & (columns["cycle_s"] > FASTEST_TACHYCARDIA_S)
    truth = (shares[Truth.BEATS] == 1) | ((shares[Truth.TACHYCARDIA] == 1) & regular)
    truth |= (shares[Truth.HIDDEN_BEATS] == 1) & (windows % 3 == 0)
    other = (shares[Truth.FIBRILLATION] >= 0.85) | (shares[Truth.NO_HEART] == 1)
    return _cases(example, columns, truth, truth | other, against=3.0)


def _sampled(
    traces: gate.VfTraces, chosen: np.ndarray, least_step: int, most: int
) -> tuple[np.ndarray, grid.Columns]:
    """Describe some of the chosen leads and windows. Neighbours overlap, and add little."""
    windows, leads = np.nonzero(chosen)
    step = max(least_step, len(windows) // most) | 1  # odd, to alternate between two leads
    return windows[::step], features.describe(traces.samples_mv(windows[::step], leads[::step]))


def _cases(
    example: VfExample,
    columns: grid.Columns,
    truth: np.ndarray,
    known: np.ndarray,
    against: float,
) -> Cases:
    weight, fold = np.where(truth, 1.0, against), np.full(len(truth), example.fold)
    return Cases(table(columns, FEATURES), truth, weight, fold)[known]


def print_scores(examples: list[VfExample], by_fold: list[verdicts.VfModels]) -> None:
    """Print the episodes and seconds of VF that are found in patients left out of training."""
    totals: dict[str, Counter[str]] = {}
    for example in examples:
        name = f"{example.source} {example.variant}"
        totals.setdefault(name, Counter()).update(count(example, by_fold[example.fold]))
    for name, counts in sorted(totals.items()):
        print(f"VF, cross-validated, {name}:", *(f"{k} {v:.0f}" for k, v in counts.items()))


def count(example: VfExample, models: verdicts.VfModels) -> dict[str, float]:
    """Compare the spans that the models give with the labels. Tachycardia is unscored."""
    rhythm, found = example.rhythm, np.zeros(len(example.rhythm), bool)
    for step in Hysteresis(LEAST_S, 0.0).follow(example.traces, models):
        if step.span_s:
            found[slice(*(round(time_s * MARKS_PER_S) for time_s in step.span_s))] = True
    true = rhythm == Truth.FIBRILLATION
    wrong = ~true & (rhythm != Truth.TACHYCARDIA) & (rhythm != Truth.UNKNOWN)
    episodes = [rows for rows in _runs(true) if rows.stop - rows.start >= LEAST_S * MARKS_PER_S]
    return {
        "hours": len(rhythm) / MARKS_PER_S / 3600,
        "episodes": len(episodes),
        "found": sum(found[rows].any() for rows in episodes),
        "false": sum(wrong[rows].all() for rows in _runs(found)),
        "true_s": true.sum() / MARKS_PER_S,
        "found_s": (true & found).sum() / MARKS_PER_S,
        "false_s": (wrong & found).sum() / MARKS_PER_S,
    }


def _runs(flags: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]
