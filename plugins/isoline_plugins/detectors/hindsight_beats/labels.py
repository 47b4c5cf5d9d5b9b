"""Sets the labels that hindsight has come to, where they are its to set."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import is_chaotic
from isoline_plugins.detectors.columns import field, rows_at


def biases(revised: Mapping[str, Any]) -> list[float]:
    """Return how far each detector's `least_probability` is from its default, in log-odds."""
    pairs = ((own.least_probability, type(own)().least_probability) for own in revised.values())
    return [math.log(given / (1 - given) * (1 - usual) / usual) for given, usual in pairs]


def relabel(stretch: isoline.Stretch, verdicts: NDArray[np.str_]) -> None:
    """Give each beat that has a verdict its label, unless it is paced or a plugin has labelled it.

    An `S` within fibrillation or flutter is set aside, as in the first pass.
    """
    beats = stretch.beats
    is_own = ~_is_foreign(stretch)
    is_revised = (verdicts != "") & (beats.label != "/") & is_own
    is_hidden = np.isin(beats.time_s, stretch.table("hidden_s_beats")["time_s"]) & ~is_revised
    chaotic = is_chaotic(stretch, beats.time_s)
    is_hidden |= is_revised & chaotic & (verdicts == "S")
    labels = np.where(is_revised, np.where(is_hidden, "N", verdicts), beats.label)
    stretch.set_beats(replace(beats, label=labels))
    stretch.set_table("hidden_s_beats", beats.time_s[is_hidden])
    stretch.set_notes("revised_beats", beats.time_s, label=labels.view(np.uint32), is_own=is_own)


def _is_foreign(stretch: isoline.Stretch) -> NDArray[np.bool_]:
    """Tell the beats whose label is not the one that the built-in detectors and steps gave."""
    beats = stretch.beats
    revised, lower, upper = (
        rows_at(stretch.notes(name), beats.time_s)
        for name in ("revised_beats", "ventricular_odds", "supraventricular_odds")
    )
    flags = field(lower, "is_ventricular"), field(lower, "is_unclear"), field(upper, "is_labelled")
    is_first = beats.label == np.select(flags, list("VQS"), "N")
    is_revised = field(revised, "is_own") & (field(revised, "label") == beats.label.view(np.uint32))
    return np.asarray(~np.where(field(revised, "label") > 0, is_revised, is_first))
