"""A journal as four plain files, in the very bytes that were hashed and signed."""

import io
import json
from collections.abc import Callable, Iterator, Sequence

from service.exports.bag import BundleError, Files
from service.vault.chain import SEAL_NAMESPACE, Entry, Place, Seal, origin, read_chain
from service.vault.signing import signer_of

_LINES = "journal/entries.jsonl"
_BLOBS = "journal/blobs.bin"
_SEAL = "journal/seal.txt"
_SIGNATURE = "journal/seal.txt.sig"


def journal_files(entries: Sequence[Entry], seal: Seal) -> Files:
    yield _LINES, "".join(f"{entry.line}\n" for entry in entries).encode()
    yield _BLOBS, b"".join(entry.blob for entry in entries)
    yield _SEAL, seal.statement
    yield _SIGNATURE, seal.signature.encode()


def read_journal(
    read: Callable[[str], bytes], session: str, public_key: str
) -> tuple[list[Entry], Seal]:
    """Return the entries, if they form a chain whose head `public_key` sealed."""
    entries = list(read_chain(session, _rows(read(_LINES), read(_BLOBS))))
    head = entries[-1].hash if entries else origin(session)
    said = dict(line.split(" ", 1) for line in read(_SEAL).decode().splitlines())
    place = None
    if "number" in said:
        place = Place(int(said["number"]), int(said["log-lines"]), said["log-head"])
    seal = Seal(session, len(entries), head, read(_SIGNATURE).decode(), place)
    if read(_SEAL) != seal.statement:
        raise BundleError(f"The journal of session {session} does not end where it was sealed.")
    sealer = signer_of(seal.signature, seal.statement, SEAL_NAMESPACE)
    if sealer is None:
        raise BundleError(f"The seal on the journal of session {session} is not valid.")
    if sealer != public_key:
        raise BundleError(f"It was signed with another key than the one that sealed {session}.")
    return entries, seal


def _rows(lines: bytes, blobs: bytes) -> Iterator[tuple[str, bytes]]:
    remaining = io.BytesIO(blobs)
    for line in lines.decode().splitlines():
        yield line, remaining.read(json.loads(line).get("blob_bytes", 0))
    if remaining.read(1):
        raise BundleError(f"{_BLOBS} holds more than the journal accounts for.")
