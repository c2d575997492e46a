"""Restarting, switching off, and the support file."""

from starlette.responses import Response

from service.console.views.machine.guide import asked
from service.console.visit import Visit, attachment
from service.ground.errors import InputError
from service.machine.power import shut_down
from service.upkeep.support import support_file


def power_page(visit: Visit) -> Response:
    return visit.page("machine/power")


def switch(visit: Visit) -> Response:
    if (action := visit.form.text("action")) not in ("restart", "off"):
        raise InputError("Nothing was chosen. Use the page's buttons.")
    visit.require_no_test("restarting or switching off")
    # A full disk is no reason to make anyone pull the plug.
    asked(lambda: visit.vault.log("restart-asked" if action == "restart" else "switch-off-asked"))
    # Drawn first, since the console may stop at any moment once this is granted.
    page = visit.page("machine/goodbye", restart=action == "restart", examiner=None)
    shut_down(restart=action == "restart")
    return page


def support(visit: Visit) -> Response:
    view = visit.station.view
    state = {"state": view.state, "screen_problem": view.screen_problem}
    content = support_file(visit.station.home, state)
    name = f"cit-support-{visit.station.clock.wall():%Y-%m-%d}.json"
    return Response(content, headers=attachment(name), media_type="application/json")
