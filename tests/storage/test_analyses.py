import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from isoline import Beats, Channel, Event, Findings, PWaves, Recording, Source, Trend
from isoline_storage import Status, StorageError, queries
from isoline_storage.marks import read_beats, read_p_waves, read_spikes, read_trends
from isoline_storage.schema import codec, tables
from isoline_storage.waveforms import read_samples
from isoline_storage.writing.analysis import AnalysisWriter

RATE_HZ = 250
STORED = np.random.default_rng(0).integers(-2048, 2048, (200_000, 2), np.int16)


def recording(name="r", stored=STORED):
    channels = [Channel(lead, RATE_HZ, "mV", 0.005, 12, -2048) for lead in ("I", "II")]
    return Recording(Source(channels, lambda positions: [stored[:, positions]], name=name))


def findings(*kinds, beats=3):
    time_s = np.arange(beats, dtype=float)
    rr_s, measure = np.diff(time_s, prepend=np.nan), np.full(beats, 0.25, np.float32)
    columns = (
        np.full(beats, "N"),
        rr_s,
        np.zeros(beats, int),
        measure,
        measure,
        time_s - 0.125,
        np.empty(beats, []),
    )
    conducted = time_s % 2 == 0
    pr_s = np.where(conducted, 0.16, np.nan)
    p_waves = PWaves(time_s + 0.75, time_s + 0.7, pr_s, conducted, measure, -measure)
    events = tuple(Event(kind, 1.0, 2.0, 3.0, {"beats": [1, 2]}) for kind in kinds)
    return Findings(Beats(time_s, *columns), events, np.array([0.5]), p_waves=p_waves)


def begin(database, source, found, samples=None, step=75_000):
    writer = AnalysisWriter(database, source, settings={"a": 1}, versions={"isoline": "1"})
    stored = np.concatenate([block.stored for block in source.blocks()])[:samples]
    for row in range(0, len(stored), step):
        writer.add_samples(stored[row : row + step])
    writer.add_findings(found)
    return writer


def store(database, source, found):
    return begin(database, source, found).flush(Status.FINISHED)


def rows(database, table):
    with database.reading() as connection:
        return connection.execute(sa.select(table)).all()


def kinds(database, **filters):
    return [event["kind"] for event in queries.list_events(database, **filters)]


@given(
    arrays.arrays(
        st.sampled_from(["u1", "<i2", ">i2", "<i4", "<i8", "<f4", "<f8"]).map(np.dtype),
        arrays.array_shapes(min_dims=2, max_dims=2, max_side=20),
    )
)
def test_compression_loses_no_bit(stored):
    back = codec.decode(*codec.encode(stored), len(stored))
    assert back.astype(stored.dtype).tobytes() == stored.tobytes()


def test_findings_come_back_as_they_were_given(database):
    recording_id = store(database, recording(), findings("pause", beats=500))
    (listed,) = queries.list_recordings(database)
    (event,) = queries.list_events(database)
    assert (listed["id"], listed["duration_s"], listed["beats"]) == (recording_id, 800, 500)
    assert (listed["leads"], listed["status"]) == (["I", "II"], "finished")
    assert (event["recording"], event["end_s"], event["evidence"]) == ("r", 2, {"beats": [1, 2]})
    assert read_spikes(database, recording_id).tolist() == [0.5]


def test_trends_read_back_by_name(database):
    time_s = np.arange(600.0)
    trends = {"qt_s": Trend(time_s, time_s / 1000), "st_mv:V 5": Trend(time_s[:1], np.ones(1))}
    other_id = store(database, recording("other"), findings())
    found = read_trends(database, store(database, recording(), Findings(trends=trends)))
    assert read_trends(database, other_id) == {}
    assert list(found) == list(trends)
    for name, trend in trends.items():
        np.testing.assert_array_equal(found[name].to_frame(), trend.to_frame())


