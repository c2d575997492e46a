"""The language of a new test, and where it does not suit the stimuli."""

from collections.abc import Iterator

from service.ground.errors import InputError
from service.languages.catalogs import Catalogs
from service.languages.messages import Text
from service.languages.names import script_of
from service.languages.words import ENGLISH, Words
from service.session.plan import Plan
from service.settings.home import Home

# The stream's typeface gives every letter of these the same width.
_EVEN_SCRIPTS = ("Latin", "Greek", "Cyrillic", "Arabic", "Armenian", "Georgian", None)


def words_for(home: Home, language: str | None) -> Words:
    """Raises InputError if the station lacks the language, or cannot show all of it."""
    return Catalogs(home.folder).find(language or home.config.station.language).words()


def usual_words(home: Home) -> Words:
    """For the waiting screen, which must show something even if that language cannot be used."""
    try:
        return words_for(home, None)
    except InputError:
        return ENGLISH


def language_weaknesses(plan: Plan) -> Iterator[str]:
    """Items count only all together, so that no warning depends on which is the probe."""
    words = plan.words
    yield from words.cautions
    described = script_of(row.description for row in plan.rows)
    if described not in (None, script_of([words(Text.CONSENT)])):
        yield (
            f"The person will read {words.name}, but the descriptions are in {described} letters. "
            "The station does not translate stimuli: write them in the person's language, or "
            "choose another language."
        )
    if not plan.distractors:
        return
    items = script_of(item.text for row in plan.rows for item in row.items)
    fillers = script_of(plan.distractors)
    if items and fillers and items != fillers:
        yield (
            f"The items are in {items} letters and the distractors in {fillers} ones, so every "
            "item will leap out of its stream. Give distractors in the items' language."
        )
    if items not in _EVEN_SCRIPTS:
        yield (
            f"Words in {items} letters differ in width, so they hide one another less well in a "
            "rapid stream than those of the published study did. Prefer another protocol."
        )
