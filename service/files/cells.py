"""Rows of cells, from delimited text or from the sheets of a workbook."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from service.files.text import MB, tidy
from service.ground.errors import InputError

MAX_ROWS = 100_000
MAX_CELLS = 2_000_000
MAX_UNPACKED_BYTES = 20 * MB


class Cell(NamedTuple):
    """A cell's text. A workbook also gives the `stored` number behind the digits that it shows.

    `doubt` says why the text may not be what was typed.
    """

    text: str = ""
    stored: str | None = None
    doubt: str | None = None


class Line(NamedTuple):
    """A row under the number that a spreadsheet gives it, without its last empty cells."""

    number: int
    cells: tuple[Cell, ...]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else Cell()


def delimited_lines(name: str, text: str, separator: str) -> Iterator[Line]:
    """Yield the rows that hold anything."""
    # A quotation mark that is never closed would silently swallow the rows below it.
    end = "\ue000"
    reader = csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=separator, skipinitialspace=True)
    number = seen = 0
    try:
        for number, fields in enumerate(reader, 1):
            seen += len(fields)
            if seen > MAX_CELLS:
                raise _too_large(name)
            if fields and fields[-1].endswith(end):
                if fields != [end]:
                    raise csv.Error
            elif cells := _trimmed([Cell(tidy(field)) for field in fields]):
                yield Line(number, cells)
    except csv.Error:
        raise InputError(
            f"{name}, near row {max(number, 1)}: a cell never ends, usually because a quotation "
            "mark is not closed. Close or remove it."
        ) from None


def within_limits(name: str, lines: Iterator[Line]) -> list[Line]:
    kept = list(islice(lines, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise _too_large(name)
    return kept


def workbook_sheets(name: str, content: bytes) -> dict[str, list[Line]]:
    """Return the rows of each visible sheet of an xlsx file, by the sheet's title."""
    import openpyxl

    try:
        _check_archive(name, content)
        with warnings.catch_warnings():
            # openpyxl warns of each feature that it would drop on saving; we never save.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            return {
                sheet.title: within_limits(name, _sheet_lines(name, sheet))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _check_archive(name: str, content: bytes) -> None:
    # zipfile never unpacks more than a member declares, so the declared sizes bound the work.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(m.file_size for m in archive.infolist() if "/media/" not in m.filename)
        largest = max(member.file_size for member in archive.infolist())
    if max(unpacked, largest) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB} MB. "
            "Copy the table alone into a new workbook, or save it as CSV."
        )


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
        "Check that it is the right file, or remove what is not needed."
    )


def _sheet_lines(name: str, sheet: Any) -> Iterator[Line]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        # No spreadsheet has more rows than this; a file that claims so would keep us counting.
        if seen > MAX_CELLS or number > 2**20:
            raise _too_large(name)
        if row and (cells := _trimmed([_workbook_cell(cell) for cell in row])):
            yield Line(number, cells)


def _trimmed(cells: list[Cell]) -> tuple[Cell, ...]:
    while cells and not cells[-1].text:
        cells.pop()
    return tuple(cells)


def _workbook_cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return Cell()
    if cell.data_type == "e":
        return Cell(str(value), doubt="the spreadsheet holds an error here")
    if isinstance(value, bool):
        return Cell(str(value).upper())
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        shown = str(value).removesuffix(" 00:00:00")
        return Cell(shown, doubt="the spreadsheet has turned what was typed into a date or time")
    if isinstance(value, int | float):
        return _number_cell(Decimal(f"{value:.15g}"), cell.number_format or "General")
    # Excel writes a control character, such as a carriage return, as _x000D_.
    text = re.sub(r"_x(00[01][0-9A-F])_", lambda found: chr(int(found[1], 16)), str(value))
    return Cell(tidy(text))


def _number_cell(value: Decimal, style: str) -> Cell:
    percent = "%" if "%" in re.sub(r'"[^"]*"|\\.', "", style) else ""
    value = (value * 100 if percent else value).normalize()
    stored = f"{value:f}{percent}"
    if style.lower() in ("general", "@"):
        return Cell(stored, stored)
    if digits := re.fullmatch(r"(0+)(?:\.(0+))?%?", style):
        decimals = len(digits[2] or "")
        width = len(digits[1]) + (decimals + 1 if decimals else 0)
        return Cell(f"{value:0{width}.{decimals}f}{percent}", stored)
    return Cell(stored, stored, f"the spreadsheet shows this number in the format {style}")
