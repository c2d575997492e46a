"""Settings files, as Notepad, PowerShell or a word processor may have left them."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from service.files.text import MB, read_text
from service.ground.errors import InputError

MAX_SETTINGS_BYTES = 1 * MB
# Text in quotation marks and comments come first, so that a space within them is left alone.
_ODD_SPACE = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|([^\S \t\n]|[\u200b\ufeff])""")


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any encoding; an empty file holds no settings."""
    text = toml_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, error)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} holds a value too long or too deep. Correct it.") from None


def toml_text(path: Path) -> str:
    """The file's text, rid of what an editor may have added."""
    if path.is_file() and path.stat().st_size == 0:
        return ""
    text = unicodedata.normalize("NFC", read_text(path, MAX_SETTINGS_BYTES).content)
    text = _ODD_SPACE.sub(lambda found: " " if found[1] else found[0], text)
    return re.sub(r"(?m)^```\w*$", "", text)


def _remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Name the usual slip, without quoting the line: it may hold a password."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if "overwrite" in str(error) or "twice" in str(error):
        return "Give each setting and each [section] only once."
    if any(unicodedata.category(c) in ("Pi", "Pf") for c in line):
        return 'Use straight quotation marks ("), not curly ones.'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, like 0.5."
    if re.search(r"=\s*(true|false|yes|no|on|off)\s*(#|$)", line, re.IGNORECASE):
        return "Write true or false, in lower case."
    if "\\" in line:
        return "Put text that has a backslash in single quotation marks."
    return 'Write each setting as name = value, with text in quotation marks: name = "text".'
