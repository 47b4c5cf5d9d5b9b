"""Turns the files and folders that a user names into a list of recordings."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from isoline import Config
from isoline.files import find_format


def recordings_in(folder: Path, config: Config) -> tuple[list[Path], int]:
    """Return the files under a folder that a format recognises, and how many files it has."""
    files = list(_visible_files(folder))
    return [file for file in files if _may_be_recording(file, config)], len(files)


def without_repeats(paths: Iterable[Path]) -> list[Path]:
    """Keep the first mention of each file."""
    firsts: dict[tuple[Path, str], Path] = {}
    for path in paths:
        firsts.setdefault((path.parent.resolve(), path.name), path)
    return list(firsts.values())


def _visible_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.is_file() and not is_hidden:
            yield path


def _may_be_recording(file: Path, config: Config) -> bool:
    try:
        return find_format(file, config) is not None
    except Exception:  # opening it will then report the cause, which skipping would hide
        return True
