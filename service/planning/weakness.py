"""A warning about a design, and how such warnings name rows and items."""

from dataclasses import dataclass

from service.ground.stimuli import Row, Stimulus


@dataclass(frozen=True)
class Weakness:
    """`blind` is for an examiner who must not learn which item is the probe.

    A rule that treats a probe and its irrelevants alike may tell them its `words`, since neither
    those nor the fact of the warning tells the items apart. Any other rule's are `secret`.
    """

    words: str
    about_probe: bool = False
    secret: bool = False
    # In place of `words`, where those hold a file's name, which may well mark the probe.
    unnamed: str = ""

    @property
    def blind(self) -> str:
        return "" if self.secret else self.unnamed or self.words

    @property
    def text(self) -> str:
        return self.words + " That item is the probe." * self.about_probe


def standing_out(row: Row, item: Stimulus, how: str, *, secret: bool = False) -> Weakness:
    where = f"In the row {quoted(row.description)}" if row.description else "In one row"
    return Weakness(
        f"{in_row(row, item)} stands out: it is {how}",
        is_probe(row, item),
        secret,
        f"{where}, an item stands out: it is {how}" if item.picture else "",
    )


def blindly(row: Row) -> list[Stimulus]:
    return sorted(row.items, key=lambda item: item.text)


def is_probe(row: Row, item: Stimulus) -> bool:
    return row.role == "probe" and item == row.stimulus


def in_row(row: Row, item: Stimulus) -> str:
    if not row.description:
        return quoted(item.text)
    # With no English between them, two right-to-left phrases would change places.
    return f"In the row {quoted(row.description)}, the item {quoted(item.text)}"


def quoted(text: str) -> str:
    return f"'{text}'" if len(text) <= 60 else f"'{text[:59]}…'"
