"""Starts a throwaway PostgreSQL server on loopback, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

PASSWORD = "open-sesame-41"


def find_programs() -> Path | None:
    """Return the folder of initdb. Debian keeps it off the PATH."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(file).resolve().parent for file in reversed(found) if file), None)


class Server:
    """A server whose files lie in `folder`."""

    def __init__(self, programs: Path, folder: Path) -> None:
        self._programs, self._folder, self._numbers = programs, folder, count()
        self._user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self._port = free.getsockname()[1]
        (folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "-N", "-E", "UTF8", "-U", "isoline", "-A", "md5", "--pwfile=password")

    def start(self) -> None:
        """Start it, and wait until it answers."""
        options = f"-h 127.0.0.1 -p {self._port} -k '' -F"
        self._run("pg_ctl", "start", "-l", "log", "-o", options)

    def stop(self) -> None:
        """Stop it, and cut off its clients."""
        self._run("pg_ctl", "stop", "-m", "fast")

    def new_database(self) -> str:
        """Return the URL of a new, empty database."""
        import psycopg

        server = f"postgresql://isoline:{PASSWORD}@127.0.0.1:{self._port}"
        name = f"ecg{next(self._numbers)}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def _run(self, program: str, *arguments: str) -> None:
        command = self._programs / program, *arguments, "-D", "data"
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, capture_output=True)


@contextmanager
def running(programs: Path) -> Iterator[Server]:
    """Yield a server, and then remove it."""
    with TemporaryDirectory() as folder:
        server = Server(programs, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()
