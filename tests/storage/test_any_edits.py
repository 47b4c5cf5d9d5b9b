"""Any sequence of edits gives what interpreting afresh gives, and undoing it gives the start."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random

import numpy as np
import pytest

import isoline
from isoline.interpreting.incremental import events_in, identity
from isoline.model.precedence import AF, BUILT_IN, FLUTTER
from isoline.simulator import DEMO, FirstDegreeBlock, Paced, Sinus, simulate
from isoline_app.analysis.recording import analyze_and_store
from isoline_storage import NotFoundError, edits, marks, queries, summaries
from isoline_storage.review.tables import edited_tables

CONFIG = isoline.load_config()
ECG = simulate(DEMO)


def analyse(ecg, database):
    channels = [isoline.Channel(lead, ecg.rate_hz, "mV") for lead in ecg.leads]
    source = isoline.Source(channels, lambda places: [ecg.samples_mv[:, places]], name="r")
    analyze_and_store(isoline.Recording(source), CONFIG, database)
    return database


@pytest.fixture
def analysed(database):
    return analyse(ECG, database)


def edit_at_random(database, random, by):
    beats_s = marks.read_beats(database, 1, edited=False).time_s
    duration_s = queries.get_recording(database, 1)["duration_s"]
    start_s = round(random.uniform(0, duration_s - 1), 2)
    end_s = min(start_s + random.choice([0.5, 3, 12, 40, 150]), duration_s)
    standing = [edit["id"] for edit in edits.list_edits(database, 1) if not edit["undone_at"]]
    way = random.choice(["label", "label", "insert", "judge", "judge", "mark", "add", "undo"])
    if way == "label":
        first = random.randrange(len(beats_s))
        chosen_s = beats_s[first : first + random.choice([1, 1, 2, 5, 40])]
        edits.label_beats(database, 1, chosen_s, random.choice([*"NVSQ/", None]), by=by)
    elif way == "insert":
        edits.label_beats(database, 1, [start_s], random.choice("NVS"), by=by)
    elif way == "judge":
        kind = random.choice(list(summaries.count_by_review(database, 1)))
        events = list(queries.list_events(database, kinds=kind))
        verdict = random.choice(["rejected", "rejected", "confirmed", "unreviewed"])
        with suppress(NotFoundError, IndexError):  # the other editor may just have taken it away
            edits.judge_event(database, random.choice(events)["id"], verdict, by=by)
    elif way == "mark":
        rhythm, holds = random.choice([AF, FLUTTER, "unreadable"]), random.random() < 0.6
        edits.mark_rhythm(database, 1, start_s, end_s, rhythm, holds=holds, by=by)
    elif way == "add":
        kind = random.choice(list(BUILT_IN))
        entry = edits.Entry(start_s, start_s if BUILT_IN[kind].is_brief else end_s, "", kind)
        edits.add_events(database, 1, [entry], by=by)
    elif standing:
        edits.undo(database, random.choice(standing), by=by)


def assert_as_afresh(database):
    shown = [
        (
            identity(isoline.Event(e["kind"], e["start_s"], e["end_s"], 0, e["evidence"])),
            e["review"],
        )
        for e in queries.list_events(database)
    ]
    with database.reading() as connection:
        tables = edited_tables(connection, 1)
        afresh = events_in(tables, CONFIG, (-math.inf, math.inf))
        more_s = tables.more_unreadable_s(-math.inf, math.inf)
    assert sorted(shown) == sorted((identity(s.event), s.review or "unreviewed") for s in afresh)
    assert summaries.summarize(database) == summaries.summarize(database, least_s=0)
    assert queries.get_recording(database, 1)["beats"] == len(marks.read_beats(database, 1))
    return more_s


def state(database):
    beats = marks.read_beats(database, 1)
    columns = beats.time_s.tolist(), beats.label.tolist(), np.nan_to_num(beats.rr_s).tolist()
    return list(queries.list_events(database)), queries.get_recording(database, 1), columns


def undo_all(database, random):
    made = [edit["id"] for edit in edits.list_edits(database, 1)]
    for edit_id in random.sample(made, len(made)):
        edits.undo(database, edit_id, by="me")


@pytest.mark.parametrize("seed", range(3))
def test_one_editor(analysed, seed):
    start, random = state(analysed), Random(seed)
    for _ in range(20):
        edit_at_random(analysed, random, "me")
        unreadable_s = start[1]["unreadable_s"] + assert_as_afresh(analysed)
        assert queries.get_recording(analysed, 1)["unreadable_s"] == pytest.approx(
            unreadable_s, abs=1e-5
        )
    assert state(analysed) != start
    undo_all(analysed, random)
    assert state(analysed) == start


@pytest.mark.parametrize("seed", range(2))
def test_episodes_that_are_bridged_far_beyond_the_reach_of_an_edit(database, seed):
    block = [FirstDegreeBlock(25, pr_s=0.25), FirstDegreeBlock(240, pr_s=0.21)] * 8
    slow = [Sinus(25, rate_bpm=46), Sinus(90, rate_bpm=53)] * 8
    paced = [Paced(8), Sinus(24, rate_bpm=80)] * 8
    analyse(simulate([*block, *slow, *paced]), database)
    assert len(list(queries.list_events(database, kinds="av_block_1"))) == 1
    random = Random(seed)
    for _ in range(20):
        edit_at_random(database, random, "me")
        assert_as_afresh(database)


def test_two_editors_at_once(analysed):
    def work(seed):
        random = Random(seed)
        for _ in range(15):
            edit_at_random(analysed, random, f"editor {seed}")

    start = state(analysed)
    with ThreadPoolExecutor(2) as editors:
        list(editors.map(work, (10, 11)))
    assert_as_afresh(analysed)
    assert {edit["made_by"] for edit in edits.list_edits(analysed, 1)} == {"editor 10", "editor 11"}
    undo_all(analysed, Random(0))
    assert state(analysed) == start
