"""Recordings saved as text, one sample a row, split into columns of numbers."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from service.files.text import MB, is_missing, keyword, read_text, tidy
from service.ground.errors import InputError

MAX_TEXT_RECORDING_BYTES = 500 * MB
_MOST_TITLE_ROWS = 50
_NUMBER = re.compile(r"\s*[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Columns:
    """A text file with `preamble` lines, perhaps `headings`, and data from row `first_row`."""

    name: str
    text: str
    separator: str
    preamble: str
    headings: tuple[str, ...]
    first_row: int
    first_cells: tuple[str, ...]

    def find(self, pattern: str) -> list[int]:
        """Return the columns whose heading, reduced to a keyword, matches."""
        return [c for c, text in enumerate(self.headings) if re.fullmatch(pattern, keyword(text))]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row of data with its number; a last row that was cut off is left out."""
        reader = csv.reader(io.StringIO(self.text), delimiter=self.separator, skipinitialspace=True)
        rows = islice(enumerate(reader, 1), self.first_row - 1, None)
        last = self.text.rstrip().count("\n") + 1
        width = len(self.first_cells)
        for number, cells in rows:
            start = cells[0].lstrip() if cells else ""
            comment = start.startswith(("%", "#", "```")) and not re.match(
                r"#[A-Z/0]+[!?]?$", start
            )
            if comment or not "".join(cells).strip():
                continue
            if self.headings and start.strip() == self.headings[0] != "":
                continue
            if reader.line_num < last or len(cells) >= width:
                yield number, cells

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for _, row in self.rows()]

    def numeric(self, column: int) -> bool:
        """Whether a column holds numbers, judged by its first rows."""
        cells = (row[column] for _, row in islice(self.rows(), 50) if column < len(row))
        return any(is_number(cell) or keyword(cell) == "nan" for cell in cells)

    def numbers(
        self, columns: Sequence[int], rows: Iterator[tuple[int, list[str]]] | None = None
    ) -> NDArray[np.float64]:
        """Return these columns with shape (columns, rows); a missing value is NaN."""
        width = max(len(self.first_cells), len(self.headings))
        values = array("d")
        for number, cells in rows or self.rows():
            if len(cells) <= max(columns) or "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.name}, row {number} has {len(cells)} cells where others have {width}. "
                    "Mend or remove the row; a decimal comma needs another separator."
                )
            try:
                values.extend([float(cells[column]) for column in columns])
            except ValueError:
                values.extend([self.read(number, cells, column, to_number) for column in columns])
        return np.frombuffer(values).reshape(-1, len(columns)).T

    def read(
        self, number: int, cells: list[str], column: int, parse: Callable[[str], float]
    ) -> float:
        try:
            return parse(cells[column])
        except ValueError:
            raise InputError(
                f"{self.name}, row {number}, column {column + 1}: {cells[column][:40]!r} is not "
                "a number or time like the others. Mend or remove the row."
            ) from None


def to_number(cell: str) -> float:
    """Read a number with a decimal point or comma; a missing value is NaN."""
    if is_missing(cell):
        return np.nan
    return float(cell.replace(",", ".").replace("−", "-").strip("[] "))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def read_columns(path: Path) -> Columns:
    text = read_text(path, MAX_TEXT_RECORDING_BYTES).content
    # On some systems the old OpenBCI GUI wrote decimal commas, with ", " between the cells.
    if re.search(r"(?m)^\d+(, -?\d+,\d+){4}", text[:5000]):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    top = text[:200_000].split("\n")[:_MOST_TITLE_ROWS]
    for index, line in enumerate(top):
        # Commas come last: with decimal commas, any row splits into numbers at them.
        for separator in "\t;|, ":
            cells = _cells(line, separator)
            if sum(map(is_number, cells)) >= max(2, sum(map(bool, cells)) / 2):
                above = [_cells(line, separator) for line in top[:index] if line[:1] not in "%#"]
                wide = [row for row in above if sum(map(bool, row)) >= sum(map(bool, cells)) - 1]
                headings = max(wide, key=_names_time, default=())
                preamble = "\n".join(top[:index])
                return Columns(str(path), text, separator, preamble, headings, index + 1, cells)
    raise InputError(
        f"{path} has no rows of samples near its start. A text recording needs one sample a "
        "row, as muse-lsl, the OpenBCI GUI, BrainFlow and Muse Monitor write it."
    )


def _names_time(headings: tuple[str, ...]) -> bool:
    return any(keyword(heading).startswith("time") for heading in headings)


def _cells(line: str, separator: str) -> tuple[str, ...]:
    reader = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    return tuple(map(tidy, next(reader, [])))
