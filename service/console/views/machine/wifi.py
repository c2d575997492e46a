"""Joining and leaving Wi-Fi networks."""

from starlette.responses import Response

from service.console.views.machine.guide import as_owner, asked, done, step_page
from service.console.visit import Visit
from service.ground.errors import InputError
from service.upkeep.changes import change_settings


def wifi_page(visit: Visit) -> Response:
    wifi = visit.station.wifi
    state, problem = asked(wifi.state)
    links, known = state or (None, [])
    return step_page(visit, "wifi", wifi=wifi, links=links, known=known, problem=problem)


def set_wifi(visit: Visit) -> Response:
    form, wifi, home, vault = visit.form, visit.station.wifi, visit.station.home, visit.vault
    action, notice = form.text("action"), ""
    if action == "keep":
        # Keeping changes nothing that a test could feel, and cannot wait for one to end.
        vault.keys.require_owner("change its network")
        name = wifi.keep()
        vault.log("network-kept", detail={"name": name})
        return done(visit, "wifi", f"The station stays on {name}.")
    with as_owner(visit, "change its network"):
        match action:
            case "scan":
                wifi.scan()
            case "join":
                name = form.exact("hidden") or form.exact("name")
                wifi.join(name, form.exact("password"))
                vault.log("network-tried", detail={"name": name})
            case "forget":
                wifi.forget(form.exact("name"), may_open_hotspot=home.config.console.hotspot)
                vault.log("network-forgotten", detail={"name": form.exact("name")})
            case "undo":
                wifi.undo()
                vault.log("network-change-undone")
            case "password":
                wifi.renew_password()
                vault.log("hotspot-password-changed")
                notice = "The new password holds from the next time that the hotspot opens."
            case "hotspot":
                change_settings(home, vault, {"console.hotspot": True})
                notice = "With no network, the station will open its own hotspot."
            case _:
                raise InputError("That is no change of network. Use the page's buttons.")
    return done(visit, "wifi", notice, stay=True)
