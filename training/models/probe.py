"""Runs the real pipeline on a record, with models under training in place of the shipped ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import isoline
from isoline.config.loading import PluginEntry
from training.data.records import Record

Judge = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class TwoSteps:
    """The steps of the QRS or the P-wave detector, each from (positions, rows) to log-odds."""

    shape: Judge
    context: Judge

    @classmethod
    def of(cls, shape: isoline.Forest, context: isoline.Forest) -> "TwoSteps":
        """Wrap two forests."""
        return cls(lambda _, rows: shape.log_odds(rows), lambda _, rows: context.log_odds(rows))


class Recorder:
    """Stands in for one step, and keeps what it is asked. Without a forest it rejects all."""

    def __init__(self, width: int, forest: isoline.Forest | None = None) -> None:
        self._at, self.rows = [np.empty(0)], [np.empty((0, width), np.float32)]
        self._forest = forest

    def __call__(self, at: np.ndarray, rows: np.ndarray) -> np.ndarray:
        self._at.append(at)
        self.rows.append(rows)
        return self._forest.log_odds(rows) if self._forest else np.full(len(at), -99, np.float32)

    def asked(self) -> np.ndarray:
        """Return the position of each row."""
        return np.concatenate(self._at)


def run(record: Record, qrs: TwoSteps | None, detectors: Sequence[type] = ()) -> isoline.Findings:
    """Analyse a record with these QRS models, or the shipped ones, and these detectors."""
    entries = isoline.load_config().entries
    stages = [entry for entry in entries if entry.section == "stages"]
    chosen = [
        PluginEntry("detectors", detector, True, detector.Settings()) for detector in detectors
    ]
    for entry in chosen:  # grows by the shipped detectors that they need
        missing = set(entry.plugin.needs) - {other.plugin.name for other in chosen}
        chosen += [e for e in entries if e.section == "detectors" and e.plugin.name in missing]
    config = isoline.Config((*stages, *chosen))
    pipeline = isoline.Pipeline(record.rate_hz, record.samples_mv.shape[1], config=config)
    if qrs:
        stage = pipeline._engine._qrs
        stage.judge_shape, stage.judge_context = qrs.shape, qrs.context
    findings = isoline.Findings.join([pipeline.push(record.samples_mv), pipeline.finish()])
    for event in findings.events:
        if event.kind == "plugin_failure":
            raise RuntimeError(event.evidence)
    return findings
