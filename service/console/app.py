"""The console's routes, and the one place where errors become pages."""

import logging
import secrets
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from service.console.access import Access
from service.console.forms import FORM_LIMIT_MB, UPLOAD_LIMIT_MB, read_form
from service.console.guard import PUBLIC, Guard
from service.console.network import own_names
from service.console.throttle import TooSoonError
from service.console.views import (
    cases,
    door,
    export,
    interview,
    languages,
    library,
    live,
    planning,
    records,
    session,
    truth,
    upkeep,
)
from service.console.views.machine import checks, drives, headset, power, settings, wifi
from service.console.visit import Visit
from service.station import EXPLAINED_ERRORS, Station

View = Callable[[Visit], Response]


@dataclass(frozen=True)
class Page:
    """`show` answers a GET. `submit` answers a POST; if that is refused, `show` says why."""

    path: str
    show: View
    submit: View | None = None
    limit_mb: int = FORM_LIMIT_MB


PAGES = (
    Page("/sign-in", door.sign_in_page, door.sign_in),
    Page("/recovery-key", door.recovery_key_page, door.confirm_recovery_key),
    Page("/lock", door.home, door.lock),
    Page("/heartbeat", door.heartbeat),
    Page("/", door.home),
    Page("/new", planning.plan_page, planning.submit_plan, UPLOAD_LIMIT_MB),
    Page("/new/review", planning.review_page, planning.create_session),
    Page("/stimuli", library.library_page, library.keep_upload, UPLOAD_LIMIT_MB),
    Page("/stimuli/open", library.library_page, library.open_kept),
    Page("/stimuli/download", library.library_page, library.download_kept),
    Page("/stimuli/remove", library.library_page, library.remove_kept),
    Page("/stimuli/begin", library.library_page, library.start_editing),
    Page("/stimuli/edit", library.edit_page, library.save_edited, UPLOAD_LIMIT_MB),
    Page("/stimuli/template.xlsx", library.template),
    Page("/cases", cases.cases_page),
    Page("/cases/{id}", cases.case_page),
    Page("/sessions", cases.list_page, cases.list_page),
    Page("/sessions/{id}", session.current_step),
    Page("/sessions/{id}/consent", session.current_step, session.consent),
    Page("/sessions/{id}/interview", interview.interview_page, interview.record_interview),
    Page("/sessions/{id}/learn", session.current_step, interview.show_target),
    Page("/sessions/{id}/targets", interview.check_page, interview.check_targets),
    Page("/sessions/{id}/control", session.current_step, live.control),
    Page("/sessions/{id}/note", session.current_step, live.note),
    Page("/sessions/{id}/cancel", session.cancel_page, session.cancel),
    Page("/sessions/{id}/again", session.current_step, planning.plan_again),
    Page("/sessions/{id}/withdraw", session.withdraw_page, session.withdraw),
    Page("/sessions/{id}/erase", session.erase_page, session.erase),
    Page("/sessions/{id}/truth", truth.truth_page, truth.record),
    Page("/sessions/{id}/report.html", records.report_html),
    Page("/sessions/{id}/report.pdf", records.report_pdf),
    Page("/export", export.export_page, export.export),
    Page("/log", records.log_page, upkeep.check_log),
    Page("/station", upkeep.station_page),
    Page("/station/keys", upkeep.station_page, upkeep.change_keys),
    Page("/station/backup", upkeep.station_page, upkeep.backup),
    Page("/station/recipients", upkeep.station_page, upkeep.change_recipients),
    Page("/languages", languages.list_page, languages.add),
    Page("/languages/{code}", languages.language_page, languages.change),
    Page("/languages/{code}/catalog.po", languages.download),
    Page("/setup", settings.overview),
    Page("/setup/clock", settings.clock_page, settings.set_clock),
    Page("/setup/headset", headset.headset_page, headset.set_headset),
    Page("/setup/room", settings.room_page, settings.set_room),
    Page("/setup/buttons", checks.buttons_page, checks.set_buttons),
    Page("/setup/lag", checks.lag_page, checks.set_lag),
    Page("/setup/wifi", wifi.wifi_page, wifi.set_wifi),
    Page("/setup/broker", settings.broker_page, settings.set_broker),
    Page("/setup/checks", checks.checks_page, checks.run_checks),
    Page("/setup/practice", checks.practice_page, checks.begin_practice),
    Page("/drives", drives.drives_page, drives.use_drive),
    Page("/drives/{drive}/stimuli", drives.stimuli_page, drives.take_stimuli),
    Page("/restore", drives.restore_page, drives.restore),
    Page("/power", power.power_page, power.switch),
    Page("/support", power.support),
)


def create_app(station: Station, access: Access) -> ASGIApp:
    def sent(request: Request, response: Response) -> Response:
        is_form = request.method == "POST"
        return access.answers.redirected(request, response) if is_form else response

    def route(page: Page) -> Route:
        async def endpoint(request: Request) -> Response:
            if request.method != "POST" and (held := access.answers.find(request)):
                return held
            return sent(request, await _answer(page, Visit(request, station, access)))

        return Route(page.path, endpoint, methods=["GET", "POST"] if page.submit else ["GET"])

    def refusal(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        text = "There is no such page." if error.status_code == 404 else error.detail
        response = _problem(Visit(request, station, access), text, error.status_code)
        # An address that takes no form has no page to come back to.
        return response if error.status_code in (404, 405) else sent(request, response)

    static = Mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app = Starlette(
        routes=[*map(route, PAGES), static], exception_handlers={HTTPException: refusal}
    )
    return Guard(app, access, own_names(station.home.config.console))


async def _answer(page: Page, visit: Visit) -> Response:
    request = visit.request
    if request.state.sign_in and request.headers.get("x-refresh") != "idle":
        visit.access.touch()
    if request.method == "POST":
        try:
            visit.form = await read_form(request, page.limit_mb)
        except ClientDisconnect:
            return Response(status_code=400)
        if page.path not in PUBLIC:
            given, wanted = visit.form.text("token"), visit.sign_in.form_token
            if not secrets.compare_digest(given.encode(), wanted.encode()):
                raise HTTPException(403, "That form is from an earlier sign-in. Fill it in again.")
    return await run_in_threadpool(_run_views, page, visit)


def _run_views(page: Page, visit: Visit) -> Response:
    try:
        if page.submit is None or visit.request.method != "POST":
            return page.show(visit)
        try:
            if page.path not in PUBLIC:
                visit.station.dismiss()
            return page.submit(visit)
        except EXPLAINED_ERRORS as error:
            visit.error = str(error)
            response = page.show(visit)
            if response.status_code != 200:
                raise
            response.status_code = 429 if isinstance(error, TooSoonError) else 400
            return response
    except EXPLAINED_ERRORS as error:
        return _problem(visit, str(error), 400)
    except Exception as error:
        # An exception's own words could hold case data, so the log gets its kind and place only.
        place = "".join(traceback.format_tb(error.__traceback__))
        logging.getLogger(__name__).error("%s at %s\n%s", type(error).__name__, page.path, place)
        text = f"The console met a fault ({type(error).__name__}). Try again, or restart it."
        return _problem(visit, text, 500)


def _problem(visit: Visit, text: str, status: int) -> Response:
    visit.error = text
    response = visit.page("problem")
    response.status_code = status
    return response
