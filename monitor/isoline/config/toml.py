"""Reads a TOML file in whatever encoding and with whatever line ends an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from isoline.model.errors import ConfigError

_MOST_BYTES = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = re.compile(r"[\u2018\u2019\u201c\u201d\u2212\u2013\xa0\u200b\u3000\uff01-\uff5e]")
_ANOTHER_SCRIPT = re.compile(r"[^\0-\x7f]{3}|\ufffd")


def read_toml(path: Path) -> dict[str, Any]:
    """Return the document, or raise `ConfigError` with the cause."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}.") from error
    if len(data) > _MOST_BYTES:
        raise ConfigError(f"{path}: this is too large for a configuration. Give a TOML file.")
    try:
        text, is_legacy = data.decode(_encoding(data)), False
    except UnicodeDecodeError:
        text, is_legacy = data.decode("cp1252", errors="replace"), True
    text = re.sub(r"\r*\n|\r", "\n", text).rstrip("\x1a")
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(
            f"{path}: this is not valid TOML: {error}.{_hint(text, error)}"
        ) from error
    # Any code page will do for a comment, but a name in the wrong one would be another name.
    if is_legacy and _ANOTHER_SCRIPT.search(repr(document)):
        raise ConfigError(f"{path}: its code page cannot be told. Save it again as UTF-8.")
    return document


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return "utf-8-sig"


def _hint(text: str, error: Exception) -> str:
    """Name what a word processor or another country's habits put in the faulty line."""
    at = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1 if at else -1].partition("#")[0]
    if found := _LOOK_ALIKES.search(line):
        return f" Replace {found[0]!r} by the plain character that it looks like."
    return " Write decimals with a point." if re.search(r"=\s*-?\d+,\d", line) else ""
