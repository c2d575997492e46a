"""The stimulus file: one probe or target a row, with its description and its irrelevants."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import get_args

from service.files.cells import Line
from service.files.pictures import check_picture, names_picture, picture_among, picture_beside
from service.files.tables import Table, parse_table, read_table
from service.files.text import MB, keyword, tidy
from service.ground.errors import InputError
from service.ground.stimuli import Row, RowRole, Stimulus, StimulusFile

MAX_STIMULUS_ROWS = 200
MAX_IRRELEVANTS = 50
MAX_ITEM_CHARACTERS = 200
MAX_DESCRIPTION_CHARACTERS = 1000
MAX_ALL_PICTURES_BYTES = 200 * MB
_REQUIRED = ("role", "stimulus", "description")
_ROLES: dict[str, RowRole] = {role: role for role in get_args(RowRole)}


def read_stimuli(path: Path) -> StimulusFile:
    """Read a stimulus file, and the pictures that it names from its folder."""
    return _Reader(read_table(path, _REQUIRED), partial(picture_beside, path.parent)).read()


def parse_stimuli(name: str, content: bytes, pictures: Mapping[str, bytes]) -> StimulusFile:
    """Read an uploaded stimulus file with its pictures by name, without touching the disk."""
    return stimuli_of(stimulus_table(name, content), pictures)


def stimulus_table(name: str, content: bytes) -> Table:
    return parse_table(name, content, _REQUIRED)


def stimuli_of(table: Table, pictures: Mapping[str, bytes]) -> StimulusFile:
    return _Reader(table, partial(picture_among, pictures)).read()


def require_pictures(table: Table, pictures: Mapping[str, bytes]) -> None:
    """Every missing picture is named at once, so that one more upload can bring them all."""
    columns = (table.column("stimulus"), *_irrelevant_columns(table))
    given = {_bare(name) for name in pictures}
    named = (line.cell(c).text for line in table.lines[:MAX_STIMULUS_ROWS] for c in columns)
    if missing := [name for name in named if names_picture(name) and _bare(name) not in given]:
        more = f" and {len(missing) - 10} more" * (len(missing) > 10)
        raise InputError(
            f"{table.name} names pictures that are missing: "
            f"{', '.join(repr(name[:MAX_ITEM_CHARACTERS]) for name in missing[:10])}{more}. "
            "Add them under Pictures, or correct their names."
        )


def _bare(name: str) -> str:
    return tidy(PureWindowsPath(name).name).casefold()


class _Reader:
    def __init__(self, table: Table, find_picture: Callable[[str], bytes]) -> None:
        self._table = table
        self._find_picture = find_picture
        self._role, self._stimulus, self._description = map(table.column, _REQUIRED)
        self._irrelevants = _irrelevant_columns(table)
        self._set = table.find("set")
        self._pictures: dict[str, bytes] = {}
        self._first_use: dict[str | bytes, str] = {}

    def read(self) -> StimulusFile:
        table = self._table
        if len(table.lines) > MAX_STIMULUS_ROWS:
            raise InputError(
                f"{table.name} has {len(table.lines):,} rows, and the limit for a stimulus file "
                f"is {MAX_STIMULUS_ROWS}. Split it into several tests."
            )
        rows = tuple(self._row(line) for line in table.lines)
        if all(row.role == "target" for row in rows):
            raise InputError(
                f"{table.name} has no row whose role is probe or unknown. Add at least one."
            )
        if self._set is not None and any(row.set for row in rows):
            for line, row in zip(table.lines, rows, strict=True):
                if row.set is None:
                    raise table.error(
                        line, self._set, "the set is empty. Name one in every row, or in none."
                    )
        return StimulusFile(rows, self._pictures, table.notes)

    def _row(self, line: Line) -> Row:
        role = line.cell(self._role).text
        if keyword(role) not in _ROLES:
            found = f"is {role[:40]!r}" if role else "is empty"
            problem = f"the role {found}. Write probe or target, or unknown for candidates."
            raise self._table.error(line, self._role, problem)
        if not line.cell(self._stimulus).text:
            raise self._table.error(
                line, self._stimulus, "the cell is empty. Give a word or a picture's file name."
            )
        return Row(
            role=_ROLES[keyword(role)],
            stimulus=self._item(line, self._stimulus),
            description=self._text(line, self._description, MAX_DESCRIPTION_CHARACTERS),
            irrelevants=tuple(self._item(line, c) for c in self._irrelevants if line.cell(c).text),
            set=self._set_name(line),
        )

    def _set_name(self, line: Line) -> str | None:
        if self._set is None:
            return None
        name = self._text(line, self._set, MAX_ITEM_CHARACTERS)
        # "a" and "A" are one set, under the spelling that came first.
        spellings = (other.cell(self._set).text for other in self._table.lines)
        return next(text for text in spellings if text.casefold() == name.casefold()) or None

    def _text(self, line: Line, column: int, most_characters: int) -> str:
        text = self._table.typed(line, column)
        if len(text) > most_characters:
            problem = f"{len(text):,} characters are past the limit of {most_characters:,}"
            raise self._table.error(line, column, f"{problem}. Shorten the text.")
        if odd := [c for c in text if c == "\ufffd" or unicodedata.category(c) == "Cc"]:
            problem = f"the text holds a control code or a lost letter (U+{ord(odd[0]):04X})"
            raise self._table.error(line, column, f"{problem}. Type it again.")
        return text

    def _item(self, line: Line, column: int) -> Stimulus:
        text = self._text(line, column, MAX_ITEM_CHARACTERS)
        self._claim(text.casefold(), line, column)
        if not names_picture(text):
            return Stimulus(text=text)
        try:
            self._pictures[text] = self._find_picture(text)
            check_picture(text, self._pictures[text])
        except InputError as error:
            raise self._table.error(line, column, str(error)) from error
        self._claim(self._pictures[text], line, column)
        if sum(map(len, self._pictures.values())) > MAX_ALL_PICTURES_BYTES:
            problem = f"the pictures together pass the limit of {MAX_ALL_PICTURES_BYTES // MB} MB"
            raise self._table.error(line, column, f"{problem}. Scale them down.")
        return Stimulus(text=text, picture=True)

    def _claim(self, item: str | bytes, line: Line, column: int) -> None:
        """An item shown twice as often, or in two roles, would stand out for that alone."""
        if item in self._first_use:
            raise self._table.error(
                line,
                column,
                f"{line.cell(column).text!r} is the same item as in {self._first_use[item]}. "
                "Every item may appear only once: replace one of them.",
            )
        self._first_use[item] = self._table.cell_name(line, column)


def _irrelevant_columns(table: Table) -> list[int]:
    """Return the columns in the order of their numbers, wherever they stand in the file."""
    numbered = []
    for column, heading in enumerate(table.headings):
        if found := re.fullmatch(r"irrelevants?(\d{0,4})", keyword(heading)):
            numbered.append((int(found[1] or 0), column))
        elif SequenceMatcher(None, keyword(heading)[:40], "irrelevant1").ratio() > 0.75:
            raise InputError(
                f"{table.name}, column {column + 1}: the heading {heading!r} is nearly that of an "
                "irrelevant. Write it like 'irrelevant 3', or give it a name unlike that."
            )
    if not 2 <= len(numbered) <= MAX_IRRELEVANTS:
        raise InputError(
            f"{table.name} needs 2 to {MAX_IRRELEVANTS} columns of irrelevants, and has "
            f"{len(numbered)}. Head them 'irrelevant 1', 'irrelevant 2' and so on."
        )
    return [column for _, column in sorted(numbered)]
