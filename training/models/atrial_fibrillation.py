"""Trains the models of atrial fibrillation and flutter."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

import isoline
from isoline.detecting.episodes import Episodes
from isoline.model.records import NO_RECORDS, join_tables
from isoline_plugins.detectors.atrial_fibrillation import (
    AtrialFibrillationDetector,
    features,
    verdicts,
)
from isoline_plugins.detectors.atrial_fibrillation.episodes import AtrialEpisodes
from isoline_plugins.detectors.atrial_fibrillation.grid import (
    CELL_S,
    WINDOW_S,
    Columns,
    count_windows,
)
from isoline_plugins.detectors.atrial_fibrillation.verdicts import AtrialModels
from isoline_plugins.detectors.columns import table
from training.data import atrial_corpus, atrial_examples
from training.data.atrial_examples import FIBRILLATION, FLUTTER, OTHER, STRIPS, Example
from training.data.manifest import FOLDS, Data, fold_of
from training.models import saving
from training.models.trees import Cases, Recipe

CROWDING = 0.7  # a window weighs less by this power of the number that its patient has like it
RETIMED_WEIGHT = 0.5
FLUTTER_WEIGHTS = 5.0, 0.4  # in many leads, and in a few, which often do not show its waves
UNUSED = "beats", "rate_bpm"  # measured for the rules and the evidence

EITHER = Recipe((), trees=160, depth=5, learning_rate=0.1, feature_share=0.25, least_leaf=40)
KIND = Recipe((), trees=60, depth=4, learning_rate=0.12, feature_share=0.25, least_leaf=40)

# What poorer models may see, by the start of each feature's name.
INTERVALS = "rr_", "intervals", "conducted_share"
COMPARISONS = {"intervals alone": INTERVALS, "intervals and P-waves": (*INTERVALS, "p_", "own_p_")}


@dataclass(frozen=True)
class DescribedWindows:
    """The windows of an example, with the true rhythm of each window and of each cell."""

    source: str
    patient: str
    variant: str
    duration_s: float
    columns: Columns
    windows: np.ndarray
    cells: np.ndarray

    @property
    def fold(self) -> int:
        """The fold of its patient."""
        return fold_of(self.source, self.patient)


def train(data: Data) -> None:
    """Write both models, and print how they and poorer ones do on patients left out."""
    described = list(_describe_all(data))
    names = tuple(name for name in described[0].columns if name not in UNUSED)
    *by_fold, final = models = grow(described, names)
    saving.save([pair.either for pair in models], verdicts.EITHER_MODEL, data)
    saving.save([pair.flutter for pair in models], verdicts.FLUTTER_MODEL, data)
    print_scores("Atrial fibrillation and flutter, cross-validated", described, by_fold)
    print_scores("The same, on what the models learned from", described, [final] * FOLDS)
    for title, starts in COMPARISONS.items():
        poorer = grow(described, tuple(name for name in names if name.startswith(starts)))
        print_scores(f"From {title}, cross-validated", described, poorer)


def _describe_all(data: Data) -> Iterator[DescribedWindows]:
    entries, needed = isoline.load_config().entries, ("pacing", "ventricular_beats")
    kept = (e for e in entries if e.section != "detectors" or e.plugin.name in needed)
    config = isoline.Config(tuple(kept))

    def analyze(example: Example) -> isoline.Findings:
        return isoline.analyze(example.record.samples_mv, example.record.rate_hz, config=config)

    for seed, original in enumerate(atrial_examples.originals(data)):
        findings = analyze(original)
        yield describe(original, findings)
        for example in (
            *atrial_examples.altered(original, data, seed),
            *atrial_examples.retimed(original, findings, data, seed),
        ):
            yield describe(example, analyze(example))
    dense_ectopy = (
        Example.throughout(r, OTHER) for r in atrial_corpus.recomposed(data, data.copies(2))
    )
    for example in chain(atrial_examples.simulated(data), dense_ectopy):
        yield describe(example, analyze(example))


def describe(example: Example, findings: isoline.Findings) -> DescribedWindows:
    """Measure the windows of an example as the detector would."""
    record = example.record
    windows = range(count_windows(record.duration_s))
    return DescribedWindows(
        record.source,
        record.patient,
        record.variant,
        record.duration_s,
        features.describe(findings.signals, findings.beats, windows),
        example.rhythms(np.array(windows) * CELL_S, WINDOW_S),
        example.rhythms(np.arange(0, record.duration_s, CELL_S), CELL_S),
    )


def grow(described: Sequence[DescribedWindows], names: tuple[str, ...]) -> list[AtrialModels]:
    """Return the models without each fold in turn, and last those from all."""
    cases, rhythms = gather(described, names)
    either = replace(cases, truth=rhythms != OTHER)
    kind = replace(cases, truth=rhythms == FLUTTER)[either.truth]
    return list(
        map(
            AtrialModels,
            replace(EITHER, features=names).grow_by_fold(either),
            replace(KIND, features=names).grow_by_fold(kind),
        )
    )


def gather(
    described: Sequence[DescribedWindows], names: tuple[str, ...]
) -> tuple[Cases, np.ndarray]:
    """Return the windows that the models would be asked about, and the rhythm of each."""
    parts, groups = [], []
    for one in described:
        kept = verdicts.is_timed(one.columns) & np.isin(one.windows, [OTHER, FIBRILLATION, FLUTTER])
        kept &= np.arange(len(kept)) % 2 == 0  # neighbours share four fifths of their signal
        flutter_weight = np.where(one.columns["leads"] > 3, *FLUTTER_WEIGHTS)
        weight = np.where(one.windows == FLUTTER, flutter_weight, 1.0)
        weight *= RETIMED_WEIGHT if one.variant in ("retimed", "recomposed") else 1.0
        rows, fold = table(one.columns, names), np.full(len(kept), one.fold)
        parts.append(Cases(rows, one.windows, weight, fold)[kept])
        groups += [f"{one.patient} {one.variant} {rhythm}" for rhythm in one.windows[kept]]
    cases, group = Cases.join(parts), np.unique(groups, return_inverse=True)[1]
    cases.weight[:] *= np.bincount(group)[group] ** -CROWDING
    return cases, cases.truth


def find(one: DescribedWindows, models: AtrialModels) -> list[isoline.Event]:
    """Return the events that the detector would report with these models."""
    settings, episodes = AtrialFibrillationDetector.Settings(), Episodes()
    cells, interpreter = AtrialFibrillationDetector(settings).cells, AtrialEpisodes(settings)
    report = isoline.Report(episodes, np.empty(0, "U1"), range(0))
    cells.follow(models.judge(one.columns), report)
    cells.finish(one.duration_s, report)
    tables = join_tables(report._tables)
    if "atrial_cells" in tables:
        interpreter.follow(tables["atrial_cells"], one.duration_s, report)
    interpreter.judge_whole(tables.get("atrial_strip", NO_RECORDS), report)
    return [*report._events, *episodes.closed, *episodes.ongoing()]


def count(one: DescribedWindows, events: list[isoline.Event], kind: str) -> Counter[str]:
    """Count cells, or a strip as one. Flutter is left out of the figures for fibrillation."""
    middles_s = (np.arange(len(one.cells)) + 0.5) * CELL_S
    found = np.zeros(len(middles_s), bool)
    for event in events:
        found |= (event.kind == kind) & (event.start_s < middles_s) & (middles_s < event.end_s)
    true, scored = one.cells == kind, np.isin(one.cells, [kind, FIBRILLATION, OTHER])
    if one.source in STRIPS or one.variant == "retimed":
        true, found, scored = (flags.any(keepdims=True) for flags in (true, found, scored))
    return Counter(hit=(true & found).sum(), true=true.sum(), found=(found & scored).sum())


def print_scores(
    title: str, described: Sequence[DescribedWindows], models: Sequence[AtrialModels]
) -> None:
    """Print the figures of each source, with each patient judged by the models of its fold."""
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for one in described:
        if source := {"original": one.source, "retimed": "retimed"}.get(one.variant):
            events = find(one, models[one.fold])
            for kind in (FIBRILLATION, FLUTTER):
                totals[kind, source].update(count(one, events, kind))
    print(title)
    for (kind, source), total in sorted(totals.items()):
        hit, true, found = total["hit"], total["true"], total["found"]
        shares = hit / max(true, 1), hit / max(found, 1), 2 * hit / max(true + found, 1)
        figures = "Se {:6.1%}  +P {:6.1%}  F1 {:6.1%}".format(*shares) if true else ""
        print(f"  {kind:20} {source:9} {figures:32} {found - hit} false")
