"""Whether this station's fonts can draw a language."""

from collections.abc import Iterable

from display.fonts import drawable, letters_of


def drawing_problem(name: str, texts: Iterable[str]) -> str | None:
    """The screen would put a question mark for each letter that it cannot draw."""
    for text in texts:
        for letter in letters_of(text.replace("\n", " ")):
            if not drawable(letter):
                codes = ", ".join(f"U+{ord(character):04X}" for character in letter[:3])
                return (
                    f"This station cannot draw {name}: no font has the character {codes}, in "
                    f"{' '.join(text.split())[:30]!r}. Correct the text, or install a font for "
                    "it (Debian's fonts-noto-core has most scripts, and fonts-wqy-microhei has "
                    "Chinese) and restart the station."
                )
    return None
