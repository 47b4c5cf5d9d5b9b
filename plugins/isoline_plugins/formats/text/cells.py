"""Splits a line into cells, and reads a cell as a number however its country writes one."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = {
    "",
    "-",
    "--",
    "!",  # what the usual sketch for the AD8232 prints while a lead is off
    "na",
    "n/a",
    "null",
    "none",
    "#n/a",
    "#nv",
    "#num!",
    "#value!",
    "#div/0!",
}
_SIGNS = {
    **dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}"), "-"),
    **dict.fromkeys(map(ord, "\u200e\u200f\u061c\ufeff")),  # marks of the direction of writing
    ord("\N{ARABIC DECIMAL SEPARATOR}"): ".",
    ord("\N{ARABIC THOUSANDS SEPARATOR}"): " ",
    ord("\N{RIGHT SINGLE QUOTATION MARK}"): "'",
}
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_DRESSED = re.compile(r"\(?[-+]?\d+(?:[.,]\d+)?(?:[-)]| ?(?:[munµμ]?[vs]|sec))", re.IGNORECASE)
_BOTH_MARKS = re.compile(r"\d([.,])\d{3}(?!\1)[.,]\d")


def split(line: str, delimiter: str | None) -> list[str]:
    """Return the cells without their quotes. A delimiter of None stands for spaces."""
    if '"' not in line:
        cells = line.split(delimiter)
    elif delimiter is None:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:  # a cell longer than any number
            cells = [line]
    return [cell.strip().strip("'") for cell in cells]


def plain(text: str) -> str:
    """Replace look-alike signs, wide digits and odd spaces by the ordinary ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_SIGNS))


def number(cell: str, thousands: str = "") -> float:
    """Return NaN for a missing value, and raise `ValueError` for text.

    A lone comma or point is the decimal mark, unless it is known to mark `thousands`.
    """
    if not thousands and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = plain(cell).strip()
    if cell.lower() in _MISSING:
        return math.nan
    if parts := _GROUPED.fullmatch(cell):
        whole, mark, fraction = parts.groups()
        if fraction or mark in f" '{thousands}" or whole.count(mark) > 1:
            return float(f"{whole.replace(mark, '')}.{fraction or 0}")
    return float(cell.replace(",", ".").replace("_", "?"))


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number, or marks a missing one."""
    try:
        number(cell)
    except ValueError:
        return False
    return True


def means_number(cell: str) -> bool:
    """Also accept ``(12)`` and ``12 mV``, so that their column is refused and not skipped."""
    return is_number(cell) or bool(_DRESSED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Tell whether the cell is empty, or says that it is."""
    return cell.lower() in _MISSING or cell.lower() == "nan"


def thousands_mark(cells: Iterable[str]) -> str:
    """Return the mark of thousands, if some cell has a decimal mark beside it."""
    found = _BOTH_MARKS.search("\n".join(cells))
    return found[1] if found else ""
