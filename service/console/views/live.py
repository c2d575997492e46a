"""Fitting the headset, and the running test. These pages hold no item and no interim result."""

import numpy as np
from numpy.typing import NDArray
from starlette.responses import Response

from analysis.adequacy import CAUSE_WORDS
from service.console.guard import is_refresh
from service.console.head import place_on_head
from service.console.visit import Visit, local_moment
from service.ground.errors import InputError, StationError
from service.report.history import timeline
from service.session.listing import Listed
from service.session.readiness import LOW_BATTERY_PERCENT
from service.session.session import MAX_NOTE_CHARACTERS, read_record
from service.station import View

_TRACE_RANGE_UV = 100
_TRACE_POINTS = 500


def live_page(visit: Visit, session: Listed, view: View) -> Response:
    traces = [] if view.traces_uv is None else [trace_points(row) for row in view.traces_uv]
    channels = view.headset.channels if view.headset else ()
    signal = {
        "traces": traces,
        "places": [place_on_head(name) for name in channels],
        "range_uv": _TRACE_RANGE_UV,
    }
    if view.state == "fitting":
        return visit.page("fitting", session=session, view=view, signal=signal)
    # The journal is not read twice a second, so its events are those at the page's loading.
    events = None
    if not is_refresh(visit.request):
        events = timeline(read_record(visit.vault, session.id, eeg=False), local_moment)
    return visit.page(
        "running",
        session=session,
        view=view,
        signal=signal,
        timeline=events,
        causes=CAUSE_WORDS,
        low_battery=LOW_BATTERY_PERCENT,
    )


def trace_points(samples_uv: NDArray[np.float32]) -> str:
    """An SVG polyline, 1,000 wide, in microvolts around zero with positive drawn upwards."""
    if len(samples_uv) < 2:
        return ""
    centred_uv = np.nan_to_num(samples_uv - np.median(np.nan_to_num(samples_uv)))
    # Of each stretch the furthest sample is drawn, since averaging would hide hum and spikes.
    step = -(-len(centred_uv) // _TRACE_POINTS)
    stretches = centred_uv[len(centred_uv) % step :].reshape(-1, step)
    furthest_uv = stretches[np.arange(len(stretches)), np.abs(stretches).argmax(axis=1)]
    heights = -np.clip(furthest_uv, -_TRACE_RANGE_UV, _TRACE_RANGE_UV).round().astype(int)
    places = np.linspace(0, 1000, len(heights)).astype(int)
    return " ".join(map("{},{}".format, places.tolist(), heights.tolist()))


def control(visit: Visit) -> Response:
    station, session_id, action = visit.station, visit.session().id, visit.form.text("action")
    if visit.form.all("unsent"):
        visit.sign_in.unsent[session_id] = visit.form.exact("unsent")[:MAX_NOTE_CHARACTERS]
    if not action:
        return Response(status_code=204)
    if action not in ("fit", "end") and station.view.session != session_id:
        raise StationError("The station is no longer on this test. Connect the headset again.")
    match action:
        case "fit":
            station.fit(session_id)
        case "start":
            station.start()
        case "pause" | "rest" | "resume":
            station.control(action)
        case "stop" | "withdraw":
            station.leave()
        case "end":
            station.end(session_id)
        case _:
            raise InputError("That is no control of a test. Use the page's buttons.")
    return visit.go(f"/sessions/{session_id}" + "/withdraw" * (action == "withdraw"))


def note(visit: Visit) -> Response:
    session_id = visit.session().id
    text = visit.form.required("note", "note", longest=MAX_NOTE_CHARACTERS)
    visit.station.note(session_id, text)
    visit.sign_in.unsent.pop(session_id, None)
    return visit.go(f"/sessions/{session_id}#notes")
