"""`isoline recordings`."""

from isoline_app.cli import options
from isoline_app.cli.output import Column, clock, print_listing

_COLUMNS = (
    Column("Id", lambda row: row["id"], is_number=True),
    Column("Name", lambda row: row["name"]),
    Column("Started", lambda row: (row["started_at"] or "-")[:19].replace("T", " ")),
    Column("Duration", lambda row: clock(row["duration_s"]), is_number=True),
    Column("Hz", lambda row: f"{row['rate_hz']:g}", is_number=True),
    Column("Beats", lambda row: f"{row['beats']:,}", is_number=True),
    Column("Status", lambda row: row["status"]),
    Column("Leads", lambda row: ", ".join(row["leads"])),
)


def recordings(
    database: options.DatabaseOption = options.DEFAULT_DATABASE,
    listing: options.ListingOption = options.Listing.TABLE,
) -> None:
    """List the stored recordings."""
    from isoline_storage import Database, queries

    with Database(database) as opened:
        print_listing(queries.list_recordings(opened), listing, queries.RECORDING_FIELDS, _COLUMNS)
