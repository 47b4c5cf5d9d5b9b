"""Time queries on 1,000 recordings with a million events, in SQLite and in PostgreSQL.

    python -m benchmarks.queries

The events are drawn at random, in about the mix that MIT-BIH gives. The server is a throwaway one
with its default settings.
"""

import statistics
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import postgresql_server
from isoline import Channel, Event, Findings, Recording, Source
from isoline_storage import Database, Status, queries, summaries
from isoline_storage.writing.analysis import AnalysisWriter

RECORDINGS, EVENTS_EACH, DAY_S, TRIES = 1000, 1000, 86_400, 5
# Each kind's share, its usual length in seconds, and whether it has a rate.
MIX = {
    "pvc": (0.64, 0.15, False),
    "pac": (0.16, 0, False),
    "ventricular_couplet": (0.06, 0.6, False),
    "noise": (0.04, 3, False),
    "ventricular_bigeminy": (0.04, 8, True),
    "tachycardia": (0.015, 60, True),
    "ventricular_run": (0.015, 2, True),
    "atrial_fibrillation": (0.01, 300, True),
    "pause": (0.01, 3, False),
    "av_block_1": (0.007, 100, False),
    "av_block_2_mobitz_1": (0.003, 5, True),
}


def fill(database: Database) -> None:
    """Store the recordings, two to a patient."""
    chance = np.random.default_rng(0)
    for number in range(RECORDINGS):
        started_at = datetime(2026, 1, 1, 9) + timedelta(hours=7 * number)
        source = Source([Channel("II", 1, "mV")], lambda _: (), None, started_at, name=f"r{number}")
        writer = AnalysisWriter(
            database, Recording(source), patient=f"P{number // 2}", settings={}, versions={}
        )
        kinds = chance.choice(
            list(MIX), EVENTS_EACH, p=[share for share, *_ in MIX.values()]
        ).tolist()
        starts_s = np.sort(chance.uniform(0, DAY_S, EVENTS_EACH)).tolist()
        events = []
        for kind, start_s, factor in zip(
            kinds, starts_s, chance.lognormal(0, 0.3, EVENTS_EACH).tolist(), strict=True
        ):
            _, usual_s, has_rate = MIX[kind]
            evidence = (
                {"highest_bpm": 120 * factor}
                if has_rate
                else {"coupling_s": 0.5, "misfit": 0.8, "family": 3}
            )
            events.append(Event(kind, start_s, start_s + factor * usual_s, start_s + 7, evidence))
        writer.add_samples(np.zeros((DAY_S, 1), np.int16))
        writer.add_findings(Findings(events=tuple(events)))
        writer.flush(Status.FINISHED)


def page(**asked: object) -> Callable[[Database], object]:
    """Return a query for 100 events and their total, as the HTTP API makes it."""
    filters = {name: value for name, value in asked.items() if name not in ("sort", "offset")}
    return lambda database: (
        list(queries.list_events(database, limit=100, **asked)),
        queries.count_events(database, **filters),
    )


QUERIES = {
    "All recordings": lambda database: list(queries.list_recordings(database)),
    "One recording's events": lambda database: list(
        queries.list_events(database, recording_id=500)
    ),
    "One patient's, worst first": page(patient="P250", sort="worst"),
    "First page of all": page(),
    "Page 100 of all": page(offset=10_000),
    "`av_block*`": page(kinds="av_block*"),
    "Longest pauses": page(kinds="pause", sort="longest"),
    "Fastest runs above 150": page(kinds="ventricular_run", least_bpm=150, sort="fastest"),
    "Pauses at night": page(kinds="pause", since="22:00", until="6:00"),
    "All of one day": page(since="2026-03-01", until="2026-03-02"),
    "Anything over 5 minutes": page(least_s=300, sort="longest"),
    "Worst of all": page(sort="worst"),
    "Latest of all": page(sort="latest"),
    "Confirmed": page(review="confirmed"),
    "AF burden of each recording": lambda database: summaries.summarize(
        database, kinds="atrial_fibrillation"
    ),
    "One recording by the hour": lambda database: summaries.count_by_hour(
        database, recording_id=500
    ),
    "Every kind in every recording": summaries.summarize,
}


def median_s(query: Callable[[Database], object], database: Database) -> float:
    """Return the usual time of a query."""
    times_s = []
    for _ in range(TRIES):
        begun_s = time.perf_counter()
        query(database)
        times_s.append(time.perf_counter() - begun_s)
    return statistics.median(times_s)


def main() -> None:
    """Fill both databases, and print a table."""
    with (
        TemporaryDirectory() as folder,
        postgresql_server.running(postgresql_server.find_programs()) as server,
        Database(f"{folder}/many.db", create=True) as file,
        Database(server.new_database(), create=True) as served,
    ):
        for database in (file, served):
            fill(database)
        with served.reading() as connection:  # as autovacuum would within a minute
            connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(
                "VACUUM ANALYZE"
            )
        print("| Seconds | SQLite | PostgreSQL |\n| --- | --- | --- |")
        for name, query in QUERIES.items():
            print(
                f"| {name} | {median_s(query, file):.3f} | {median_s(query, served):.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
