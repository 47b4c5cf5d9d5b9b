"""Takes uploaded files into a folder of their own, and analyses the recordings among them."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import UploadFile

from isoline import Config, InputError
from isoline_app.analysis.inputs import recordings_in
from isoline_app.analysis.jobs import Failure, Request, analyze_file
from isoline_app.analysis.summary import Summary
from isoline_app.web.jobs import Job
from isoline_storage import Database

_UNFIT = re.compile(r"^\.|[/\\:\0-\x1f\ud800-\udfff]")
_MOST_NAME_BYTES = 200


class Upload:
    """The files of one upload. They are deleted once they have been analysed."""

    def __init__(self, files: Sequence[UploadFile]) -> None:
        self.names = [file.filename or "" for file in files]
        for name in self.names:
            if not name or _UNFIT.search(name) or len(name.encode()) > _MOST_NAME_BYTES:
                raise InputError(f"{name[:80]!r} is not a plain file name. Rename the file.")
            if self.names.count(name) > 1:
                raise InputError(f"Two of the files are named '{name}'. Upload them one by one.")
        self._folder = TemporaryDirectory(prefix="isoline-")
        self.paths = [Path(self._folder.name, name) for name in self.names]
        try:
            for file, path in zip(files, self.paths, strict=True):
                with path.open("xb") as copy:
                    shutil.copyfileobj(file.file, copy, 1 << 20)
        except OSError as error:
            self.close()
            raise InputError(
                f"The upload cannot be kept on the server: {error.strerror}."
            ) from error

    def close(self) -> None:
        """Delete the files."""
        self._folder.cleanup()

    def as_named(self, message: str) -> str:
        """Return a message with the files named as the user knows them."""
        return message.replace(self._folder.name + os.sep, "")

    def analyze(
        self, job: Job, database: Database, config: Config, reading: Mapping[str, Any], patient: str
    ) -> None:
        """Analyse each recording. If there seems to be none, the first file says why."""
        request = Request("", reading=reading, patient=patient or None)
        try:
            paths = recordings_in(Path(self._folder.name), config)[0] or self.paths[:1]
            for done, path in enumerate(paths):

                def advance(share: float, done: int = done) -> None:
                    job.share = (done + min(share, 1)) / len(paths)

                outcome = analyze_file(path, request, config, database, advance)
                if isinstance(outcome, Failure):
                    job.errors.append(self.as_named(outcome.message))
                elif isinstance(outcome, Summary):
                    job.recording_ids.append(outcome.recording_id)
                    job.warnings += [self.as_named(f"{path}: {note}") for note in outcome.notes]
        finally:
            self.close()
