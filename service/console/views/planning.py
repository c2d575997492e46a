"""A new test, from its stimuli to its plan."""

import secrets

from starlette.responses import Response

from analysis.methods import METHODS
from service.console.drafts import Draft, choices_of
from service.console.forms import Form
from service.console.views import library
from service.console.visit import Visit
from service.files.words import parse_words
from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.languages.catalogs import Catalogs
from service.planning.forecast import forecast
from service.planning.language import words_for
from service.planning.review import require_drawable, review, with_cautions
from service.planning.suits import suited_protocols
from service.protocols import PROTOCOLS
from service.protocols.presets import PRESETS
from service.report.names import METHOD_NAMES, PRESET_NAMES, PROTOCOL_NAMES, offered, title
from service.session.earlier import earlier_warnings
from service.session.plan import Plan, make_plan
from service.session.session import Session, read_record


def plan_page(visit: Visit) -> Response:
    visit.require_no_test("planning another")
    draft = visit.sign_in.draft
    return visit.page(
        "plan",
        form=draft.form,
        draft=draft,
        library=visit.vault.library.all(),
        protocols=offered(PROTOCOL_NAMES, PROTOCOLS),
        presets=offered(PRESET_NAMES, PRESETS),
        protocol_of={name: preset.protocol for name, preset in PRESETS.items()},
        methods=offered(METHOD_NAMES, METHODS),
        catalogs=Catalogs(visit.station.home.folder).all(),
        usual_language=visit.station.home.config.station.language,
    )


def submit_plan(visit: Visit) -> Response:
    draft = visit.sign_in.draft
    draft.take(visit.form)
    if library.changes_table(draft):
        return visit.go("/new#stimuli")
    stimuli = _given_stimuli(visit, draft)
    if draft.form.text("change") == "edit":
        if draft.blind:
            visit.vault.log("stimuli-opened")
        draft.edit(stimuli)
        return visit.go("/new#stimuli")
    if draft.form.text("source") == "upload":
        draft.form.fields["source"] = ["held"]
    require_drawable(_plan(visit, draft.form, stimuli), visit.station.home.config.screen)
    draft.reviewed = secrets.token_hex(8)
    return visit.go("/new/review")


def review_page(visit: Visit) -> Response:
    visit.require_no_test("planning another")
    draft = visit.sign_in.draft
    if not (draft.reviewed and (stimuli := draft.stimuli)):
        return visit.go("/new")
    plan = _plan(visit, draft.form, stimuli)
    found = review(stimuli, plan, visit.station.home.config.screen)
    return visit.page(
        "review",
        draft=draft,
        plan=plan,
        pictures=stimuli.pictures,
        review=found,
        forecast=forecast(plan),
        earlier=list(earlier_warnings(visit.vault, plan, stimuli.pictures)),
        warnings=[text for w in found.warnings if (text := w.blind if draft.blind else w.text)],
        obstacles=visit.station.obstacles(plan),
    )


def create_session(visit: Visit) -> Response:
    draft = visit.sign_in.draft
    if not (stimuli := draft.stimuli):
        return visit.go("/")
    if not draft.reviewed or visit.form.text("draft") != draft.reviewed:
        raise InputError("The plan was changed on another page. Review it again, as it is here.")
    plan = with_cautions(_plan(visit, draft.form, stimuli), stimuli.pictures)
    if visit.form.text("name"):
        library.keep(visit, stimuli)
    with Session.create(visit.vault, plan, stimuli.pictures, visit.station.clock) as session:
        visit.sign_in.draft = Draft()
        return visit.go(f"/sessions/{session.id}")


def plan_again(visit: Visit) -> Response:
    """Start a new test from a copy of a session's plan, whose probes stay out of sight."""
    record = read_record(visit.vault, visit.session().id, eeg=False)
    form = choices_of(record.plan)
    if visit.form.text("person") == "next":
        form.fields["subject"] = [""]
    stimuli = StimulusFile(record.plan.rows, record.pictures)
    visit.sign_in.draft = Draft(form, stimuli, blind=True)
    return visit.go("/new")


def _plan(visit: Visit, form: Form, stimuli: StimulusFile) -> Plan:
    config, protocol = visit.station.home.config, form.text("protocol")
    words = words_for(visit.station.home, form.text("language"))
    try:
        return make_plan(
            stimuli,
            config,
            case=form.required("case", "case reference"),
            subject=form.required("subject", "subject code"),
            protocol=protocol or None,
            preset=form.text("preset") or None,
            method=form.text("method") or None,
            early_stopping=bool(form.text("early_stopping")),
            distractors=parse_words("The distractors", form.text("distractors")),
            words=words,
        )
    except InputError as error:
        suited = suited_protocols(stimuli)
        if not (protocol and suited) or protocol in suited:
            raise
        names = " and ".join(title(PROTOCOL_NAMES, name) for name in suited)
        raise InputError(f"{error} As they are, these stimuli suit {names}.") from error


def _given_stimuli(visit: Visit, draft: Draft) -> StimulusFile:
    match draft.form.text("source"):
        case "library":
            # Whoever takes a colleague's set from the vault need never see its probes.
            draft.stimuli, draft.blind = visit.vault.library.load(draft.form.exact("kept")), True
            return draft.stimuli
        case "held" if draft.stimuli:
            return draft.stimuli
        case source:
            return draft.read(typed=source == "typed")
