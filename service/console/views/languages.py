"""The languages that the tested person reads: listing, correcting, adding and approving them."""

from starlette.responses import Response

from service.console.views.machine.guide import as_owner
from service.console.visit import Visit, attachment
from service.ground.errors import InputError
from service.languages.catalogs import Catalog, Catalogs
from service.languages.messages import Text
from service.upkeep import languages
from service.upkeep.changes import change_settings


def list_page(visit: Visit) -> Response:
    return visit.page("languages", catalogs=_catalogs(visit).all(), **_shared(visit))


def add(visit: Visit) -> Response:
    if visit.form.text("do") == "begin":
        code = _catalogs(visit).find(visit.form.required("code", "language"), or_new=True).code
        return visit.go(f"/languages/{code}")
    for name, content in visit.form.uploads("catalog").items():
        catalog, notes = languages.add_file(_catalogs(visit), visit.vault, name, content)
        return visit.go(f"/languages/{catalog.code}", " ".join(["The file is taken in.", *notes]))
    raise InputError("No file was chosen. Choose a gettext catalog, whose name ends in .po.")


def language_page(visit: Visit) -> Response:
    catalog = _named(visit)
    # A refused form keeps what was typed.
    typed = {text: visit.form.text(text.name) for text in Text if text.name in visit.form.fields}
    return visit.page(
        "language",
        catalog=catalog,
        texts=catalog.texts | typed,
        unsaved=bool(typed),
        **_shared(visit),
    )


def change(visit: Visit) -> Response:
    form, catalogs, catalog = visit.form, _catalogs(visit), _named(visit)
    here = f"/languages/{catalog.code}"
    match form.text("do"):
        case "save":
            texts = {text: form.text(text.name) for text in Text if text.name in form.fields}
            saved = languages.correct(catalogs, visit.vault, catalog.code, texts)
            lapsed = " They need approving again." * bool(catalog.approval and not saved.approval)
            return visit.go(here, f"The texts are saved, for tests planned from now on.{lapsed}")
        case "approve":
            reviewer = form.required("reviewer", "reader's name")
            # An approval is given in the examiner's name, which an unattended tablet must not lend.
            visit.access.open_vault(visit.address, visit.vault.examiner, form.exact("own")).close()
            languages.approve(
                catalogs, visit.vault, catalog.code, reviewer, sha256=form.text("sha256")
            )
            return visit.go(here, f"{catalog.name} is approved.")
        case "usual":
            if problem := catalog.problem:
                raise InputError(problem)
            with as_owner(visit, "change its usual language"):
                change_settings(visit.station.home, visit.vault, {"station.language": catalog.code})
            return visit.go(
                here, f"{catalog.name} is now offered first, and on the waiting screen."
            )
        case "discard":
            if not catalog.shipped and catalog.code == visit.station.home.config.station.language:
                raise InputError(f"{catalog.name} is the usual language. Choose another one first.")
            languages.discard(catalogs, visit.vault, catalog.code)
            return visit.go("/languages", f"Your changes to {catalog.name} are discarded.")
    raise InputError("That is no change of a language. Use the page's buttons.")


def download(visit: Visit) -> Response:
    catalog = _named(visit)
    headers = attachment(f"{catalog.code}.po")
    return Response(catalog.as_po(), headers=headers, media_type="text/x-gettext-translation")


def _shared(visit: Visit) -> dict[str, object]:
    return {"owner": visit.vault.keys.is_owner, "usual": visit.station.home.config.station.language}


def _catalogs(visit: Visit) -> Catalogs:
    return Catalogs(visit.station.home.folder)


def _named(visit: Visit) -> Catalog:
    return _catalogs(visit).get(visit.request.path_params["code"])
