"""P-waves anywhere in the cycle, read from the residual (Thakor and Zhu 1991, section IV-C)."""

from typing import ClassVar

import numpy as np

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import is_chaotic


class PWaveDetector(isoline.Detector):
    """Finds P-waves, conducted or not, and gives their onset, PR interval and shape."""

    name = "p_waves"
    needs: ClassVar[tuple[str, ...]] = ("atrial_fibrillation",)
    before_s = 12.0
    after_s = 12.0

    def __init__(self, settings: isoline.Settings) -> None:
        from isoline_plugins.detectors.p_waves.finder import Finder  # loads numba

        super().__init__(settings)
        self.finder = Finder()

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        found = self.finder.advance(view)
        chaotic = is_chaotic(view, found.time_s)
        report.p_waves(found[~chaotic])
        if chaotic.any():  # for a reviewer who finds that the atria were in order
            report.table("hidden_p_waves", **vars(found[chaotic]))


def all_p_waves(seen: "isoline.View | isoline.Stretch") -> isoline.PWaves:
    """Return the P-waves, with those that were set aside in fibrillation and flutter."""
    if not len(rows := seen.table("hidden_p_waves")):
        return seen.p_waves
    hidden = isoline.PWaves(**{name: rows[name].copy() for name in vars(seen.p_waves)})
    both = isoline.PWaves.join([seen.p_waves, hidden])
    return both[np.argsort(both.time_s, kind="stable")]
