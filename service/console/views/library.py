"""The sets of stimuli kept in the vault. Whatever shows a kept set's probes is logged."""

from starlette.responses import Response

from service.console.drafts import Draft
from service.console.forms import Form
from service.console.typed_table import with_more_rows, with_rows
from service.console.visit import Visit, attachment
from service.files.stimuli import read_stimuli
from service.files.text import tidy
from service.files.workbook import stimuli_download, stimuli_workbook
from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.languages.catalogs import Catalogs
from service.planning.language import words_for
from service.planning.review import review
from service.planning.suits import suited_protocols
from service.protocols import PROTOCOLS, example_file
from service.report.blocks import legible
from service.report.names import PROTOCOL_NAMES, offered
from service.session.plan import make_plan
from service.settings.config import chosen
from service.settings.home import Home

_ADVISED = next(iter(PROTOCOL_NAMES))
_DOWNLOAD = "application/octet-stream"


def library_page(visit: Visit) -> Response:
    return visit.page(
        "library",
        library=visit.vault.library.all(),
        draft=visit.sign_in.upload,
        form=visit.sign_in.upload.form,
        protocols=offered(PROTOCOL_NAMES, PROTOCOLS),
    )


def keep_upload(visit: Visit) -> Response:
    visit.sign_in.upload.take(visit.form)
    keep(visit, visit.sign_in.upload.read(typed=False))
    visit.sign_in.upload = Draft()
    return visit.go("/stimuli", "The set is kept in the vault. Open it to see its checks.")


def remove_kept(visit: Visit) -> Response:
    visit.vault.library.remove(visit.form.exact("remove"))
    visit.vault.log("stimuli-removed")
    return visit.go("/stimuli", "The set is removed.")


def open_kept(visit: Visit) -> Response:
    name = visit.form.exact("kept")
    stimuli = _opened(visit, name, "stimuli-opened")
    suited = offered(PROTOCOL_NAMES, suited_protocols(stimuli))
    home = visit.station.home
    language = visit.form.text("language") or home.config.station.language
    warnings, notes = _checks(home, stimuli, next(iter(suited), _ADVISED), language)
    return visit.page(
        "kept",
        kept=name,
        stimuli=stimuli,
        suited=[each.title for each in suited.values()],
        warnings=warnings,
        notes=notes,
        catalogs=Catalogs(home.folder).all(),
        language=language,
    )


def download_kept(visit: Visit) -> Response:
    name, content = stimuli_download(_opened(visit, visit.form.exact("kept"), "stimuli-downloaded"))
    return Response(content, headers=attachment(name), media_type=_DOWNLOAD)


def template(_: Visit) -> Response:
    content = stimuli_workbook(_example(_ADVISED).rows)
    return Response(content, headers=attachment("template.xlsx"), media_type=_DOWNLOAD)


def start_editing(visit: Visit) -> Response:
    """On a kept set, a copy of one, an example, or nothing."""
    form, draft = visit.form, Draft()
    if name := form.exact("edit"):
        draft.form = Form({"name": [name], "replaces": [name]})
        draft.edit(_opened(visit, name, "stimuli-opened"))
    elif name := form.exact("copy"):
        draft.form = Form({"name": [f"Copy of {name}"]})
        draft.edit(_opened(visit, name, "stimuli-opened"))
    elif protocol := form.text("example"):
        draft.edit(_example(protocol))
    visit.sign_in.editing = draft
    return visit.go("/stimuli/edit")


def edit_page(visit: Visit) -> Response:
    return visit.page("edit_stimuli", draft=visit.sign_in.editing, form=visit.sign_in.editing.form)


def save_edited(visit: Visit) -> Response:
    draft = visit.sign_in.editing
    draft.take(visit.form)
    if changes_table(draft):
        return visit.go("/stimuli/edit#stimuli")
    keep(visit, draft.read(typed=True), replaces=visit.form.exact("replaces"))
    visit.sign_in.editing = Draft()
    return visit.go("/stimuli", "The set is kept in the vault. Open it to see its checks.")


def changes_table(draft: Draft) -> bool:
    """Do what a button of the typed table asks for, if one was pressed."""
    match draft.form.text("change"):
        case "more":
            draft.form = with_more_rows(draft.form)
        case "example":
            example = _example(draft.form.text("protocol") or _ADVISED)
            draft.form = with_rows(draft.form, example.rows)
        case _:
            return False
    return True


def keep(visit: Visit, stimuli: StimulusFile, replaces: str = "") -> None:
    name, library = legible(tidy(visit.form.required("name", "name"))), visit.vault.library
    if name != replaces and any(kept.name == name for kept in library.all()):
        raise InputError(f"The vault already keeps a set called '{name}'. Choose another name.")
    library.save(name, stimuli)
    if replaces and replaces != name:
        library.remove(replaces)
    visit.vault.log("stimuli-changed" if replaces else "stimuli-kept")


def _opened(visit: Visit, name: str, action: str) -> StimulusFile:
    visit.require_no_test("looking at stimuli")
    stimuli = visit.vault.library.load(name)
    visit.vault.log(action)
    return stimuli


def _example(protocol: str) -> StimulusFile:
    return read_stimuli(example_file(chosen(PROTOCOLS, protocol, "protocol").name))


def _checks(
    home: Home, stimuli: StimulusFile, protocol: str, language: str
) -> tuple[list[str], tuple[str, ...]]:
    """In full, since the examiner who runs the set blind is spared those about its probes."""
    try:
        words = words_for(home, language)
        # With the method that the form for a new test advises.
        plan = make_plan(stimuli, home.config, protocol=protocol, method="calibrated", words=words)
        found = review(stimuli, plan, home.config.screen)
    except InputError as error:
        return [str(error)], ()
    return [warning.text for warning in found.warnings], found.notes
