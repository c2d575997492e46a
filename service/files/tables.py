"""The one reader of tables: CSV, TSV or xlsx, with the headings wherever and however typed."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from service.files.cells import Line, delimited_lines, within_limits, workbook_sheets
from service.files.text import MB, check_size, decode, is_missing, keyword, read_bytes
from service.ground.errors import InputError

MAX_TABLE_BYTES = 10 * MB
_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 50

# A column's heading, or several of which any one will do.
Heading = str | tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """The rows below the headings. `notes` tell of anything that was inferred or passed over."""

    name: str
    headings: tuple[str, ...]
    lines: tuple[Line, ...]
    notes: tuple[str, ...]

    def find(self, heading: Heading) -> int | None:
        """Return the column with this heading, whatever its case, spacing and punctuation."""
        for wanted in _choices(heading):
            found = [c for c, text in enumerate(self.headings) if _key(text) == _key(wanted)]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both headed "
                    f"{wanted!r}. Rename or remove one."
                )
            if found:
                return found[0]
        return None

    def column(self, heading: Heading) -> int:
        column = self.find(heading)
        if column is None:
            raise _lacks(self.name, [heading], self.headings)
        return column

    def error(self, line: Line, column: int, problem: str) -> InputError:
        return InputError(f"{self.place(line, column)}: {problem}")

    def place(self, line: Line, column: int) -> str:
        return f"{self.name}, {self.cell_name(line, column)}"

    def cell_name(self, line: Line, column: int) -> str:
        heading = self.headings[column] if column < len(self.headings) else ""
        label = f" ({heading})" if heading else ""
        return f"row {line.number}, column {column + 1}{label}"

    def typed(self, line: Line, column: int) -> str:
        """Return a cell as it was typed, or refuse it if a spreadsheet has changed that."""
        cell = line.cell(column)
        if cell.doubt:
            raise self.error(
                line,
                column,
                f"{cell.doubt} ({cell.text}). Format the cell as Text and type it again.",
            )
        return cell.text

    def numbers(self, column: int, *, unit: str = "") -> list[float | None]:
        """Read a column with a decimal point or comma; None where a cell is empty or says n/a.

        `unit` may follow each number.
        """
        texts = [_number_text(line, column, unit) for line in self.lines]
        # 1,250 is a thousand and more in some countries, unless another cell settles the matter.
        grouped = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
        comma_is_decimal = any("," in text and not grouped.fullmatch(text) for text in texts)
        values: list[float | None] = []
        for line, text in zip(self.lines, texts, strict=True):
            shown = line.cell(column).text
            if is_missing(text):
                values.append(None)
            elif grouped.fullmatch(text) and not comma_is_decimal:
                raise self.error(
                    line,
                    column,
                    f"{shown!r} may be {text.replace(',', '.')} or {text.replace(',', '')}. "
                    "Write it as one of these.",
                )
            elif re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text) and math.isfinite(
                value := float(text.replace(",", "."))
            ):
                values.append(value)
            else:
                raise self.error(line, column, f"{shown!r} is not a number. Write one like 12.5.")
        return values


def read_table(path: Path, required: Sequence[Heading]) -> Table:
    return parse_table(str(path), read_bytes(path, MAX_TABLE_BYTES), required)


def parse_table(name: str, content: bytes, required: Sequence[Heading]) -> Table:
    """Read the table whose row of headings has all the `required` ones."""
    check_size(name, len(content), MAX_TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old Excel file, or has a password. Save it as plain xlsx or CSV."
        )
    notes: tuple[str, ...] = ()
    if content.startswith(b"PK\x03\x04"):
        lines = _sheet_with(name, workbook_sheets(name, content), required)
    else:
        text, notes = decode(name, content)
        lines = within_limits(name, delimited_lines(name, text, _separator(name, text, required)))
    if not lines:
        raise InputError(f"{name} is empty. Save or copy it again.")
    header = _likeliest_header(lines, required)
    headings = tuple(cell.text for cell in header.cells)
    if missing := _missing(header, required):
        raise _lacks(name, missing, headings)
    body, footnotes = _body(lines, header)
    notes += tuple(f"{name}, row {n.number} was taken as a note, not as data." for n in footnotes)
    table = Table(name, headings, tuple(body), notes)
    if not body:
        raise InputError(f"{name} has headings but no rows below them. Fill it in and save it.")
    for line in body:
        if len(line.cells) > len(headings):
            raise table.error(
                line,
                len(line.cells) - 1,
                f"{line.cells[-1].text!r} is under no heading. Give the column one, or put "
                "quotation marks round any cell of the row that contains the separator.",
            )
    return table


def _key(heading: str) -> str:
    return keyword(heading.replace("%", "percent"))


def _choices(heading: Heading) -> tuple[str, ...]:
    return (heading,) if isinstance(heading, str) else heading


def _missing(line: Line, required: Sequence[Heading]) -> list[Heading]:
    keys = {_key(cell.text) for cell in line.cells}
    return [wanted for wanted in required if keys.isdisjoint(map(_key, _choices(wanted)))]


def _fit(line: Line, required: Sequence[Heading]) -> tuple[int, int]:
    return -len(_missing(line, required)), sum(bool(cell.text) for cell in line.cells)


def _likeliest_header(lines: Iterable[Line], required: Sequence[Heading]) -> Line:
    top = islice(lines, _MOST_TITLE_ROWS + 1)
    return max(top, key=lambda line: _fit(line, required), default=Line(0, ()))


def _lacks(name: str, missing: Sequence[Heading], headings: Sequence[str]) -> InputError:
    wanted = " and no column ".join(" or ".join(map(repr, _choices(m))) for m in missing)
    found = ", ".join(repr(heading[:40]) for heading in headings[:20] if heading)
    return InputError(
        f"{name} has no column {wanted}. Its headings seem to be {found}. "
        "Add what is missing, or correct the spelling."
    )


def _separator(name: str, text: str, required: Sequence[Heading]) -> str:
    """Choose the separator that brings out the headings; a `sep=` line may add an unusual one."""
    stated = re.match(r'"?sep=([^\w\n" ])', text, re.IGNORECASE)

    def fit(separator: str) -> tuple[int, int]:
        try:
            header = _likeliest_header(delimited_lines(name, text[:100_000], separator), required)
        except InputError:
            # Judge by the first line; reading the whole file will name the fault.
            first = text.partition("\n")[0].replace('"', "")[:10_000]
            header = _likeliest_header(delimited_lines(name, first, separator), required)
        return _fit(header, required)

    return max((stated[1] if stated else "") + _SEPARATORS, key=fit)


def _sheet_with(
    name: str, sheets: dict[str, list[Line]], required: Sequence[Heading]
) -> list[Line]:
    headers = {title: _likeliest_header(lines, required) for title, lines in sheets.items()}
    fitting = [title for title, header in headers.items() if not _missing(header, required)]
    filled = [title for title in fitting if sheets[title][-1] != headers[title]]
    if len(filled) > 1:
        raise InputError(
            f"{name} has such a table on both sheet {filled[0]!r} and sheet {filled[1]!r}. "
            "Hide or delete all but the one to use."
        )
    best = max(filled or sheets, key=lambda title: _fit(headers[title], required), default=None)
    return [] if best is None else sheets[best]


def _body(lines: list[Line], header: Line) -> tuple[list[Line], list[Line]]:
    """Split what is below the headings into data, and lone cells set off below the data."""

    def lone(line: Line) -> bool:
        return len(header.cells) > 1 and sum(bool(cell.text) for cell in line.cells) == 1

    body = [
        line
        for line in lines
        if line.number > header.number
        and line.cells != header.cells
        and not (lone(line) and line.cells[0].text.startswith(("#", "```")))
    ]
    end = len(body)
    while end > 0 and lone(body[end - 1]):
        end -= 1
    while 0 < end < len(body) and body[end].number == body[end - 1].number + 1:
        end += 1
    return (body[:end], body[end:]) if end else (body, [])


def _number_text(line: Line, column: int, unit: str) -> str:
    cell = line.cell(column)
    text = unicodedata.normalize("NFKC", cell.stored or cell.text).replace("−", "-")
    return text.removesuffix(unit).strip()
