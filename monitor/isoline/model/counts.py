"""Which beats count as premature, for the summary, the overview and the report alike."""

from collections.abc import Mapping

from isoline.model.arrays import Flags, Floats
from isoline.model.kinds import Kinds
from isoline.model.precedence import ESCAPES, PREMATURE
from isoline.model.spans import Spans

SAME_S = 1e-3
RATE_INTERVALS = 8  # over which the lowest and the highest rate are taken


def excluding(label: str, kinds: Kinds) -> tuple[str, ...]:
    """Return the kinds of event within which a beat of this label is not premature."""
    return *ESCAPES, *kinds.rulers_of(PREMATURE[label][0])


def is_premature(times_s: Floats, label: str, standing: Mapping[str, Spans], kinds: Kinds) -> Flags:
    """Tell which ``V`` or ``S`` beats are no escapes, and lie in nothing that rules them out."""
    excluded = Spans.union(standing[kind] for kind in excluding(label, kinds) if kind in standing)
    return ~excluded.contain(times_s, SAME_S)
