"""Asks the models about each beat, in rounds: each sees what the last made of the other beats."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.hindsight_beats.evidence import SURE, BeatEvidence, Columns, Samples
from isoline_plugins.detectors.hindsight_beats.features import Describer, table
from isoline_plugins.detectors.hindsight_beats.neighbours import Column

ROUNDS = 2
FOLDER = Path(__file__).parent


class BeatOdds(NamedTuple):
    """The log-odds that each beat is ventricular; and if not, supraventricular; and a fusion."""

    ventricular: Samples
    supraventricular: Samples
    fusion: Samples


def model_file(name: str, round_: int | None = None) -> Path:
    """Return where the model of one field of `BeatOdds` lies."""
    return FOLDER / (f"{name}.npz" if round_ is None else f"{name}_{round_ + 1}.npz")


@cache
def _model(name: str, round_: int | None = None) -> "isoline.Forest":
    return isoline.Forest.load(model_file(name, round_))


def judge(evidence: BeatEvidence) -> BeatOdds:
    """Return the last round's verdicts."""
    describer = Describer(evidence)
    lower, upper = evidence.ventricular_odds, evidence.supraventricular_odds
    for round_ in range(ROUNDS):
        columns = describer.describe(lower, upper)
        lower, upper = ask(
            columns, _model("ventricular", round_), _model("supraventricular", round_)
        )
    return BeatOdds(lower, upper, ask(columns, _model("fusion"))[0])


def is_plain(columns: Columns) -> Column:
    """Tell the beats that are on time and of the usual shape, amid others like them."""
    suspicion = np.maximum(columns["ventricular"], columns["early"])
    return np.asarray((suspicion < 0.01) & (np.abs(columns["to_close"]) < 0.06))


def ask(columns: Columns, *forests: "isoline.Forest") -> list[Samples]:
    """Return each model's log-odds. All take the same features."""
    rows = table(columns, forests[0].features, slice(None))
    return [forest.log_odds(rows, settled=SURE).clip(-SURE, SURE) for forest in forests]
