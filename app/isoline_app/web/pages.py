"""What the pages draw. These routes serve the pages alone, and are no part of the API."""

from base64 import b64encode
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response

from isoline import Export, InputError
from isoline.config.loading import presets
from isoline.interpreting.corrections import nearest
from isoline.model.kinds import Kinds
from isoline.model.precedence import WITH_LADDER
from isoline_app.review import diary, families, rates
from isoline_app.review.evidence import in_words
from isoline_app.review.overview import overview
from isoline_app.review.signals import SignalReader, SignalView, Stretch
from isoline_app.web.api.events import EventPage
from isoline_app.web.context import Context, Db, Id
from isoline_storage import marks, queries, summaries
from isoline_storage.live import beds

router = APIRouter()

Times = Annotated[list[float], Query(max_length=64)]
Label = Annotated[str | None, Query(min_length=1, max_length=1)]
Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=64)]
MOST_SECONDS = 7200
TRACE_S, TRACE_HZ = 12.0, 250


def about(server: Context) -> dict[str, Any]:
    """Return what the pages must know of this installation."""
    return {
        "upload_mb": server.most_upload_mb,
        "presets": list(presets()),
        "exports": [kind.name for kind, _ in server.config.enabled(Export)],  # type: ignore[type-abstract]
        "titles": {name: kind.title for name, kind in server.config.kinds.items()},
    }


@router.get("/recordings/{recording_id}/overview")
def show_overview(database: Db, recording_id: Id) -> Response:
    """Return all the figures."""
    return JSONResponse(overview(database, recording_id))


@router.get("/recordings/{recording_id}/rate")
def show_rate(database: Db, recording_id: Id) -> Response:
    """Return the mean rate over the whole recording, for finding one's way."""
    duration_s = queries.get_recording(database, recording_id)["duration_s"]
    edges_s = np.linspace(0, duration_s, int(min(duration_s / 4, 500)) + 2)
    points = rates.RunningRate(marks.read_beats(database, recording_id)).between(edges_s)
    return JSONResponse([point["mean_bpm"] for point in points])


@router.get("/recordings/{recording_id}/kinds")
def show_kinds(database: Db, recording_id: Id) -> Response:
    """Return each kind, with how many of its events stand, are open and are rejected."""
    found = summaries.count_by_review(database, recording_id)
    kinds = queries.describe_kinds(database, recording_id)
    return JSONResponse([_named(kind, kinds) | counts for kind, counts in found.items()])


@router.get("/events")
def show_events(database: Db, page: Annotated[EventPage, Query()]) -> Response:
    """Return a page of events, each with its evidence in words."""
    kinds = queries.describe_kinds(database)
    rows = [
        row | _named(row["kind"], kinds) | {"words": in_words(row)}
        for row in queries.list_events(database, **page.model_dump())
    ]
    return JSONResponse({"events": rows, "total": queries.count_events(database, **page.filters())})


@router.get("/recordings/{recording_id}/strips")
def show_strips(
    database: Db,
    recording_id: Id,
    start_s: Times,
    length_s: Annotated[float, Query(gt=0)],
    view: SignalView = "clean",
    most_hz: Annotated[float, Query(ge=10)] = 1000,
) -> Response:
    """Return stretches of signal with their marks."""
    if not all(abs(time_s) < 1e9 for time_s in start_s) or len(start_s) * length_s > MOST_SECONDS:
        raise InputError(f"Ask for at most {MOST_SECONDS} s of signal at once.")
    signals = SignalReader(database, recording_id)
    return JSONResponse([_strip(signals, s, s + length_s, view, most_hz) for s in start_s])


@router.get("/recordings/{recording_id}/families")
def show_families(
    database: Db, recording_id: Id, label: Label = None, offset: Offset = 0, limit: Limit = 24
) -> Response:
    """Return a page of the families, or of those that have beats of a label."""
    beats = marks.read_beats(database, recording_id)
    ranked = families.rank(beats, label)
    shown = families.describe(beats, ranked[offset:][:limit])
    return JSONResponse({"families": shown, "total": len(ranked), "beats": len(beats)})


