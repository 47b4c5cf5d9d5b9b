"""The tail of a spike: the electrode's charge, which decays in 4 to 100 ms.

That of a unipolar lead can be as large as a QRS. Left in, it would hide a loss of capture.
"""

import math

from isoline.kernels import inner
from isoline.model.arrays import Samples
from isoline.stages.spikes.rules import Rules

_FASTEST, _SLOWEST = 0.05, 0.95  # what is left of it after 8 ms
_MOST_MISFIT = 0.1


@inner
def fit(lead: Samples, start: int, end: int, rules: Rules) -> tuple[float, float]:
    """Return the size at `end` of a decay to the level at `start`, and its rate for one sample.

    The size is 0 unless the next 40 ms are such a decay, so an evoked QRS is left alone.
    """
    level, product, energy = lead[start], 0.0, 0.0
    for k in range(end, end + rules.quiet):
        product += (lead[k] - level) * (lead[k + rules.lobe] - level)
        energy += (lead[k] - level) ** 2
    if not _FASTEST < product / energy < _SLOWEST:
        return 0.0, 0.0
    rate = math.log(product / energy) / rules.lobe
    product = weight = 0.0
    for k in range(rules.quiet):
        product += (lead[end + k] - level) * math.exp(rate * k)
        weight += math.exp(2 * rate * k)
    fits = product * product > (1 - _MOST_MISFIT) * weight * energy
    return product / weight if fits else 0.0, rate


@inner
def subtract(lead: Samples, first: int, at: int, size: float, rate: float, rules: Rules) -> None:
    """Take a tail that begins at `at` out of the samples from `first` on."""
    if size:
        for k in range(first, min(at + rules.tail, len(lead))):
            lead[k] -= size * math.exp(rate * (k - at))
