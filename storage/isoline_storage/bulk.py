"""Inserts many rows at once, by the fastest way that each database has."""

import json
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import sqlalchemy as sa


def insert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[Any, Any]]) -> None:
    """Insert rows that all have the same columns."""
    if not rows:
        return
    if connection.dialect.driver != "psycopg":
        connection.execute(table.insert(), rows)
        return
    names = list(rows[0])
    is_json = [isinstance(table.c[name].type, sa.JSON) for name in names]
    statement, driver = f"COPY {table.name} ({', '.join(names)}) FROM STDIN", connection.dialect
    try:
        with connection.connection.cursor() as cursor, cursor.copy(statement) as copy:  # type: ignore[attr-defined]
            for values in map(itemgetter(*names), rows):
                copy.write_row(
                    [json.dumps(v) if j else v for v, j in zip(values, is_json, strict=True)]
                )
    except driver.loaded_dbapi.Error as error:
        raise sa.exc.DBAPIError(statement, None, error) from error
