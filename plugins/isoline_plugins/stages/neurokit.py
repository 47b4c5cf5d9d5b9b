"""NeuroKit2's QRS detectors in place of the built-in one.

Departures from calling NeuroKit2 directly: each mark moves to the nearest large deflection, since
several methods mark early or late, and a mark with no deflection near it is dropped, since their
thresholds sink into the noise during asystole.
"""

import warnings
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field

import isoline

Method = Literal[
    "neurokit",
    "pantompkins1985",
    "hamilton2002",
    "christov2004",
    "elgendi2010",
    "engzeemod2012",
    "kalidas2017",
    "rodrigues2021",
]

MARGIN_S = 1.0  # the methods miss a beat at the very edge of their input
REACH_S = 0.18  # how far a mark may be from its beat; some fall on the P-wave


class NeuroKit(isoline.QrsDetector):
    """Finds beats in one lead with NeuroKit2. For files: it delays all findings by a minute."""

    name = "neurokit"

    class Settings(isoline.Settings):
        method: Method = Field("neurokit", description="Which of NeuroKit2's detectors")
        lead: int = Field(1, ge=1, le=15, description="Which of the analysed leads, from 1")
        least_mv: float = Field(0.2, gt=0, description="No smaller deflection is a beat")

    def find_beats(self, samples_mv: NDArray[np.float32], rate_hz: float) -> NDArray[np.float64]:
        lead, leads = self.settings.lead, samples_mv.shape[1]
        if lead > leads:
            raise isoline.PluginError(
                f"stages.neurokit.lead is {lead}, but the recording has only {leads}. Set it lower."
            )
        # Zeros follow the end of a recording, and would drag the methods' thresholds down.
        signal_mv = np.trim_zeros(samples_mv[:, lead - 1], "b").astype(np.float64)
        if not len(signal_mv) or np.ptp(signal_mv) < self.settings.least_mv:
            return np.empty(0)
        margin, reach = round(MARGIN_S * rate_hz), round(REACH_S * rate_hz)
        signal_mv = np.pad(signal_mv, margin, mode="edge")
        marks = _marks(signal_mv, rate_hz, self.settings.method)
        starts = marks[(marks >= reach) & (marks < len(signal_mv) - reach)] - reach
        around_mv = sliding_window_view(signal_mv, 2 * reach + 1)[starts]
        peaks = starts + np.abs(around_mv - np.median(around_mv, axis=1)[:, None]).argmax(axis=1)
        large = np.ptp(around_mv, axis=1) >= self.settings.least_mv
        return np.asarray((peaks[large] - margin) / rate_hz, np.float64)


def _marks(signal_mv: NDArray[np.float64], rate_hz: float, method: Method) -> NDArray[np.int64]:
    import neurokit2  # takes seconds

    cleaning = "neurokit" if method == "rodrigues2021" else method  # it has none of its own
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of empty means, in a window with one beat or none
        cleaned = neurokit2.ecg_clean(signal_mv, sampling_rate=round(rate_hz), method=cleaning)
        found = neurokit2.ecg_findpeaks(cleaned, sampling_rate=round(rate_hz), method=method)
    return np.asarray(found["ECG_R_Peaks"], np.int64)
