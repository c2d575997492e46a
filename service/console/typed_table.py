"""Stimuli typed into a form. They go through the same reader, with the same checks, as a file."""

import re
from collections.abc import Sequence

from service.console.forms import Form
from service.files.cells import Cell, Line
from service.files.stimuli import MAX_IRRELEVANTS, MAX_STIMULUS_ROWS
from service.files.tables import Table
from service.files.text import tidy
from service.ground.errors import InputError
from service.ground.stimuli import Row

_COLUMNS = ("role", "stimulus", "description", "set")
_NUMBERS = range(1, MAX_STIMULUS_ROWS + 1)
# As Latin, Chinese and Arabic keyboards type them.
_SEMICOLONS, _COMMAS = "[;\uff1b\u061b]", "[,\uff0c\u3001\u060c]"
# Six probes and three targets, as a lineup has.
_FIRST_ROLES = ("probe",) * 6 + ("target",) * 3
_MORE_ROWS = 6


class _TypedTable(Table):
    def cell_name(self, line: Line, column: int) -> str:
        return f"row {line.number}, {self.headings[column]}"


def read_typed(form: Form) -> Table:
    lines = []
    for number in _filled(form):
        texts = [*(form.text(f"{name}-{number}") for name in _COLUMNS), *_irrelevants(form, number)]
        lines.append(Line(number, tuple(Cell(tidy(text)) for text in texts)))
    if not lines:
        raise InputError("The table is empty. Type its rows, or start from an example.")
    irrelevants = (f"irrelevant {n + 1}" for n in range(MAX_IRRELEVANTS))
    return _TypedTable("The table", (*_COLUMNS, *irrelevants), tuple(lines), ())


def shown_roles(form: Form) -> list[str]:
    """The role of each row that the page shows."""
    count = max((n for n in _NUMBERS if form.all(f"role-{n}")), default=len(_FIRST_ROLES))
    roles = (*_FIRST_ROLES, *["probe"] * count)
    return [form.text(f"role-{n + 1}") or roles[n] for n in range(count)]


def with_more_rows(form: Form) -> Form:
    roles = [*shown_roles(form), *["probe"] * _MORE_ROWS]
    return Form(
        form.fields | {f"role-{n}": [role] for n, role in zip(_NUMBERS, roles, strict=False)}
    )


def with_rows(form: Form, rows: Sequence[Row]) -> Form:
    """The rows go below whatever has been typed."""
    fields = dict(form.fields) | {"source": ["typed"]}
    for number, row in zip(_NUMBERS[max(_filled(form), default=0) :], rows, strict=False):
        irrelevants = _joined([item.text for item in row.irrelevants])
        cells = (row.role, row.stimulus.text, row.description, row.set or "", irrelevants)
        for name, cell in zip((*_COLUMNS, "irrelevants"), cells, strict=True):
            fields[f"{name}-{number}"] = [cell]
    return Form(fields)


def without_rows(form: Form) -> Form:
    return Form({name: value for name, value in form.fields.items() if not name[-1:].isdigit()})


def _filled(form: Form) -> list[int]:
    typed = ("stimulus", "description", "irrelevants")
    return [n for n in _NUMBERS if any(form.text(f"{name}-{n}") for name in typed)]


def _joined(texts: list[str]) -> str:
    """So that `_irrelevants` gives the same texts back."""
    escaped = [re.sub(_SEMICOLONS, r"\\\g<0>", text) + " " * text.endswith("\\") for text in texts]
    return "; ".join(escaped) + ";" * (len(texts) == 1)


def _irrelevants(form: Form, number: int) -> list[str]:
    """Parted by semicolons, lines or pasted tabs. A backslash keeps a semicolon in its item."""
    typed = form.text(f"irrelevants-{number}")
    parts = re.split(rf"(?<!\\){_SEMICOLONS}|[\r\n\t]", typed)
    parts = [re.sub(rf"\\({_SEMICOLONS})", r"\1", part) for part in parts]
    if len(parts) == 1 and re.search(_COMMAS, typed):
        raise InputError(
            f"The table, row {number}: the irrelevants have commas between them. Put a semicolon "
            "there instead, or each on a line of its own, since an item may hold a comma."
        )
    if len(parts := [part for part in parts if part.strip()]) > MAX_IRRELEVANTS:
        raise InputError(
            f"The table, row {number}: there are {len(parts):,} irrelevants. "
            f"Give {MAX_IRRELEVANTS} or fewer."
        )
    return parts
