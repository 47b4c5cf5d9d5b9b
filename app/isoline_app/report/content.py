"""What a Holter report holds, in order."""

from collections.abc import Iterator
from datetime import datetime

from isoline.model.precedence import NOT_SINUS
from isoline.model.spans import Spans
from isoline.notebook.hrv import DAY_S
from isoline_app.output.wording import percent, plural, span
from isoline_app.report import charts
from isoline_app.report.findings import FindingBoxes
from isoline_app.report.parts import Chapter, Document, Facts, Picture, Table, Text
from isoline_app.report.strips import strips
from isoline_app.report.times import Times
from isoline_app.review import hrv
from isoline_app.review.occurrences import read_occurrences
from isoline_app.review.overview import Figures, overview
from isoline_storage import Database, marks
from isoline_storage.schema.current import require_whole

_HRV = {
    "intervals": ("NN intervals", "{:,.0f}"),
    "mean_nn_ms": ("Mean NN", "{:.0f} ms"),
    "sdnn_ms": ("SDNN", "{:.0f} ms"),
    "sdann_ms": ("SDANN", "{:.0f} ms"),
    "sdnn_index_ms": ("SDNN index", "{:.0f} ms"),
    "rmssd_ms": ("RMSSD", "{:.0f} ms"),
    "pnn50_percent": ("pNN50", "{:.1f}%"),
    "triangular_index": ("Triang. index", "{:.1f}"),
    "lf_hf": ("LF/HF", "{:.2f}"),
}
_THRESHOLDS = {
    "pauses": "Pause: no beat for {pause_s:g} s. Asystole: for {asystole_s:g} s.",
    "rate": "Bradycardia: below {slow_bpm:g} bpm, and tachycardia: above {fast_bpm:g}, for "
    "{least_s:g} s. Extreme: below {extreme_slow_bpm:g} over {extreme_slow_beats} beats, or above "
    "{extreme_fast_bpm:g} over {extreme_fast_beats}.",
    "ventricular_rhythms": "Ventricular run: {run_beats} beats. VT: {tachycardia_beats} beats "
    "above {tachycardia_bpm:g} bpm.",
    "supraventricular_rhythms": "SVT: {tachycardia_beats} beats above {tachycardia_bpm:g} bpm.",
    "atrial_fibrillation": "Atrial fibrillation and flutter: for {least_s:g} s.",
}


def compose(database: Database, recording_id: int) -> Document:
    """Return the report on a recording."""
    require_whole(database, recording_id)
    figures = overview(database, recording_id)
    recording, times = figures["recording"], Times(figures["recording"])
    scale = (
        "25 mm/s, 10 mm/mV" if recording["calibrated"] else "25 mm/s; amplitudes are not calibrated"
    )
    how = f"{scale}. Baseline filter 0.05 Hz, mains cancelled. Intervals in ms. Print at 100%."
    sections = [
        Chapter("", [_identity(figures, times)]),
        Chapter("Warnings", list(map(Text, recording["warnings"]))),
        Chapter(
            "Findings",
            [*FindingBoxes(figures, times).rows(), charts.rate_and_events(figures, times)],
        ),
        Chapter("Conclusion", list(_conclusion(figures))),
        Chapter("Trends", list(_trends(figures, times)), starts_page=True),
        Chapter("Heart rate variability", _variability(database, recording_id)),
        *map(_contributed, figures["sections"]),
        Chapter("Diary", [_diary(figures, times)] if figures["diary"] else []),
        Chapter("Hours", [_hours(figures, times)]),
        Chapter("Thresholds", list(_thresholds(recording))),
        Chapter("Strips", [Text(how, is_note=True), *strips(database, figures, times)], True),
    ]
    subject = " · ".join(filter(None, [recording["patient"], f"Recording {recording['name']}"]))
    kept = [s for s in sections if s.parts and (s.heading != "Strips" or len(s.parts) > 1)]
    return Document("Holter report", subject, kept)


def _identity(figures: Figures, times: Times) -> Facts:
    recording = figures["recording"]
    start = times.start.isoformat(" ", "seconds") if times.start else "not known"
    is_open = "" if recording["status"] == "finished" else " so far"
    patient = [("Patient", recording["patient"] or "no label"), ("Recording", recording["name"])]
    signal = [("Leads", ", ".join(recording["leads"])), ("Rate", f"{recording['rate_hz']:g} Hz")]
    extent = [
        ("Start", start),
        ("Duration", span(times.duration_s) + is_open),
        ("Analysable", percent(figures["analysed_share"])),
    ]
    making = [
        ("Made", f"{datetime.now():%Y-%m-%d %H:%M}"),
        ("Software", f"Isoline {recording['versions'].get('isoline', '')}"),
        ("Reviewed by", ", ".join(figures["reviewers"]) or "no one"),
    ]
    return Facts([("", [*patient, signal[0]]), ("", extent), ("", making)])


