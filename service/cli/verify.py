"""`cit verify`"""

import re
from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import console, print_json
from service.cli.results import print_result, reanalyze_option, result_document
from service.cli.secrets import given_keys, read_secret
from service.exports.bag import BundleError
from service.exports.verify import Verified, verify
from service.ground.errors import InputError, StationError
from service.settings.home import Home
from service.vault.signing import fingerprint

_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}")
_PUBLIC_KEY = re.compile(r"ssh-ed25519 [A-Za-z0-9+/]{68}")


@click.command("verify")
@click.argument("bundle", type=click.Path(path_type=Path))
@click.option(
    "--trust",
    multiple=True,
    metavar="KEY",
    help="Fail unless this station signed: its public key, its fingerprint, or a file of them.",
)
@click.option(
    "--identity",
    "-i",
    type=click.Path(path_type=Path),
    help="The age or SSH secret key that opens an encrypted bundle.",
)
@reanalyze_option
@json_option
@with_home
def command(
    home: Home,
    bundle: Path,
    trust: tuple[str, ...],
    identity: Path | None,
    reanalyze: bool,
    as_json: bool,
) -> None:
    """Check BUNDLE's hashes, chain and signatures, and recompute its result. Needs no vault."""
    trusted = _fingerprints(trust)
    secret = read_secret(identity) if identity else None
    try:
        with console(stderr=True).status("Verifying"):
            verified = verify(bundle, trusted=trusted, identity=secret, reanalyze=reanalyze)
    except BundleError as error:
        if as_json:
            print_json({"verification": {"ok": False, "problem": str(error)}})
        raise StationError(
            f"{bundle} FAILS verification. {error} Do not rely on it: ask for a new export."
        ) from error
    if as_json:
        print_json(_document(verified, bool(trusted)))
    else:
        _print(verified, bool(trusted))


def _fingerprints(trust: tuple[str, ...]) -> set[str]:
    found = set()
    for given in trust:
        text = "\n".join(given_keys([given]))
        here = {*_FINGERPRINT.findall(text), *map(fingerprint, _PUBLIC_KEY.findall(text))}
        if not here:
            raise InputError(
                f"--trust {given} gives no station's key. Ask for what `cit keys public` prints."
            )
        found |= here
    return found


def _document(verified: Verified, trusted: bool) -> dict[str, object]:
    results = [result_document(session.result, session.reanalysis) for session in verified.sessions]
    verification = {
        "ok": True,
        "trusted": trusted,
        "public_key": verified.signed.public_key,
        "fingerprint": fingerprint(verified.signed.public_key),
        "bundle_sha256": verified.signed.digest,
        "journals": [
            {"session": s.result.session, "entries": s.entries, "sha256": s.journal_sha256}
            for s in verified.sessions
        ],
    }
    return (results[0] if len(results) == 1 else {"results": results}) | {
        "verification": verification
    }


def _print(verified: Verified, trusted: bool) -> None:
    for session in verified.sessions:
        print_result(session.result, False, session.reanalysis)
        click.echo(f"\nJournal: {session.entries:,} entries, SHA-256 {session.journal_sha256}\n")
    click.echo("Verified: every file is as it was signed, and the raw EEG gives this result.")
    click.echo(f"Signed with the key {fingerprint(verified.signed.public_key)},")
    click.echo(
        "which you gave as trusted."
        if trusted
        else "which was NOT given as trusted. Anyone can make a key: get the station's from its "
        "owner, and give it with --trust."
    )
