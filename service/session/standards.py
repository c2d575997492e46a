"""Farwell's twenty standards for a field test, checked from the journal."""

from collections import Counter

from analysis.channels import find_channel
from analysis.findings import Assessment
from analysis.settings import CALIBRATED
from service.protocols.three_stimulus import ThreeStimulus
from service.session.record import Record
from service.session.result import Standard

STANDARDS = {
    1: "EEG is recorded at Pz, in epochs of 1800 ms or more.",
    2: "There are six or more probes, and six or more targets.",
    3: "The probes have never been revealed to the person.",
    4: "The targets have been revealed to the person.",
    5: "Irrelevants are as plausible as the probes, and about four to each probe and target.",
    6: "The person had no other way to learn the probes.",
    7: "Each probe's significance was explained, and the person denied knowing which item it is.",
    8: "Probes known for an unrelated reason were removed.",
    9: "The person knows the targets.",
    10: "Every trial demands a choice of button.",
    11: "One button is for targets and one for everything else.",
    12: "100 or more clean probe and target trials, with three to six probes a block.",
    13: "A fixed rule decides, and never under 50% confidence.",
    14: "Probes are classified as like the targets or like the irrelevants.",
    15: "Both the P300 and the longer window are analysed.",
    16: "The statistic accounts for variation between single trials.",
    17: "Present and absent have separate criteria, with indeterminate between.",
    18: "The conclusion concerns information only.",
    19: "Error rates are judged against what people really knew.",
    20: "The determination rests on brain responses, not behaviour.",
}
# No journal can show these, so the examiner vouches for them.
ATTESTABLE = (3, 4, 5, 6, 7, 8, 9, 19)
_CORRELATIONS = {"correlation-mermer", "correlation-p300"}


def check_standards(record: Record, assessment: Assessment) -> list[Standard]:
    """They are written for the three-stimulus protocol, so the others get none."""
    rules = record.plan.rules
    if not isinstance(rules, ThreeStimulus):
        return []
    attested = record.interview.attested if record.interview else ()
    shortfalls = _shortfalls(record, rules, assessment)
    standards = []
    for number, text in STANDARDS.items():
        note = shortfalls.get(number, "")
        if not note and number in ATTESTABLE and number not in attested:
            note = "The examiner did not attest this."
        standards.append(
            Standard(
                number=number,
                text=text,
                status="not-met" if note else "attested" if number in ATTESTABLE else "met",
                note=note,
            )
        )
    return standards


def _shortfalls(record: Record, rules: ThreeStimulus, assessment: Assessment) -> dict[int, str]:
    """What falls short, by standard. 11, 13, 16 and 18 hold for any session of the station."""
    settings, design = record.analysis, record.design
    roles = Counter(item.role for item in design.items)
    found = {}
    pz = find_channel(record.links[0].info.channels, "Pz")
    if pz is None or pz != find_channel(record.links[0].info.channels, settings.channel):
        found[1] = "Pz was not the channel analysed."
    elif (epoch_s := settings.limits.before_s + settings.limits.after_s) < 1.8:
        found[1] = f"Epochs were {epoch_s * 1000:.0f} ms long."
    if min(roles["probe"], roles["target"]) < 6:
        found[2] = f"There were {roles['probe']} probes and {roles['target']} targets."
    ratio = 2 * roles["irrelevant"] / (roles["probe"] + roles["target"])
    if not 3 <= ratio <= 5:
        found[5] = f"There were {ratio:.1f} irrelevants to each probe and target."
    answered = [step.outcome.answers[0].choice is not None for step in record.trial_steps]
    if sum(answered) < 0.8 * len(answered):
        found[10] = f"Only {sum(answered)} of {len(answered)} trials were answered."
    probes, targets = (assessment.trials[role].kept for role in ("probe", "target"))
    a_block = [sum(design.rows[n].role == "probe" for n in s) for s in rules.sets(design.rows)]
    if min(probes, targets) < 100:
        found[12] = f"{probes} probe and {targets} target trials were kept."
    elif not all(3 <= count <= 6 for count in a_block):
        found[12] = f"Blocks held {min(a_block)} to {max(a_block)} probes."
    if assessment.primary not in _CORRELATIONS:
        found[14] = f"The primary method was {assessment.primary}."
    if not assessment.methods.keys() >= _CORRELATIONS:
        found[15] = "The data did not allow both correlation methods."
    if assessment.primary not in {*_CORRELATIONS, *CALIBRATED}:
        found[17] = f"The primary method, {assessment.primary}, has one criterion."
    if assessment.primary == "calibrated-combined":
        found[20] = "Reaction times counted towards the determination."
    return found
