"""Reads delimited text as a table of numbers, some thousands of lines at a time."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import isoline

Numbers = NDArray[np.float64]

_MISSING = {"", "na", "n/a", "null"}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_HALF_A_DECIMAL = re.compile(r"(^|,)(-0,\d+|-?\d+,0\d+)(,|$)")
_LINES_PER_READ = 20_000
_MOST_LINE_CHARACTERS = 10_000
_LAYOUT_LINES = 200


def decode(head: bytes) -> str:
    """Return the start of a file as text."""
    return head.decode(_encoding(head), errors="replace")


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number, or marks a missing one."""
    try:
        _number(cell)
    except ValueError:
        return False
    return True


class Table:
    """A file with an optional row of column names, then a row for each sample.

    Attributes
    ----------
    names
        The name of each column; empty where it has none.
    first_rows
        The cells of the first rows under the names.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._encoding = _encoding(file.read(8192))
        lines = list(islice(self._lines(), _LAYOUT_LINES))
        filled = [line for line in lines if line.strip()]
        self._delimiter = _delimiter(filled)
        top = self._cells(filled[0].lstrip("# "))
        has_names = not all(map(is_number, top)) and not any(map(_DECIMAL_COMMA.fullmatch, top))
        self.names = [name.strip("'") for name in top] if has_names else [""] * len(top)
        self._skipped = lines.index(filled[0]) + has_names
        self.first_rows = [self._cells(line) for line in filled[has_names:]]
        self._check_layout(lines[self._skipped :], has_names)

    def read(self, columns: Sequence[int]) -> Iterator[Numbers]:
        """Yield these columns, with NaN for an empty cell."""
        lines = islice(self._lines(), self._skipped, None)
        number, blanks = self._skipped + 1, 0
        while batch := list(islice(lines, _LINES_PER_READ)):
            # Blank lines count only once a line follows them, so those at the end never do.
            end = len(batch)
            while end and not batch[end - 1].strip():
                end -= 1
            if end:
                yield self._parse([""] * blanks + batch[:end], number - blanks, columns)
            blanks = len(batch) - end + (0 if end else blanks)
            number += len(batch)

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            while line := file.readline(_MOST_LINE_CHARACTERS):
                if len(line) == _MOST_LINE_CHARACTERS:
                    raise isoline.InputError("a line is too long. Save one sample to a row.")
                yield line

    def _cells(self, line: str) -> list[str]:
        if self._delimiter is None:
            return line.split()
        row = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in row]

    def _check_layout(self, lines: Sequence[str], has_names: bool) -> None:
        if not self.first_rows:
            raise isoline.InputError("it has column names but no samples.")
        if has_names and not any(cell and is_number(cell) for cell in self.first_rows[0]):
            self._parse(lines[:2], self._skipped + 1, range(len(self.names)))
        if not has_names and any(_HALF_A_DECIMAL.search(line.strip()) for line in lines):
            cells = chain.from_iterable(self.first_rows)
            if not any("." in cell for cell in cells):
                raise isoline.InputError(
                    "it seems to have decimal commas. Save it with decimal points."
                )
        is_blank = [not line.strip() for line in lines[:40]]
        if (
            len(self.names) == 1
            and len(is_blank) > 8
            and (all(is_blank[::2]) or all(is_blank[1::2]))
        ):
            raise isoline.InputError("every other line is empty. Save it without the empty lines.")

    def _parse(self, lines: Sequence[str], first_number: int, columns: Sequence[int]) -> Numbers:
        is_one_column = len(self.names) == 1  # where a blank line is an empty cell
        with suppress(ValueError):
            if any(map(str.strip, lines)):
                table = np.loadtxt(lines, delimiter=self._delimiter, comments=None, ndmin=2)
                if table.shape == (len(lines), len(self.names)):
                    return table[:, columns]
        rows = [
            self._parse_row(line, number, columns)
            for number, line in enumerate(lines, first_number)
            if line.strip() or is_one_column
        ]
        return np.array(rows, np.float64).reshape(-1, len(columns))

    def _parse_row(self, line: str, number: int, columns: Sequence[int]) -> list[float]:
        cells, width = self._cells(line), len(self.names)
        if any(cells[width:]):
            raise isoline.InputError(
                f"line {number} has {len(cells)} cells and the first has {width}. Remove any lines "
                "above the column names, and use decimal points, not decimal commas."
            )
        if self._delimiter is None and 0 < len(cells) < width:
            raise isoline.InputError(f"line {number} lacks a cell. Write nan for a missing one.")
        cells += [""] * (width - len(cells))
        try:
            return [_number(cells[column]) for column in columns]
        except ValueError:
            cell = next(cells[column] for column in columns if not is_number(cells[column]))
            raise isoline.InputError(f"line {number}: {_why_no_number(cell)}") from None


def _number(cell: str) -> float:
    return np.nan if cell.lower() in _MISSING else float(cell)


def _why_no_number(cell: str) -> str:
    if _DECIMAL_COMMA.fullmatch(cell):
        return f"'{cell}' has a decimal comma. Save the file with decimal points."
    return f"{cell[:40]!r} is not a number. Keep only one row of names, and numbers under it."


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _delimiter(lines: Sequence[str]) -> str | None:
    """Return what separates the cells; None stands for spaces."""
    rows = lines[len(lines) // 2 :]
    for delimiter in ";\t|,":
        if 2 * sum(delimiter in row for row in rows) > len(rows):
            return delimiter
    return None if all(len(row.split()) > 1 for row in rows) else ","
