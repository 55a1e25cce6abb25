"""Columns of numbers from a CSV file, as spreadsheets save it."""

import csv
import math
import re
from collections.abc import Collection
from typing import NamedTuple

from ..common.errors import SpecError, quoted, suggest
from ..host.files import PathLike
from ..host.text import read_text

_DELIMITERS = ";\t,|"
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Sheet(NamedTuple):
    columns: dict[str, list[float]]
    lines: list[int]  # of each row, in the file


class _Reader:
    def __init__(self, path: PathLike, names: Collection[str]) -> None:
        self.path, self.names, self.lines = str(path), names, read_text(path).split("\n")

    def fault(self, line: int, cause: str, remedy: str) -> SpecError:
        return SpecError(cause, remedy, file=self.path, line=line)

    def cells(self, line: int, delimiter: str) -> list[str]:
        try:
            cells = next(csv.reader([self.lines[line - 1]], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise self.fault(line, f"this is not CSV: {error}", "Save the sheet as CSV.") from None
        return [cell.strip(" \t\u200b\ufeff").replace("\u2212", "-") for cell in cells]

    def name(self, cell: str) -> str | None:
        alike = [name for name in self.names if name.casefold() == cell.casefold()]
        return cell if cell in self.names else alike[0] if len(alike) == 1 else None

    def header(self) -> tuple[int, str]:
        """The first line with a known name, and its delimiter. A title may stand above it."""
        for line in range(1, len(self.lines) + 1):
            delimiter = next((mark for mark in _DELIMITERS if mark in self.lines[line - 1]), "\t")
            cells = self.cells(line, delimiter)
            if any(map(self.name, cells)):
                return line, delimiter
            if _NUMBER.fullmatch(next(filter(None, cells), "")):
                break
        remedy = f"Save it as CSV, with a first row of names from: {', '.join(self.names)}."
        raise self.fault(0, "no row above the numbers names a known column", remedy)

    def _has_numbers(self, header: int, delimiter: str, place: int) -> bool:
        below = (self.cells(line, delimiter) for line in range(header + 1, len(self.lines) + 1))
        return any(_NUMBER.match(cell) for cells in below for cell in cells[place : place + 1])

    def places(self, line: int, delimiter: str) -> tuple[dict[str, int], set[int]]:
        """Of the known columns, and of remarks. An unknown column of numbers may be misspelt, so it is refused."""
        places, remarks = dict[str, int](), set[int]()
        for place, cell in enumerate(self.cells(line, delimiter)):
            if not cell:
                continue
            if (name := self.name(cell)) is None:
                if self._has_numbers(line, delimiter, place):
                    raise self.fault(line, f"unknown column {quoted(cell)}", suggest(cell, self.names))
                remarks.add(place)
            elif places.setdefault(name, place) != place:
                raise self.fault(line, f"the column '{name}' is there twice", "Keep one.")
        return places, remarks

    def rows(self, header: int, delimiter: str, places: dict[str, int], remarks: set[int]) -> dict[int, dict[str, str]]:
        """By line and name."""
        rows: dict[int, dict[str, str]] = {}
        for line in range(header + 1, len(self.lines) + 1):
            cells = {place: cell for place, cell in enumerate(self.cells(line, delimiter)) if place not in remarks}
            if not any(cells.values()):
                continue
            if len(places) == 1 and rows and line - 1 not in rows:  # With one column, it may be a missing value.
                raise self.fault(line - 1, "the row is empty", "Fill it in, or delete it.")
            rows[line] = {name: cells.pop(place, "") for name, place in places.items()}
            if extra := next(filter(None, cells.values()), None):
                remedy = "Name its column or delete it. With decimal commas, separate the columns by semicolons."
                raise self.fault(line, f"{quoted(extra)} is in a column with no name", remedy)
            for name, cell in rows[line].items():
                if not (_NUMBER.fullmatch(cell) and math.isfinite(float(cell.replace(",", ".")))):
                    cause = f"{name}: {quoted(cell)} is not a number" if cell else f"{name}: the value is missing"
                    raise self.fault(line, cause, "Write a plain number, with no unit or thousands separator.")
        if not rows:
            raise self.fault(header, "there are no numbers below the names", "Add one row for each period.")
        return rows

    def require_clear_marks(self, rows: dict[int, dict[str, str]], delimiter: str) -> None:
        cells = [(line, cell) for line, row in rows.items() for cell in row.values()]
        commas, points = ([(line, cell) for line, cell in cells if mark in cell] for mark in ",.")
        if commas and points:
            cause = f"{quoted(commas[0][1])} has a comma, but {quoted(points[0][1])} has a point"
            raise self.fault(commas[0][0], cause, "Use one decimal mark, and no thousands separator.")
        # Semicolons go with decimal commas, and the other delimiters with points.
        unusual, usual = (points, "comma") if delimiter == ";" else (commas, "point")
        if unusual and all(_THOUSANDS.fullmatch(cell) for _, cell in unusual):
            cause = f"the mark in {quoted(unusual[0][1])} may set off decimals or thousands"
            raise self.fault(unusual[0][0], cause, f"Use a decimal {usual}, and no thousands separator.")


def read_sheet(path: PathLike, names: Collection[str]) -> Sheet:
    """Each column of numbers must have one of `names`."""
    reader = _Reader(path, names)
    header, delimiter = reader.header()
    places, remarks = reader.places(header, delimiter)
    rows = reader.rows(header, delimiter, places, remarks)
    reader.require_clear_marks(rows, delimiter)
    return Sheet({name: [float(row[name].replace(",", ".")) for row in rows.values()] for name in places}, list(rows))
