"""The one place where a user's bytes become text."""

import codecs
import re
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from service.ground.errors import InputError

MB = 1_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# A file does not say which code page it is in. One is accepted only if every accented letter
# then belongs to a single alphabet that the page was made for.
_CODE_PAGES = {
    "Windows-1252": (
        "àâæçéèêëîïôœùûüäöß", "áéíñóúüçàèòïºª", "áâãàçéêíóôõúüºª", "àèéìòù", "åäöæøéü",
    ),
    "Windows-1250": (
        "áčďéěíňóřšťúůýžäľô", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ",
    ),
    "Windows-1254": ("çğıİöşüâîû",),
}  # fmt: skip
_SIGNS = set("\u00a0µ€£°§©®±×½¼¾²³«»¿¡–—…‘’‚“”„•·´")  # noqa: RUF001

# Characters that take no room and only make equal words unequal. Joiners stay: scripts need them.
_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u2060\ufeff"))


class Text(NamedTuple):
    """Decoded text with line feeds for line ends; `notes` tell of anything that was inferred."""

    content: str
    notes: tuple[str, ...] = ()


def check_file(path: Path, limit_bytes: int) -> None:
    """Refuse, without reading it, a file that is missing, empty, too large or no plain file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file in it.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save its content as a file first.")
    check_size(str(path), path.stat().st_size, limit_bytes)


def check_size(name: str, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes == 0:
        raise InputError(f"{name} is empty. Save or copy it again.")
    if size_bytes > limit_bytes:
        raise InputError(
            f"{name} takes {size_bytes / MB:,.1f} MB, and the limit for such a file is "
            f"{limit_bytes / MB:,.0f} MB. Check that it is the right file, or make it smaller."
        )


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        check_file(path, limit_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions."
        ) from error


def read_text(path: Path, limit_bytes: int) -> Text:
    return decode(str(path), read_bytes(path, limit_bytes))


def decode(name: str, content: bytes) -> Text:
    """Decode Unicode in any form, or a Latin code page; refuse what could only be guessed."""
    notes: tuple[str, ...] = ()
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{name} is cut short or is not text. Save it again.") from None
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        if len(re.findall(rb"[\0-\x08\x0e-\x19]", content[:4096].rstrip(b"\0"))) > 16:
            raise InputError(f"{name} is not a text file. Check that it is the right file.")
        try:
            text = content.decode()
        except UnicodeDecodeError as error:
            text, page = _from_code_page(name, content, error.start)
            notes = (
                f"{name} does not state its encoding, and was read as {page}. "
                "If an accented letter looks wrong, save it as UTF-8.",
            )
    # Old DOS programs end a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    return Text(text, notes)


def tidy(text: str) -> str:
    """Give text that looks the same the same characters: composed accents and single spaces."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def keyword(text: str) -> str:
    """Reduce a heading or a fixed word to its letters and digits, in lower case."""
    return "".join(c for c in unicodedata.normalize("NFKC", text).casefold() if c.isalnum())


def is_missing(cell: str) -> bool:
    """Whether a cell that should hold a number says that there is none."""
    return keyword(cell) in ("", "na", "nan", "none", "null")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each separator, digit and Latin letter.
    start = content[:512].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(name: str, content: bytes, first_bad: int) -> tuple[str, str]:
    partly_utf8 = re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80", content)
    for page, alphabets in () if partly_utf8 else _CODE_PAGES.items():
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        if _reads_as_words(text, alphabets):
            return text, page
    line = len(content[: first_bad + 1].splitlines())
    start = max(content.rfind(end, 0, first_bad) for end in (b"\n", b"\r")) + 1
    before = content[start:first_bad].decode()[-30:]
    place = f"after {before!r}" if before else "at its start"
    raise InputError(
        f"{name}, line {line}, {place}: the text is not UTF-8, and its encoding cannot be told "
        'for certain. Save the file as UTF-8 (in Excel, as "CSV UTF-8" or xlsx).'
    )


def _reads_as_words(text: str, alphabets: tuple[str, ...]) -> bool:
    letters = {c for c in set(text) - _SIGNS if not c.isascii()}
    if not any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets):
        return False
    # Another script, misread, makes whole words of accents, or capitals in the middle of words.
    for word in set(re.findall(r"[^\W\d_]+", text)):
        if len(word) > 2 and set(word) <= letters:
            return False
        if any(a.islower() and b.isupper() and b in letters for a, b in pairwise(word)):
            return False
    return True
