"""The list of sessions, read from their summaries without opening any journal."""

import unicodedata
from datetime import datetime
from typing import Self

from pydantic import BaseModel

from analysis.findings import Determination
from service.files.text import tidy
from service.vault import SessionRow, Vault

# Accents, and the optional vowels of Hebrew and Arabic. The marks of other scripts are letters.
_MARKS = (*range(0x300, 0x370), *range(0x5B0, 0x5BE), *range(0x64B, 0x653))
_UNACCENTED = {**dict.fromkeys(_MARKS), **str.maketrans("øłđħ\u0131", "oldhi")}


class Listed(BaseModel):
    """`stage` is a record's stage, or "erased"."""

    id: str
    created: datetime
    stage: str = "erased"
    case: str = ""
    subject: str = ""
    protocol: str = ""
    simulated: bool = False
    determination: Determination | None = None

    @classmethod
    def of(cls, row: SessionRow) -> Self:
        return cls(id=row.id, created=row.created, **row.summary)


def folded(text: str) -> str:
    """A name as people compare it: without case, accents or extra spaces."""
    letters = unicodedata.normalize("NFKD", tidy(text).casefold())
    return unicodedata.normalize("NFC", letters.translate(_UNACCENTED))


def list_sessions(vault: Vault) -> list[Listed]:
    return [Listed.of(row) for row in vault.sessions()]
