import re
import sqlite3
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from benchmarks.postgresql_server import PASSWORD
from isoline_storage import Database, StorageError, queries
from isoline_storage.migrations import upgrade
from isoline_storage.schema import tables


def run(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def layout(path):
    """The clauses of each table and index, whose order does not matter."""
    rows = run(
        path, f"SELECT name, sql FROM sqlite_master WHERE tbl_name != '{tables.VERSION_TABLE}'"
    )
    return {name: set(re.split(r",?\s*\n\s*|, ", sql or "")) for name, sql in rows}


def test_a_new_database_equals_one_built_by_the_migrations(tmp_path):
    Database(tmp_path / "new.db", create=True).close()
    engine = sa.create_engine(f"sqlite:///{tmp_path / 'migrated.db'}")
    with engine.begin() as connection:
        upgrade(connection)
    engine.dispose()
    assert layout(tmp_path / "new.db") == layout(tmp_path / "migrated.db")
    version = f"SELECT * FROM {tables.VERSION_TABLE}"
    assert run(tmp_path / "new.db", version) == run(tmp_path / "migrated.db", version)


def test_the_migrations_give_the_same_tables_on_a_server(postgresql):
    engine = sa.create_engine(postgresql.new_database().replace("://", "+psycopg://"))
    with engine.begin() as connection:
        upgrade(connection)
        context = MigrationContext.configure(
            connection, opts={"version_table": tables.VERSION_TABLE}
        )
        assert compare_metadata(context, tables.metadata) == []
    engine.dispose()


def test_a_migration_first_backs_the_file_up(tmp_path, monkeypatch):
    Database(path := tmp_path / "old.db", create=True).close()
    monkeypatch.setattr("isoline_storage.schema.database.REVISION", "9999")
    monkeypatch.setattr(
        "isoline_storage.migrations.upgrade", lambda c: c.exec_driver_sql("DROP TABLE users")
    )
    Database(path).close()
    [backup] = tmp_path.glob(f"old.db.{tables.REVISION}-*.backup")
    assert set(layout(backup)) - set(layout(path)) >= {"users"}
    assert backup.stat().st_mode & 0o777 == 0o600


def test_a_server_of_a_newer_release_is_refused(postgresql):
    with (
        Database(url := postgresql.new_database(), create=True) as new,
        new.writing() as connection,
    ):
        connection.exec_driver_sql(f"UPDATE {tables.VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(StorageError, match="newer release"):
        Database(url, create=True)


def test_no_refusal_by_a_server_shows_the_password(postgresql):
    url = postgresql.new_database()
    for wrong in (
        url,  # it is empty
        f"{url}_missing",
        url.replace(PASSWORD, f"not-{PASSWORD}"),
        url.replace(PASSWORD, f"x@{PASSWORD}"),
        url.replace(f":{PASSWORD}", "") + f"?password={PASSWORD}&sslmode=never",
    ):
        with pytest.raises(StorageError) as refusal:
            Database(wrong)
        assert PASSWORD not in "".join(traceback.format_exception(refusal.value))


def test_a_new_database_is_private_and_keeps_a_write_ahead_log(tmp_path):
    with Database(tmp_path / "new.db", create=True):
        assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir()} == {0o600}
    assert run(tmp_path / "new.db", "PRAGMA journal_mode") == [("wal",)]


def test_many_may_create_one_database_at_once(database_url):
    def create(_):
        with Database(database_url, create=True) as database:
            return list(queries.list_recordings(database))

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(create, range(6))) == [[]] * 6


def from_newer_release(path):
    Database(path, create=True).close()
    run(path, f"UPDATE {tables.VERSION_TABLE} SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (from_newer_release, "newer release"),
        (lambda path: run(path, "CREATE TABLE events (id)"), "not an Isoline database"),
        (lambda path: path.write_text("time_s,II\n" * 500), "not an Isoline database"),
        (lambda path: path.write_text("x"), "not an Isoline database"),
    ],
)
def test_a_foreign_file_is_refused_untouched(tmp_path, make, cause):
    make(path := tmp_path / "other.db")
    before = path.read_bytes()
    with pytest.raises(StorageError, match=rf"other\.db: .*{cause}"):
        Database(path, create=True)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_query_creates_no_database(tmp_path):
    with pytest.raises(StorageError, match="no such database"):
        Database(tmp_path / "typo.db")
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_reported(tmp_path):
    with pytest.raises(StorageError, match="cannot be opened"):
        Database(tmp_path / "no" / "new.db", create=True)


@pytest.mark.parametrize(
    "url", ["nothing://me:secret@localhost/ecg", "x://me:secret@localhost:port"]
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(StorageError, match="URL") as refusal:
        Database(url)
    assert "secret" not in str(refusal.value)
