"""Beats as rows of plain values."""

from collections.abc import Iterator
from typing import Any

from isoline import Beats

BEAT_FIELDS = "time_s", "label", "rr_s", "family", "misfit", "width_s", "onset_s"


def beat_rows(beats: Beats) -> Iterator[dict[str, Any]]:
    """Yield a row for each beat, with None for what is not known."""
    for values in zip(*(getattr(beats, name).tolist() for name in BEAT_FIELDS), strict=True):
        yield dict(zip(BEAT_FIELDS, map(_plain, values), strict=True))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if value != value else round(value, 4)
    return value
