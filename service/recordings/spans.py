"""Markers that speak of the EEG itself: where it was paused or cut, and which of it is bad."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from service.recordings.markers import code_of, no_stimulus, words_of
from service.recordings.source import Marker, Source, Span

MARKS_BAD = "it marks bad data"

# -99 is ERPLAB's boundary, 32766 is GDF's, and "epoc" is what EEGLAB keeps of EGI's.
_BREAK = re.compile(
    r"((bad|edge) )?boundary|edge|new segment/?|bad acq skip|-99|32766|epoc|dc (correction|reset)"
    r"|discontinuity|break cnt|(lost samples?|data loss)\b.*|segment: rec start.*"
    r"|(recording|acquisition) (paused?|resumed?|restart(ed)?|start(s|ed)?|stop(s|ped)?|ends?)"
)
_FAULT = (
    r"(arte?i?facts?|blinks?|eyes?|eog|ocular|muscle|emg|movements?|motion|noise|noisy|flat|peak"
    r"|manual|amplitude|gradient|interval|segments?|spans?|data|signal|epochs?|trials?|channels?)"
)
_EDGE = r"(?:[ /:-]+(?:(start|begin|onset|on)|(stop|end|offset|off)))"
# No item is named like these. "Bad news" may be one, so it is bad only if it is no stimulus.
_SURELY_BAD = re.compile(
    rf"(bad|reject(ed|ion)?|({_FAULT} )?arte?i?fact)s?([ /:-]+{_FAULT}.*|[ \d]*){_EDGE}?"
)
_MAYBE_BAD = re.compile(r"^bad|\b(art[ei]facts?|reject(ed|ion)?)\b")


def starts_segment(marker: Marker) -> bool:
    """Whether the marker says that the recording was stopped or cut here."""
    return any(_BREAK.fullmatch(words_of(code_of(text))) for text in (marker.label, marker.kind))


def marks_bad(marker: Marker) -> bool:
    names = (marker.label, marker.kind)
    return any(re.match(r"(?i:bad_)|BAD\b", n) or _SURELY_BAD.fullmatch(words_of(n)) for n in names)


def is_about_the_eeg(marker: Marker) -> bool:
    """Whether the marker still holds when the stimuli are taken from elsewhere."""
    return (
        starts_segment(marker) or marks_bad(marker) or (marker.length > 1 and _may_be_bad(marker))
    )


def _may_be_bad(marker: Marker) -> bool:
    names = (marker.label, marker.kind)
    return not marker.stimulus and any(_MAYBE_BAD.search(words_of(name)) for name in names)


def with_breaks(source: Source) -> Source:
    """Turn the markers of pauses and cuts into breaks."""
    cuts, spans, markers = [], [], []
    for marker in source.markers:
        if not starts_segment(marker):
            markers.append(no_stimulus(marker, MARKS_BAD) if marks_bad(marker) else marker)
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


def with_bad_spans(source: Source) -> Source:
    """Collect the spans that markers call bad. A channel that is mostly bad is left out instead."""
    marked = [m for m in source.markers if m.why_not == MARKS_BAD or _may_be_bad(m)]
    spans = [
        span if span.channel in source.channels else span._replace(channel="")
        for span in _spans(marked, source.samples)
    ]
    spoiled = {s.channel for s in spans if s.channel and s.stop - s.start > source.samples / 2}
    return replace(
        source, bad_spans=(*source.bad_spans, *spans), auxiliary=source.auxiliary | spoiled
    )


def _spans(markers: Sequence[Marker], samples: int) -> Iterator[Span]:
    """A format without durations needs two markers for a span, and one may be missing."""
    opened: dict[str, float] = {}
    seen = set()
    for marker in markers:
        words = words_of(marker.label)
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
