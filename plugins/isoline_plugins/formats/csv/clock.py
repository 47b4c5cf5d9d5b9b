"""Takes the sampling rate from a column of times, and holds the rest of the column to it."""

import numpy as np

import isoline
from isoline_plugins.formats.csv.table import Numbers

_MOST_RATE_ERROR = 0.005
_MOST_DRIFT = 0.02


class Clock:
    """The even step of a time column, in the column's own unit."""

    def __init__(self, times: Numbers) -> None:
        self._span = float(times[-1] - times[0])
        self._rounding = _rounding(times)
        self.step = self._span / (len(times) - 1)

    def rate_hz(self, seconds_per_unit: float) -> float | None:
        """Return the rate, or None if the times are too coarse to give it."""
        if self._span <= 0:
            return None
        rate_hz, error = 1 / (self.step * seconds_per_unit), self._rounding / self._span
        is_exact = self._rounding and np.isclose(self.step / self._rounding % 1, [0, 1]).any()
        if error > _MOST_RATE_ERROR and not is_exact:
            return None
        is_whole = abs(rate_hz - round(rate_hz)) <= rate_hz * (0 if is_exact else error)
        return float(round(rate_hz)) if is_whole else round(rate_hz, 4)

    def check(self, times: Numbers) -> None:
        """Refuse consecutive times that jump, run backwards or change their pace."""
        steps = np.diff(times)
        slack = max(self.step / 2, self._rounding * 0.99)
        if not (np.abs(steps - self.step) <= slack).all():
            worst = int(np.argmax(np.abs(steps - self.step)))
            raise isoline.InputError(
                f"its times are uneven: {times[worst]:.15g} is followed by "
                f"{times[worst + 1]:.15g}. Give every sample a row, with empty cells in a gap."
            )
        expected = self.step * len(steps)
        if abs(steps.sum() - expected) > _MOST_DRIFT * expected + 2 * slack:
            raise isoline.InputError(
                f"its sampling rate changes after the time {times[0]:.15g}. Split it there."
            )


def _rounding(times: Numbers) -> float:
    """Return the decimal place to which the times were rounded, or 0."""
    for decimals in range(7):
        if np.array_equal(times.round(decimals), times):
            return 10.0**-decimals
    return 0.0
