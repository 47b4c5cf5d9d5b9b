"""Create recordings with their samples, analyses with what they found, edits and beds."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    """Create the tables."""
    _create_recordings()
    _create_analyses()
    _create_findings()
    _create_review()
    _create_beds()


def _owner(name: str, table: str, *, primary_key: bool = False) -> sa.Column[int]:
    key = sa.ForeignKey(f"{table}.id", ondelete="CASCADE")
    return sa.Column(name, sa.Integer, key, nullable=False, primary_key=primary_key)


def _create_recordings() -> None:
    op.create_table(
        "recordings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("rate_hz", sa.Double, nullable=False),
        sa.Column("leads", sa.JSON, nullable=False),
        sa.Column("channels", sa.JSON, nullable=False),
        sa.Column("samples", sa.BigInteger, nullable=False),
        sa.Column("started_at", sa.Text),
        sa.Column("wall_start_s", sa.Double),
        sa.Column("utc_offset_s", sa.Integer),
        sa.Column("clock_ratio", sa.Double, nullable=False),
        sa.Column("patient", sa.Text),
        sa.Column("bed", sa.Text),
        sa.Column("thinned_samples", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("name", "digest"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_recordings_patient", "recordings", ["patient"])
    op.create_table(
        "sample_blocks",
        _owner("recording_id", "recordings", primary_key=True),
        sa.Column("end_sample", sa.BigInteger, primary_key=True),
        sa.Column("first_sample", sa.BigInteger, nullable=False),
        sa.Column("dtype", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )


def _create_analyses() -> None:
    op.create_table(
        "analyses",
        sa.Column("id", sa.Integer, primary_key=True),
        _owner("recording_id", "recordings"),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("versions", sa.JSON, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("beats", sa.Integer, nullable=False),
        sa.Column("unreadable_s", sa.Double, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_analyses_recording_id", "analyses", ["recording_id"])


def _create_findings() -> None:
    op.create_table(
        "mark_blocks",
        _owner("analysis_id", "analyses", primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("last_s", sa.Double, primary_key=True),
        sa.Column("first_s", sa.Double, nullable=False),
        sa.Column("marks", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        _owner("analysis_id", "analyses"),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("start_s", sa.Double, nullable=False),
        sa.Column("end_s", sa.Double, nullable=False),
        sa.Column("detected_s", sa.Double, nullable=False),
        sa.Column("duration_s", sa.Double, nullable=False),
        sa.Column("rate_bpm", sa.Double),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("superseded", sa.Boolean, nullable=False),
        sa.Column("review", sa.Text),
        sa.Column("evidence", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    in_time = ["analysis_id", "start_s", "end_s"]
    summary = ["analysis_id", "kind", "duration_s", "rate_bpm", "superseded", "review", "start_s"]
    op.create_index("ix_events_analysis_id_start_s_end_s", "events", in_time)
    op.create_index("ix_events_summary", "events", summary)
    op.create_index("ix_events_kind_duration_s", "events", ["kind", "duration_s"])
    columns, rows = ["analysis_id", "review", "superseded"], sa.column("review").is_not(None)
    op.create_index(
        "ix_events_reviewed", "events", columns, sqlite_where=rows, postgresql_where=rows
    )
    op.create_table(
        "event_totals",
        _owner("analysis_id", "analyses", primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("total_s", sa.Double, nullable=False),
        sa.Column("longest_s", sa.Double, nullable=False),
        sa.Column("fastest_bpm", sa.Double),
        sa.Column("slowest_bpm", sa.Double),
    )


def _create_review() -> None:
    op.create_table(
        "edits",
        sa.Column("id", sa.Integer, primary_key=True),
        _owner("recording_id", "recordings"),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("start_s", sa.Double, nullable=False),
        sa.Column("end_s", sa.Double, nullable=False),
        sa.Column("kind", sa.Text),
        sa.Column("value", sa.Text),
        sa.Column("beats", sa.Integer, nullable=False),
        sa.Column("made_by", sa.Text, nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("undone_by", sa.Text),
        sa.Column("undone_at", sa.DateTime(timezone=True)),
        sa.Column("times", sa.LargeBinary),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_edits_recording_id", "edits", ["recording_id"])
    op.create_table(
        "users",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("password_hash", sa.Text, nullable=False),
    )


def _create_beds() -> None:
    op.create_table(
        "beds",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("analysis_id", sa.Integer, sa.ForeignKey("analyses.id", ondelete="SET NULL")),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("process", sa.Integer, nullable=False),
        sa.Column("heard_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("stopped", sa.Boolean, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
    )
    op.create_table(
        "bed_commands",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("bed", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("argument", sa.Text),
        sa.Column("given_by", sa.Text, nullable=False),
        sa.Column("given_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("taken", sa.Boolean, nullable=False),
    )
    op.create_index("ix_bed_commands_bed_taken", "bed_commands", ["bed", "taken"])
    op.create_table(
        "alarms",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("bed", sa.Text, nullable=False),
        sa.Column("recording_id", sa.Integer, sa.ForeignKey("recordings.id", ondelete="CASCADE")),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("priority", sa.Text, nullable=False),
        sa.Column("technical", sa.Boolean, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("start_s", sa.Double),
        sa.Column("detected_s", sa.Double),
        sa.Column("raised_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True)),
        sa.Column("acknowledged_at", sa.DateTime(timezone=True)),
        sa.Column("acknowledged_by", sa.Text),
        sa.Column("cleared_at", sa.DateTime(timezone=True)),
    )
    op.create_index("ix_alarms_bed_cleared_at", "alarms", ["bed", "cleared_at"])
    op.create_index("ix_alarms_recording_id", "alarms", ["recording_id"])
