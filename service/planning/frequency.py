"""How common words are in a language, by the lists of wordfreq (Speer 2022, CC BY-SA 4.0).

The lists draw on SUBTLEX (Brysbaert and others), which is freely available, and on OpenSubtitles,
Wikipedia and Google Books Ngrams.
"""

import gzip
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from service.languages.names import script_of

# Rarer words than this, on the Zipf scale, are all simply very rare.
_RAREST_ZIPF = 2.0
_ALIASES = {"no": "nb", "tl": "fil", "hr": "sh", "bs": "sh", "sr": "sh"}
_LONGEST_UNSPACED_WORD = 6


@dataclass(frozen=True)
class Frequency:
    """`zipf` is the logarithm of uses in a billion words. If not `listed`, it is at most that."""

    zipf: float
    listed: bool


def word_list(code: str) -> Path | None:
    """Only the language's own: wordfreq would make do with a neighbour's."""
    import wordfreq

    language = code.partition("-")[0]
    path = wordfreq.available_languages().get(_ALIASES.get(language, language))
    return Path(path) if path else None


def frequencies(texts: Collection[str], code: str) -> dict[str, Frequency]:
    """That of each text's rarest word. Texts of numbers alone are left out."""
    from langcodes import Language
    from wordfreq.preprocess import preprocess_text
    from wordfreq.tokens import simple_tokenize

    if not (path := word_list(code)):
        return {}
    language = Language.get(code.partition("-")[0])
    words = {
        text: [
            word
            for word in simple_tokenize(preprocess_text(text.replace("’", "'"), language))
            if not any(map(str.isdigit, word))
        ]
        for text in texts
    }
    wanted = {part for each in words.values() for word in each for part in _parts(word)}
    zipfs, rarest = _look_up(path, wanted)
    found = {}
    for text, each in words.items():
        if parts := [part for word in each for part in _cut(word, zipfs)]:
            zipf = min(zipfs.get(part, rarest) for part in parts)
            found[text] = Frequency(zipf, all(part in zipfs for part in parts))
    return found


def _look_up(path: Path, wanted: set[str]) -> tuple[dict[str, float], float]:
    """The wanted words' frequencies, and where the list ends.

    wordfreq's own look-up keeps a whole list in memory for good, which the station cannot spare.
    A list is a header and then groups of words, each a hundredth of a Zipf rarer than the last.
    """
    import msgpack

    zipfs: dict[str, float] = {}
    zipf = 9.0
    with gzip.open(path) as file:
        groups = msgpack.Unpacker(file, read_size=2**16)
        count = groups.read_array_header() - 1
        groups.skip()
        for number in range(min(count, round(100 * (9 - _RAREST_ZIPF)))):
            zipf = 9 - number / 100
            zipfs |= dict.fromkeys(wanted.intersection(groups.unpack()), zipf)
    return zipfs, zipf


def _parts(word: str) -> Iterator[str]:
    yield word
    if script_of([word]) == "East Asian":
        for start in range(len(word)):
            yield from (word[start : start + n + 1] for n in range(_LONGEST_UNSPACED_WORD))


def _cut(word: str, zipfs: dict[str, float]) -> Iterator[str]:
    """Chinese and Japanese have no spaces, so a phrase is cut into the longest listed words."""
    if word in zipfs or script_of([word]) != "East Asian":
        yield word
        return
    parts, rest = [], word
    while rest:
        starts = (rest[:n] for n in range(_LONGEST_UNSPACED_WORD, 1, -1))
        parts.append(next((start for start in starts if start in zipfs), rest[0]))
        rest = rest[len(parts[-1]) :]
    # A rare word falls into common characters, which say nothing of its own frequency.
    yield from parts if len(parts) < len(word) else [word]
