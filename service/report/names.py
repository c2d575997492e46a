"""What an examiner calls each protocol, preset and method. The advised one comes first."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from service.session.plan import Plan
from service.session.result import PLAIN_WORDS


class Name(NamedTuple):
    title: str
    when: str = ""


PROTOCOL_NAMES = {
    "lineup": Name(
        "Lineup",
        "For four or more details, each with four or more alternatives. It is the likeliest to "
        "give an answer, and stops as soon as it has one.",
    ),
    "three-stimulus": Name(
        "Three-stimulus",
        "The published field test. Choose it when the twenty standards must be met, or when each "
        "detail has only two alternatives.",
    ),
    "complex-trial": Name(
        "Complex trial",
        "For one to three details, or when the person may have been coached. It needs no targets, "
        "and cannot show that information is absent.",
    ),
    "rsvp": Name(
        "Rapid stream (RSVP)",
        "For one name of up to seven letters, flashed too fast to counter. It cannot show that "
        "information is absent.",
    ),
}
PRESET_NAMES = {
    "farwell-2022": Name("Farwell and Richardson 2022", "To repeat the method's own field study."),
    "afzali-2023": Name("Afzali and others 2023", "To repeat its independent replication."),
    "lukacs-2016": Name("Lukács and others 2016", "To repeat the independent study of this test."),
    "bowman-2014": Name("Bowman and others 2014", "To repeat the study of countermeasures."),
}
METHOD_NAMES = {
    "calibrated": Name(
        "Calibrated test",
        "For most tests. It reads every electrode, and allows for some items being more striking "
        "than others.",
    ),
    "calibrated-combined": Name(
        "Calibrated test with reaction times",
        "When the result need not rest on brain responses alone. It finds more of those who know, "
        "but a person can slow their presses at will.",
    ),
    "correlation-mermer": Name(
        "Correlation, whole response",
        "When the twenty standards must be met. It can miss a weak or late response.",
    ),
    "correlation-p300": Name(
        "Correlation, P300 only", "To compare with studies that read the shorter window."
    ),
    "amplitude": Name("Amplitude", "To compare with published complex-trial studies."),
    "imax": Name(
        "Amplitude against each alternative", "When one alternative may be striking by itself."
    ),
    "imax-screened": Name(
        "Amplitude, slow answers left out", "When countermeasures on some items are suspected."
    ),
    "blind-imax": Name(
        "Largest response", "To see whether the probe is found without being named."
    ),
    "comparison": Name("Peak to late trough", "To repeat the comparison in Farwell's study."),
    "fisher": Name("Three-site test", "To compare with published rapid-stream studies."),
}

# These methods' own summaries lean on another's, which a report may list later or not at all.
QUESTIONS = {
    "imax-screened": "Is the P300 to the probes larger than that to every irrelevant that was "
    "answered no more slowly?",
    "calibrated-combined": "Do the probes stand out, by brain response and reaction time "
    "together? A person can slow their presses at will.",
}
SEARCH_QUESTIONS = {
    "calibrated": "Does any candidate stand out from its category, over all channels, more than "
    "the best of so many would by chance?",
    "amplitude": "Is the P300 to any candidate larger than that to the rest of its category?",
}

# The messages that list methods. They hold no user's text, which must never be reworded.
_ABOUT_METHODS = (
    "The methods disagree",
    "The method ",
    "The primary method",
    "Stopping early would",
)
_TITLES = {name: f"“{each.title}”" for name, each in METHOD_NAMES.items()} | {
    name: words[0].lower() for name, words in PLAIN_WORDS.items()
}
# Sealed results hold these as the first release worded them.
_REWORDED = {
    "is unmeasured; `cit calibrate` measures it.": "has not been measured on this station.",
    "Flips return without waiting for a refresh of the screen.": (
        "The screen does not tell when each picture appears."
    ),
}
_FLAGS_FOR_NO_PZ = re.compile(r"Pass --channel with one of .*, or use --method calibrated")
_IDENTIFIER = re.compile(rf"(?<![\w-])({'|'.join(_TITLES)})(?![\w-]| method)")


def title(names: Mapping[str, Name], name: str) -> str:
    return names.get(name, Name(name)).title


def offered(names: Mapping[str, Name], available: Iterable[str]) -> dict[str, Name]:
    """Every available part, in the order in which they are advised."""
    every = {name: names.get(name, Name(name)) for name in available}
    return {name: every[name] for name in names if name in every} | every


def protocol_words(plan: Plan) -> str:
    name = title(PROTOCOL_NAMES, plan.protocol)
    return f"{name}, as in {title(PRESET_NAMES, plan.preset)}" if plan.preset else name


def with_titles(message: str) -> str:
    """A message written for the command line, as an examiner should read it."""
    for old, new in _REWORDED.items():
        message = message.replace(old, new)
    message = _FLAGS_FOR_NO_PZ.sub("Choose the calibrated test", message)
    if not message.startswith(_ABOUT_METHODS):
        return message
    return _IDENTIFIER.sub(lambda found: _TITLES[found[1]], message)
