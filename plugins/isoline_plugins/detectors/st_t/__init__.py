"""The ST level, the shape of the ST-T complex, and the QT interval."""

import numpy as np

import isoline
from isoline_plugins.detectors.st_t.episodes import JOIN_S, Episodes
from isoline_plugins.detectors.st_t.levels import coefficients_mv, st_levels_mv
from isoline_plugins.detectors.st_t.qt import t_wave_ends
from isoline_plugins.detectors.st_t.recurrent import Floats
from isoline_plugins.detectors.st_t.settings import StTSettings
from isoline_plugins.detectors.st_t.tracker import LONGEST_RR_S, RATE_HZ, Cells, Flags, Tracker

LEAST_BEATS = 3  # in a cell
RATE_POWERS = {"fridericia": 1 / 3, "bazett": 1 / 2}


class StT(isoline.Detector):
    """Follows the ST level, the shape of the ST-T complex and QT, and finds ST episodes."""

    name = "st_t"
    needs = ("ventricular_beats",)
    after_s = LONGEST_RR_S + 0.2
    Settings = StTSettings

    def __init__(self, settings: StTSettings) -> None:
        super().__init__(settings)
        self.before_s = settings.least_s + JOIN_S
        self._parts: tuple[Tracker, Episodes, list[str]] | None = None

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        if not view.calibrated:
            return
        if self._parts is None:
            leads = _distinct(view.leads)
            tracker = Tracker(len(leads), self.settings.memory_beats)
            self._parts = tracker, Episodes(leads, self.settings, self.before_s), leads
        tracker, episodes, leads = self._parts
        if (cells := tracker.advance(view)) is None:
            return
        readable = (cells.beats >= LEAST_BEATS) & (cells.error_mv <= self.settings.most_error_mv)
        levels_mv = np.where(readable, st_levels_mv(cells, self.settings.after_j_s), np.nan)
        episodes.judge(cells, levels_mv, report)
        trends = self._intervals(cells, readable)
        shapes_mv = coefficients_mv(cells, self.settings.kl_terms)
        shapes_mv[~readable] = np.nan
        for column, lead in enumerate(leads):
            trends[f"st_mv:{lead}"] = levels_mv[:, column]
            for term, values in enumerate(shapes_mv[:, column].T, 1):
                trends[f"kl{term}_mv:{lead}"] = values
        # The filter lags by about half a cell, so what it holds at the end is of the middle.
        time_s = (cells.start_s + cells.end_s) / 2
        for name, values in trends.items():
            report.trend(name, time_s, values.round(4))

    def _intervals(self, cells: Cells, readable: Flags) -> dict[str, Floats]:
        qt_s = (t_wave_ends(cells, readable) - cells.onset) / RATE_HZ
        return {"qt_s": qt_s, "qtc_s": qt_s / cells.settled_rr_s ** RATE_POWERS[self.settings.qtc]}


def _distinct(leads: tuple[str, ...]) -> list[str]:
    """Return a name for each lead's trends. A file may give two leads one name, or none."""
    return [
        lead if lead.isprintable() and lead and leads.count(lead) == 1 else f"#{position}"
        for position, lead in enumerate(leads, 1)
    ]
