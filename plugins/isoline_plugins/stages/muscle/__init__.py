"""The multi-lead muscle canceller of Thakor and Zhu (1991), section III-C.

An LMS filter predicts one lead from others. The heart is common to them and the muscles are not,
so the prediction is the cleaned lead. Departures: there may be several references, μ is scaled by
their power, and the lead is left as it is while it holds no muscle noise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

TAP_S, SPAN_S = 0.004, 0.048


class Muscle(isoline.Canceller):
    """Cancels muscle noise in one lead, by predicting that lead from others."""

    name = "muscle"
    enabled = False

    class Settings(isoline.Settings):
        primary: str = Field("aVF", description="The lead to clean, by name or position from 1")
        reference: str = Field(
            "aVR-aVL", description="Leads, or differences of two, to predict it from: `V5,I-II`"
        )
        memory_s: float = Field(30.0, ge=1, le=600, description="Time constant of learning")
        least_mv: float = Field(
            0.01, ge=0, description="A lead with less hiss is left alone; 0 always cancels"
        )

    def __init__(self, settings: Settings, rate_hz: float, leads: Sequence[str]) -> None:
        from isoline_plugins.stages.muscle.lms import STATE  # loads numba

        super().__init__(settings, rate_hz, leads)
        self._primary = self._find(settings.primary)
        self._references = [self._terms(text) for text in settings.reference.split(",")]
        if any(self._primary in terms for terms in self._references):
            raise isoline.ConfigError(
                f"The muscle canceller cannot predict '{settings.primary}' from itself. "
                "Take it out of stages.muscle.reference."
            )
        self._stride = max(round(TAP_S * rate_hz), 1)
        taps = max(round(SPAN_S * rate_hz / self._stride), 2)
        self._weights = np.zeros((len(self._references), taps))
        self._past = np.zeros((1 + len(self._references), taps * self._stride), np.float32)
        self._state = np.zeros(1, STATE)

    def process(self, samples_mv: NDArray[np.float32]) -> NDArray[np.float32]:
        from isoline_plugins.stages.muscle.lms import predict

        references = (
            samples_mv[:, first] - (samples_mv[:, second[0]] if second else 0)
            for first, *second in self._references
        )
        traces = np.hstack([self._past, [samples_mv[:, self._primary], *references]])
        self._past = traces[:, len(samples_mv) :].copy()
        primary_mv = np.empty(len(samples_mv), np.float32)
        design = self._stride, float(self.rate_hz), self.settings.memory_s, self.settings.least_mv
        predict(traces, self._weights, self._state, *design, primary_mv)
        cleaned_mv = samples_mv.copy()
        cleaned_mv[:, self._primary] = primary_mv
        return cleaned_mv

    def _terms(self, text: str) -> list[int]:
        # A lead's own name may hold a hyphen.
        whole = text.strip().casefold() in (lead.casefold() for lead in self.leads)
        return [self._find(name) for name in ([text] if whole else text.split("-", 1))]

    def _find(self, name: str) -> int:
        wanted, names = name.strip().casefold(), [lead.casefold() for lead in self.leads]
        if wanted in names:
            return names.index(wanted)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise isoline.ConfigError(
            f"The muscle canceller needs the lead '{name.strip()}', but the leads are "
            f"{', '.join(self.leads)}. Choose among them with stages.muscle.primary and "
            "stages.muscle.reference, or set stages.muscle.enabled = false."
        )
