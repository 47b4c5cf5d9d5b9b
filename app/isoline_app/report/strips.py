"""Chooses the strips of a report: the extremes, the worst of each kind, and each diary entry."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from isoline.model.counts import RATE_INTERVALS
from isoline.model.precedence import SLOW_RATES, WITH_LADDER
from isoline_app.report.paper import STRIP_S, draw_strip
from isoline_app.report.parts import Picture
from isoline_app.report.times import Times
from isoline_app.review.evidence import in_words
from isoline_app.review.overview import Figures
from isoline_app.review.signals import SignalReader
from isoline_storage import Database, queries

MOST_LEADS, MOST_CONFIRMED, MOST_SYMPTOMS = 2, 3, 20
PREFERRED_LEADS = "II", "V1"
_RUNS = "ventricular_run", "supraventricular_run"


class _Choice(NamedTuple):
    title: str
    words: str
    start_s: float
    end_s: float
    kind: str = ""


def strips(database: Database, figures: Figures, times: Times) -> list[Picture]:
    """Return the strips in order. One stretch is printed once, under all that it shows."""
    signals, leads = (
        SignalReader(database, figures["recording"]["id"]),
        figures["recording"]["leads"],
    )
    by_liking = sorted(range(len(leads)), key=lambda place: leads[place] not in PREFERRED_LEADS)
    shown = list(range(len(leads))) if len(leads) <= MOST_LEADS else by_liking[:MOST_LEADS]
    chosen: dict[float, _Choice] = {}
    for choice in _choices(database, figures):
        start_s = _window_start_s(choice, times.duration_s)
        if same := chosen.get(start_s):
            choice = same._replace(title=f"{same.title}; {choice.title}")
        chosen[start_s] = choice
    pictures = []
    for start_s, choice in chosen.items():
        stretch = signals.read(start_s, start_s + STRIP_S, "diagnostic").thinned(1000)
        stretch = replace(
            stretch, samples_mv=stretch.samples_mv[:, shown] * signals.display_gain(stretch)
        )
        drawing = draw_strip(
            stretch,
            [leads[place] for place in shown],
            signals.marks(start_s, start_s + STRIP_S),
            calibrated=figures["recording"]["calibrated"],
            ladder=choice.kind in WITH_LADDER,
        )
        pictures.append(
            Picture(drawing, f"{times.at(choice.start_s)}  {choice.title}", choice.words)
        )
    return pictures


def _window_start_s(choice: _Choice, duration_s: float) -> float:
    spare_s = STRIP_S - (choice.end_s - choice.start_s)
    start_s = choice.start_s - (spare_s / 2 if spare_s > 1 else 0.7)
    return round(max(min(start_s, duration_s - STRIP_S), 0), 1)


def _choices(database: Database, figures: Figures) -> Iterator[_Choice]:
    for name in ("lowest", "highest"):
        if extreme := figures["rate"][name]:
            words = f"{extreme['bpm']:.0f} bpm over {RATE_INTERVALS} intervals"
            end_s = extreme["time_s"] + 60 * RATE_INTERVALS / extreme["bpm"]
            yield _Choice(f"{name.capitalize()} rate", words, extreme["time_s"], end_s)
    if figures["rate"]["beats"] and not figures["rate"]["lowest"]:
        yield _Choice("Start of the recording", "", 0, 0)
    for kind in figures["kinds"]:
        if kind["is_of_heart"]:
            yield from _of_kind(database, figures["recording"]["id"], kind)
    for entry in figures["diary"][:MOST_SYMPTOMS]:
        title = f"Diary: {entry['text'] or 'marked'}"
        yield _Choice(title, entry["rhythm"], entry["start_s"], entry["start_s"])


def _of_kind(database: Database, recording_id: int, kind: Figures) -> Iterator[_Choice]:
    def first(count: int, sort: str, review: str) -> list[Figures]:
        own = {"recording_id": recording_id, "kinds": kind["kind"], "review": review}
        return list(queries.list_events(database, sort=sort, limit=count, **own))

    is_one, is_slow = kind["count"] == 1 or kind["is_brief"], kind["kind"] in SLOW_RATES
    picks = [("" if is_one else "slowest" if is_slow else "longest", first(1, "worst", "standing"))]
    picks += [("fastest", first(1, "fastest", "standing"))] if kind["kind"] in _RUNS else []
    picks += [("", first(MOST_CONFIRMED, "worst", "confirmed"))]
    if kind["is_brief"] and picks[-1][1]:  # no single beat is worse than another
        picks = picks[-1:]
    seen = set()
    for why, events in picks:
        for event in (event for event in events if event["id"] not in seen):
            seen.add(event["id"])
            title = ", ".join(
                filter(None, [kind["title"], why, event["review"].replace("unreviewed", "")])
            )
            yield _Choice(title, in_words(event), event["start_s"], event["end_s"], kind["kind"])
