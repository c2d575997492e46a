"""What the methods make of one simulated person."""

import copy
from dataclasses import replace

from analysis.calibrated.looks import Course, sights
from analysis.calibrated.method import decide, is_sure
from analysis.countermeasures import countermeasure_signs
from analysis.epochs import Evidence
from analysis.methods import METHODS
from tests.validation.sessions import Session

SEQUENTIAL = ("calibrated", "calibrated-combined")
# Most clear people are done by then, and simulating the other rounds would be wasted.
_FIRST_ROUNDS = 4


def up_to_round(evidence, last):
    """The evidence as it stood when that round, counted from 0, had just ended."""
    part, recording = copy.copy(evidence), evidence.recording
    trials = tuple(trial for trial in recording.trials if trial.round <= last)
    kept = sum(trial.round <= last for trial in evidence.kept)
    part.recording, part.causes = replace(recording, trials=trials), evidence.causes[: len(trials)]
    part.kept, part.onsets, part.clean = (a[:kept] for a in (part.kept, part.onsets, part.clean))
    return part


def stops(evidence, methods=SEQUENTIAL):
    """For each method the finding at which it stops, the rounds to that, and whether it was sure.

    This is what the station's looks give, with each round scored once and not at every later look.
    """
    settings = evidence.settings
    courses = {name: Course(settings, combined=name != "calibrated") for name in methods}
    found, passed = {}, {}
    for number, sight in enumerate(sights(evidence)):
        part = up_to_round(evidence, number)
        for name, course in list(courses.items()):
            look = replace(passed[name], sight=sight) if name in passed else course.look(sight)
            if look.may_stop:
                passed[name] = look
            finding = decide(look if sight.scorer.channels else None, part)
            found[name] = finding, number + 1, is_sure(look, finding, settings)
            if found[name][2]:
                del courses[name]
        if not courses:
            break
    return found


def lineup(seed, who, methods=SEQUENTIAL, **choices):
    """One person in the lineup example, stopping early."""
    session = Session(seed, "lineup", who, **choices)
    quick = who.get("population", "hard") != "hard" or who.get("responder") == "clear"
    for rounds in [_FIRST_ROUNDS] * quick + [None]:
        evidence = Evidence(session.record(rounds), session.settings)
        found = stops(evidence, methods)
        if all(sure for _, _, sure in found.values()):
            break
    rounds = {name: each[1] for name, each in found.items()}
    round_min = session.rules.duration_s(session.design.rows) / session.settings.looks / 60
    return {
        "said": {name: finding.determination for name, (finding, _, _) in found.items()},
        "minutes": {name: count * round_min for name, count in rounds.items()},
        "sitting": {name: session.round_ends_s[count - 1] / 60 for name, count in rounds.items()},
        "sign": bool(countermeasure_signs(evidence)),
    }


def whole(seed, who, protocol, methods):
    """One person in a published protocol's example, at full length."""
    session = Session(seed, protocol, who)
    evidence = Evidence(session.record(), session.settings)
    findings = {name: METHODS[name].run(evidence) for name in methods}
    return {
        "said": {name: each.determination for name, each in findings.items()},
        "published": {
            name: getattr(each, "withheld", each.determination) for name, each in findings.items()
        },
        "score": {name: _score(each) for name, each in findings.items()},
        "sign": bool(countermeasure_signs(evidence)),
    }


def _score(finding):
    """Higher means present. Inadequate data are never present, at any criterion."""
    score = finding.present_probability if finding.p_value is None else 1 - finding.p_value
    return score if finding.adequate and score is not None else -1.0
