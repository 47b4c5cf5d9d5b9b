from datetime import datetime
from itertools import product

import numpy as np
import pytest

from isoline import Channel, Event, Findings, InputError, Recording, Source
from isoline_storage import Status, edits, queries, stored, summaries
from isoline_storage.search import paging
from isoline_storage.writing.analysis import AnalysisWriter

HOUR_S = 3600
EVENTS = {
    ("night", "2026-03-01T22:30+01:00"): [
        ("pause", 100, 103, {}),
        ("av_block_1", 2000, 2100, {}),
        ("tachycardia", 2 * HOUR_S, 2 * HOUR_S + 30, {"highest_bpm": 150}),
    ],
    ("day", "2026-03-05T09:00"): [
        ("pause", 10, 15, {}),
        ("av_block_3", 500, 560, {"ventricular_bpm": 35}),
    ],
    ("clockless", None): [("pause", 4000, 4004, {})],
}


@pytest.fixture
def filled(database):
    for (name, start), events in EVENTS.items():
        started_at = start and datetime.fromisoformat(start)
        source = Source([Channel("II", 1, "mV")], lambda _: (), None, started_at, name=name)
        writer = AnalysisWriter(database, Recording(source), settings={}, versions={})
        writer.add_samples(np.zeros((3 * HOUR_S, 1), np.int16))
        found = tuple(Event(kind, start, end, end, more) for kind, start, end, more in events)
        writer.add_findings(Findings(events=found, unreadable_s=800))
        writer.flush(Status.FINISHED)
    stored.set_patient(database, 2, "O'Neil %")
    return database


CASES = [
    ({"kinds": "av_block*"}, [2000, 500]),
    ({"kinds": ["av%", "pause' OR 1=1 --"]}, []),
    ({"patient": "O'Neil %"}, [10, 500]),
    ({"recording_id": 1, "from_s": 2050, "to_s": 7200}, [2000]),
    ({"least_s": 4, "most_s": 30}, [7200, 10, 4000]),
    ({"least_bpm": 100}, [7200]),
    ({"most_bpm": 40}, [500]),
    ({"since": "23:00", "until": "6:00"}, [2000, 7200]),
    ({"until": "9:05"}, [7200, 10]),
    ({"since": "2026-03-02"}, [7200, 10, 500]),
    ({"until": "2026-03-01T22:00Z"}, [100]),
    ({"sort": "longest", "limit": 2, "offset": 1}, [500, 7200]),
    ({"sort": "worst"}, [500, 10, 4000, 100, 7200, 2000]),
    ({"sort": "fastest", "limit": 2}, [7200, 500]),
    ({"sort": "slowest", "limit": 2}, [500, 7200]),
    ({"sort": "latest", "kinds": "pause"}, [10, 100, 4000]),
]


def test_each_filter_and_order(filled):
    for asked, starts_s in CASES:
        assert [row["start_s"] for row in queries.list_events(filled, **asked)] == starts_s, asked
        if "sort" not in asked:
            assert queries.count_events(filled, **asked) == len(starts_s)
    assert next(queries.list_events(filled))["started_at"] == "2026-03-01T22:31:40.000+01:00"


@pytest.mark.parametrize("sort", paging.SORTS)
def test_every_page_is_a_slice_of_the_whole(filled, sort):
    for asked in ({}, {"recording_id": 1}, {"recording_id": 1, "to_s": 7000}, {"kinds": "p*"}):
        whole = list(queries.list_events(filled, sort=sort, **asked))
        for offset, limit in product(range(8), (0, 1, 4)):
            page = queries.list_events(filled, sort=sort, limit=limit, offset=offset, **asked)
            assert list(page) == whole[offset : offset + limit]


def test_summaries_leave_rejected_events_out(filled):
    [pause] = queries.list_events(filled, recording_id=2, kinds="pause")
    edits.judge_event(filled, pause["id"], "rejected", by="me")
    assert summaries.count_by_review(filled, 2)["pause"] == {"rejected": 1}
    [block] = summaries.summarize(filled, patient="O'Neil %")
    assert (block["kind"], block["count"], block["longest_s"]) == ("av_block_3", 1, 60)
    assert (block["burden"], block["slowest_bpm"]) == (60 / 10_000, 35)
    assert len(summaries.summarize(filled, review="rejected")) == 1


def test_hours_are_those_of_the_clock(filled):
    rows = summaries.count_by_hour(filled, kinds="pause,av_block_1,tachycardia")
    assert [(row["hour"], row["start_s"], (row["started_at"] or "")[11:16]) for row in rows] == [
        *((0, 0, "22:30"), (1, 1800, "23:00"), (2, 5400, "00:00")),
        *((0, 0, "09:00"), (1, 3600, "")),
    ]


@pytest.mark.parametrize(
    ("asked", "advice"),
    [({"kind": "pvc"}, "'kinds'"), ({"since": "soon"}, "22:30"), ({"sort": "long"}, "'longest'")],
)
def test_a_wrong_filter_is_explained(database, asked, advice):
    with pytest.raises(InputError, match=advice):
        queries.list_events(database, **asked)
