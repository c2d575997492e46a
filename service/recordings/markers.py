"""What a marker's label means. Words are only a first guess, which its behaviour may overturn."""

import re
from dataclasses import replace

from analysis.recording import ROLES
from service.files.text import keyword, tidy
from service.recordings.source import Marker

BY_TYPE = "its type says so"
BY_WORDS = "its name says so"

# BrainVision's marker types survive conversion to other formats, as in "Stimulus/S  7".
_TYPED = re.compile(
    r"(stimulus|response|comment|event|syncstatus|new segment|bad interval|time 0|optic"
    r"|dc correction|userdefined)/(.*)",
    re.IGNORECASE,
)
_HOUSEKEEPING = re.compile(
    r"^(bad|edge)\b|^r ?\d+$|\b(rt|resp|responses?|button|key ?(press|down|up)|pressed|released"
    r"|comment|boundary|segment|start(ed|s)?|begin|end(ed|s)?|stop(ped)?|pause|resume|fixation"
    r"|feedback|instructions?|status|sync|impedances?|blink|calibration|recording|blank|isi|iti)\b"
)
# Beside such a word, these do not make a label the name of a thing, as "bus" does of "bus stop".
_FILLER = re.compile(r"\b(\d+|trial|block|run|task|cross|screen|on|off|onset|offset|left|right)\b")


def code_of(label: str) -> str:
    """Return what a user types for a label: 7 for "S  7" and for 7.0, else the label itself."""
    if found := re.fullmatch(r"S +(\d{1,9})|S(\d{3,9})|(-?\d{1,9})\.0+", label):
        return str(int(found[1] or found[2] or found[3]))
    return label


def has_type(label: str) -> bool:
    return bool(_TYPED.fullmatch(label))


def typed_marker(position: float, kind: str, label: str, length: float = 0.0) -> Marker:
    """Make a marker whose type the file states."""
    # MNE exports as a comment whatever it does not know, with any type still in the text.
    if keyword(kind) == "comment" and has_type(label):
        return labelled_marker(position, label, length=length)
    marker = Marker(position, tidy(label) or tidy(kind), kind=tidy(kind), length=length)
    return marker if keyword(kind) == "stimulus" else no_stimulus(marker, BY_TYPE)


def labelled_marker(position: float, label: str, kind: str = "", length: float = 0.0) -> Marker:
    """Make a marker of unknown type; it counts as a stimulus unless its words say otherwise."""
    if typed := _TYPED.fullmatch(label):
        return typed_marker(position, typed[1], typed[2], length)
    marker = Marker(position, tidy(label), kind=kind, length=length)
    if sounds_like_housekeeping(kind):
        return no_stimulus(marker, BY_TYPE)
    if sounds_like_housekeeping(label) and not has_role(marker):
        return no_stimulus(marker, BY_WORDS)
    return marker


def no_stimulus(marker: Marker, why: str) -> Marker:
    return replace(marker, stimulus=False, why_not=why)


def has_role(marker: Marker) -> bool:
    """Whether the file itself says which part the marker plays in the test."""
    return marker.kind.lower() in ROLES


def sounds_like_housekeeping(label: str) -> bool:
    return bool(_HOUSEKEEPING.search(words_of(label)))


def is_only_housekeeping(label: str) -> bool:
    return not keyword(_FILLER.sub("", _HOUSEKEEPING.sub("", words_of(label))))


def words_of(label: str) -> str:
    """Spell blockStart2 and BLOCK_START_2 alike, as "block start 2"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z]{2})(?=\d)|_", " ", tidy(label)).lower()
