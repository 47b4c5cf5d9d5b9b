"""Scores one record: decides what goes unscored, and makes the three comparisons."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from isoline import InputError
from isoline.model.spans import Spans
from isoline_app.evaluation.beats import compare_beats
from isoline_app.evaluation.episodes import compare_episodes
from isoline_app.evaluation.figures import Figures, Share
from isoline_app.evaluation.files import read_header, read_marks
from isoline_app.evaluation.labels import Labels
from isoline_app.evaluation.runs import compare_runs


@dataclass(frozen=True)
class ReferenceRecord:
    """A record and its reference annotations."""

    header: Path
    rate_hz: float
    duration_s: float
    reference: Labels

    @classmethod
    def read(cls, header: Path, annotator: str) -> ReferenceRecord:
        """Read a header, and the annotator's file beside it."""
        rate_hz, duration_s = read_header(header)
        path = header.with_name(f"{header.stem}.{annotator}")
        if not path.exists():
            raise InputError(f"{path}: there is no such file. Name the annotator with --reference.")
        marks = read_marks(path, rate_hz)
        duration_s = duration_s or (marks[-1].time_s if marks else 0.0)
        return cls(header, rate_hz, duration_s, Labels.of(marks, duration_s))

    def read_test(self, folder: Path, annotator: str) -> Labels:
        """Read the annotations that are to be scored."""
        path = folder / f"{self.header.stem}.{annotator}"
        if not path.exists():
            raise InputError(f"{path}: there is no such file. Check --annotations and --annotator.")
        return Labels.of(read_marks(path, self.rate_hz), self.duration_s)


def score(reference: Labels, test: Labels, *, learning_s: float, ignore_flutter: bool) -> Figures:
    """Return every figure. With `ignore_flutter`, calling true flutter AF costs nothing."""
    learning = Spans([(-math.inf, learning_s)] if learning_s else [])
    figures = compare_beats(reference, test, learning | reference.vf)
    figures |= compare_runs(reference, test, learning_s)
    if not len(reference.beats_s):  # the reference has rhythms only, so no beat is false
        figures = dict.fromkeys(figures, Share(0, 0))
    not_af = learning | reference.flutter if ignore_flutter else learning
    figures |= compare_episodes("af", reference.af, test.af, not_af)
    return figures | compare_episodes("vf", reference.vf, test.vf, learning)
