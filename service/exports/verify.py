"""Checking a bundle with no vault, from its signature down to the result of its raw EEG."""

import contextlib
import io
import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.recording import Recording
from service import __version__
from service.exports.bag import Bag, BundleError, Signed, check_bag
from service.exports.bids import bids_agrees
from service.exports.build import build_digest
from service.exports.comparison import differences
from service.exports.conduct import Conduct, check_conduct
from service.exports.containers import MOST_BYTES, folder_bag, zip_bag
from service.exports.contents import picture_files
from service.exports.disclosure import LINKS, read_disclosure
from service.exports.encryption import AGE_BEGINNINGS, decrypt
from service.exports.journal import read_journal
from service.exports.reports import Reports
from service.exports.tables import TRIAL_COLUMNS, Row, summary_row, tables_agree, to_csv, trial_rows
from service.files.text import read_bytes
from service.ground.errors import InputError
from service.report import describe_journal, sealed_result
from service.session.custody import Custody
from service.session.record import Record
from service.session.result import Result
from service.session.scoring import compute_result, reanalyse
from service.vault import Entry
from service.vault.chain import BrokenChainError
from service.vault.history import plain
from service.vault.signing import fingerprint

# An encrypted bundle is decrypted in memory.
_MOST_ENCRYPTED_BYTES = MOST_BYTES // 4
_MOST_DIFFERENCES = 3
_OTHER_SENTENCES = "The result's reason and warnings, which are not the ones this software gives."
_OTHER_WORDS = (
    "The reports' wording, plots and lesser figures, since other software wrote them. Their "
    "determination, methods' figures, trial counts and amplitudes were checked."
)
_OTHER_PLOTS = (
    "The reports' plots, which are not the ones drawn here. Another version of the plotting "
    "library would explain that, and so would a forgery."
)


@dataclass(frozen=True)
class VerifiedSession:
    """`result` is as the station sealed it; the raw EEG has just given the same.

    `person` is the case and subject. A bundle of format 1 gives no `custody`.
    """

    result: Result
    entries: int
    journal_sha256: str
    person: tuple[str, str]
    conduct: Conduct
    custody: Custody | None
    not_checked: list[str]
    reanalysis: Result | None = None


@dataclass(frozen=True)
class Verified:
    """`links` are those of the station's log, as far as it went at the export."""

    signed: Signed
    sessions: list[VerifiedSession]
    links: list[str]


def verify(
    path: Path,
    *,
    trusted: Collection[str] = (),
    identity: Callable[[], str] | None = None,
    reanalyze: bool = False,
) -> Verified:
    """Raise BundleError for the first thing that is wrong.

    If any fingerprints are `trusted`, the bundle must be signed by one of those keys.
    `identity` is asked for the key or passphrase, if the bundle is encrypted.
    """
    with _opened(path, identity) as bag:
        signed = check_bag(bag)
        if trusted and fingerprint(signed.public_key) not in trusted:
            raise BundleError(
                f"It is signed with the key {fingerprint(signed.public_key)}, "
                "which is not one that was given as trusted."
            )
        try:
            return _check_payload(bag, signed, reanalyze)
        except BrokenChainError as error:
            raise BundleError(str(error)) from error
        except (ValueError, LookupError, TypeError, AttributeError, AssertionError) as error:
            # Anyone can sign a bag, so a good signature says nothing of what shape is inside.
            raise BundleError(
                "It is signed, but is not laid out as a station writes it."
            ) from error


@contextlib.contextmanager
def _opened(path: Path, identity: Callable[[], str] | None) -> Iterator[Bag]:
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
        raise InputError(
            f"{path} is encrypted. Give a file with the recipient's secret key, or with the "
            "passphrase, as --identity."
        )
    content = decrypt(read_bytes(path, _MOST_ENCRYPTED_BYTES), identity())
    with zip_bag(io.BytesIO(content)) as bag:
        yield bag


def _check_payload(bag: Bag, signed: Signed, reanalyze: bool) -> Verified:
    folders = {name.split("/")[1] for name in bag.sizes if name.startswith("data/")}
    shared = ["summary.csv", LINKS] if signed.format > 1 else ["summary.csv"]
    if not signed.sessions or folders != {*signed.sessions, *shared}:
        raise BundleError("Its folders are not those of the sessions that it lists.")
    if bag.read("station.pub").decode().strip() != signed.public_key:
        raise BundleError("It was signed with another key than the one in station.pub.")
    links = bag.read(f"data/{LINKS}").decode().splitlines() if signed.format > 1 else []
    checked = [
        _check_session(_reader(bag, s), s, signed, links, reanalyze) for s in signed.sessions
    ]
    if not tables_agree(bag.read("data/summary.csv"), to_csv([row for _, row in checked]), ","):
        raise BundleError("summary.csv does not agree with the journals.")
    return Verified(signed, [session for session, _ in checked], links)


def _reader(bag: Bag, session: str) -> Callable[[str], bytes]:
    def read(name: str) -> bytes:
        if f"data/{session}/{name}" not in bag.sizes:
            raise BundleError(f"Session {session} lacks {name}.")
        return bag.read(f"data/{session}/{name}")

    return read


