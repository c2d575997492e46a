"""A language as a plan fixes it, so that no later change to a catalog can reach a session."""

from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel, ConfigDict

from display.screen import Slide
from service.languages.messages import PLACEHOLDER, Text, listed

_KEYS = {
    "left": Text.LEFT_KEY,
    "right": Text.RIGHT_KEY,
    "up": Text.UP_KEY,
    "down": Text.DOWN_KEY,
    "space": Text.SPACE_KEY,
    "return": Text.RETURN_KEY,
}


class Approval(BaseModel):
    """An examiner's word that `reviewer` has read the very texts that have this digest."""

    model_config = ConfigDict(frozen=True)

    examiner: str
    reviewer: str
    day: date
    sha256: str


class Words(BaseModel):
    """Call it with a `Text` to get its words. The defaults are those of a plan that has none."""

    model_config = ConfigDict(frozen=True)

    code: str = "en"
    name: str = "English"
    right_to_left: bool = False
    # By the name of each Text.
    texts: dict[str, str] = {}
    # For an examiner, or a reader of the report, who does not know the language.
    consent_in_english: str = Text.CONSENT.english
    own_consent: bool = False
    approval: Approval | None = None
    # These go into the result's warnings.
    cautions: tuple[str, ...] = ()

    def __call__(self, text: Text, **values: object) -> str:
        template = self.texts.get(text.name, text.english)
        # Not str.format, in which an owner's text could reach into the values.
        return PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), template)

    @property
    def direction(self) -> str:
        """As HTML names it."""
        return "rtl" if self.right_to_left else "ltr"

    @property
    def consent_gloss(self) -> str:
        """Empty for an English statement. Nothing shows that an owner's two statements agree."""
        if self(Text.CONSENT) == self.consent_in_english:
            return ""
        if self.own_consent:
            lead = "That is the owner's own wording. The station's English one, which may differ"
        else:
            lead = "The English that it stands for"
        return f"{lead}: {self.consent_in_english}"

    def of(self, text: Text | str) -> str:
        """A string is an item, or in the language already."""
        return self(text) if isinstance(text, Text) else text

    def listed(self, text: Text) -> list[str]:
        return listed(self(text))

    def beside(self, keys: Sequence[str], meaning: Text | str) -> str:
        """A line that says what keys are for. The screen aligns such lines on their colons."""
        return f"{' '.join(map(self._key, keys))}:  {self.of(meaning)}"

    def _key(self, key: str) -> str:
        """Name a key as the person would. A letter stays as it is printed on the key."""
        if key.startswith("pad-"):
            return self(Text.BUTTON, number=key.removeprefix("pad-"))
        return self(_KEYS[key]) if key in _KEYS else key.capitalize()

    def slide(
        self,
        text: Text | str = "",
        *,
        title: Text | str = "",
        hint: Text | str = "",
        duration_s: float | None = None,
    ) -> Slide:
        return Slide(
            self.of(text),
            style="message",
            title=self.of(title),
            hint=self.of(hint),
            duration_s=duration_s,
            right_to_left=self.right_to_left,
        )


ENGLISH = Words()
