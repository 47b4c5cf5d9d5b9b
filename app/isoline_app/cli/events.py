"""`isoline events`."""

from collections.abc import Mapping, Sequence
from fnmatch import filter as matching
from typing import Annotated, Any

import typer

from isoline.errors import suggest
from isoline_app.cli import options
from isoline_app.cli.output import Column, clock, print_listing, remark, span


def events(
    recording: Annotated[
        str | None,
        typer.Option("--recording", "-r", metavar="NAME_OR_ID", help="Only this recording's."),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind", "-k", metavar="A,B", help="Only these kinds; * stands for any text."
        ),
    ] = None,
    database: options.DatabaseOption = options.DEFAULT_DATABASE,
    listing: options.ListingOption = options.Listing.TABLE,
) -> None:
    """List the events of each recording's newest finished or live analysis."""
    from isoline_storage import Database, beds, queries

    patterns = options.split_list(",".join(kinds or ()))
    with Database(database) as opened:
        recording_id = None if recording is None else queries.find_recording(opened, recording)
        for lost in queries.list_recordings(opened):
            if lost["status"] == beds.MONITOR_LOST and recording_id in (None, lost["id"]):
                at = clock(lost["duration_s"])
                remark(
                    f"Warning: the monitor of {lost['name']} died at {at}. Nothing is known since."
                )
        if patterns:
            _warn_of_unknown(patterns, queries.list_kinds(opened))
        rows = queries.list_events(opened, recording_id=recording_id, kinds=patterns)
        print_listing(rows, listing, queries.EVENT_FIELDS, _COLUMNS)


def _warn_of_unknown(patterns: Sequence[str], stored: Sequence[str]) -> None:
    """Keep a misspelt kind from passing for a clean bill of health."""
    for pattern in patterns:
        if not matching(stored, pattern):
            remark(f"No stored event is of the kind '{pattern}'. {suggest(pattern, stored)}")


def _length(row: Mapping[str, Any]) -> str:
    return span(row["end_s"] - row["start_s"]) if row["end_s"] > row["start_s"] else ""


def _evidence(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_evidence(item)}" for name, item in value.items())
    if isinstance(value, list):
        return f"[{' '.join(map(_evidence, value))}]"
    return f"{round(value, 2):g}" if isinstance(value, float) else str(value)


_COLUMNS = (
    Column("Id", lambda row: row["id"], is_number=True),
    Column("Recording", lambda row: row["recording"]),
    Column("Start", lambda row: clock(row["start_s"], tenths=True), is_number=True),
    Column("Length", _length, is_number=True),
    Column("Kind", lambda row: row["kind"]),
    Column("Evidence", lambda row: _evidence(row["evidence"])),
)
