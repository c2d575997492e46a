"""A new test, from its stimuli to its plan; and the stimulus files kept in the vault."""

import csv
import io
import secrets

from starlette.responses import Response

from analysis.methods import METHODS
from service.console.forms import UPLOAD_LIMIT_MB, Form
from service.console.visit import Visit
from service.files.stimuli import parse_stimuli
from service.files.text import tidy
from service.files.words import parse_words
from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.planning.review import review
from service.protocols import DEFAULT_PROTOCOL, PROTOCOLS
from service.protocols.presets import PRESETS
from service.report.blocks import legible
from service.session.plan import Plan, make_plan
from service.session.session import Session

# Enough for nine probes with their targets. They are numbered as in a spreadsheet, under its
# heading row, so that a message names the same row for a typed table as for a file.
_TYPED_ROWS = range(2, 20)
_TYPED_HEADINGS = ("role", "stimulus", "description")


def plan_page(visit: Visit) -> Response:
    visit.require_no_test("planning another")
    return visit.page(
        "plan",
        form=visit.form if visit.error else visit.sign_in.draft,
        held=visit.sign_in.stimuli,
        library=visit.vault.library.all(),
        protocols=PROTOCOLS,
        default_protocol=DEFAULT_PROTOCOL,
        presets=PRESETS,
        methods=METHODS,
        typed_rows=_TYPED_ROWS,
        limit_mb=UPLOAD_LIMIT_MB,
    )


def submit_plan(visit: Visit) -> Response:
    form, sign_in = visit.form, visit.sign_in
    # The stimuli are held first, so that no other mistake costs the examiner the upload.
    stimuli = _given_stimuli(visit)
    sign_in.draft, sign_in.stimuli = Form(), stimuli
    if form.text("source") == "upload":
        form.fields["source"] = ["held"]
    review(stimuli, _plan(visit, form, stimuli), visit.station.home.config.screen)
    sign_in.draft = Form(form.fields | {"draft": [secrets.token_hex(8)]})
    return visit.go("/new/review")


def review_page(visit: Visit) -> Response:
    visit.require_no_test("planning another")
    draft, stimuli = visit.sign_in.draft, visit.sign_in.stimuli
    if not (draft.fields and stimuli):
        return visit.go("/new")
    plan = _plan(visit, draft, stimuli)
    return visit.page(
        "review",
        draft=draft.text("draft"),
        plan=plan,
        pictures=stimuli.pictures,
        review=review(stimuli, plan, visit.station.home.config.screen),
        # Whoever takes a colleague's file from the vault need never see its probes.
        blind=draft.text("source") == "library",
    )


def create_session(visit: Visit) -> Response:
    sign_in, vault = visit.sign_in, visit.vault
    if not (sign_in.draft.fields and sign_in.stimuli):
        return visit.go("/")
    if visit.form.text("draft") != sign_in.draft.text("draft"):
        raise InputError("The plan was changed on another page. Review it again, as it is here.")
    plan = _plan(visit, sign_in.draft, sign_in.stimuli)
    if visit.form.text("name"):
        _keep(visit, sign_in.stimuli)
    with Session.create(vault, plan, sign_in.stimuli.pictures, visit.station.clock) as session:
        sign_in.draft, sign_in.stimuli = Form(), None
        return visit.go(f"/sessions/{session.id}")


def library_page(visit: Visit) -> Response:
    return visit.page("library", library=visit.vault.library.all(), limit_mb=UPLOAD_LIMIT_MB)


def keep_upload(visit: Visit) -> Response:
    _keep(visit, _uploaded(visit.form))
    return visit.go("/stimuli", "The stimulus file is kept in the vault.")


def remove_kept(visit: Visit) -> Response:
    visit.vault.library.remove(visit.form.exact("remove"))
    visit.vault.log("stimuli-removed")
    return visit.go("/stimuli", "The stimulus file is removed.")


def _plan(visit: Visit, form: Form, stimuli: StimulusFile) -> Plan:
    protocol = form.text("protocol")
    return make_plan(
        stimuli,
        visit.station.home.config,
        case=form.required("case", "case reference"),
        subject=form.required("subject", "subject code"),
        protocol=protocol or None,
        preset=form.text("preset") or None,
        method=form.text("method") or None,
        early_stopping=bool(form.text("early_stopping")),
        distractors=parse_words("The distractors", form.text("distractors")),
    )


def _keep(visit: Visit, stimuli: StimulusFile) -> None:
    name, library = legible(tidy(visit.form.required("name", "name"))), visit.vault.library
    if any(kept.name == name for kept in library.all()):
        raise InputError(f"The vault already keeps a file called '{name}'. Choose another name.")
    library.save(name, stimuli)
    visit.vault.log("stimuli-kept")


def _given_stimuli(visit: Visit) -> StimulusFile:
    form = visit.form
    match form.text("source"):
        case "typed":
            return parse_stimuli("The table", _typed_csv(form), form.uploads("pictures"))
        case "library":
            return visit.vault.library.load(form.exact("kept"))
        case "held" if visit.sign_in.stimuli:
            return visit.sign_in.stimuli
    return _uploaded(form)


def _uploaded(form: Form) -> StimulusFile:
    for name, content in form.uploads("table").items():
        return parse_stimuli(name, content, form.uploads("pictures"))
    raise InputError("No stimulus file was chosen. Choose a CSV or xlsx file.")


def _typed_csv(form: Form) -> bytes:
    """Typed rows go through the same reader, with the same checks, as a file's."""
    rows = []
    for number in _TYPED_ROWS:
        role, *cells = (form.text(f"{name}-{number}") for name in _TYPED_HEADINGS)
        cells += filter(str.strip, form.text(f"irrelevants-{number}").split(";"))
        rows.append([role, *cells] if any(cells) else [])
    width = max(len(_TYPED_HEADINGS) + 2, *map(len, rows))
    irrelevants = [f"irrelevant {n + 1}" for n in range(width - len(_TYPED_HEADINGS))]
    text = io.StringIO()
    csv.writer(text).writerows([[*_TYPED_HEADINGS, *irrelevants], *rows])
    return text.getvalue().encode("utf-8-sig")
