"""Let an analysis say that it kept its evidence, what edits add to it, and its plugins' kinds."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Add the columns and the table. No row changes."""
    op.add_column("analyses", sa.Column("lag_s", sa.Double))
    for name, kind in (("more_beats", sa.Integer), ("more_unreadable_s", sa.Double)):
        op.add_column("analyses", sa.Column(name, kind, nullable=False, server_default="0"))
    owner = sa.ForeignKey("analyses.id", ondelete="CASCADE")
    op.create_table(
        "declared_kinds",
        sa.Column("analysis_id", sa.Integer, owner, nullable=False, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("declaration", sa.JSON, nullable=False),
    )
