"""Trains the models of the second pass, and scores the whole analysis with and without it.

Each fold runs in a process of its own, whose first-pass models have not met its patients.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import groupby, repeat
from typing import TypeVar

import numpy as np

import isoline
from isoline_plugins.detectors.columns import table
from isoline_plugins.detectors.hindsight_beats import LEAST_BEATS, features, verdicts
from isoline_plugins.detectors.hindsight_beats.evidence import BeatEvidence
from isoline_plugins.detectors.hindsight_beats.sweeps import Sweeps
from training.data import hindsight_corpus, records
from training.data.manifest import FOLDS, Data
from training.data.records import Record
from training.models import saving, supraventricular, ventricular
from training.models.trees import Cases, Recipe

Result = TypeVar("Result")

PLAIN_SHARE, PLAIN_WEIGHT = 0.05, 12.0  # of the beats that nothing is odd about
WEIGHTS = {"original": 1.0, "recomposed": 0.3, "real timing": 0.3}
OTHER_WEIGHT, ESCAPE_WEIGHT = 0.6, 3.0  # few labellers mark escapes
ABERRANT_WEIGHT, RUN_BEATS = 1.5, 40
USUAL_COUNT = 400  # a patient with more cases than this is weighed down

_TREES = Recipe((), trees=160, depth=5, learning_rate=0.1, feature_share=0.2, least_leaf=150)
RECIPES = {
    "V": replace(_TREES, trees=320, depth=6, least_leaf=60),
    "S": _TREES,
    "F": replace(_TREES, trees=80, depth=4, learning_rate=0.12),
}


@dataclass(frozen=True)
class FoldCases:
    """The cases of one fold for each label, with the patient of each and the features' names."""

    names: tuple[str, ...]
    cases: dict[str, list[Cases]]
    patients: dict[str, list[str]]


def train(data: Data) -> None:
    """Write the three models, and print the cross-validated scores of whole analyses."""
    if not (data.is_trial or saving.has_folds(data)):
        raise SystemExit(f"{data.work} lacks the first pass's models for each fold. Run all parts.")
    folds = _by_fold(_gather, data)
    names = next(fold.names for fold in folds if fold.names)
    for name, (label, recipe) in zip(verdicts.BeatOdds._fields, RECIPES.items(), strict=True):
        cases = Cases.join([part for fold in folds for part in fold.cases[label]])
        patients = [patient for fold in folds for patient in fold.patients[label]]
        groups = 2 * np.unique(patients, return_inverse=True)[1] + cases.truth
        crowding = np.sqrt(USUAL_COUNT / np.bincount(groups)[groups])
        cases.weight[cases.truth] *= np.minimum(crowding, 1)[cases.truth]
        forests = replace(recipe, features=names).grow_by_fold(cases)
        saving.save(forests, verdicts.FOLDER / f"{name}.npz", data)
    print_scores(data)


def _by_fold(function: Callable[[Data, int], Result], data: Data) -> list[Result]:
    with ProcessPoolExecutor(os.cpu_count(), max_tasks_per_child=1) as pool:
        return list(pool.map(function, repeat(data), range(FOLDS)))


def _gather(data: Data, fold: int) -> FoldCases:
    saving.use_fold(fold, data)
    seen: list[BeatEvidence] = []

    class Collector(isoline.Hindsight):
        name, after, observers = "collector", ("pacemaker",), (Sweeps,)

        def revise(self, draft: isoline.Draft) -> None:
            stretches = (s for s in draft.stretches() if len(s.beats) >= LEAST_BEATS)
            seen.extend(map(BeatEvidence.of, stretches))

    config = _without(set(_steps()) - {"pacemaker"}, Collector)
    found, random = FoldCases((), defaultdict(list), defaultdict(list)), np.random.default_rng(fold)
    for record in hindsight_corpus.of_fold(data, fold):
        _analyze(record, config)
        while seen:
            columns = features.describe(evidence := seen.pop())
            found = replace(found, names=tuple(columns))
            for label in RECIPES:
                found.cases[label].append(cases := _cases(label, record, evidence, columns, random))
                is_made = record.variant in supraventricular.MADE
                found.patients[label] += [f"{record.patient} {is_made}"] * len(cases.truth)
    return found


