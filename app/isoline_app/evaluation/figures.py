"""A figure is a share of hits. Figures of several records are pooled, or averaged."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple


class Share(NamedTuple):
    """So many hits out of a total of beats, runs, episodes or seconds."""

    hits: float
    total: float

    @property
    def percent(self) -> float | None:
        """The figure, or None if there was nothing to count."""
        return 100 * self.hits / self.total if self.total else None


Figures = dict[str, Share]


def gross(records: Sequence[Figures]) -> Figures:
    """Pool the counts, so that each beat, run, episode or second weighs the same."""
    return {
        name: Share(sum(r[name].hits for r in records), sum(r[name].total for r in records))
        for name in records[0]
    }


def average(records: Sequence[Figures]) -> dict[str, float | None]:
    """Average each percentage over the records that have it, so that each weighs the same."""
    means = {}
    for name in records[0]:
        percents = [percent for r in records if (percent := r[name].percent) is not None]
        means[name] = fmean(percents) if percents else None
    return means
