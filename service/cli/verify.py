"""`cit verify`"""

import functools
import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import click

from service.cli.options import given_path, json_option, with_home
from service.cli.output import print_json, print_table, printable, say
from service.cli.results import print_result, reanalyze_option, result_document
from service.cli.secrets import given_keys, read_secret
from service.exports.bag import BundleError
from service.exports.disclosure import other_rows
from service.exports.together import check_together
from service.exports.verify import Verified, VerifiedSession, verify
from service.ground.errors import InputError, StationError
from service.report.custody import cautions
from service.report.history import moment
from service.settings.home import Home
from service.vault.signing import fingerprint

_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}")
_PUBLIC_KEY = re.compile(r"ssh-ed25519 [A-Za-z0-9+/]{68}")


@click.command("verify")
@click.argument(
    "bundles", metavar="BUNDLE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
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
    help="A file with the age or SSH secret key, or the passphrase, of an encrypted bundle.",
)
@reanalyze_option
@json_option
@with_home
def command(
    home: Home,
    bundles: tuple[Path, ...],
    trust: tuple[str, ...],
    identity: Path | None,
    reanalyze: bool,
    as_json: bool,
) -> None:
    """Check each BUNDLE's signatures, and derive its trials, result and report again.

    Several bundles must tell one station's history. Needs no vault.
    """
    trusted, secret = _fingerprints(trust), _secret(identity or given_path("passphrase_file"))
    checked: list[tuple[str, Verified]] = []
    try:
        for bundle in bundles:
            failing = f"{bundle} FAILS"
            if sys.stderr.isatty():
                say(f"Verifying {bundle}")
            found = verify(bundle, trusted=trusted, identity=secret, reanalyze=reanalyze)
            checked.append((str(bundle), found))
        failing = "This set of bundles FAILS"
        check_together(checked)
    except BundleError as error:
        if as_json:
            print_json({"verification": {"ok": False, "problem": str(error)}})
        raise StationError(
            f"{failing} verification. {error} Do not rely on it: ask for a new export."
        ) from error
    documents = [_document(found, bool(trusted)) for _, found in checked]
    if not as_json:
        _print([found for _, found in checked], bool(trusted))
    elif len(documents) == 1:
        print_json(documents[0])
    else:
        together = {"ok": True, "trusted": bool(trusted), "one_history": True}
        print_json({"bundles": documents, "verification": together})


def _secret(path: Path | None) -> Callable[[], str] | None:
    if path:
        return functools.partial(read_secret, path)
    if not sys.stdin.isatty():
        return None
    return lambda: str(click.prompt("The bundle's passphrase or key", hide_input=True, err=True))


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
        "format": verified.signed.format,
        "journals": [_journal(session) for session in verified.sessions],
    }
    return (results[0] if len(results) == 1 else {"results": results}) | {
        "verification": verification
    }


def _journal(session: VerifiedSession) -> dict[str, object]:
    custody = session.custody
    return {
        "session": session.result.session,
        "entries": session.entries,
        "sha256": session.journal_sha256,
        "conduct": asdict(session.conduct),
        "number": custody and custody.number,
        "other_sessions": custody and other_rows(custody),
        "additions": custody and len(custody.additions),
        "log": custody
        and {
            "lines": custody.log_lines,
            "head": custody.log_head,
            "as_of": custody.as_of.isoformat(),
        },
        "cautions": cautions(custody) if custody else [],
        "not_checked": session.not_checked,
    }


def _print(bundles: list[Verified], trusted: bool) -> None:
    key = fingerprint(bundles[0].signed.public_key)
    if trusted:
        click.echo(f"Signed with the key {key}, which you gave as trusted.\n")
    else:
        click.echo(f"The signer is unchecked: the key {key} was NOT given as trusted.")
        click.echo("Anyone can make a key: get the station's from its owner, and give --trust.\n")
    for session in (session for bundle in bundles for session in bundle.sessions):
        print_result(session.result, False, session.reanalysis)
        _print_checks(session)
    click.echo("Verified: every file is as it was signed, and the raw EEG gives this result.")
    if len(bundles) > 1:
        compared = sum(bool(bundle.links) for bundle in bundles)
        click.echo(f"The {len(bundles)} bundles tell one history. Logs compared: {compared}.")
    if not trusted:
        click.echo("That shows only that the files agree, since the signer is unchecked.")


def _print_checks(session: VerifiedSession) -> None:
    conduct, custody = session.conduct, session.custody
    click.echo(f"\nJournal: {session.entries:,} entries, SHA-256 {session.journal_sha256}")
    click.echo(
        f"Derived again: the order of {conduct.trials:,} trials from the seed, "
        f"the rejection of {conduct.rejected:,} of them"
        + (f", and each look for an early stop ({conduct.looks})." if conduct.looks else ".")
    )
    if conduct.ended_by_examiner:
        click.echo("The examiner ended this test before its planned length.")
    if custody:
        log = f"{custody.log_lines:,} lines, head {custody.log_head}"
        click.echo(f"Log as of {moment(custody.as_of)}: {log}")
        others = len(custody.others) if session.person[1] else "unknown, as it names no person"
        click.echo(f"Session number {custody.number}. Others of this case and person: {others}.")
        if rows := other_rows(custody):
            print_table(("Number", "Session", "Created", "Fate"), [[*r.values()] for r in rows])
        if custody.additions:
            click.echo(f"Signed additions after the result: {len(custody.additions)}.")
        for caution in cautions(custody):
            click.echo(caution)
    for limit in session.not_checked:
        click.echo(printable(f"Not checked: {limit}"))
    click.echo()
