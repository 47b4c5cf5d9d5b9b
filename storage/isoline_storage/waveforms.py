"""Reads any stretch of a recording's original samples back."""

import math

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from isoline import Block, Channel
from isoline_storage.schema import codec
from isoline_storage.schema.database import Database, NotFoundError
from isoline_storage.schema.tables import recordings, sample_blocks

__all__ = ["read_samples"]

MOST_BLOCK_SAMPLES = 1 << 17  # part of the stored format: a search for blocks relies on it


def read_samples(
    database: Database, recording_id: int, from_s: float = 0.0, to_s: float = math.inf
) -> Block:
    """Return the samples from `from_s` up to `to_s`, as far as the recording lasts.

    Those that a live recording lost, or has let go of, are NaN.
    """
    with database.reading() as connection:
        query = sa.select(recordings).where(recordings.c.id == recording_id)
        if (recording := connection.execute(query).first()) is None:
            raise NotFoundError(f"There is no recording with the id {recording_id}.")
        start, end = (
            round(min(max(time_s * recording.rate_hz, 0), recording.samples))
            for time_s in (from_s, to_s)
        )
        channels, parts = [Channel(**channel) for channel in recording.channels], []
        for block in connection.execute(_blocks_between(recording_id, start, end)):
            stored = codec.decode(block.dtype, block.data, block.end_sample - block.first_sample)
            if block.first_sample > start:
                parts.append(_missing(block.first_sample - start, len(channels)))
                start = block.first_sample
            # Blocks overlap where a second analysis took over from one that was cut off.
            parts.append(stored[start - block.first_sample : max(end, start) - block.first_sample])
            start += len(parts[-1])
    if start < end or not parts:
        parts.append(_missing(max(end - start, 0), len(channels)))
    stored = np.concatenate(parts)
    return Block.convert(stored, channels, len(recording.leads))


def _missing(samples: int, channels: int) -> NDArray[np.float32]:
    return np.full((samples, channels), np.nan, np.float32)


def _blocks_between(recording_id: int, start: int, end: int) -> sa.Select[tuple[object, ...]]:
    block = sample_blocks.c
    return (
        sa.select(sample_blocks)
        .where(block.recording_id == recording_id, block.first_sample < end)
        .where(block.end_sample.between(start + 1, end + MOST_BLOCK_SAMPLES))
        .order_by(block.end_sample)
    )