@pytest.mark.parametrize("span_s", [(), (10, 20.75), (4000, 8200), (9600, 9700)])
def test_beats_and_p_waves_read_back_from_the_analysis_that_is_shown(database, span_s):
    found = findings(beats=9000)
    store(database, recording("other"), findings())
    store(database, recording(), findings())
    recording_id = store(database, recording(), found)
    begin(database, recording(), findings()).flush()
    for read, table in ((read_beats, found.beats), (read_p_waves, found.p_waves)):
        back = read(database, recording_id, *span_s)
        for name, column in vars(table[table.rows(*span_s)] if span_s else table).items():
            np.testing.assert_array_equal(getattr(back, name), column, strict=True)


@pytest.mark.parametrize(
    ("start_s", "end_s"), [(0, 800), (299, 301), (300, 600), (-5, 1), (799, 900), (7, 7), (9, 3)]
)
def test_any_stretch_reads_back_exactly(database, start_s, end_s):
    source = recording()
    block = read_samples(database, store(database, source, findings()), start_s, end_s)
    wanted = slice(max(start_s, 0) * RATE_HZ, end_s * RATE_HZ)
    samples_mv = np.concatenate([block.samples_mv for block in source.blocks()])
    np.testing.assert_array_equal(block.stored, STORED[wanted])
    np.testing.assert_array_equal(block.samples_mv, samples_mv[wanted])


def test_the_same_content_gains_an_analysis_and_loses_nothing(database):
    first = store(database, recording(), findings("pause"))
    blocks = rows(database, tables.sample_blocks)
    assert store(database, recording(), findings("pvc")) == first
    assert kinds(database) == ["pvc"]
    assert len(rows(database, tables.events)) == 2
    assert rows(database, tables.sample_blocks) == blocks


def test_other_content_under_the_same_name_is_another_recording(database):
    ids = [store(database, recording(stored=part), findings()) for part in (STORED, STORED + 1)]
    assert ids == [1, 2]
    with pytest.raises(StorageError, match=r"several recordings.*id:1, id:2"):
        queries.find_recording(database, "r")


def test_an_unfinished_analysis_is_marked_and_hides_no_finished_one(database):
    begin(database, recording(), findings("noise")).flush()
    assert [row["status"] for row in queries.list_recordings(database)] == ["unfinished"]
    assert kinds(database) == []
    store(database, recording(), findings("pause"))
    begin(database, recording(), findings("pvc")).abandon(Status.INTERRUPTED)
    assert [row["status"] for row in queries.list_recordings(database)] == ["finished"]
    assert kinds(database) == ["pause"]


def test_a_second_analysis_completes_the_samples_of_one_cut_off(database):
    begin(database, recording(), findings(), samples=100_000, step=40_000).flush()
    recording_id = store(database, recording(), findings())
    np.testing.assert_array_equal(read_samples(database, recording_id).stored, STORED)
    block = read_samples(database, recording_id, 280, 310)
    np.testing.assert_array_equal(block.stored, STORED[70_000:77_500])


def test_a_failure_before_anything_is_written_leaves_no_trace(database):
    begin(database, recording(), findings(), samples=1).abandon(Status.FAILED, "too short")
    assert list(queries.list_recordings(database)) == []


def test_events_are_filtered_by_recording_and_kind(database):
    store(database, recording("a"), findings("pause", "av_block_1", "avxblock"))
    second = store(database, recording("b"), findings("pvc", "av_block_3"))
    assert kinds(database, recording_id=second) == ["av_block_3", "pvc"]
    assert kinds(database, kinds=["av_block*", "pvc"]) == ["av_block_1", "av_block_3", "pvc"]


def test_a_name_wins_over_an_id_unless_the_id_is_marked(database):
    for name in ("2", "other"):
        store(database, recording(name), findings())
    assert [queries.find_recording(database, key) for key in ("2", "id:2", "1")] == [1, 2, 1]
    with pytest.raises(StorageError, match="no recording"):
        queries.find_recording(database, "9" * 30)
