"""Checking a bundle with no vault, from its signature down to the result of its raw EEG."""

import contextlib
import io
import json
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from service import __version__
from service.exports.bag import Bag, BundleError, Signed, check_bag
from service.exports.bids import bids_agrees
from service.exports.comparison import differences
from service.exports.containers import MOST_BYTES, folder_bag, zip_bag
from service.exports.contents import picture_files, sealed_result
from service.exports.encryption import AGE_BEGINNINGS, decrypt
from service.exports.journal import read_journal
from service.exports.tables import TRIAL_COLUMNS, Row, summary_row, tables_agree, to_csv, trial_rows
from service.files.text import read_bytes
from service.ground.errors import InputError
from service.session.record import Record
from service.session.result import PLAIN_WORDS, Result
from service.session.scoring import compute_result, reanalyse
from service.vault.chain import BrokenChainError
from service.vault.signing import fingerprint

# An encrypted bundle is decrypted in memory.
_MOST_ENCRYPTED_BYTES = MOST_BYTES // 4
_MOST_DIFFERENCES = 3


@dataclass(frozen=True)
class VerifiedSession:
    """`result` is as the station sealed it; the raw EEG has just given the same."""

    result: Result
    entries: int
    journal_sha256: str
    reanalysis: Result | None = None


@dataclass(frozen=True)
class Verified:
    signed: Signed
    sessions: list[VerifiedSession]


def verify(
    path: Path,
    *,
    trusted: Collection[str] = (),
    identity: str | None = None,
    reanalyze: bool = False,
) -> Verified:
    """Raise BundleError for the first thing that is wrong.

    If any fingerprints are `trusted`, the bundle must be signed by one of those keys.
    """
    with _opened(path, identity) as bag:
        signed = check_bag(bag)
        if trusted and fingerprint(signed.public_key) not in trusted:
            raise BundleError(
                f"It is signed with the key {fingerprint(signed.public_key)}, "
                "which is not one that was given as trusted."
            )
        try:
            return Verified(signed, _check_payload(bag, signed, reanalyze))
        except BrokenChainError as error:
            raise BundleError(str(error)) from error
        except (ValueError, LookupError, TypeError, AttributeError, AssertionError) as error:
            # Anyone can sign a bag, so a good signature says nothing of what shape is inside.
            raise BundleError(
                "It is signed, but is not laid out as a station writes it."
            ) from error


@contextlib.contextmanager
def _opened(path: Path, identity: str | None) -> Iterator[Bag]:
    if path.is_dir():
        yield folder_bag(path)
        return
    if not path.is_file():
        raise InputError(f"{path} is no folder or file. Check the name.")
    with path.open("rb") as file:
        beginning = file.read(64)
        if beginning.startswith(b"PK"):
            with zip_bag(file) as bag:
                yield bag
            return
    if not beginning.startswith(AGE_BEGINNINGS):
        raise InputError(f"{path} is no bundle. Give the folder or file that `cit export` wrote.")
    if identity is None:
        raise InputError(f"{path} is encrypted. Give the recipient's secret key with --identity.")
    with zip_bag(io.BytesIO(decrypt(read_bytes(path, _MOST_ENCRYPTED_BYTES), identity))) as bag:
        yield bag


def _check_payload(bag: Bag, signed: Signed, reanalyze: bool) -> list[VerifiedSession]:
    folders = {name.split("/")[1] for name in bag.sizes if name.startswith("data/")}
    if not signed.sessions or folders != {*signed.sessions, "summary.csv"}:
        raise BundleError("Its folders are not those of the sessions that it lists.")
    if bag.read("station.pub").decode().strip() != signed.public_key:
        raise BundleError("It was signed with another key than the one in station.pub.")
    checked = [
        _check_session(_reader(bag, s), s, signed.public_key, reanalyze) for s in signed.sessions
    ]
    if not tables_agree(bag.read("data/summary.csv"), to_csv([row for _, row in checked]), ","):
        raise BundleError("summary.csv does not agree with the journals.")
    return [session for session, _ in checked]


def _reader(bag: Bag, session: str) -> Callable[[str], bytes]:
    def read(name: str) -> bytes:
        if f"data/{session}/{name}" not in bag.sizes:
            raise BundleError(f"Session {session} lacks {name}.")
        return bag.read(f"data/{session}/{name}")

    return read


def _check_session(
    read: Callable[[str], bytes], session: str, public_key: str, reanalyze: bool
) -> tuple[VerifiedSession, Row]:
    entries = read_journal(read, session, public_key)
    head, stored = entries[-1].hash, sealed_result(entries)
    record, result = Record.from_entries(entries), Result.model_validate(stored)
    recording = record.recording()
    trials = trial_rows(record, recording)
    report = read("report.html").decode()
    agreement = {
        "result.json": json.loads(read("result.json")) == stored,
        "trials.csv": tables_agree(read("trials.csv"), to_csv(trials, TRIAL_COLUMNS), ","),
        "bids/": bids_agrees(read, session, recording, trials),
        "pictures/": all(read(name) == content for name, content in picture_files(record)),
        "report.html": head in report and PLAIN_WORDS[result.determination][0] in report,
    }
    if wrong := [name for name, agrees in agreement.items() if not agrees]:
        raise BundleError(f"The journal of session {session} contradicts {', '.join(wrong)}.")
    if found := list(differences(stored, compute_result(record, session).document())):
        versions = f" It was computed by version {result.version}, and this is {__version__}."
        raise BundleError(
            f"The raw EEG of session {session} does not give its stored result: "
            f"{'; '.join(found[:_MOST_DIFFERENCES])}."
            + (versions if result.version != __version__ else "")
        )
    again = reanalyse(record, session) if reanalyze else None
    return VerifiedSession(result, len(entries), head, again), summary_row(
        session, record, result, head
    )
