"""Choosing the headset: by Bluetooth, on a dongle, or over Lab Streaming Layer."""

from starlette.responses import Response

from device import lsl
from device.connections import lasting_port, serial_ports
from device.profiles import make_headset
from device.settings import HeadsetSettings
from service.console.views.machine.guide import as_owner, asked, done, step_page
from service.console.visit import Visit
from service.ground.errors import InputError
from service.machine import bluetooth
from service.settings.config import validated
from service.settings.editing import edited
from service.upkeep.changes import change_settings, choose_headset

# Each with its title, and how the name that it announces begins.
WIRELESS = {
    "unicorn": ("Unicorn Hybrid Black", "UN-"),
    "explore": ("Mentalab Explore", "Explore"),
    "ganglion": ("OpenBCI Ganglion", "Ganglion"),
    "muse-2": ("Muse 2", "Muse-"),
    # Both announce themselves as MuseS, so the owner has to say which it is.
    "muse-s": ("Muse S", None),
    "muse-s-athena": ("Muse S Athena", None),
}
# The others use Bluetooth Low Energy, and connect without pairing.
_PAIRED = ("unicorn", "explore")
DONGLES = {
    "cyton": "OpenBCI Cyton",
    "cyton-daisy": "OpenBCI Cyton with Daisy",
    "quick-20": "CGX Quick-20",
    "quick-20r": "CGX Quick-20r",
}
# The machine's own serial ports, which are no dongles and which the service may not open.
_BUILT_IN = ("/dev/ttyS", "/dev/ttyAMA")
_QUICK_20R_BAUD = 1_000_000
_FREE_LEADS = ("cyton", "cyton-daisy", "ganglion", "explore")
_OTHERS = {
    "lsl": "Lab Streaming Layer",
    "simulated": "The simulated person",
    "replay": "A recording",
}


def headset_words(settings: HeadsetSettings) -> str:
    titles = {profile: title for profile, (title, _) in WIRELESS.items()} | DONGLES | _OTHERS
    if settings.profile is None:
        return ""
    title = titles.get(settings.profile, "A BrainFlow board")
    place = settings.mac_address or settings.serial_port or settings.stream
    return f"{title}, {place}" if place else title


def headset_page(visit: Visit, streams: list[str] | None = None) -> Response:
    settings = visit.station.home.config.headset
    devices, problem = asked(bluetooth.known_devices)
    return step_page(
        visit,
        "headset",
        chosen=headset_words(settings),
        free_leads=settings.profile in _FREE_LEADS,
        devices=sorted(devices or [], key=lambda device: not _model_of(device.name)),
        problem=problem,
        wireless=WIRELESS,
        ports=[port for port in serial_ports() if not port.address.startswith(_BUILT_IN)],
        dongles=DONGLES,
        streams=streams,
    )


def set_headset(visit: Visit) -> Response:
    home, vault, form = visit.station.home, visit.vault, visit.form
    with as_owner(visit, "change its headset"):
        match form.text("action"):
            case "search":
                heard = bluetooth.search()
                notice = "" if heard else "Nothing was heard. Switch the headset on, and try again."
                return done(visit, "headset", notice, stay=True)
            case "streams":
                return headset_page(visit, lsl.stream_names())
            case "forget":
                bluetooth.forget(address := form.text("address"))
                vault.log("headset-unpaired", detail={"address": address})
                return done(visit, "headset", "It is no longer paired.", stay=True)
            case "pair":
                _pair(visit)
            case "dongle":
                _choose_dongle(visit)
            case "lsl":
                choose_headset(home, vault, "lsl", stream=form.required("stream", "stream"))
            case "simulated":
                choose_headset(home, vault, "simulated")
            case "channels":
                _name_channels(visit)
            case _:
                raise InputError("That is no choice of headset. Use the page's buttons.")
    settings = home.config.headset
    if settings.profile in _FREE_LEADS and not settings.channels:
        return done(visit, "headset", "It is chosen. Now say where its leads go.", stay=True)
    return done(visit, "headset", f"The headset is set: {headset_words(settings)}.")


def _model_of(name: str) -> str | None:
    return next((p for p, (_, start) in WIRELESS.items() if start and name.startswith(start)), None)


def _pair(visit: Visit) -> None:
    form = visit.form
    address, _, name = form.required("device", "headset").partition(" ")
    if (profile := form.text("model") or _model_of(name)) not in WIRELESS:
        raise InputError(f"The station cannot tell what {name} is. Choose its model.")
    assert profile is not None
    _require_usable(profile, mac_address=address)
    if profile in _PAIRED:
        bluetooth.pair(address, form.text("pin"))
        visit.vault.log("headset-paired", detail={"address": address})
    choose_headset(visit.station.home, visit.vault, profile, mac_address=address)


def _choose_dongle(visit: Visit) -> None:
    port, model = visit.form.text("port"), visit.form.text("dongle")
    if port not in [each.address for each in serial_ports()] or model not in DONGLES:
        raise InputError("That dongle is not plugged in. Plug it in, and choose it and its model.")
    profile, baud = ("quick-20", _QUICK_20R_BAUD) if model == "quick-20r" else (model, None)
    _require_usable(profile, serial_port=port)
    choose_headset(
        visit.station.home, visit.vault, profile, serial_port=lasting_port(port), baud=baud
    )


def _require_usable(profile: str, **link: str) -> None:
    """On ARM most headsets need a BrainFlow that may not be here."""
    make_headset(validated(HeadsetSettings, {"profile": profile, **link}, "The headset"))


def _name_channels(visit: Visit) -> None:
    typed, home = visit.form.text("channels").replace(";", ","), visit.station.home
    names = [name.strip() for name in typed.split("," if "," in typed else None)]
    changes = {
        "headset.channels": names or None,
        "headset.eye_channel": visit.form.text("eye_channel") or None,
    }
    make_headset(edited(home, changes)[1].headset)
    change_settings(home, visit.vault, changes)
