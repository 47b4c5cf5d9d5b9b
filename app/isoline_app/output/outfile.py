"""Writes a result file so that a failure never leaves half of one, or spoils an older one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from isoline import IsolineError


class OutputError(IsolineError):
    """A result cannot be written."""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once it is whole."""
    target = path.resolve()
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must stay one
            with path.open("wb") as file:
                yield file
        else:
            with draft.open("wb") as file:
                yield file
            draft.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}. Name another.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
