"""Opens a file with the format plugin that recognises its content."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from isoline.config import Config, load_config
from isoline.errors import InputError
from isoline.hooks import Format
from isoline.recording import Recording
from isoline.sources import Source

_HEAD_BYTES = 8192


def open_recording(
    path: str | PathLike[str],
    *,
    config: Config | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str | int] = (),
    common_mode: str | int | None = None,
    pace: str | int | None = None,
) -> Recording:
    """Read a file's header and choose its ECG leads. The options are those of `Recording`.

    Raises
    ------
    InputError
        With the file's name and the cause; also later, from `Recording.blocks`.
    """
    source = open_source(path, config=config)
    with _blaming(Path(path)):
        return Recording(
            source, rate_hz=rate_hz, unit=unit, leads=leads, common_mode=common_mode, pace=pace
        )


def open_source(path: str | PathLike[str], *, config: Config | None = None) -> Source:
    """Read a file's header and annotations, whether or not it holds an ECG."""
    with _blaming(Path(path)):
        return _open(Path(path), config or load_config())


def find_format(path: Path, config: Config) -> Format | None:
    """Return the format that recognises this file, if one does."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return next((format_ for format_ in _formats(config) if format_.recognises(path, head)), None)


def _formats(config: Config) -> list[Format]:
    enabled = config.enabled(Format)  # type: ignore[type-abstract]
    return sorted((plugin(settings) for plugin, settings in enabled), key=lambda f: f.generic)


def _open(path: Path, config: Config) -> Source:
    if path.exists() and not path.is_file():
        raise InputError("this is not an ordinary file. Give the recording's own file.")
    if not path.exists() or (format_ := find_format(path, config)) is None:
        raise InputError(_why_unknown(path, config))
    source = format_.open(path)

    def read(positions: Sequence[int]) -> Iterator[NDArray[Any]]:
        with _blaming(path):
            yield from source.read(positions)

    name = source.name or path.stem.encode(errors="replace").decode()  # may be no valid Unicode
    return replace(source, read=read, name=name, files=source.files or [path])


def _why_unknown(path: Path, config: Config) -> str:
    header = path.with_suffix(".hea")
    if header != path and header.is_file():
        return f"a WFDB record is opened by its header. Give {header}."
    if not path.exists():
        return "no such file."
    if not path.stat().st_size:
        return "the file is empty."
    names = ", ".join(format_.name for format_ in _formats(config))
    return f"its content is in none of the formats that Isoline reads ({names}). Convert it to one."


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Put the file's name before each cause, so that no format has to."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        which = "it" if error.filename in (None, str(path)) else error.filename
        raise InputError(f"{path}: {which} cannot be read: {error.strerror or error}.") from error
