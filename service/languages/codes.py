"""Language codes such as `es` and `pt-BR`, and what Unicode's locale data say of them."""

import re

from babel import Locale
from babel.core import get_global, parse_locale

from service.ground.errors import InputError

_CODE = re.compile(r"([a-z]{2,3})(?:[-_]([a-z]{4}))?(?:[-_]([a-z]{2}|\d{3}))?", re.ASCII)


def language_code(typed: str) -> str:
    """The usual spelling of a code, however it was typed; a name in English serves too."""
    plain = typed.strip().lower()
    if not _CODE.fullmatch(plain):
        named = (code for code, name in Locale("en").languages.items() if name.lower() == plain)
        plain = next(named, plain).lower()
    if not (parts := _CODE.fullmatch(plain)):
        raise InputError(
            f"'{typed[:40]}' is no language that the station knows. Give its code, such as es for "
            "Spanish, or pt-BR for the Portuguese of Brazil."
        )
    language, script, region = parts.groups("")
    return "-".join(filter(None, (language, script.title(), region.upper())))


def language_name(code: str) -> str:
    """In English; a language that the locale data lack goes by its code."""
    english = Locale("en")
    language, *rest = code.split("-")
    details = [english.scripts.get(part) or english.territories.get(part, part) for part in rest]
    name: str = english.languages.get(language, language)
    return f"{name} ({', '.join(details)})" if details else name


def general_code(code: str) -> str:
    """The language without its region, if that is written in the same script."""
    language = code.partition("-")[0]
    return language if _likely(language)[0] == _likely(code)[0] else code


def likely_region(code: str) -> str | None:
    return _likely(code)[1]


def _likely(code: str) -> tuple[str | None, str | None]:
    """The script and the region that a code names or implies."""
    language, region, script, *_ = parse_locale(code, sep="-")
    table = get_global("likely_subtags")
    usual = table.get(code.replace("-", "_")) or table.get(language, language)
    _, usual_region, usual_script, *_ = parse_locale(usual)
    return script or usual_script, region or usual_region
