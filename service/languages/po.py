"""Reads and writes gettext's PO files, and checks each text that comes from an owner."""

import io
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from babel.messages.catalog import Catalog
from babel.messages.pofile import PoFileError, read_po, write_po

from display.fonts import never_drawn
from service import __version__
from service.files.text import MB, check_size, decode
from service.ground.errors import InputError
from service.languages.messages import LEAST_PRACTICE_WORDS, PLACEHOLDER, WORD_LISTS, Text, listed

LIMIT_BYTES = 1 * MB
# Characters and lines: more would not be legible on one screen.
_MOST_IN_CONSENT, _MOST_IN_TEXT = (4000, 40), (600, 20)
_BY_ENGLISH = {text.english: text for text in Text}
_LINE = re.compile(r'|#.*|(?:msg(?:ctxt|id|id_plural|str(?:\[\d\])?)[ \t]+)?"(?:[^"\\]|\\.)*"')
_HEADER = re.compile(r'^msgid ""\n+msgstr .*(?:\n+".*)*', re.MULTILINE)
_LANGUAGE = re.compile(r'"Language: *([\w-]+)')
_CHARSET = re.compile(rb'"Content-Type:[^\n]*charset=([\w-]{1,40})')


@dataclass(frozen=True)
class PoFile:
    """`language` is as the header gives it; `notes` tell of what was left out."""

    language: str | None
    texts: dict[Text, str]
    notes: tuple[str, ...]


def parse_po(name: str, content: bytes) -> PoFile:
    check_size(name, len(content), LIMIT_BYTES)
    source = _decoded(name, content)
    texts, fuzzy, unknown = {}, 0, 0
    for entry in _catalog(name, source):
        if not (entry.id and isinstance(entry.string, str) and entry.string.strip()):
            continue
        if entry.id not in _BY_ENGLISH:
            unknown += 1
        elif entry.fuzzy:
            fuzzy += 1
        else:
            text = _BY_ENGLISH[str(entry.id)]
            texts[text] = checked(text, entry.string, f"{name}, line {entry.lineno}")
    left_out = {"marked as fuzzy": fuzzy, "for English that the station does not show": unknown}
    notes = [f"Texts {why} were left out: {count}." for why, count in left_out.items() if count]
    language = _LANGUAGE.search(source)
    return PoFile(language[1] if language else None, texts, tuple(notes))


def format_po(
    code: str, texts: Mapping[Text, str], comment: str, english: Mapping[Text, str]
) -> bytes:
    """Every message, translated or not. `english` is the station's, where it has its own."""
    catalog = Catalog(
        code.replace("-", "_"),
        header_comment=f"# {comment}",
        project="cit-station",
        version=__version__,
        msgid_bugs_address=" ",
        last_translator=" ",
        language_team=" ",
        fuzzy=False,
    )
    catalog.revision_date = catalog.creation_date
    for text in Text:
        notes = [text.note]
        if english.get(text, text.english) != text.english:
            notes.append(f"This station's English is: {' '.join(english[text].split())}")
        catalog.add(text.english, texts.get(text, ""), auto_comments=notes)
    file = io.BytesIO()
    write_po(file, catalog, width=100)
    return file.getvalue()


def checked(text: Text, given: str, place: str) -> str:
    """Return an owner's words for a text as they will be shown, or raise InputError."""
    # French keeps its signs to their word with a no-break space; between words it is a stray.
    given = re.sub(r"\t|\u00a0(?=\w)", " ", unicodedata.normalize("NFC", given).replace("\0", ""))
    given = "\n".join(line.strip() for line in given.strip().splitlines())
    given = re.sub(r"\n{3,}", "\n\n", given)
    if odd := next(filter(never_drawn, given.replace("\n", "")), None):
        raise InputError(
            f"{place}: the text holds a special character (U+{ord(odd):04X}). Take it out."
        )
    sizes = {"characters": len(given), "lines": given.count("\n") + 1}
    limits = _MOST_IN_CONSENT if text is Text.CONSENT else _MOST_IN_TEXT
    for (unit, size), most in zip(sizes.items(), limits, strict=True):
        if size > most:
            raise InputError(
                f"{place}: the text has {size:,} {unit}, and {most:,} fit on the screen. "
                "Shorten it."
            )
    if not any(unicodedata.category(character)[0] in "LN" for character in given):
        raise InputError(f"{place}: the text has no words. Type it again.")
    wanted, found = (set(PLACEHOLDER.findall(each)) for each in (text.english, given))
    if missing := sorted(wanted - found):
        raise InputError(
            f"{place}: {{{missing[0]}}} is missing. Keep it as it is in the English, with its "
            "braces: the station fills it in."
        )
    if extra := sorted(found - wanted):
        raise InputError(f"{place}: the station has nothing to put for {{{extra[0]}}}. Remove it.")
    if text in WORD_LISTS:
        words = [word.casefold() for word in listed(given)]
        if len(set(words)) < max(len(words), LEAST_PRACTICE_WORDS):
            raise InputError(
                f"{place}: the list needs {LEAST_PRACTICE_WORDS} or more words with commas "
                "between, and none of them twice. Correct it."
            )
    return given


def _decoded(name: str, content: bytes) -> str:
    try:
        content.decode()
    except UnicodeDecodeError:
        # An editor that saves as UTF-8 leaves the header as it was, so that comes second.
        if declared := _CHARSET.search(content):
            with suppress(LookupError, UnicodeError):
                content = content.decode(declared[1].decode()).encode()
    return decode(name, content).content


def _catalog(name: str, source: str) -> Catalog:
    lines = [line.strip() for line in source.split("\n")]
    # Babel would take a line that lacks a quotation mark, and drop a letter in its place.
    for number, line in enumerate(lines, 1):
        if not _LINE.fullmatch(line):
            raise InputError(
                f"{name}, line {number}: this is no line of a gettext catalog (a .po file). Put "
                'each text between straight quotation marks, and write \\" for one inside it.'
            )
    spaced = "\n".join(re.sub(r'^(msg\S+)\s+"', r'\1 "', line) for line in lines)
    # Babel stumbles over odd dates and plurals in the header, which we have no use for.
    body = _HEADER.sub(lambda header: "\n" * header[0].count("\n"), spaced, count=1)
    try:
        return read_po(body.split("\n"), abort_invalid=True)
    except PoFileError as error:
        raise InputError(
            f"{name}, line {error.lineno + 1}: every msgid needs one msgstr after it. Correct it."
        ) from None
    except (ValueError, IndexError):
        raise InputError(f"{name} cannot be read. Start again from the station's file.") from None
