"""Stimuli written as a workbook that the station reads back unchanged."""

import io
import zipfile
from collections.abc import Sequence

from service.ground.stimuli import Row, StimulusFile

_LEAST_IRRELEVANTS = 4


def stimuli_workbook(rows: Sequence[Row]) -> bytes:
    """Every column is formatted as text, so that 007, 1/2 and =A1 stay as they are typed."""
    import xlsxwriter

    sets = ["set"] * any(row.set for row in rows)
    width = max([_LEAST_IRRELEVANTS, *(len(row.irrelevants) for row in rows)])
    irrelevants = [f"irrelevant {n + 1}" for n in range(width)]
    lines = [["role", *sets, "stimulus", "description", *irrelevants]]
    for row in rows:
        first = [row.role, *[row.set or ""] * len(sets), row.stimulus.text, row.description]
        lines.append([*first, *(item.text for item in row.irrelevants)])
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Stimuli")
        text = workbook.add_format({"num_format": "@"})
        heading = workbook.add_format({"num_format": "@", "bold": True})
        for column, name in enumerate(lines[0]):
            sheet.set_column(column, column, 36 if name == "description" else 16, text)
        for number, cells in enumerate(lines):
            for column, cell in enumerate(cells):
                sheet.write_string(number, column, cell, text if number else heading)
        sheet.freeze_panes(1, 0)
    return file.getvalue()


def stimuli_download(stimuli: StimulusFile) -> tuple[str, bytes]:
    """A file's name and content: the workbook, or a zip of it with its pictures."""
    workbook = stimuli_workbook(stimuli.rows)
    if not stimuli.pictures:
        return "stimuli.xlsx", workbook
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("stimuli.xlsx", workbook)
        for name, content in stimuli.pictures.items():
            archive.writestr(name.replace("\\", "/"), content)
    return "stimuli.zip", file.getvalue()
