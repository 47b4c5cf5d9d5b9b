"""The Holter report. `content` says what is in it, and `pdf` and `html` lay that out."""

from typing import Literal

from isoline_storage import Database


def render(database: Database, recording_id: int, form: Literal["pdf", "html"]) -> bytes:
    """Return the report on a recording, after its edits."""
    from isoline_app.report import content, html, pdf

    report = content.compose(database, recording_id)
    return pdf.render(report) if form == "pdf" else html.render(report)
