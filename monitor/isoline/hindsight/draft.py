"""What a step of hindsight reads and revises: the tables of a recording, a stretch at a time."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from isoline.interpreting.measurements import BEATS, P_WAVES, SPIKES, TABLE
from isoline.interpreting.spool import Spool, beat_records
from isoline.model import records
from isoline.model.arrays import Flags, Floats
from isoline.model.findings import BEAT_LABELS, Beats, PWaves
from isoline.model.records import Records, as_records, between
from isoline.model.spans import Spans

STRETCH_S, MARGIN_S = 3600.0, 180.0
GRID_S = 60  # stretches meet at whole minutes, so that no cell of a detector is cut


class Stretch:
    """Up to an hour of a recording, with three minutes of context on either side.

    Each `set_` method replaces what lies from `start_s` up to `end_s`, and ignores the context.

    Attributes
    ----------
    start_s, end_s
        The moments to revise. The last stretch has no end.
    """

    def __init__(self, spool: Spool, start_s: float, end_s: float) -> None:
        self._spool, self.start_s, self.end_s = spool, start_s, end_s
        self._context_s = start_s - MARGIN_S, end_s + MARGIN_S

    @cached_property
    def beats(self) -> Beats:
        """The beats, with their context."""
        return self._spool.beats(*self._context_s)

    @property
    def own(self) -> slice:
        """The rows of `beats` that lie in the stretch itself."""
        return self.beats.rows(self.start_s, self.end_s)

    @cached_property
    def p_waves(self) -> PWaves:
        """The P-waves, with their context."""
        return self._spool.p_waves(*self._context_s)

    @cached_property
    def spikes_s(self) -> Floats:
        """The times of pacemaker spikes, with their context."""
        return self._spool.spikes_s(*self._context_s)

    def table(self, name: str) -> Records:
        """Return a detector's table, with its context."""
        return self._spool.table(name, *self._context_s)

    def notes(self, name: str) -> Records:
        """Return what a detector has noted for hindsight, with its context."""
        return self.table(records.NOTE + name)

    def during(self, condition: str, times_s: ArrayLike) -> Flags:
        """Tell which times lie in a condition, such as ``fibrillating``."""
        spans = self._spool.condition(condition, *self._context_s)
        return spans.contain(np.asarray(times_s, np.float64))

    def set_beats(self, beats: Beats) -> None:
        """Replace the beats. Their `shape` stays as it was measured."""
        if not np.isin(beats.label, list(BEAT_LABELS)).all():
            raise ValueError(f"a beat's label is one of {' '.join(BEAT_LABELS)}")
        self._set(BEATS, beat_records(beats))

    def set_p_waves(self, waves: PWaves) -> None:
        """Replace the P-waves."""
        self._set(P_WAVES, as_records(vars(waves)))

    def set_spikes(self, times_s: ArrayLike) -> None:
        """Replace the pacemaker's spikes."""
        self._set(SPIKES, as_records({"time_s": np.asarray(times_s, np.float64)}))

    def set_table(self, name: str, time_s: ArrayLike, **columns: ArrayLike) -> None:
        """Replace the rows of a table, or begin a new one. With no times, it needs no columns."""
        self._set(TABLE + name, records.checked_table(name, time_s, columns))

    def set_notes(self, name: str, time_s: ArrayLike, **columns: ArrayLike) -> None:
        """Likewise for notes, which later steps can read."""
        self._set(TABLE + records.NOTE + name, records.checked_table(name, time_s, columns))

    def set_condition(self, name: str, start_s: ArrayLike, end_s: ArrayLike) -> None:
        """Replace the spans in which a condition holds."""
        prefix = TABLE + records.condition_table(name)
        for table in [table for table in self._spool.names() if table.startswith(prefix)]:
            self._set(table, records.NO_RECORDS)
        spans = Spans(np.column_stack([start_s, end_s])).clip(self.start_s, self.end_s)
        self._set(prefix + "hindsight", records.condition_records(*spans.rows.T))

    def _set(self, name: str, rows: Records) -> None:
        if not (np.diff(rows["time_s"]) >= 0).all():
            raise ValueError(f"the rows of '{name.removeprefix(TABLE)}' must be in time order")
        self._spool.stage(name, self.start_s, between(rows, self.start_s, self.end_s))


class Draft:
    """The tables of a whole recording, as the first pass and the earlier steps have left them.

    Attributes
    ----------
    leads, duration_s
        Of the recording.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self.leads, self.duration_s = spool.extent.leads, spool.extent.duration_s

    def stretches(self) -> Iterator[Stretch]:
        """Go through the recording, as often as need be. Changes show once the loop has ended."""
        count = math.ceil(self.duration_s / STRETCH_S)
        starts_s = np.arange(count) * self.duration_s / count // GRID_S * GRID_S
        spans_s = list(pairwise([*starts_s.tolist(), math.inf]))
        self._spool.discard()
        for start_s, end_s in spans_s:
            yield Stretch(self._spool, start_s, end_s)
        self._spool.commit(spans_s)
