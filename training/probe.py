"""Runs the real pipeline on a record, with models under training in place of the shipped ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import isoline
from training.records import Record

Judge = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class QrsModels:
    """The two steps of the QRS detector, each from (positions, rows) to log-odds."""

    shape: Judge
    context: Judge

    @classmethod
    def of(cls, shape: isoline.Forest, context: isoline.Forest) -> "QrsModels":
        """Wrap two forests."""
        return cls(lambda _, rows: shape.log_odds(rows), lambda _, rows: context.log_odds(rows))


def run(record: Record, models: QrsModels, detectors: Sequence[type] = ()) -> isoline.Findings:
    """Analyse a record with these QRS models, and with only these detectors."""
    loaded = isoline.load_config(plugins=detectors).entries
    entries = (e for e in loaded if e.section != "detectors" or e.plugin in detectors)
    config = isoline.Config(tuple(entries))
    pipeline = isoline.Pipeline(record.rate_hz, record.samples_mv.shape[1], config=config)
    stage = pipeline._engine._qrs
    stage.judge_shape, stage.judge_context = models.shape, models.context
    findings = isoline.Findings.join([pipeline.push(record.samples_mv), pipeline.finish()])
    for event in findings.events:
        if event.kind == "plugin_failure":
            raise RuntimeError(event.evidence)
    return findings
