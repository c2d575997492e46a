"""Getting in and out: first use, signing in, the front page and the lock."""

from datetime import UTC, datetime

from starlette.responses import Response

from service.console.access import IN_TEST, new_passphrase
from service.console.guard import cookie_name, is_refresh
from service.console.visit import Visit
from service.session.listing import list_sessions
from service.session.search import outcome_of

_RECENT = 5


def sign_in_page(visit: Visit) -> Response:
    if visit.request.state.sign_in and not visit.error:
        return visit.go("/")
    if visit.access.first_use_code:
        # The code on the station's screen that opens the console carries it.
        visit.form.fields.setdefault("code", visit.request.query_params.getlist("code") or [""])
        return visit.page("first_use")
    cookie = visit.request.cookies.get(cookie_name(visit.request), "")
    return visit.page("sign_in", farewell=visit.access.farewell(cookie))


def sign_in(visit: Visit) -> Response:
    form, access = visit.form, visit.access
    if access.first_use_code:
        examiner, passphrase = form.required("examiner", "name"), new_passphrase(form)
        admitted = access.create_vault(visit.address, form.text("code"), examiner, passphrase)
    else:
        admitted = access.sign_in(visit.address, form.text("examiner"), form.exact("passphrase"))
    response = visit.go("/")
    response.set_cookie(
        cookie_name(visit.request),
        admitted.cookie,
        secure=visit.request.scope["scheme"] == "https",
        httponly=True,
        samesite="strict",
    )
    return response


def recovery_key_page(visit: Visit) -> Response:
    if not (key := visit.access.recovery_key):
        return visit.go("/")
    # The key may be typed with any spacing, and is easier to copy in groups.
    prefix, one, rest = key.partition("1")
    groups = [prefix + one, *(rest[start : start + 5] for start in range(0, len(rest), 5))]
    return visit.page("recovery_key", groups=groups)


def confirm_recovery_key(visit: Visit) -> Response:
    visit.form.confirmed("stored", "Write the key down, and tick the box.")
    visit.access.recovery_key = ""
    return visit.go("/" if visit.station.home.config.headset.profile else "/setup/clock?guide=1")


def home(visit: Visit) -> Response:
    if visit.access.recovery_key:
        return visit.go("/recovery-key")
    vault = visit.vault
    if visit.station.wifi.trial and vault.keys.is_owner and not is_refresh(visit.request):
        return visit.go("/setup/wifi")
    sessions, view = list_sessions(vault), visit.station.view
    busy = view.session if view.state in IN_TEST else None
    unfinished = [s for s in sessions if outcome_of(s) == "unfinished" and s.id != busy]
    return visit.page(
        "home",
        now=datetime.now(UTC),
        unfinished=unfinished[:_RECENT],
        all_unfinished=len(unfinished),
        recent=[each for each in sessions if each.stage == "finished"][:_RECENT],
        headset=visit.station.home.config.headset.profile,
        recovered=any(s.kind == "recovery" and s.name == vault.examiner for s in vault.keys.all()),
    )


def lock(visit: Visit) -> Response:
    visit.access.lock()
    # Whoever locks the station need not be told so.
    response = visit.go("/sign-in")
    secure = visit.request.scope["scheme"] == "https"
    response.delete_cookie(cookie_name(visit.request), secure=secure, httponly=True)
    return response


def heartbeat(_: Visit) -> Response:
    return Response(status_code=204)
