"""Keep with each analysis its warnings about the input."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Add the column. Earlier analyses have none."""
    op.add_column("analyses", sa.Column("warnings", sa.JSON))
