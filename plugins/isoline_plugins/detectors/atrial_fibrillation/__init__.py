"""Atrial fibrillation and flutter, from the residual, absent P-waves and irregular intervals."""

import math

from pydantic import Field

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import AtrialCells
from isoline_plugins.detectors.atrial_fibrillation.episodes import AtrialEpisodes
from isoline_plugins.detectors.atrial_fibrillation.grid import (
    CELL_S,
    MARGIN_S,
    WINDOW_S,
    count_windows,
)
from isoline_plugins.detectors.atrial_fibrillation.verdicts import shipped_models


class AtrialFibrillationDetector(isoline.Detector):
    """Finds atrial fibrillation and flutter.

    Detectors that need it can ask `view.during` for ``fibrillating`` and ``fluttering``, which hold
    from the onset, however brief the episode.
    """

    name = "atrial_fibrillation"
    needs = ("ventricular_beats",)
    interpreters = (AtrialEpisodes,)
    before_s = 50.0
    after_s = WINDOW_S + MARGIN_S

    class Settings(isoline.Settings):
        least_s: float = Field(30, ge=0, le=600, description="How long an episode must last")
        join_s: float = Field(
            10, gt=0, le=600, description="A shorter break does not end an episode"
        )
        least_probability: float = Field(
            0.5, gt=0.05, lt=0.95, description="Lower finds more episodes, and more false ones"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        least_log_odds = -math.log(1 / settings.least_probability - 1)
        self.cells = AtrialCells(least_log_odds, settings.least_s)

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.atrial_fibrillation.features import describe  # loads numba

        last = count_windows(view.end_s) if view.is_last else math.ceil(view.end_s / CELL_S)
        if windows := range(math.ceil(view.start_s / CELL_S), last):
            columns = describe(view.signals, view.beats, windows)
            verdicts = shipped_models().judge(columns)
            self.cells.follow(verdicts, report)
            report.note("atrial_windows", [n * CELL_S for n in windows], **vars(verdicts))
        if view.is_last:
            self.cells.finish(view.end_s, report)
