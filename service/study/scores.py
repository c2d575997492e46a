"""People's scores, and reading them from a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from analysis.findings import Determination
from service.files.cells import Line
from service.files.tables import Table, read_table
from service.files.text import keyword
from service.ground.errors import InputError

# Scores are kept as probabilities, p-values or bare numbers: a percentage becomes a probability.
Scale = Literal["percent", "probability", "p-value", "other"]

_TRUTHS = {
    **dict.fromkeys(("present", "informationpresent", "knowing", "guilty", "yes", "true"), True),
    **dict.fromkeys(("absent", "informationabsent", "naive", "innocent", "no", "false"), False),
}
_P_VALUE_HEADING = re.compile(r"(^|[\W_])p([\W_]?(val(ue)?s?|corrected)([\W_]|$)|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Person:
    """`determination` is the station's own, where the person comes from a stored session.

    After a search, the person knew the candidates `known`; the method put `leading` first, and
    `named` those that met its criterion.
    """

    row: int
    present: bool
    group: str
    score: float | None
    determination: Determination | None = None
    adequate: bool = True
    simulated: bool = False
    known: frozenset[str] | None = None
    leading: str | None = None
    named: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Study:
    """One method's scores."""

    name: str
    scale: Scale
    people: tuple[Person, ...]
    notes: tuple[str, ...] = ()

    def arrays(self) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Return the scores, turned so that larger means present, and the truths that have one."""
        scored = [person for person in self.people if person.score is not None]
        scores = np.array([person.score for person in scored], dtype=np.float64)
        present = np.array([person.present for person in scored], dtype=np.bool_)
        return -scores if self.scale == "p-value" else scores, present

    @property
    def groups(self) -> list[str]:
        """Each group once, under its first spelling."""
        spellings = {p.group.casefold(): p.group for p in reversed(self.people)}
        return [spellings[key] for key in dict.fromkeys(p.group.casefold() for p in self.people)]

    def within(self, groups: Sequence[str]) -> Self:
        """Keep these groups. If all in them knew, add the groups in which nobody did."""
        known = {group.casefold() for group in self.groups}
        if unknown := [group for group in groups if group.casefold() not in known]:
            found = ", ".join(self.groups[:30]) if any(known) else "none: no row names one"
            raise InputError(f"There is no group {unknown[0]!r}. The groups are {found}.")
        wanted = {group.casefold() for group in groups}
        if all(person.present for person in self.people if person.group.casefold() in wanted):
            wanted |= known - {person.group.casefold() for person in self.people if person.present}
        return replace(self, people=tuple(p for p in self.people if p.group.casefold() in wanted))


def read_truth_table(path: Path, *columns: str) -> Table:
    return read_table(path, ["truth", *columns])


def table_study(table: Table, heading: str, group_heading: str, scale: Scale | None) -> Study:
    column = table.column(heading)
    values = table.numbers(column, unit="%")
    if not any(value is not None for value in values):
        raise InputError(
            f"{table.name}: the column {heading!r} is empty. Fill it, or name another."
        )
    notes = list(table.notes)
    scale = scale or _scale_of(table, column, [v for v in values if v is not None])
    if scale == "other":
        notes.append(f"{heading} is no probability, so it gives only the ROC and its area.")
    people = []
    for line, value in zip(table.lines, values, strict=True):
        most = 100 if scale == "percent" else 1
        if value is not None and scale != "other" and not 0 <= value <= most:
            raise table.error(
                line,
                column,
                f"{value:g} is not between 0 and {most}, as the scale {scale!r} needs. "
                "Correct it, or say what the scores are with --scale.",
            )
        if value is not None:
            score = round(value / 100, 14) if scale == "percent" else value
            people.append(replace(table_person(table, line, group_heading), score=score))
    if skipped := [str(n.number) for n, v in zip(table.lines, values, strict=True) if v is None]:
        notes.append(f"Rows with no {heading} were left out: {', '.join(skipped[:30])}.")
    return Study(heading, scale, tuple(people), tuple(notes))


def table_person(table: Table, line: Line, group_heading: str) -> Person:
    column, groups = table.column("truth"), table.find(group_heading)
    text = line.cell(column).text
    # Compared as typed, since a keyword would make 1 of -1, and 10 of 1.0.
    present = {"1": True, "1.0": True, "0": False, "0.0": False}.get(
        text, _TRUTHS.get(keyword(text))
    )
    if present is None:
        found = f"is {text[:40]!r}" if text else "is empty"
        raise table.error(
            line, column, f"the truth {found}. Write present or absent, or remove the row."
        )
    return Person(line.number, present, "" if groups is None else line.cell(groups).text, None)


def _scale_of(table: Table, column: int, values: list[float]) -> Scale:
    heading = table.headings[column]
    if any(line.cell(column).text.endswith("%") for line in table.lines):
        return "percent"
    if _P_VALUE_HEADING.search(heading):
        return "p-value"
    if re.search(r"%|percent|pct", heading, re.IGNORECASE):
        if 0 < max(values) <= 1:
            raise InputError(
                f"{table.name}: {heading!r} is headed as a percentage, but none is above 1. "
                "Say which is meant with --scale percent or --scale probability."
            )
        return "percent"
    if min(values) < 0 or max(values) > 100:
        return "other"
    return "percent" if max(values) > 1 else "probability"
