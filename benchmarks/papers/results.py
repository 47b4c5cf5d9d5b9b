"""What an experiment returns."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import isoline

SEED = 0


class Row(NamedTuple):
    """A quantity. `error` is the measurement's standard error; without noise, its resolution."""

    name: str
    theory: float
    measured: float
    error: float
    paper: str = ""

    @classmethod
    def of(cls, name: str, theory: float, trials: np.ndarray, paper: str = "") -> "Row":
        """Sum up independent trials."""
        return cls(name, theory, trials.mean(), trials.std(ddof=1) / np.sqrt(len(trials)), paper)


class Experiment(NamedTuple):
    """Its rows, and a function that draws it on a Matplotlib figure."""

    rows: list[Row]
    draw: Callable[[Any], None]


def read_mv(header: Path, *leads: str) -> np.ndarray:
    """Return a whole recording as (samples, leads)."""
    recording = isoline.open_recording(header, leads=leads)
    return np.concatenate([block.samples_mv for block in recording.blocks()])


def red_noise(random: np.random.Generator, shape: tuple[int, ...], kept: float) -> np.ndarray:
    """Return noise of variance 1, whose correlation along the second axis is `kept` to the lag."""
    noise = random.standard_normal(shape, np.float32)
    for k in range(1, shape[1]):
        noise[:, k] = kept * noise[:, k - 1] + (1 - kept**2) ** 0.5 * noise[:, k]
    return noise
