"""What is known of a strip. Each label is a set of classes, since most sources tell only a part."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from isoline_plugins.detectors.overread.classes import (
    FRAME_S,
    HEADS,
    MEASURES,
    WINDOW_FRAMES,
    BeatClass,
    TraceClass,
    WaveClass,
)

ANY = 255
FRAMES_S = (np.arange(WINDOW_FRAMES) + 0.375) * FRAME_S  # the middle of each frame's samples


def one_of(*classes: IntEnum) -> int:
    """Return a set of classes, as bits."""
    return sum(1 << member for member in set(classes))


ANY_BEAT = ANY - one_of(BeatClass.NONE)
NOT_FIBRILLATING = ANY - one_of(TraceClass.FIBRILLATION)


class Mark(NamedTuple):
    """A beat or a P-wave: its middle, the classes that it may have, and how long it rises."""

    time_s: float
    classes: int
    rise_s: float = np.nan


@dataclass
class Truth:
    """The classes that each frame may have between the marks, as (heads, frames), and the marks."""

    frames: np.ndarray
    beats: list[Mark] = field(default_factory=list)
    waves: list[Mark] = field(default_factory=list)

    @classmethod
    def uneventful(cls, duration_s: float) -> "Truth":
        """Return the truth of a strip in which each head has its first class."""
        return cls(np.ones((len(HEADS), round(duration_s / FRAME_S)), np.uint8))

    def set(self, head: type[IntEnum], start_s: float, end_s: float, classes: int) -> None:
        """Say which classes a head may have over a span."""
        first, end = (round(min(max(at_s, 0), 1e6) / FRAME_S) for at_s in (start_s, end_s))
        self.frames[HEADS.index(head), first:end] = classes

    def stamped(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames of a window with the marks put in, and its measures, NaN if unknown."""
        frames = self.frames.copy()
        measures = np.full((len(MEASURES), WINDOW_FRAMES), np.nan, np.float16)
        for head, marks in ((BeatClass, self.beats), (WaveClass, self.waves)):
            row = HEADS.index(head)
            time_s, classes, rise_s = np.reshape(marks, (-1, 3)).T
            places = (time_s - FRAMES_S[0]) / FRAME_S
            # The two nearest frames hold the wave, and the next on either side may.
            for step, is_near in ((-1, False), (2, False), (0, True), (1, True)):
                at = np.floor(places).astype(int) + step
                inside = (at >= 0) & (at < WINDOW_FRAMES)
                frames[row, at[inside]] = classes[inside].astype(np.uint8) | (not is_near)
                if is_near:
                    own = measures[2 * row : 2 * row + 2]
                    own[:, at[inside]] = np.array([places - at, rise_s / FRAME_S])[:, inside]
        return frames, measures
