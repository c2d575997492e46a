"""Finding sessions: by case, and by search. No address holds a word of a case."""

from starlette.responses import Response

from service.console.visit import Visit
from service.ground.errors import InputError
from service.session.listing import Listed, list_sessions
from service.session.search import OUTCOMES, grouped, outcome_of, search


def list_page(visit: Visit) -> Response:
    form, sessions = visit.form, []
    # A link from the front page may ask for an outcome, which says nothing of a case.
    form.fields.setdefault("outcome", [visit.request.query_params.get("outcome", "")])
    asked = {name: form.text(name) for name in ("examiner", "outcome", "since", "until")}
    if not visit.error:
        sessions = search(visit.vault, words=form.text("find"), **asked)
    met = {asked["outcome"], *map(outcome_of, list_sessions(visit.vault))}
    return visit.page(
        "sessions",
        outcomes={name: words for name, words in OUTCOMES.items() if name in met},
        searched=any(asked.values()),
        **visit.paged(sessions),
    )


def cases_page(visit: Visit) -> Response:
    cases = [
        {"sessions": sessions, "people": len(grouped(sessions, "subject"))}
        for sessions in grouped(_unerased(visit), "case")
    ]
    return visit.page("cases", **visit.paged(cases))


def case_page(visit: Visit) -> Response:
    """A case is named by any one of its sessions."""
    member = visit.session()
    for sessions in grouped(_unerased(visit), "case"):
        if member.id in (each.id for each in sessions):
            # A plan that was cancelled may be the one with the mistake.
            sound = next((each for each in sessions if each.stage != "cancelled"), sessions[0])
            return visit.page("case", latest=sound, people=grouped(sessions, "subject"))
    raise InputError("That session was erased, and its case with it. Choose a case from the list.")


def _unerased(visit: Visit) -> list[Listed]:
    return [each for each in list_sessions(visit.vault) if each.stage != "erased"]