def _cases(
    label: str,
    record: Record,
    evidence: BeatEvidence,
    columns: dict[str, np.ndarray],
    random: np.random.Generator,
) -> Cases:
    classes = ventricular.classed(record, evidence.beats.time_s)
    truth, weight = (
        classes == label,
        np.full(len(classes), WEIGHTS.get(record.variant, OTHER_WEIGHT)),
    )
    kept = np.isin(classes, [*"NnSVO", label]) & (evidence.beats.label != "/")
    if label == "S":
        kept &= (classes != "V") & supraventricular.is_telling(classes, RUN_BEATS)
        plain = (np.abs(columns["to_close"]) < 0.06) & (evidence.supraventricular_odds < -3)
        weight[truth & (columns["to_middle"] > 0)] *= ESCAPE_WEIGHT
    else:
        weight[classes == "S"] *= ABERRANT_WEIGHT if record.variant == "original" else 1
        plain = (evidence.ventricular_odds < -4) & (evidence.supraventricular_odds < 0)
    weight[plain & ~truth] *= PLAIN_WEIGHT
    kept &= ~plain | truth | (random.random(len(kept)) < PLAIN_SHARE)
    rows = table(columns, tuple(columns))
    return Cases(rows, truth, weight, np.full(len(rows), record.fold))[kept]


def _steps() -> list[str]:
    return list(isoline.load_config().to_dict()["hindsight"])


def _without(steps: set[str], *plugins: type) -> isoline.Config:
    off = {f"hindsight.{step}.enabled": False for step in steps}
    return isoline.load_config(None, off, plugins=plugins)


def _analyze(record: Record, config: isoline.Config) -> isoline.Findings:
    findings = isoline.analyze_recording(record.samples_mv, record.rate_hz, config=config)
    for event in findings.events:
        if event.kind == "plugin_failure":
            raise RuntimeError(event.evidence)
    return findings


def print_scores(data: Data) -> None:
    """Print the figures of the unaltered records, each analysed without its fold's models."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for counts in _by_fold(_count_fold, data):
        for name, count in counts:
            totals[name].update(count)
    print(f"{'Cross-validated by patient':44}{'V, Se / +P':>16}{'S, Se / +P':>16}  right")
    for name, total in sorted(totals.items()):
        shares = (
            100 * total[label, "hit"] / max(total[label, whole], 1)
            for label in "VS"
            for whole in ("reference", "found")
        )
        figures = "{:9.1f} /{:5.1f}{:9.1f} /{:5.1f}".format(*shares)
        print(f"  {name:42}{figures}  {total['right']} of {total['records']}")


def _count_fold(data: Data, fold: int) -> list[tuple[str, Counter]]:
    saving.use_fold(fold, data)
    # There is one network, which has met the patients of every fold.
    configs = {"first pass": _without(set(_steps())), "with hindsight": _without({"overread"})}
    return [
        (f"{record.source}, {name}", _count(record, _analyze(record, config).beats))
        for record in records.holters(data)
        if record.fold == fold
        for name, config in configs.items()
    ]


def _count(record: Record, beats: isoline.Beats) -> Counter:
    """Count beats as EC57 does, and whether the counts and the runs would read right."""
    described = ventricular.DescribedBeats(
        beats.time_s, np.empty(0), ventricular.classed(record, beats.time_s)
    )
    counts, is_right = Counter(records=1), True
    for label, model, doubtful, run_beats, least_share in (
        ("V", ventricular, "FQ", 4, 0.003),
        ("S", supraventricular, "Q", 5, 0.005),
    ):
        called, true = beats.label == label, record.labels == label
        maybe = np.isin(record.labels, [label, *doubtful])
        counts.update({(label, k): n for k, n in model.count(record, described, called).items()})
        slack = max(0.2 * true.sum(), least_share * len(true))
        is_right &= true.sum() - slack <= called.sum() <= maybe.sum() + slack
        is_right &= _longest(maybe) >= 3 if _longest(called) >= 3 else _longest(true) < run_beats
    return counts + Counter(right=int(is_right))


def _longest(flags: np.ndarray) -> int:
    return max((len(list(run)) for flag, run in groupby(flags.tolist()) if flag), default=0)
