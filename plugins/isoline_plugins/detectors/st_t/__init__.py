"""The ST level, the shape of the ST-T complex, and the QT interval."""

from typing import TYPE_CHECKING

import isoline
from isoline_plugins.detectors.st_t.grid import JOIN_S, LONGEST_RR_S
from isoline_plugins.detectors.st_t.settings import StTSettings

if TYPE_CHECKING:
    from isoline_plugins.detectors.st_t.follower import Follower


class StT(isoline.Detector):
    """Follows the ST level, the shape of the ST-T complex and QT, and finds ST episodes."""

    name = "st_t"
    needs = ("ventricular_beats",)
    after_s = LONGEST_RR_S + 0.2
    Settings = StTSettings

    def __init__(self, settings: StTSettings) -> None:
        super().__init__(settings)
        self.before_s = settings.least_s + JOIN_S
        self._follower: Follower | None = None

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        if not view.calibrated:
            return
        if self._follower is None:
            from isoline_plugins.detectors.st_t.follower import Follower

            self._follower = Follower(view.leads, self.settings, self.before_s)
        self._follower.advance(view, report)
