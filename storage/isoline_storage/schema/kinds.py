"""Keeps the kinds that plugins declare, so that their events read the same without the plugin."""

from dataclasses import asdict

import sqlalchemy as sa

from isoline.model.kinds import Kind, Kinds
from isoline.model.precedence import BUILT_IN
from isoline_storage.schema import bulk
from isoline_storage.schema.tables import declared_kinds

_kind = declared_kinds.c
_LATEST = sa.select(sa.func.max(_kind.analysis_id)).group_by(_kind.name)


def add_kinds(connection: sa.Connection, analysis_id: int, kinds: Kinds) -> None:
    """Store those that are not built in."""
    declared = [asdict(kind) for name, kind in kinds.items() if name not in BUILT_IN]
    rows = [{"analysis_id": analysis_id, "name": d.pop("name"), "declaration": d} for d in declared]
    bulk.insert(connection, declared_kinds, rows)


def known_kinds(connection: sa.Connection, analysis_id: int | None = None) -> Kinds:
    """Return the kinds of one analysis, or of them all, where the latest declaration stands."""
    query = sa.select(_kind.name, _kind.declaration).order_by(_kind.analysis_id)
    own = _kind.analysis_id.in_(_LATEST if analysis_id is None else [analysis_id])
    found = connection.execute(query.where(own))
    return BUILT_IN.including(Kind(name, **declaration) for name, declaration in found)
