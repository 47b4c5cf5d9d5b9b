"""What a plugin may add to the overview and the report."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Chart:
    """A plot of a trend over the whole recording, with a line for each lead that has one.

    Attributes
    ----------
    trend
        The trend's name, without a lead.
    title
        With the unit, as in ``QTc, ms``.
    factor
        What turns the trend's values into that unit.
    around
        A range that the axis shows at the least.
    """

    trend: str
    title: str
    factor: float = 1.0
    around: tuple[float, float] | None = None


@dataclass(frozen=True)
class Section:
    """Facts under a heading, each a name and its value in words, and a note below them."""

    heading: str
    facts: Mapping[str, str]
    note: str = ""
