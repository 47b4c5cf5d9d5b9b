"""What one annotator says of a record, in the terms of EC57."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from isoline.model.arrays import Floats
from isoline.model.spans import Spans
from isoline_app.evaluation.files import Mark

MATCH_WINDOW_S = 0.15 + 1e-9  # exactly 150 ms is a match, however the times were rounded

_CLASSES = {
    **dict.fromkeys("NLRB", "N"),
    **dict.fromkeys("SAaJjen", "S"),
    **dict.fromkeys("VrE", "V"),
    "F": "F",
    **dict.fromkeys("Q/f?", "Q"),
}
_UNREADABLE = 0x30  # both bits in the subtype of a noise mark


@dataclass(frozen=True, eq=False)
class Labels:
    """Beats with their class (N, S, V, F or Q), episodes, and where unreadable signal begins."""

    beats_s: Floats
    classes: NDArray[np.str_]
    af: Spans
    flutter: Spans
    vf: Spans
    shutdowns_s: Sequence[float]

    @classmethod
    def of(cls, marks: Sequence[Mark], end_s: float) -> Labels:
        """Interpret marks in time order. An episode that is still open closes at `end_s`."""
        marks = [mark for mark in marks if mark.time_s <= end_s]
        beats = [mark for mark in marks if mark.symbol in _CLASSES]
        # Some databases mark noise as if it were a rhythm, which goes on beneath it.
        rhythms = [(m.time_s, m.text) for m in marks if m.symbol == "+" and m.text != "(NOISE"]
        brackets = [(m.time_s, m.symbol) for m in marks if m.symbol in "[]"]
        return cls(
            beats_s=np.array([beat.time_s for beat in beats]),
            classes=np.array([_CLASSES[beat.symbol] for beat in beats], "U1"),
            af=_episodes(rhythms, {"(AFIB"}, end_s),
            flutter=_episodes(rhythms, {"(AFL"}, end_s),
            vf=_episodes(brackets or rhythms, {"[", "(VF", "(VFIB", "(VFL"}, end_s),
            shutdowns_s=[
                m.time_s
                for m in marks
                if m.symbol == "~" and m.subtype & _UNREADABLE == _UNREADABLE
            ],
        )


def _episodes(changes: list[tuple[float, str]], names: Collection[str], end_s: float) -> Spans:
    steps = pairwise([*changes, (end_s, "")])
    return Spans((start_s, next_s) for (start_s, name), (next_s, _) in steps if name in names)
