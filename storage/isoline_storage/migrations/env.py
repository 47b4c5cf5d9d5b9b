"""The script that Alembic runs to migrate the connection that `upgrade` gives it."""

from alembic import context

from isoline_storage.schema.tables import VERSION_TABLE, metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
)
with context.begin_transaction():
    context.run_migrations()
