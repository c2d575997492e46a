"""USB drives: backups to them and from them, stimuli from them, and ejecting."""

from starlette.responses import Response

from service.console.views.machine.guide import asked
from service.console.visit import Visit
from service.files.stimuli import read_stimuli
from service.files.text import tidy
from service.ground.errors import InputError
from service.machine.drives import eject, list_drives, mounted
from service.report.blocks import legible
from service.upkeep.usb import MOST_LISTED, chosen_file, files_on, new_file_on
from service.vault.backup import restore_backup, write_backup

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_BACKUPS = (".backup",)
SAFE = "The drive can be taken out."


def drives_page(visit: Visit) -> Response:
    drives, problem = asked(list_drives)
    return visit.page("machine/drives", drives=drives, problem=problem)


def use_drive(visit: Visit) -> Response:
    drive = visit.form.text("drive")
    if visit.form.text("action") == "eject":
        return visit.go("/drives", f"{eject(drive).name} is ejected. {SAFE}")
    visit.require_no_test("making a backup")
    with mounted(drive) as folder:
        stem = f"vault-{visit.station.clock.wall().astimezone():%Y-%m-%d}"
        path = new_file_on(folder, stem, _BACKUPS[0])
        write_backup(visit.vault, path)
    return visit.go("/drives", f"{path.name} is written, and was read back. {SAFE}")


def stimuli_page(visit: Visit) -> Response:
    with mounted(drive := visit.request.path_params["drive"]) as folder:
        files = files_on(folder, _TABLES)
    return visit.page("machine/stimuli", drive=drive, files=files, most=MOST_LISTED)


def take_stimuli(visit: Visit) -> Response:
    vault = visit.vault
    with mounted(visit.request.path_params["drive"]) as folder:
        path = chosen_file(folder, visit.form.exact("file"), _TABLES)
        stimuli = read_stimuli(path)
    name = legible(tidy(visit.form.text("name") or path.stem))[:200]
    if any(kept.name == name for kept in vault.library.all()):
        raise InputError(f"The vault already keeps stimuli called '{name}'. Give another name.")
    vault.library.save(name, stimuli)
    vault.log("stimuli-kept")
    return visit.go("/stimuli", f"'{name}' is kept in the vault. {SAFE}")


def restore_page(visit: Visit) -> Response:
    """Open to anyone while there is no vault, so no drive is read without the first-use code."""
    if not visit.access.first_use_code:
        return visit.go("/")
    backups = None
    if getattr(visit.request.state, "gave_code", False):
        backups = []
        for drive in list_drives():
            with mounted(drive.id) as folder:
                backups += [(drive, name) for name in files_on(folder, _BACKUPS)]
    return visit.page("machine/restore", backups=backups)


def restore(visit: Visit) -> Response:
    form, access = visit.form, visit.access
    if not access.first_use_code:
        raise InputError("This station already has a vault, and it is left as it is. Sign in.")
    access.require_first_use_code(visit.address, form.text("code"))
    visit.request.state.gave_code = True
    if not form.text("backup"):
        return restore_page(visit)
    drive, _, name = form.exact("backup").partition("/")
    with mounted(drive) as folder:
        path = chosen_file(folder, name, _BACKUPS)
        restore_backup(path, visit.station.home.folder, lambda: form.exact("secret"))
    return visit.page("machine/restored")
