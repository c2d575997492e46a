"""Markers that speak of the EEG itself: where it was paused or cut, and which of it is bad."""

import math
import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace

from service.recordings.markers import BY_WORDS, code_of, has_role, no_stimulus, words_of
from service.recordings.source import Marker, Source, Span

MARKS_BAD = "it marks bad data"

_RECORDING = r"(rec|recording|acquisition)"
_HALT = r"(paused?|resumed?|restart(ed)?|start(s|ed)?|stop(s|ped)?|ends?)"
# -99 and -88 are ERPLAB's boundaries, 32766 is GDF's, and "epoc" is what EEGLAB keeps of EGI's.
_BREAK = re.compile(
    r"((bad|edge) )?boundary|edge|new segment/?|bad acq skip|-99|-88|32766|epoc"
    r"|dc (correction|reset)|discontinuity|break cnt|segment: rec start.*"
    r"|(lost samples?|samples? lost|data (loss|gap)|buffer overflow)\b.*"
    rf"|{_RECORDING} ({_HALT}|gap)|{_HALT} {_RECORDING}"
)
# These may be said of the task as well, while the EEG runs on.
_MAYBE_BREAK = re.compile(r"paused?|resumed?|restart(ed)?|break|gap|segment")
_SHORTEST_REST_S = 5.0
_FAULT = (
    r"(art[ei]fa[ck]te?s?|blinks?|eyes?|eog|ocular|muscle|emg|movements?|motion|noise|noisy|flat|peak"
    r"|manual|amplitude|gradient|interval|segments?|spans?|data|signal|epochs?|trials?|channels?)"
)
_EDGE = r"(?:[ /:-]+(?:(start|begin|onset|on)|(stop|end|offset|off)))"
# No item is named like these. "Bad news" may be one, so it is bad only if it is no stimulus.
_SURELY_BAD = re.compile(
    rf"(bad|reject(ed|ion)?|({_FAULT} )?art[ei]fa[ck]te?)s?([ /:-]+{_FAULT}.*|[ \d]*){_EDGE}?"
)
_MAYBE_BAD = re.compile(r"^bad|\b(art[ei]fa[ck]te?s?|reject(ed|ion)?)\b")
# A span that is named after its cause. "Muscle" may be an item too, if it comes as one does.
_CAUSE = re.compile(
    r"((eye|head|body) ?)?(blinks?|movements?|motion)|[hv]?eog|emg|muscle|ocular|noise|noisy|artf"
    r"|(jaw )?clench(ing)?|cough(ing)?|sneeze|yawn|chew(ing)?|swallow(ing)?|(electrode )?pop"
    r"|saturat(ed|ion)|clipp(ed|ing)|flat|dropout|leads? off|signal los[st]"
    r"|excluded?|discard(ed)?|invalid|unusable"
)


def starts_segment(marker: Marker) -> bool:
    """Whether the marker says that the recording was stopped or cut here."""
    return any(_BREAK.fullmatch(words_of(code_of(text))) for text in (marker.label, marker.kind))


def marks_bad(marker: Marker) -> bool:
    names = (marker.label, marker.kind)
    return any(re.match(r"(?i:bad_)|BAD\b", n) or _SURELY_BAD.fullmatch(_words(n)) for n in names)


def _words(name: str) -> str:
    """Spell "start_bad" as "bad start"."""
    return re.sub(r"^(start|begin|stop|end)(?: of)?[ /:-]+(.+)", r"\2 \1", words_of(name))


def is_about_the_eeg(marker: Marker) -> bool:
    """Whether the marker still holds when the stimuli are taken from elsewhere."""
    lasting = marker.length > 1 and (_may_be_bad(marker) or _names_a_cause(marker))
    return starts_segment(marker) or marks_bad(marker) or lasting


def _names_a_cause(marker: Marker) -> bool:
    if marker.length <= 1 or has_role(marker) or marker.kind.lower() == "stimulus":
        return False
    return any(_CAUSE.fullmatch(words_of(n).strip("/")) for n in (marker.label, marker.kind))


def _may_be_bad(marker: Marker) -> bool:
    names = (marker.label, marker.kind)
    return not marker.stimulus and (
        any(_MAYBE_BAD.search(words_of(name)) for name in names) or _names_a_cause(marker)
    )


def with_breaks(source: Source) -> Source:
    """Turn the markers of pauses and cuts into breaks."""
    cuts, spans, markers = [], [], []
    for marker in source.markers:
        if not starts_segment(marker):
            markers.append(_first_guess(marker))
            continue
        cuts.append(marker.position)
        # A skip is filled with made-up samples; a boundary's length is that of what was cut out.
        if "acq skip" in words_of(f"{marker.label} {marker.kind}"):
            cuts.append(marker.position + marker.length)
            spans.append(Span(marker.position, marker.position + marker.length))
    paused = {math.ceil(round(position, 2)) for position in cuts}
    return replace(
        source,
        markers=tuple(markers),
        breaks=tuple(sorted(at for at in {*source.breaks, *paused} if 0 < at < source.samples)),
        lost=tuple(loss for loss in source.lost if loss[0] not in paused),
        bad_spans=(*source.bad_spans, *spans),
    )


def _first_guess(marker: Marker) -> Marker:
    if marks_bad(marker):
        return no_stimulus(marker, MARKS_BAD)
    return no_stimulus(marker, BY_WORDS) if marker.stimulus and _names_a_cause(marker) else marker


def with_pauses(source: Source) -> Source:
    """A pause that leaves no rest between the stimuli was the recorder's, and not the task's."""
    shown = [marker.position for marker in source.markers if marker.stimulus]
    cuts = {
        math.ceil(round(marker.position, 2))
        for marker in source.markers
        if not marker.stimulus
        and _MAYBE_BREAK.fullmatch(words_of(marker.label))
        and 0 < (after := bisect(shown, marker.position)) < len(shown)
        and shown[after] - shown[after - 1] < _SHORTEST_REST_S * source.rate_hz
        and 0 < marker.position < source.samples - 1
    }
    # One that comes with most stimuli is a step of each trial.
    if len(cuts) > len(shown) / 4:
        return source
    return replace(source, breaks=tuple(sorted({*source.breaks, *cuts})))


def with_bad_spans(source: Source) -> Source:
    """Collect the spans that markers call bad. A channel that is mostly bad is left out instead."""
    markers = tuple(no_stimulus(m, MARKS_BAD) if _may_be_bad(m) else m for m in source.markers)
    marked = [marker for marker in markers if marker.why_not == MARKS_BAD]
    spans = [
        span if span.channel in source.channels else span._replace(channel="")
        for span in _spans(marked, source.samples)
    ]
    spoiled = {s.channel for s in spans if s.channel and s.stop - s.start > source.samples / 2}
    return replace(
        source,
        markers=markers,
        bad_spans=(*source.bad_spans, *spans),
        auxiliary=source.auxiliary | spoiled,
    )


def _spans(markers: Sequence[Marker], samples: int) -> Iterator[Span]:
    """A format without durations needs two markers for a span, and one may be missing."""
    opened: dict[str, float] = {}
    seen = set()
    for marker in markers:
        words = _words(marker.label)
        edge = re.search(_EDGE + "$", words)
        if not edge or marker.length > 1:
            yield Span(marker.position, marker.position + max(marker.length, 1), marker.channel)
            continue
        name = words[: edge.start()]
        if edge[1]:
            opened.setdefault(name, marker.position)
        else:
            start = opened.pop(name, marker.position if name in seen else 0)
            yield Span(start, marker.position + 1)
        seen.add(name)
    yield from (Span(start, samples) for start in opened.values())
