"""What someone could do to a bundle who has the station's own signing key."""

import copy
import shutil
from dataclasses import replace

from service.exports.bag import make_bag
from service.exports.containers import write_folder
from service.exports.journal import journal_files
from service.vault import chain
from tests.command import cit


def failure(path, *options, code=1):
    outcome = cit("verify", path, *options)
    assert outcome.exit_code == code, outcome.stderr
    assert outcome.stdout == ""
    return outcome.stderr


def names_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def sign_again(bundle, session, signer):
    payload = [(name, (bundle / "data" / name).read_bytes()) for name in names_in(bundle / "data")]
    shutil.rmtree(bundle)
    write_folder(make_bag(payload, [session], "", signer), bundle)


def rewrite_journal(bundle, vault, session, change, **sealed):
    """Let `change` alter the list of entries; then chain, seal and sign them afresh."""
    forged, head = [], chain.origin(session)
    change(entries := copy.deepcopy(list(vault.entries(session))))
    for seq, e in enumerate(entries):
        line = chain.write_line(seq, e.kind, e.time_s, e.wall, e.body, e.blob, head)
        forged.append(chain.read_line(line, e.blob))
        head = forged[-1].hash
    seal = replace(vault.seal_of(session), entries=len(forged), head=head, **sealed)
    seal = replace(seal, signature=vault.signer.sign(seal.statement, chain.SEAL_NAMESPACE))
    for name, content in journal_files(forged, seal):
        (bundle / "data" / session / name).write_bytes(content)
    sign_again(bundle, session, vault.signer)


def store_again(vault, entries):
    """Put entries into a vault as a new session, as altered software could. Returns its id."""
    summary = {name: entries[0].body[name] for name in ("case", "subject")}
    with vault.new_session(summary, durable=False) as journal:
        for e in entries:
            body = e.body | {"session": journal.id} if e.kind == "result" else e.body
            journal.append(e.kind, body, e.blob, time_s=e.time_s, wall=e.wall)
        vault.log("finished", journal.id)
        return journal.seal().session