def _check_session(
    read: Callable[[str], bytes], session: str, signed: Signed, links: list[str], reanalyze: bool
) -> tuple[VerifiedSession, Row]:
    entries, seal = read_journal(read, session, signed.public_key)
    stored = sealed_result(entries)
    record, result = Record.from_entries(entries), Result.model_validate(stored)
    if result.primary != (record.analysis.primary or result.primary):
        raise BundleError(
            f"The primary method of session {session} was changed: its plan names "
            f"{record.analysis.primary}, and its result {result.primary}."
        )
    if seal.place is None and record.analysis.revision > 1:
        raise BundleError(
            f"Session {session} has a seal of format 1, which names no log. No station that could "
            "run it wrote such a one."
        )
    conduct, recording = check_conduct(session, entries, record), record.recording()
    custody = None
    if signed.format > 1:
        custody = read_disclosure(read, links, seal, entries, signed.public_key)
    elif seal.place:
        raise BundleError(f"It leaves out the log that the seal of session {session} names.")
    _check_files(read, session, stored, record, recording)
    unsure = _check_result(session, stored, record)
    unsure += _check_reports(read, session, entries, record, recording, custody, signed.build)
    verified = VerifiedSession(
        result,
        len(entries),
        seal.head,
        (plain(record.plan.case), plain(record.plan.subject)),
        conduct,
        custody,
        [*_beyond_checking(result, conduct, custody, seal.place is not None), *unsure],
        reanalyse(record, session) if reanalyze else None,
    )
    return verified, summary_row(session, record, result, seal.head)


def _check_files(
    read: Callable[[str], bytes],
    session: str,
    stored: dict[str, Any],
    record: Record,
    recording: Recording,
) -> None:
    trials = trial_rows(record, recording)
    agreement = {
        "result.json": json.loads(read("result.json")) == stored,
        "trials.csv": tables_agree(read("trials.csv"), to_csv(trials, TRIAL_COLUMNS), ","),
        "bids/": bids_agrees(read, session, recording, trials),
        "pictures/": all(read(name) == content for name, content in picture_files(record)),
    }
    if wrong := [name for name, agrees in agreement.items() if not agrees]:
        raise BundleError(f"The journal of session {session} contradicts {', '.join(wrong)}.")


def _check_result(session: str, stored: dict[str, Any], record: Record) -> list[str]:
    """Returns what could not be checked."""
    fresh = compute_result(record, session).document()
    if found := list(differences(stored, fresh)):
        versions = f" It was computed by version {stored['version']}, and this is {__version__}."
        raise BundleError(
            f"The raw EEG of session {session} does not give its stored result: "
            f"{'; '.join(found[:_MOST_DIFFERENCES])}."
            + (versions if stored["version"] != __version__ else "")
        )
    if all(stored[name] == fresh[name] for name in ("reason", "warnings")):
        return []
    unsaid = [warning for warning in fresh["warnings"] if warning not in stored["warnings"]]
    return [" ".join([_OTHER_SENTENCES, *["It would warn:"] * bool(unsaid), *unsaid])]


def _check_reports(
    read: Callable[[str], bytes],
    session: str,
    entries: Sequence[Entry],
    record: Record,
    recording: Recording,
    custody: Custody | None,
    build: str | None,
) -> list[str]:
    """Returns what could not be checked."""
    reports = Reports.read(session, read("report.html"), read("report.pdf"))
    stored = sealed_result(entries)
    if custody and build == build_digest():
        report = describe_journal(entries, record, recording, custody)
        problems = list(reports.misworded(report))
        unsure = [] if problems or reports.draw(report) else [_OTHER_PLOTS]
    else:
        bodies = [entry.body for entry in entries if entry.kind != "eeg"]
        named = {entries[-1].hash: "this journal"}
        if custody:
            bodies += [addition.body for addition in custody.additions]
            named |= {each.session: f"the other session {each.session}" for each in custody.others}
            named[custody.fingerprint] = "the station's fingerprint"
        problems = list(reports.misquoted(stored, named, bodies))
        unsure = [_OTHER_WORDS]
    if custody and [json.loads(each) for each in reports.attached("result.json")] != [stored]:
        problems.append("report.pdf has another result attached")
    if problems:
        raise BundleError(
            f"The journal of session {session} contradicts its report: "
            f"{'; '.join(problems[:_MOST_DIFFERENCES])}."
        )
    return unsure


def _beyond_checking(
    result: Result, conduct: Conduct, custody: Custody | None, pinned: bool
) -> Iterator[str]:
    if custody is None:
        yield (
            "Whether the person had other sessions, and log.csv: a bundle of format 1 has no "
            "numbers and no signed log."
        )
    if not pinned:
        yield "Whether the plan was rewritten after the test: no signed log of that time names it."
    if conduct.interrupted or conduct.late:
        yield (
            f"Trials left out as interrupted ({conduct.interrupted}) or for a late frame "
            f"({conduct.late}): the journal gives a cause for each, but the EEG cannot confirm it."
        )
    if result.ica:
        yield "How the unmixing matrix for blinks was fitted: the stored one was used."
