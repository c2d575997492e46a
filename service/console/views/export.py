"""Exporting sessions: to a USB drive, or as a download."""

from starlette.responses import Response, StreamingResponse

from service.console.downloads import streamed
from service.console.views.machine.drives import SAFE
from service.console.views.machine.guide import asked
from service.console.visit import Visit, attachment
from service.exports import new_passphrase
from service.exports.sending import export_file, export_over_socket
from service.ground.errors import InputError
from service.machine.drives import list_drives, mounted
from service.session.listing import Listed, list_sessions
from service.upkeep.usb import new_file_on
from service.vault.signing import fingerprint

_SHORTEST_GENERATED = 20


def export_page(visit: Visit) -> Response:
    form, offered = visit.form, "\n".join(visit.station.home.config.console.export_to)
    return visit.page(
        "export",
        sessions=_chosen(visit),
        recipients=form.text("recipients") if visit.error else offered,
        kept=visit.vault.recipients.all(),
        passphrase=form.text("generated") or new_passphrase(),
        fingerprint=fingerprint(visit.vault.signer.public_key),
        drives=asked(list_drives)[0],
    )


def export(visit: Visit) -> Response:
    visit.require_no_test("exporting")
    vault, worker = visit.vault, visit.station.worker
    ids = [session.id for session in _chosen(visit)]
    recipients, passphrase = _protection(visit)
    stem = ids[0] if len(ids) == 1 else "sessions"
    suffix = ".zip.age" if recipients or passphrase else ".zip"
    if drive := visit.form.text("drive"):
        with mounted(drive) as folder:
            path = new_file_on(folder, stem, suffix)
            worker.run(export_file, vault, path, ids, recipients, passphrase)
        opens = f" It opens with the passphrase {passphrase}" if passphrase else ""
        return visit.go("/drives", f"{path.name} is written, and was read back. {SAFE}{opens}")
    chunks = streamed(
        lambda to: worker.run(export_over_socket, vault, to, ids, recipients, passphrase)
    )
    return StreamingResponse(
        chunks, headers=attachment(stem + suffix), media_type="application/octet-stream"
    )


def _protection(visit: Visit) -> tuple[list[str], str | None]:
    form = visit.form
    if form.text("protection") == "none":
        return [], None
    if form.text("protection") == "passphrase":
        if len(form.text("generated")) < _SHORTEST_GENERATED:
            raise InputError("The passphrase is missing. Open this page again for a new one.")
        return [], form.text("generated")
    lines = map(str.strip, form.text("recipients").splitlines())
    typed = [line for line in lines if line and not line.startswith("#")]
    if not (recipients := form.all("kept") + typed):
        raise InputError(
            "No recipient was given. Tick one, paste a public key, or encrypt with a passphrase."
        )
    return recipients, None


def _chosen(visit: Visit) -> list[Listed]:
    ids = visit.form.all("session") or visit.request.query_params.getlist("session")
    sessions = [each for each in list_sessions(visit.vault) if each.id in ids]
    if not sessions:
        raise InputError("No session was chosen. Tick one or more in the list.")
    if any(each.stage != "finished" for each in sessions):
        raise InputError("Only a finished test can be exported. Choose one with a result.")
    return sessions