@router.get("/recordings/{recording_id}/shapes")
def show_shapes(database: Db, recording_id: Id, time_s: Times) -> Response:
    """Return the beats at these times, to be drawn on one another."""
    signals = SignalReader(database, recording_id)
    shapes = families.shapes(signals, np.nan_to_num(time_s, posinf=0, neginf=0))
    gain = signals.display_gain(shapes[0]) if shapes else 1.0
    return JSONResponse([_packed(shape, gain) for shape in shapes])


@router.get("/recordings/{recording_id}/find")
def find_beats(
    database: Db,
    recording_id: Id,
    family: int | None = None,
    label: Label = None,
    before: int | None = None,
    after: int | None = None,
    from_s: float = 0,
    to_s: float = np.inf,
    offset: Offset = 0,
    limit: Limit = 24,
) -> Response:
    """Return a page of the beats of a family, of a label, or of cells of the interval plots."""
    beats = marks.read_beats(database, recording_id, from_s, to_s)
    wanted = np.ones(len(beats), bool) if before is None else rates.in_cells(beats, before, after)
    wanted &= True if family is None else beats.family == family
    wanted &= True if label is None else rates.has_label(beats, label)
    rows = np.flatnonzero(wanted)
    if family is not None:  # the strays of a family are at the far end of its fit
        misfit = np.nan_to_num(beats.misfit[rows])
        rows = rows[
            np.argsort(-np.abs(misfit - np.median(misfit if len(rows) else 0)), kind="stable")
        ]
    return JSONResponse(
        {"total": len(rows), "time_s": beats.time_s[rows[offset:][:limit]].tolist()}
    )


@router.get("/recordings/{recording_id}/time")
def parse_time(database: Db, recording_id: Id, text: str) -> float:
    """Return the seconds into the recording that a typed time means."""
    return diary.parse_time(text, queries.get_recording(database, recording_id))


@router.get("/beds")
def show_beds(database: Db) -> Response:
    """Return every bed, the live ones with their latest signal."""
    listed = beds.list_beds(database)
    for bed in listed:
        if bed["status"] == "live" and bed["recording_id"]:
            signals = SignalReader(database, bed["recording_id"])
            end_s = signals.recording["duration_s"]
            stretch = signals.read(end_s - TRACE_S, end_s, "clean").thinned(TRACE_HZ)
            bed["trace"] = _packed(stretch, signals.display_gain(stretch))
            bed |= {name: signals.recording[name] for name in ("leads", "calibrated", "duration_s")}
    return JSONResponse(listed)


def _named(kind: str, kinds: Kinds) -> dict[str, Any]:
    about = {
        "title": kinds[kind].title,
        "group": kinds[kind].group,
        "ladder": kind in WITH_LADDER,
    }
    return {"kind": kind} | about


def _packed(stretch: Stretch, gain: float) -> dict[str, Any]:
    """Give each lead as little-endian float32 in Base64, which a browser need not parse."""
    leads = [(gain * lead).astype("<f4").tobytes() for lead in stretch.samples_mv.T]
    packed = [b64encode(lead).decode() for lead in leads]
    return {"start_s": stretch.start_s, "rate_hz": stretch.rate_hz, "leads_mv": packed}


def _listed(values: Any) -> list[Any]:
    return [None if value != value else value for value in values.tolist()]


def _strip(
    signals: SignalReader, start_s: float, end_s: float, view: SignalView, most_hz: float
) -> Any:
    stretch, found = signals.read(start_s, end_s, view), signals.marks(start_s - 0.6, end_s + 0.6)
    beats = {
        n: _listed(getattr(found.beats, n))
        for n in ("time_s", "label", "rr_s", "onset_s", "family")
    }
    machine = signals.machine_beats(start_s - 0.6, end_s + 0.6)
    was = np.append(machine.label, "")[nearest(machine.time_s, found.beats.time_s)]
    is_counts = not signals.recording["calibrated"] and view in ("estimate", "residual")
    # The engine scales counts by itself, and a residual must not be blown up to a beat's size.
    gain = 1.0 if is_counts else signals.display_gain(stretch)
    return _packed(stretch.thinned(most_hz), gain) | {
        "beats": beats | {"edited": (was != found.beats.label).tolist()},
        "p_waves": {
            n: _listed(getattr(found.p_waves, n))
            for n in ("time_s", "onset_s", "pr_s", "conducted")
        },
        "spikes_s": found.spikes_s.tolist(),
    }
