"""Lays the figures out as rows: one for each record, then the gross and the average."""

from collections.abc import Iterator, Mapping
from typing import Any

from isoline_app.evaluation.figures import Figures, average, gross

Row = dict[str, Any]

SECTIONS = {
    "Beats": {"qrs": "QRS", "veb": "VEB", "sveb": "SVEB"},
    "Ventricular runs": {"ve_couplet": "Couplet", "ve_short_run": "Short", "ve_long_run": "Long"},
    "Supraventricular runs": {
        "sve_couplet": "Couplet",
        "sve_short_run": "Short",
        "sve_long_run": "Long",
    },
    "Atrial fibrillation": {"af_episode": "Episode", "af_duration": "Duration"},
    "Ventricular fibrillation": {"vf_episode": "Episode", "vf_duration": "Duration"},
}


def rows(records: Mapping[str, Figures]) -> Iterator[Row]:
    """Yield each figure in percent, followed by its hits and total. None means undefined."""
    for name, figures in records.items():
        yield _row(name, figures)
    pooled = _row("gross", gross(list(records.values())))
    yield pooled
    yield dict.fromkeys(pooled) | {"record": "average"} | average(list(records.values()))


def _row(record: str, figures: Figures) -> Row:
    row: Row = {"record": record}
    for name, share in figures.items():
        row[name] = share.percent
        row[f"{name}_hits"] = round(share.hits, 6)
        row[f"{name}_total"] = round(share.total, 6)
    return row
