"""Moments on the clock: as columns that a query can compute with, and as they are read back."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class Floor(FunctionElement[int]):
    """The whole part of a number that is not negative."""

    type, inherit_cache = sa.BigInteger(), True


@compiles(Floor)
def _floor(element: Floor, compiler: Any, **options: Any) -> str:
    # SQLAlchemy's own floor would call into Python for each row of SQLite.
    form = "CAST({} AS INTEGER)" if compiler.dialect.name == "sqlite" else "floor({})::bigint"
    return form.format(compiler.process(element.clauses, **options))


def wall_s(moment: datetime) -> float:
    """Return the seconds since the year 1 that a clock on the wall shows, whatever its zone."""
    return (moment.replace(tzinfo=None) - datetime.min).total_seconds()


def start_columns(started_at: datetime | None) -> dict[str, Any]:
    """Return the columns of `recordings` that hold its start."""
    offset = started_at.utcoffset() if started_at else None
    return {
        "started_at": started_at and started_at.isoformat(),
        "wall_start_s": started_at and wall_s(started_at),
        "utc_offset_s": None if offset is None else round(offset.total_seconds()),
    }


def in_utc(moment: datetime) -> datetime:
    """Give a stored moment its zone, which SQLite drops."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def plain(row: Mapping[Any, Any]) -> dict[str, Any]:
    """Return a row with its moments in ISO 8601."""
    return {
        name: in_utc(value).isoformat(timespec="milliseconds")
        if isinstance(value, datetime)
        else value
        for name, value in row.items()
    }
