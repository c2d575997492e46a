"""What a person really knew. It is added after the seal, so it cannot have shaped the result."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from service.files.text import tidy
from service.ground.errors import InputError
from service.session.session import read_record, require_no_withdrawal
from service.vault import Vault

KIND = "ground-truth"
MAX_GROUP_CHARACTERS = 100
MAX_BASIS_CHARACTERS = 2000

Knowledge = Literal["present", "absent"]


class Truth(BaseModel):
    """`known` holds the candidates that the person knew, where the test was a search."""

    truth: Knowledge
    group: str = ""
    known: tuple[str, ...] = ()
    basis: str = ""


class RecordedTruth(Truth):
    examiner: str
    recorded: datetime


def recorded_truths(vault: Vault, session_id: str) -> list[RecordedTruth]:
    """Oldest first. The last one counts, and the others show what was corrected."""
    return [
        RecordedTruth(**addition.body, examiner=addition.examiner, recorded=addition.wall)
        for addition in vault.additions.of(session_id, KIND)
    ]


def record_truth(vault: Vault, session_id: str, truth: Truth) -> None:
    require_no_withdrawal(vault, session_id)
    result = read_record(vault, session_id, eeg=False).result
    if result is None:
        raise InputError(
            "This session has not finished. Record the truth once its result is sealed, so that "
            "nobody at the station knows it during the test."
        )
    tidied = Truth(
        truth=truth.truth,
        group=_within(truth.group, "group", MAX_GROUP_CHARACTERS),
        known=_known(truth, list(result.items or ())),
        basis=_within(truth.basis, "basis", MAX_BASIS_CHARACTERS),
    )
    vault.additions.add(session_id, KIND, tidied.model_dump(mode="json"))


def _within(text: str, name: str, most: int) -> str:
    if len(text) > most:
        raise InputError(f"The {name} has {len(text):,} characters. Use {most:,} or fewer.")
    return tidy(text)


def _known(truth: Truth, candidates: Sequence[str]) -> tuple[str, ...]:
    """The candidates, in the plan's spelling."""
    if truth.known and not candidates:
        raise InputError("This test was no search, so it has no candidates. Name none as known.")
    if truth.known and truth.truth == "absent":
        raise InputError("Someone who knew a candidate is not absent. Correct one of the two.")
    if candidates and truth.truth == "present" and not truth.known:
        raise InputError(
            "This test was a search, and is right only if it named the right candidates. Say "
            "which of them the person knew."
        )
    spellings = {name.casefold(): name for name in candidates}
    if odd := [name for name in truth.known if tidy(name).casefold() not in spellings]:
        raise InputError(
            f"{odd[0][:60]!r} was no candidate in this test. Choose from {', '.join(candidates)}."
        )
    return tuple(sorted({spellings[tidy(name).casefold()] for name in truth.known}))
