"""A BagIt bag (RFC 8493) under one signature.

The manifest lists the payload, the tag manifest lists the manifest, and the station signs the tag
manifest. So whoever recomputes the manifests after a change still breaks the signature.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from service import __version__
from service.exports.build import build_digest
from service.ground.errors import InputError, StationError
from service.vault.chain import sha256
from service.vault.signing import Signer, signer_of

Files = Iterable[tuple[str, bytes]]

FORMAT = 2
NAMESPACE = "cit-station-export"
DECLARATION = "bagit.txt"
MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"
SIGNATURE = "tagmanifest-sha256.txt.sig"
INFO = "bag-info.txt"
_MOST_TAG_BYTES = 1_000_000
_MOST_NAMED = 5


class BundleError(StationError):
    """A bundle is not as the station signed it, or does not agree with itself."""


@dataclass(frozen=True)
class Bag:
    """The files of a bag, by their paths inside it, wherever they are kept."""

    sizes: Mapping[str, int]
    read: Callable[[str], bytes]


@dataclass(frozen=True)
class Signed:
    """`digest`, the SHA-256 of the tag manifest, identifies one export."""

    public_key: str
    digest: str
    sessions: tuple[str, ...]
    format: int = FORMAT
    build: str | None = None


def make_bag(payload: Files, sessions: Iterable[str], guide: str, signer: Signer) -> Files:
    """Yield every file of the bag, one at a time, with the signature last."""
    digests, size = {}, 0
    for name, content in payload:
        digests[f"data/{name}"] = sha256(content)
        size += len(content)
        yield f"data/{name}", content
    info = [
        ("Bag-Software-Agent", f"cit-station {__version__}"),
        ("Bagging-Date", datetime.now(UTC).date()),
        ("Payload-Oxum", f"{size}.{len(digests)}"),
        ("Cit-Bundle-Format", FORMAT),
        ("Cit-Build", build_digest()),
        *(("External-Identifier", session) for session in sessions),
    ]
    tags = {
        DECLARATION: "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        INFO: "".join(f"{label}: {value}\n" for label, value in info),
        "README.txt": guide,
        "station.pub": f"{signer.public_key}\n",
        MANIFEST: _manifest(digests),
    }
    listing = _manifest({name: sha256(text.encode()) for name, text in tags.items()})
    tags |= {TAG_MANIFEST: listing, SIGNATURE: signer.sign(listing.encode(), NAMESPACE)}
    for name, text in tags.items():
        yield name, text.encode()


def check_bag(bag: Bag) -> Signed:
    """Raise BundleError unless the bag holds exactly the files that were signed."""
    listing = _tag(bag, TAG_MANIFEST)
    public_key = signer_of(_tag(bag, SIGNATURE).decode(errors="replace"), listing, NAMESPACE)
    if public_key is None:
        raise BundleError("Its signature does not match its manifests.")
    tags = dict(_read_manifest(listing))
    for name in (MANIFEST, INFO):
        if sha256(_tag(bag, name)) != tags.get(name):
            raise BundleError(f"Changed since it was signed: {name}.")
    digests = tags | dict(_read_manifest(bag.read(MANIFEST)))
    present = bag.sizes.keys() - {TAG_MANIFEST, SIGNATURE}
    _refuse("Removed", digests.keys() - present)
    _refuse("Added", present - digests.keys())
    _refuse("Changed", [name for name in digests if sha256(bag.read(name)) != digests[name]])
    info = bag.read(INFO).decode(errors="replace")
    said = dict(re.findall(r"^(Cit-[\w-]+): (\w+)$", info, re.MULTILINE | re.ASCII))
    if said.get("Cit-Bundle-Format") not in [str(known + 1) for known in range(FORMAT)]:
        raise InputError("This bundle was made by a later version. Upgrade cit-station.")
    sessions = re.findall(r"^External-Identifier: (\w+)$", info, re.MULTILINE | re.ASCII)
    bundle_format = int(said["Cit-Bundle-Format"])
    return Signed(
        public_key, sha256(listing), tuple(sessions), bundle_format, said.get("Cit-Build")
    )


def _manifest(digests: Mapping[str, str]) -> str:
    # Two spaces, so that `sha256sum -c` reads it too.
    return "".join(f"{digests[name]}  {name}\n" for name in sorted(digests))


def _read_manifest(content: bytes) -> Iterator[tuple[str, str]]:
    for line in content.decode(errors="replace").splitlines():
        digest, _, name = line.partition(" ")
        yield name.strip(), digest


def _tag(bag: Bag, name: str) -> bytes:
    if name not in bag.sizes:
        _refuse("Removed", [name])
    if bag.sizes[name] > _MOST_TAG_BYTES:
        _refuse("Changed", [name])
    return bag.read(name)


def _refuse(what: str, names: Iterable[str]) -> None:
    if listed := sorted(names):
        shown = ", ".join(
            name if name.isprintable() else ascii(name) for name in listed[:_MOST_NAMED]
        )
        more = f" and {len(listed) - _MOST_NAMED} more" if len(listed) > _MOST_NAMED else ""
        raise BundleError(f"{what} since it was signed: {shown}{more}.")
