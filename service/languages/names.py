"""First names of a language, to fill a rapid stream with words like its critical ones."""

import importlib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from service.languages.codes import likely_region

# Some of Faker's locales have only a handful.
_LEAST_NAMES = 60


def script_of(texts: Iterable[str]) -> str | None:
    """The script of most of the letters, such as "Latin"; their order makes no difference."""
    names = (unicodedata.name(c, "other") for text in texts for c in text if c.isalpha())
    scripts = Counter(name.split()[0].title() for name in names)
    script = max(sorted(scripts), key=scripts.__getitem__, default=None)
    # Chinese and Japanese mix these within one word.
    return (
        "East Asian" if script in ("Cjk", "Hiragana", "Katakana", "Katakana-Hiragana") else script
    )


def first_names(code: str, like: Sequence[str]) -> list[str]:
    """Names in the language if it has some in the script of `like`, and else English ones."""
    language = code.partition("-")[0]
    if language != "en":
        from faker.config import AVAILABLE_LOCALES

        likely = [f"{language}_{likely_region(each)}" for each in (code, language)]
        for locale in (*likely, *(x for x in AVAILABLE_LOCALES if x.startswith(f"{language}_"))):
            names = _names(locale)
            if len(names) >= _LEAST_NAMES and script_of(like) in (script_of(names), None):
                return names
    return [name for name in _names("en") if name.isascii()]


def _names(locale: str) -> list[str]:
    try:
        provider = importlib.import_module(f"faker.providers.person.{locale}").Provider
    except ImportError:
        return []
    names = provider.first_names
    # The vowel signs of Indian scripts are marks, not letters.
    return [name for name in names if all(unicodedata.category(c)[0] in "LM" for c in name)]
