"""Inserts many rows at once, by the fastest way that each database has."""

import json
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

import sqlalchemy as sa

_MOST_PARAMETERS = 999  # of one statement, in the oldest SQLite


def insert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[Any, Any]]) -> None:
    """Insert rows that all have the same columns."""
    if not rows:
        return
    columns = []
    for name in rows[0]:
        values, convert = [row[name] for row in rows], _converter(connection, table.c[name])
        columns.append(list(map(convert, values)) if convert else values)
    write = _copy if connection.dialect.driver == "psycopg" else _insert
    write(connection, f"{table.name} ({', '.join(rows[0])})", list(zip(*columns, strict=True)))


def _converter(connection: sa.Connection, column: sa.Column[Any]) -> Callable[[Any], Any] | None:
    if isinstance(column.type, sa.JSON):
        return json.dumps
    if isinstance(column.type, sa.DateTime):
        return column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
    return None


def _insert(connection: sa.Connection, target: str, records: list[tuple[Any, ...]]) -> None:
    """Write many rows to a statement, since each statement must win the GIL back."""
    marks, step = f"({','.join('?' * len(records[0]))})", _MOST_PARAMETERS // len(records[0])
    for first in range(0, len(records), step):
        part = records[first : first + step]
        statement = f"INSERT INTO {target} VALUES {','.join([marks] * len(part))}"
        connection.exec_driver_sql(statement, tuple(chain.from_iterable(part)))


def _copy(connection: sa.Connection, target: str, records: list[tuple[Any, ...]]) -> None:
    statement = f"COPY {target} FROM STDIN"
    try:
        with connection.connection.cursor() as cursor, cursor.copy(statement) as copy:  # type: ignore[attr-defined]
            for record in records:
                copy.write_row(record)
    except connection.dialect.loaded_dbapi.Error as error:
        raise sa.exc.DBAPIError(statement, None, error) from error
