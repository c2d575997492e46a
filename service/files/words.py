"""A list of words, such as RSVP's distractors: one a line, or the first column of a table."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from service.files.cells import Line, delimited_lines, workbook_sheets
from service.files.text import MB, decode, read_bytes
from service.ground.errors import InputError

_SEPARATOR = re.compile(r"[,;\t|]")


def read_words(path: Path) -> list[str]:
    content = read_bytes(path, MB)
    if content.startswith(b"PK\x03\x04"):
        sheets = workbook_sheets(str(path), content).values()
        words = _first_column(str(path), next(filter(None, sheets), []))
    else:
        words = parse_words(str(path), decode(str(path), content).content)
    if not words:
        raise InputError(f"{path} holds no words. Write one on each line.")
    return words


def parse_words(name: str, text: str) -> list[str]:
    separator = found[0] if (found := _SEPARATOR.search(text)) else ","
    return _first_column(name, delimited_lines(name, text, separator))


def _first_column(name: str, lines: Iterable[Line]) -> list[str]:
    words = []
    for line in lines:
        word = line.cell(0).text
        if not word or word.casefold().startswith(("#", "sep=")):
            continue
        # A stray mark would be flashed with the word, and make it stand out.
        if not all(unicodedata.category(c)[0] in "LMN" or c in " -'’." for c in word):
            raise InputError(
                f"{name}, row {line.number}: {word[:40]!r} is no plain word. "
                "Write one word on each line, in letters and digits."
            )
        words.append(word)
    return words
