"""Beat-by-beat comparison, after the WFDB program bxb."""

import numpy as np

from isoline.model.arrays import Floats, Positions
from isoline.model.spans import Spans
from isoline_app.evaluation.figures import Figures, Share
from isoline_app.evaluation.labels import MATCH_WINDOW_S, Labels

_UNMATCHED = -1
_NO_BEAT = "O"

# For each figure: the classes that it counts, and the true classes that make no false positive.
_KINDS = {"qrs": ("NSVFQ", ""), "veb": ("V", "FQ"), "sveb": ("S", "Q")}


def compare_beats(reference: Labels, test: Labels, unscored: Spans) -> Figures:
    """Return sensitivity and positive predictivity for all beats, and for each ectopic kind."""
    partners = _match(reference.beats_s, test.beats_s)
    scored = ~unscored.contain(reference.beats_s)
    extra = ~unscored.contain(test.beats_s)
    extra[partners[partners != _UNMATCHED]] = False
    answers = np.append(test.classes, _NO_BEAT)[partners]  # the last is that of _UNMATCHED
    truth = np.append(reference.classes[scored], np.full(extra.sum(), _NO_BEAT))
    given = np.append(answers[scored], test.classes[extra])

    figures = {}
    for kind, (classes, forgiven) in _KINDS.items():
        real, claimed = np.isin(truth, list(classes)), np.isin(given, list(classes))
        claimed &= ~np.isin(truth, list(forgiven))
        hits = int((real & claimed).sum())
        figures[f"{kind}_se"] = Share(hits, int(real.sum()))
        figures[f"{kind}_pp"] = Share(hits, int(claimed.sum()))
    return figures


def _match(reference_s: Floats, test_s: Floats) -> Positions:
    """Return the test beat that belongs to each reference beat. The closest pairs choose first."""
    firsts = np.searchsorted(test_s, reference_s - MATCH_WINDOW_S)
    counts = np.searchsorted(test_s, reference_s + MATCH_WINDOW_S) - firsts
    ours = np.repeat(np.arange(len(reference_s)), counts)
    theirs = firsts[ours] + np.arange(len(ours)) - (np.cumsum(counts) - counts)[ours]
    order = np.argsort(np.abs(reference_s[ours] - test_s[theirs]), kind="stable")

    partners = np.full(len(reference_s), _UNMATCHED)
    free = np.ones(len(test_s), np.bool_)
    for beat, candidate in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if partners[beat] == _UNMATCHED and free[candidate]:
            partners[beat], free[candidate] = candidate, False
    return partners
