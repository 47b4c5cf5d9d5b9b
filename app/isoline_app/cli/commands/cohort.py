"""The command that sets recordings side by side."""

from functools import partial
from typing import Any

from isoline_app.cli import options
from isoline_app.cli.output import Column, print_listing
from isoline_app.output.wording import clock


def _number(field: str, layout: str, row: dict[str, Any]) -> str:
    return "-" if row[field] is None else format(row[field], layout)


_FIGURES = (
    ("Beats", "beats", ","),
    ("Mean", "mean_bpm", ".0f"),
    ("Lowest", "lowest_bpm", ".0f"),
    ("Highest", "highest_bpm", ".0f"),
    ("V", "ventricular_burden", ".2%"),
    ("S", "supraventricular_burden", ".2%"),
    ("AF", "atrial_fibrillation_burden", ".1%"),
    ("Pause, s", "longest_pause_s", ".1f"),
    ("SDNN, ms", "sdnn_ms", ".0f"),
)
_COLUMNS = (
    Column("Id", lambda row: row["recording_id"], is_number=True),
    Column("Name", lambda row: row["recording"]),
    Column("Patient", lambda row: row["patient"] or "-"),
    Column("Duration", lambda row: clock(row["duration_s"]), is_number=True),
    *(
        Column(heading, partial(_number, field, layout), is_number=True)
        for heading, field, layout in _FIGURES
    ),
)


def cohort(
    patient: options.OnlyPatientOption = None,
    database: options.DatabaseOption = options.DEFAULT_DATABASE,
    listing: options.ListingOption = options.Listing.TABLE,
) -> None:
    """Give a row for each recording, with its rates, burdens, intervals and variability."""
    from isoline_storage import Database
    from isoline_storage.cohort import list_cohort

    with Database(database) as opened:
        rows = list_cohort(opened, patient=patient)
    print_listing(rows, listing, list(rows[0]) if rows else [], _COLUMNS)