def _conclusion(figures: Figures) -> Iterator[Text]:
    if conclusion := figures["conclusion"]:
        yield Text(conclusion["value"])
        made_at = datetime.fromisoformat(conclusion["made_at"]).astimezone()
        yield Text(f"Written by {conclusion['made_by']}, {made_at:%Y-%m-%d %H:%M}.", is_note=True)
    review = "The findings are automatic, and have not been reviewed."
    if figures["edits"]:
        rejected = f"; {plural(figures['rejected'], 'rejected event')} left out" * bool(
            figures["rejected"]
        )
        review = f"The figures follow {plural(figures['edits'], 'edit')}{rejected}."
    clockless = " Times count from the start." * (figures["recording"]["started_at"] is None)
    yield Text(review + clockless, is_note=True)
    yield Text(f"\nSignature {'_' * 48}   Date {'_' * 20}", is_note=True)


def _trends(figures: Figures, times: Times) -> Iterator[Picture]:
    if len(figures["kinds"]) > 10:
        yield charts.rate_and_events(figures, times, 40)
    for chart in figures["charts"]:
        own = (
            item
            for item in figures["trends"].items()
            if item[0].partition(":")[0] == chart["trend"]
        )
        if series := dict(own):
            yield charts.trend(
                series, chart["title"], chart["factor"], chart["around"] or (), times
            )
    yield charts.histogram(figures["intervals"])


def _variability(database: Database, recording_id: int) -> list[Table | Text]:
    own = read_occurrences(database, recording_id=recording_id, kinds=NOT_SINUS, review="standing")
    not_sinus = Spans.union(events.spans for events in own.values())
    found = hrv.variability(marks.read_beats(database, recording_id, 0, DAY_S), not_sinus)
    if not found:
        return [Text("There is too little sinus rhythm to measure it.", is_note=True)]
    shown = {
        name: layout.format(found[key]) for key, (name, layout) in _HRV.items() if key in found
    }
    how = (
        "By NeuroKit2, from normal beats outside AF, flutter, block and pacing, over the first 24 "
        "hours at most."
    )
    how += " LF/HF is the median of 5-minute stretches." if "lf_hf" in found else ""
    table = Table(list(shown), [list(shown.values())], [1] * len(shown), range(len(shown)))
    return [table, Text(how, is_note=True)]


def _contributed(section: Figures) -> Chapter:
    facts = [Table(("Measure", "Value"), list(section["facts"].items()), (1, 2))]
    notes = [Text(section["note"], is_note=True)]
    return Chapter(
        section["heading"], [*facts * bool(section["facts"]), *notes * bool(section["note"])]
    )


def _diary(figures: Figures, times: Times) -> Table:
    rows = [(times.at(e["start_s"]), e["text"] or "Marked", e["rhythm"]) for e in figures["diary"]]
    return Table(("Time", "Symptom", "Rhythm at the time"), rows, (2, 5, 6))


def _hours(figures: Figures, times: Times) -> Table:
    headings = (
        *("From", "Beats", "Lowest", "Mean", "Highest", "V beats", "V pairs", "V runs"),
        *("S beats", "S runs", "Pauses", "AF min", "Noise min"),
    )
    counts = "V", "ventricular_couplet", "ventricular_run", "S", "supraventricular_run", "pause"
    rows = []
    for hour in figures["hours"]:
        rates = [
            hour["lowest"] and hour["lowest"]["bpm"],
            hour["mean_bpm"],
            hour["highest"] and hour["highest"]["bpm"],
        ]
        numbers = [hour["beats"], *rates, *(hour[name] for name in counts)]
        minutes = [f"{hour[name] / 60:.1f}" if hour[name] else "·" for name in ("af_s", "noise_s")]
        cells = [f"{number:,.0f}" if number else "·" for number in numbers]
        rows.append([times.at(hour["start_s"], seconds=False), *cells, *minutes])
    return Table(headings, rows, [1.6, *[1] * 11, 1.3], range(1, len(headings)))


def _thresholds(recording: Figures) -> Iterator[Text]:
    detectors = recording["settings"].get("detectors", {})
    running = {name: table for name, table in detectors.items() if table["enabled"]}
    said = [text.format(**running[name]) for name, text in _THRESHOLDS.items() if name in running]
    yield Text(" ".join([*said, "The lowest and highest rates are means over 8 intervals."]), True)
    if off := [name for name in detectors if name not in running]:
        yield Text(f"Switched off, so not looked for: {', '.join(off)}.")
