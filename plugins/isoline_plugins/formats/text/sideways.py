"""Turns a file of a few long lines, one for each channel, into a row for each sample."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest

import isoline
from isoline_plugins.formats.text.cells import is_number, split
from isoline_plugins.formats.text.layout import find_delimiter
from isoline_plugins.formats.text.lines import TextFile

_LEAST_CELLS = 100
_MOST_LONG_LINES, _MOST_LINES = 32, 200
_CHARACTERS_JUDGED = 1 << 14
_ROWS_PER_BATCH = 5000
_MOST_CELL_CHARACTERS = 1000


class Sideways:
    """`Lines` that hold a text's long lines as columns between tabs, under its titles."""

    def __init__(self, text: TextFile, titles: list[str], long: list[int], delimiter: str) -> None:
        self._text, self._titles, self._long, self._delimiter = text, titles, long, delimiter

    @property
    def is_cut(self) -> bool:
        return self._text.is_cut

    def batches(self) -> Iterator[list[str]]:
        yield self._titles
        rows = map("\t".join, zip_longest(*map(self._cells, self._long), fillvalue=""))
        while batch := list(islice(rows, _ROWS_PER_BATCH)):
            yield [row or '""' for row in batch]
        yield [""]

    def place(self, number: int) -> str:
        return f"value {number - len(self._titles):,}"

    def _cells(self, line: int) -> Iterator[str]:
        rest = ""
        for piece in _pieces(self._text, line):
            *cells, rest = (rest + piece).split(self._delimiter)
            if len(rest) > _MOST_CELL_CHARACTERS:
                raise isoline.InputError(
                    f"line {line + 1} stops being a list of numbers. Save one sample to a row."
                )
            yield from (cell.strip('[] \t"') for cell in cells if cell or self._delimiter != " ")
        yield rest.strip('[] \t"')


def turn(text: TextFile) -> Sideways | None:
    """Return the text sideways, if that is how it is written."""
    starts = _line_starts(text)
    long = [n for n, start in enumerate(starts) if _is_long(start)]
    if not 0 < len(long) <= _MOST_LONG_LINES or len(starts) > _MOST_LINES:
        return None
    if any(starts[n].strip("[], \t") for n in range(long[0], len(starts)) if n not in long):
        return None
    middle = starts[long[0]][100:].strip("[] ")
    delimiter = find_delimiter([middle.rpartition(" ")[0].partition(" ")[2] or middle]) or " "
    if delimiter == "," and "." not in middle and re.search(r",(-0|0\d+),", middle):
        raise isoline.InputError(
            "it has commas both between its values and as decimal commas. Save it with decimal "
            "points, or with semicolons between the values."
        )
    return Sideways(text, starts[: long[0]], long, delimiter)


def _line_starts(text: TextFile) -> list[str]:
    """Return how each line starts, and stop once there are too many for a sideways file."""
    starts = [""]
    for chunk in text.chunks():
        first, *others = chunk.split("\n", _MOST_LINES)
        starts[-1] = (starts[-1] + first)[:_CHARACTERS_JUDGED]
        starts += (line[:_CHARACTERS_JUDGED] for line in others)
        if len(starts) > _MOST_LINES:
            break
    return starts


def _is_long(start: str) -> bool:
    if len(start) < 2 * _LEAST_CELLS:
        return False
    cells = split(re.sub(r"[,;|\[\]]", " ", start), None)
    return len(cells) >= _LEAST_CELLS and sum(map(is_number, cells[:10])) > 5


def _pieces(text: TextFile, line: int) -> Iterator[str]:
    """Yield one line in pieces."""
    for chunk in text.chunks():
        parts = chunk.split("\n", line + 1)
        if len(parts) > line:
            yield parts[line]
        if (line := line - (len(parts) - 1)) < 0:
            return
